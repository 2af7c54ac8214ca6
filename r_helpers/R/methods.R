#' Methods for an analysis
#'
#' `print()` and `summary()` show the same text as Python and the command line. None of these
#' methods needs Python.
#'
#' @param x,object A result of [tsbr_analyze()].
#' @param parm `"protocol"` for the interval of your own Cox model, `"plausible"` for the range that
#'   allows for an omitted covariate, or both.
#' @param level The confidence level; by default that of the analysis. At any other, R computes the
#'   plausible range again, which takes a second or two.
#' @param table `"headline"` has the results to quote: the protocol's, the plausible range, and the
#'   TSB estimate if the trial supports one. `"estimates"` has every method, with the reason why
#'   some must not be quoted. The others are `"sensitivity"` and `"checks"`.
#' @param exponentiate Whether `tidy()` gives hazard ratios. By default it gives their logs, as it
#'   does for `coxph()`.
#' @param row.names,optional,... Not used.
#' @return `coef()` and `confint()` are on the log scale, as for `coxph()`, and `coef()` is the
#'   protocol's. `as.data.frame()` gives hazard ratios. `tidy()` gives the headline in broom's
#'   columns, and `glance()` gives one row; both need the package generics or broom.
#' @examplesIf tsbr_available()
#' analysis <- tsbr_analyze(Surv(rfstime, status) ~ hormon, survival::gbsg, method = "analytic")
#' exp(confint(analysis, c("protocol", "plausible")))
#' as.data.frame(analysis)
#' plot(analysis)
#' @name tsbr_analysis-methods
NULL

#' @rdname tsbr_analysis-methods
#' @export
print.tsbr_analysis <- function(x, ...) {
  tsbr_warn_if_earlier(x)
  writeLines(attr(x, "text")$short)
  invisible(x)
}

tsbr_warn_if_earlier <- function(x) {
  if (is.null(x[["level"]])) {
    tsbr_warn(
      "An earlier release of tsbr made this result. Its range allows for only a few laws of the ",
      "omitted factor, and can miss the truth. Run the analysis again before you quote it."
    )
  }
}

#' @rdname tsbr_analysis-methods
#' @export
summary.tsbr_analysis <- function(object, ...) {
  tsbr_warn_if_earlier(object)
  tsbr_summary(object)
}

tsbr_summary <- function(result) {
  parts <- list(text = attr(result, "text")$full, warnings = result$warnings)
  structure(parts, class = "tsbr_summary")
}

#' @export
print.tsbr_summary <- function(x, ...) {
  writeLines(c(x$text, strwrap(sprintf("Warning: %s", x$warnings$message), 100, exdent = 2)))
  invisible(x)
}

#' @rdname tsbr_analysis-methods
#' @export
coef.tsbr_analysis <- function(object, ...) c(log_hr = log(object$protocol$hazard_ratio))

#' @rdname tsbr_analysis-methods
#' @export
confint.tsbr_analysis <- function(object, parm = "protocol", level = tsbr_level(object), ...) {
  if (length(parm) == 1 && parm %in% c("log_hr", 1)) parm <- "protocol"
  if (!length(parm) || !all(parm %in% c("protocol", "plausible"))) {
    tsbr_stop('parm must be "protocol", "plausible" or both.')
  }
  if (!is.numeric(level) || !isTRUE(level > 0 & level < 1)) {
    tsbr_stop("level must be one number between 0 and 1.")
  }
  tails <- c(1 - level, 1 + level) / 2
  ends <- rbind(
    protocol = coef(object) + stats::qnorm(tails) * tsbr_protocol_se(object),
    plausible = if ("plausible" %in% parm) tsbr_range_at(object, level)
  )
  colnames(ends) <- paste(format(100 * tails, trim = TRUE, digits = 4), "%")
  ends[parm, , drop = FALSE]
}

# A result that release 0.2 saved has no level.
tsbr_level <- function(x) c(x[["level"]], 0.95)[1]

tsbr_protocol_se <- function(x) {
  diff(log(tsbr_ends(x$protocol))) / (2 * stats::qnorm((1 + tsbr_level(x)) / 2))
}

tsbr_range_at <- function(x, level) {
  if (level == tsbr_level(x)) return(log(tsbr_ends(x$plausible)))
  if (level < 0.5 || level > 0.9999) tsbr_stop("The plausible range has levels from 0.5 to 0.9999.")
  if (is.null(x$plausible$bins)) tsbr_stop("For another level, run tsbr_analyze() again.")
  tsbr_range(x$plausible$bins, coef(x)[[1]], tsbr_protocol_se(x), x$plausible$max_theta, level)
}

# The ends of hazard ratios' intervals, as two columns or two numbers, with open ones at 0 and Inf.
tsbr_ends <- function(interval, low = interval$low, high = interval$high) {
  drop(cbind(replace(low, is.na(low), 0), replace(high, is.na(high), Inf)))
}

#' @rdname tsbr_analysis-methods
#' @export
as.data.frame.tsbr_analysis <- function(x, row.names = NULL, # nolint: object_name_linter.
                                        optional = FALSE, ..., table = "headline") {
  table <- match.arg(table, c("headline", "estimates", "sensitivity", "checks"))
  if (table != "headline") return(x[[table]])
  row <- function(term, result, p = NA_real_, max_theta = NA_real_) {
    ends <- tsbr_ends(result)
    hazard_ratio <- c(result$hazard_ratio, NA_real_)[1]
    data.frame(term, hazard_ratio, low = ends[1], high = ends[2], p, max_theta)
  }
  rbind(
    row("protocol", x$protocol, p = x$protocol$p),
    row("plausible", x$plausible, max_theta = x$plausible$max_theta),
    if (x$verdict$code == "recovered") row("recovered", x$estimate),
    if (is.list(x[["factor"]])) row("factor", x[["factor"]])
  )
}

#' @rdname tsbr_analysis-methods
#' @exportS3Method generics::tidy
tidy.tsbr_analysis <- function(x, exponentiate = FALSE, ...) { # nolint: object_name_linter.
  rows <- as.data.frame(x)
  scale <- if (exponentiate) identity else log
  se <- ifelse(rows$term == "protocol", tsbr_protocol_se(x), NA)
  data.frame(
    term = rows$term, estimate = scale(rows$hazard_ratio), std.error = se,
    statistic = log(rows$hazard_ratio) / se, p.value = rows$p,
    conf.low = scale(rows$low), conf.high = scale(rows$high)
  )
}

#' @rdname tsbr_analysis-methods
#' @exportS3Method generics::glance
glance.tsbr_analysis <- function(x, ...) { # nolint: object_name_linter.
  range <- tsbr_ends(x$plausible)
  data.frame(
    n = x$protocol$n, nevent = x$protocol$events, verdict = x$verdict$code,
    hazard_ratio = x$protocol$hazard_ratio, conf.low = x$protocol$low, conf.high = x$protocol$high,
    level = tsbr_level(x), p.value = x$protocol$p,
    plausible_low = range[1], plausible_high = range[2], max_theta = x$plausible$max_theta,
    tipping_theta = if (is.list(x$tipping)) x$tipping$theta else NA_real_,
    r_agrees = !"range-wider-in-r" %in% x$warnings$code && tsbr_r_agrees(x$crosscheck)
  )
}

# NA unless R recomputed both the protocol's model and the range.
tsbr_r_agrees <- function(check) {
  if (!is.list(check) || any(c("cox", "free_gamma") %in% names(check$skipped))) return(NA)
  check$agree
}
