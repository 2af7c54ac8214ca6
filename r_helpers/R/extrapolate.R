#' Survival gained beyond the trial, if the effect wanes in each patient
#'
#' The usual way to wane an effect takes the marginal hazard ratio to 1. But an effective treatment
#' has kept more high-risk patients alive, so once their own benefit ends, the marginal hazard ratio
#' is above 1. This function gives the gain in mean survival by both methods.
#'
#' Every time is in the trial's own unit, and counts from randomisation. The curves are never
#' adjusted. Covariates and `strata()` in the formula give the protocol's hazard ratio, and a lower
#' benchmark for `theta`. The interval covers the trial's sampling error, and no error in the
#' control curve or in any other assumption.
#'
#' @inheritParams tsbr_analyze
#' @param ... `time_unit`, such as `"months"`, and `endpoint` name those for the sentence.
#' @param from Up to this time, both arms follow their Kaplan-Meier curves.
#' @param horizon Survival is counted up to this time.
#' @param wane `c(A, B)`: the hazard ratio holds until A, and its logarithm falls linearly to 0 at
#'   B. One time is a sudden stop, and `"never"` keeps the effect. By default it stops at `from`.
#' @param control_curve A data frame or a file with the columns `time` and `survival`. After `from`,
#'   the control arm has this curve's hazard. The names that flexsurv and survextrap give to those
#'   columns are understood too.
#' @param tail Without such a curve, the law that is fitted to the control arm instead:
#'   `"exponential"`, `"weibull"` (the default), `"gompertz"`, `"loglogistic"` or `"lognormal"`. It
#'   is an assumption that the trial cannot check.
#' @param theta The assumed strength of all heterogeneity between patients, measured or not, as the
#'   standard deviation of their log hazards. By default it is 1.2.
#' @param frailty Its law: `"gamma"`, `"lognormal"`, `"inverse_gaussian"` or `"twopoint"`.
#' @param discount A rate for each year, such as 0.035. It needs `time_unit`.
#' @param cycle The step between the rows of `as.data.frame()`. By default it is a power of ten.
#' @param level The confidence level.
#' @return A list of class `tsbr_extrapolation` with the keys of `tsbr extrapolate --json`. `gain`
#'   has `patient_level`, its interval from `low` to `high`, and `usual`. `sentence` states them
#'   with their assumptions. `benchmarks` and `curves` are data frames.
#' @seealso [tsbr_extrapolation-methods]
#' @references Jennings, Rutherford, Latimer and others (2024). Value in Health 27, 347-355.
#' @examplesIf tsbr_available()
#' result <- tsbr_extrapolate(
#'   Surv(rfstime / 365.25, status) ~ hormon, survival::gbsg,
#'   from = 5, horizon = 30, wane = c(5, 10), tail = "lognormal", time_unit = "years"
#' )
#' result
#' head(as.data.frame(result))
#' plot(result, "hazard_ratio")
#' @export
tsbr_extrapolate <- function(formula, data, control = NULL, treated = NULL, ..., from, horizon,
                             wane = NULL, control_curve = NULL, tail = NULL, theta = NULL,
                             frailty = "gamma", discount = 0, cycle = NULL, level = 0.95,
                             arm = NULL, subset,
                             na.action, # nolint: object_name_linter.
                             ties = "efron") {
  call <- match.call()
  if (missing(from) || missing(horizon) || is.null(from) || is.null(horizon)) {
    tsbr_stop("Give from = and horizon =: the end of the Kaplan-Meier curves, and of the model.")
  }
  trial <- tsbr_read_model(formula, call, parent.frame(), control, treated, arm)
  if (!is.null(trial$ties)) ties <- trial$ties
  tsbr_check_ties(ties)
  named <- tsbr_keywords(list(...))
  for (name in setdiff(names(named), c("time_unit", "endpoint"))) {
    tsbr_stop("There is no option ", name, ". See ?tsbr_extrapolate.")
  }
  options <- tsbr_keywords(list(
    from = from, horizon = horizon, wane = wane, tail = tail, theta = theta, frailty = frailty,
    discount = discount, cycle = cycle, level = level, ties = ties
  ))
  names(options)[1] <- "from_"
  curve <- NULL
  if (is.character(control_curve) && length(control_curve) == 1) {
    options$control_curve <- enc2utf8(path.expand(control_curve))
  } else if (!is.null(control_curve)) {
    name <- if (is.name(call$control_curve)) as.character(call$control_curve) else "the table given"
    curve <- tsbr_frame_for_python(control_curve, name)
  }

  reply <- tsbr_in_python(
    "extrapolate",
    trial = tsbr_trial_for_python(trial), options = c(options, named), curve = curve
  )
  result <- tsbr_result(reply)
  result[c("benchmarks", "curves")] <- lapply(reply[c("benchmarks", "curves")], tsbr_columns)
  drawn <- tsbr_columns(reply$drawn)
  structure(result, text = reply$text, drawn = drawn, class = "tsbr_extrapolation")
}

#' Methods for an extrapolation
#'
#' None of these methods needs Python.
#'
#' @param x A result of [tsbr_extrapolate()].
#' @param table `"curves"` has both arms' survival and the hazard ratios at each cycle, for a
#'   spreadsheet model. `"benchmarks"` has both gains at each benchmark of theta, and the
#'   patient-level gain under each law.
#' @param kind `"survival"` shows the curves, and `"hazard_ratio"` the hazard ratios over time. By
#'   default both are drawn, side by side.
#' @param row.names,optional Not used.
#' @param ... For `plot()`, arguments of [plot.default()], such as `main` or `ylim`.
#' @return `as.data.frame()` gives the table. The others give `x`, invisibly.
#' @name tsbr_extrapolation-methods
NULL

#' @rdname tsbr_extrapolation-methods
#' @export
print.tsbr_extrapolation <- function(x, ...) tsbr_print_text(x)

#' @rdname tsbr_extrapolation-methods
#' @export
as.data.frame.tsbr_extrapolation <- function(x,
                                             row.names = NULL, # nolint: object_name_linter.
                                             optional = FALSE, ...,
                                             table = c("curves", "benchmarks")) {
  x[[match.arg(table)]]
}

#' @rdname tsbr_extrapolation-methods
#' @export
plot.tsbr_extrapolation <- function(x, kind = c("survival", "hazard_ratio"), ...) {
  kind <- match.arg(kind, several.ok = TRUE)
  if (length(kind) > 1) {
    before <- graphics::par(mfrow = 1:2, mar = c(4.1, 4.1, 2.1, 0.6))
    on.exit(graphics::par(before))
  }
  curves <- attr(x, "drawn")
  if ("survival" %in% kind) {
    curves$usual_treated_survival[curves$time < x$settings$from] <- NA
    lines <- curves[c("control_survival", "treated_survival", "usual_treated_survival")]
    names(lines) <- c(tsbr_rows(x$arms)$label, "Usual method")
    axes <- list(ylim = 0:1, ylab = "Survival")
    tsbr_plot_beyond(x, lines, tsbr_colours[c("blue", "red")], axes, "topright", ...)
  }
  if ("hazard_ratio" %in% kind) {
    lines <- curves[paste0(c("marginal", "conditional", "usual"), "_hazard_ratio")]
    names(lines) <- c("Marginal", "In each patient", "Usual method")
    axes <- list(ylim = tsbr_ratio_limits(unlist(lines)), log = "y", ylab = "Hazard ratio")
    corner <- if (x$conditional_hazard_ratio < 1) "bottomright" else "topright"
    tsbr_plot_beyond(x, lines, c(tsbr_colours[["red"]], "#009E73"), axes, corner, ...)
  }
  invisible(x)
}

# Three lines over time, the last of them the usual method's. The trial's own part is shaded.
tsbr_plot_beyond <- function(x, lines, colours, axes, corner, ...) {
  unit <- x$settings$time_unit
  label <- if (nzchar(unit)) sprintf("Time (%s)", unit) else "Time"
  tsbr_axes(c(axes, list(xlim = c(0, x$settings$horizon), xlab = label)), ...)
  edges <- graphics::grconvertY(c(0.002, 1), "npc")
  graphics::rect(0, edges[1], x$settings$from, edges[2], col = "#F0F0F0", border = NA)
  if (!is.null(axes$log)) graphics::abline(h = 1, col = tsbr_colours[["grey"]])
  colours <- c(colours, "black")
  graphics::matlines(attr(x, "drawn")$time, lines, col = colours, lty = 1:3, lwd = 2)
  graphics::legend(corner, names(lines), col = colours, lty = 1:3, lwd = 2, bty = "n", cex = 0.8)
}
