#' The survival band of one candidate
#'
#' Simulates trials like yours under one set of parameters, and gives the range of their
#' Kaplan-Meier curves. The share of times at which it holds your own curves is the coverage
#' coefficient that [tsbr_fit()] maximises. It is no confidence band: it widens with `replicates`.
#'
#' @inheritParams tsbr_analyze
#' @param ... Further options of Python's `tsbr.band`, such as `baseline = "free"` or
#'   `replicates = 200`. For `plot()`, arguments of [plot.default()].
#' @param hr,theta The conditional hazard ratio, and the omitted covariate's log hazard ratio per
#'   standard deviation.
#' @param sigma,rho The Weibull baseline, whose cumulative hazard is `sigma * time^rho`. The free
#'   baseline takes neither.
#' @return A list of class `tsbr_band`, with `coverage`, `parameters`, `settings` and `warnings`.
#'   `as.data.frame()` gives its `band`, with a row for each arm and time. `plot()` draws each arm's
#'   curve in its band, and crosses the times that are not covered.
#' @examplesIf tsbr_available()
#' band <- tsbr_band(
#'   Surv(rfstime, status) ~ hormon, survival::gbsg, hr = 0.6, theta = 1, baseline = "free"
#' )
#' band
#' plot(band)
#' @export
tsbr_band <- function(formula, data, control = NULL, treated = NULL, ..., hr, theta, sigma = NULL,
                      rho = NULL, seed = NULL, arm = NULL, subset,
                      na.action) { # nolint: object_name_linter.
  if (missing(hr) || missing(theta) || !length(hr) || !length(theta)) {
    tsbr_stop("A band needs hr = and theta =. To search for them, use tsbr_fit().")
  }
  trial <- tsbr_read_model(formula, match.call(), parent.frame(), control, treated, arm)
  options <- tsbr_options(list(..., hr = hr, theta = theta, sigma = sigma, rho = rho), seed)
  reply <- tsbr_in_python("band", trial = tsbr_trial_for_python(trial), options = options)
  result <- tsbr_result(reply)
  band <- cbind(tsbr_band_frame(result, trial$labels), covered = unlist(reply$covered))
  result[c("times", "observed", "lower", "upper")] <- NULL
  structure(c(result, list(band = band)), text = reply$text, class = "tsbr_band")
}

tsbr_band_frame <- function(band, labels) {
  data.frame(
    arm = factor(rep(labels, each = length(band$times)), labels), time = band$times,
    lapply(band[c("observed", "lower", "upper")], unlist)
  )
}

#' @rdname tsbr_band
#' @param x A result of `tsbr_band()`.
#' @export
print.tsbr_band <- function(x, ...) tsbr_print_text(x)

#' @rdname tsbr_band
#' @param row.names,optional Not used.
#' @export
as.data.frame.tsbr_band <- function(x, row.names = NULL, # nolint: object_name_linter.
                                    optional = FALSE, ...) {
  x$band
}

#' @rdname tsbr_band
#' @export
plot.tsbr_band <- function(x, ...) {
  label <- sprintf("Survival, in a band that covers %.3g%% of times", 100 * x$coverage)
  do.call(tsbr_plot_band, c(list(x$band), utils::modifyList(list(ylab = label), list(...))))
  missed <- x$band[!x$band$covered, ]
  graphics::points(missed$time, missed$observed, pch = 4, cex = 0.7)
  if (nrow(missed)) graphics::legend("topright", "Not covered", pch = 4, bty = "n")
  invisible(x)
}
