#' The Tightest Survival Band estimate
#'
#' The paper's estimator. With its default Weibull baseline it can be far from the truth, so do not
#' publish it on its own: [tsbr_analyze()] says what to quote.
#'
#' @inheritParams tsbr_analyze
#' @param ... Options of Python's `tsbr.fit`, such as `frailty = "lognormal"`, `baseline = "free"`
#'   or `hr = seq(0.4, 1, 0.02)`.
#' @return A list of class `tsbr_fit` with the keys of `tsbr fit --json`. `band` and `warnings` are
#'   data frames. It holds nothing of Python's, so [saveRDS()] keeps it whole.
#' @seealso [tsbr_fit-methods]
#' @examplesIf tsbr_available()
#' fit <- tsbr_fit(
#'   Surv(rfstime, status) ~ hormon, survival::gbsg, baseline = "free", method = "analytic"
#' )
#' fit
#' plot(fit)
#' @export
tsbr_fit <- function(formula, data, control = NULL, treated = NULL, ..., seed = NULL, arm = NULL,
                     subset, na.action) { # nolint: object_name_linter.
  trial <- tsbr_read_model(formula, match.call(), parent.frame(), control, treated, arm)
  options <- tsbr_options(list(...), seed)
  # The engine only centres the grid. Holding it keeps a seed's result the same on every machine.
  if (identical(options$engine, "r")) {
    tsbr_stop("tsbr_fit centres its grid in Python. Leave engine out, or give sigma and rho.")
  }
  options$engine <- "python"

  reply <- tsbr_in_python("fit", trial = tsbr_trial_for_python(trial), options = options)
  result <- tsbr_result(reply)
  result$band <- tsbr_band_frame(result$band, trial$labels)
  structure(result, text = reply$text, class = "tsbr_fit")
}

#' Methods for a Tightest Survival Band estimate
#'
#' The plateau holds the candidates that tie for the highest coverage. It is not a confidence
#' interval, so `confint()` stops and points to [tsbr_analyze()].
#'
#' @param x,object A result of [tsbr_fit()].
#' @param parm,level,row.names,optional Not used.
#' @param ... For `plot()`, arguments of [plot.default()]. Otherwise not used.
#' @return `coef()` gives the log hazard ratio. `as.data.frame()` and `tidy()` give a row for each
#'   parameter, with its estimate and the plateau's ends. `glance()` gives one row for the search.
#'   `plot()` draws each arm's Kaplan-Meier curve in its band.
#' @examplesIf tsbr_available()
#' fit <- tsbr_fit(
#'   Surv(rfstime, status) ~ hormon, survival::gbsg, baseline = "free", method = "analytic"
#' )
#' summary(fit)
#' as.data.frame(fit)
#' @name tsbr_fit-methods
NULL

#' @rdname tsbr_fit-methods
#' @export
print.tsbr_fit <- function(x, ...) {
  arms <- levels(x$band$arm)
  cat(sprintf("Tightest Survival Band estimate, %s against %s\n", arms[2], arms[1]))
  values <- unlist(x[c("hazard_ratio", "theta", "sigma", "rho", "coverage")])
  shown <- sprintf("%s %.3g", sub("_", " ", names(values)), values)[!is.na(values)]
  cat("  ", toString(shown), "\n", sep = "")
  cat(sprintf(
    "  plateau (not a confidence interval): hazard ratio %.3g to %.3g, %.0f of %.0f candidates\n",
    x$plateau$hazard_ratio[1], x$plateau$hazard_ratio[2], x$plateau$size, x$grid_size
  ))
  invisible(x)
}

#' @rdname tsbr_fit-methods
#' @export
summary.tsbr_fit <- function(object, ...) tsbr_summary(object)

#' @rdname tsbr_fit-methods
#' @importFrom stats coef confint
#' @export
coef.tsbr_fit <- function(object, ...) c(log_hr = object$log_hr)

#' @rdname tsbr_fit-methods
#' @export
confint.tsbr_fit <- function(object, parm, level = 0.95, ...) {
  tsbr_stop("A plateau is not a confidence interval. For an interval, use tsbr_analyze().")
}

#' @rdname tsbr_fit-methods
#' @export
as.data.frame.tsbr_fit <- function(x, row.names = NULL, # nolint: object_name_linter.
                                   optional = FALSE, ...) {
  estimate <- unlist(x[c("hazard_ratio", "theta", "sigma", "rho")])
  estimate <- estimate[!is.na(estimate)]
  ends <- vapply(x$plateau[names(estimate)], range, c(0, 0))
  data.frame(
    term = names(estimate), estimate, plateau_low = ends[1, ], plateau_high = ends[2, ],
    row.names = NULL
  )
}

#' @rdname tsbr_fit-methods
#' @exportS3Method generics::tidy
tidy.tsbr_fit <- function(x, ...) as.data.frame(x) # nolint: object_name_linter.

#' @rdname tsbr_fit-methods
#' @exportS3Method generics::glance
glance.tsbr_fit <- function(x, ...) { # nolint: object_name_linter.
  arms <- tsbr_rows(x$arms)
  data.frame(
    n = sum(arms$n), nevent = sum(arms$events), hazard_ratio = x$hazard_ratio, theta = x$theta,
    coverage = x$coverage, plateau_size = x$plateau$size, grid_size = x$grid_size
  )
}

#' @rdname tsbr_fit-methods
#' @export
plot.tsbr_fit <- function(x, ...) {
  tsbr_plot_band(x$band, ...)
  invisible(x)
}
