# R's side of a cross-check as one table. Needs common.R, cox.R, cox_frailty.R and weibull.R, and
# for `max_theta` also frailty_laws.R, free_baseline.R and plausible.R.

# `held` gives the variances of the fixed-variance fits, by frailty. With `max_theta`, the table
# has the plausible range. A fit that fails is reported as a warning and left out.
tsbr_table <- function(data, ties = "efron", transform = "km", held = c(gamma = 1, lognormal = 1),
                       max_theta = NULL, level = 0.95) {
  data <- stats::na.omit(data)
  incomplete <- length(attr(data, "na.action"))
  if (incomplete) message(incomplete, " incomplete rows are left out of the models.")
  effect <- function(fit) {
    c(log_hr = fit$coefficients[1], se = fit$se[1], variance = fit$variance, loglik = fit$loglik)
  }
  models <- list(
    cox = function() effect(tsbr_cox(data, ties)),
    zph = function() unlist(tsbr_schoenfeld(data, transform, ties)[c("chisq", "p")])
  )
  frailty_model <- function(frailty, variance) {
    force(frailty)
    force(variance)
    function() effect(tsbr_cox_frailty(data, frailty, variance = variance, ties = ties))
  }
  for (frailty in names(held)) {
    models[[paste0("cox_", frailty)]] <- frailty_model(frailty, NULL)
    models[[paste0("cox_", frailty, "_fixed")]] <- frailty_model(frailty, held[[frailty]])
  }
  models$weibull_gamma <- function() {
    weibull <- function(method) tsbr_weibull_frailty(data, method = method)
    fit <- NULL
    few_strata <- length(unique(data[["stratum"]][data$event == 1])) <= 2
    if (few_strata && requireNamespace("frailtypack", quietly = TRUE)) {
      fit <- attempt("frailtypack", function() weibull("frailtypack"))
    }
    # As in the package, survreg takes over where frailtypack fails or ends on an edge.
    inside <- !is.null(fit) && fit$variance > 1e-3 && trigamma(1 / fit$variance) < 400
    if (!inside) fit <- weibull("survreg")
    c(
      log_hr = fit$estimate[1], se = fit$se[1], variance = fit$variance,
      log_sigma = fit$estimate[2], rho = fit$estimate[3], loglik = fit$loglik
    )
  }
  if (!is.null(max_theta)) {
    models$free_gamma <- function() {
      range <- tsbr_plausible(data, max_theta, ties, level)$range
      fit <- tsbr_free_baseline(data, theta = 1)
      c(unlist(fit[c("log_hr", "loglik")]), plausible_low = range[1], plausible_high = range[2])
    }
  }
  attempt <- function(name, fit) {
    tryCatch(fit(), error = function(error) {
      warning(name, " failed: ", conditionMessage(error), call. = FALSE)
      NULL
    })
  }
  do.call(rbind, lapply(names(models), function(model) {
    values <- attempt(model, models[[model]])
    if (length(values)) data.frame(model, quantity = names(values), value = unname(values))
  }))
}

# The result to quote, as hazard ratios, from the rows of tsbr_table().
tsbr_headline <- function(results, max_theta, level = 0.95) {
  value <- function(model, quantity) {
    results$value[match(paste(model, quantity), paste(results$model, results$quantity))]
  }
  log_hr <- value("cox", "log_hr")
  se <- value("cox", "se")
  protocol <- exp(log_hr + stats::qnorm(c(1, 1 - level, 1 + level) / 2) * se)
  range <- exp(value("free_gamma", c("plausible_low", "plausible_high")))
  c(
    sprintf(
      "Protocol model: hazard ratio %.3f (%g%% interval %.3f to %.3f), p = %.2g",
      protocol[1], 100 * level, protocol[2], protocol[3], 2 * stats::pnorm(-abs(log_hr / se))
    ),
    sprintf("Plausible range, for theta up to %g: %.3f to %.3f", max_theta, range[1], range[2])
  )
}
