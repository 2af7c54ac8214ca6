# Gamma frailty for the free-baseline likelihood, written from docs/derivations.md.

# A law is a function of u, the log cumulative hazard at W = 1. It returns the marginal cumulative
# hazard and its first two derivatives in u. theta is the standard deviation of log W.
tsbr_gamma_law <- function(theta) {
  if (theta == 0) return(function(u) list(cumhaz = exp(u), first = exp(u), second = exp(u)))
  gap <- function(log_shape) log(trigamma(exp(log_shape))) - 2 * log(theta)
  log_shape <- stats::uniroot(gap, c(-5, 5), extendInt = "downX", tol = 1e-13)$root
  shape <- exp(log_shape)
  function(u) {
    log_left <- stats::plogis(log_shape - u, log.p = TRUE)
    first <- -shape * expm1(log_left)
    list(cumhaz = -shape * log_left, first = first, second = first * exp(log_left))
  }
}

# The u at which a law reaches each cumulative hazard, by bisection.
tsbr_invert_law <- function(law, cumhaz) {
  u <- 0 * cumhaz
  for (half_width in 2^(8:-20)) u <- u - half_width * sign(law(u)$cumhaz - cumhaz)
  u
}
