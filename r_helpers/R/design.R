#' Size a two-arm trial whose hazard ratio an omitted covariate will dilute
#'
#' Finds the events and subjects for a power, the power of a size, or the smallest effect that a
#' size detects. The test is the log-rank test, or with a margin Cox's Wald interval. There are no
#' interim looks: for those, take `cox_hazard_ratio` to rpact or gsDesign.
#'
#' @param hr The conditional hazard ratio to detect. Leave it out, and give a size, to find the one
#'   nearest to 1 that has the power.
#' @param theta The omitted covariate's log hazard ratio per standard deviation. The default is 0.
#' @param ... Further options of Python's `tsbr.design`, such as `allocation = 2`,
#'   `frailty = "lognormal"`, or `survival = c(12, 0.6)` in place of the median.
#' @param median The control arm's median survival. All times are in its unit.
#' @param accrual,follow_up How long subjects enter for, and how long the trial runs on after that.
#'   Without them, everyone is followed to their event.
#' @param accrual_rates For piecewise accrual, the relative rate of entry in each period. `accrual`
#'   then has the periods' lengths.
#' @param dropout `c(12, 0.2)` for 20% lost by time 12. A share alone is lost in each unit of time.
#' @param power,subjects,events Give one, and the others are found. With none, the power is 0.9.
#' @param alpha,sided The significance level, and whether it is one-sided (1) or two-sided (2). The
#'   default is 0.05, two-sided.
#' @param margin A non-inferiority margin for the hazard ratio.
#' @return A list of class `tsbr_design` with the keys of `tsbr design --json`, among them `events`,
#'   `subjects`, `power`, `cox_hazard_ratio` and `events_without_frailty`. `as.data.frame()` gives
#'   its `table`, with one row for each of several values of theta.
#' @examplesIf tsbr_available()
#' plan <- tsbr_design(hr = 0.7, theta = 1, median = 36, accrual = 24, follow_up = 12)
#' plan
#' plot(plan)
#' @export
tsbr_design <- function(hr = NULL, theta = NULL, ..., median = NULL, accrual = NULL,
                        accrual_rates = NULL, follow_up = NULL, dropout = NULL, power = NULL,
                        subjects = NULL, events = NULL, alpha = NULL, sided = NULL, margin = NULL) {
  named <- mget(setdiff(names(formals()), "..."))
  reply <- tsbr_in_python("design", options = tsbr_keywords(c(named, list(...))))
  result <- tsbr_result(reply, tables = c("table", "accrual"))
  structure(result, text = reply$text, class = "tsbr_design")
}

#' @rdname tsbr_design
#' @param x A result of `tsbr_design()`.
#' @export
print.tsbr_design <- function(x, ...) tsbr_print_text(x)

#' @rdname tsbr_design
#' @param row.names,optional Not used.
#' @export
as.data.frame.tsbr_design <- function(x, row.names = NULL, # nolint: object_name_linter.
                                      optional = FALSE, ...) {
  x$table
}

#' @rdname tsbr_design
#' @param kind The column of the table to draw against theta. `"false_claim"` needs a margin.
#' @export
plot.tsbr_design <- function(x, kind = c("events", "subjects", "power", "cox_hazard_ratio",
                                         "false_claim"), ...) {
  kind <- match.arg(kind)
  if (!kind %in% names(x$table)) tsbr_stop("Only a design with a margin has false claims.")
  goal <- sprintf("for %.3g%% power", 100 * x$target_power)
  size <- x$table_power_at
  label <- switch(kind,
    events = paste("Events", goal), subjects = paste("Subjects", goal),
    power = sprintf("Power of %.0f %s", size[[1]], names(size)),
    cox_hazard_ratio = "Cox's hazard ratio", false_claim = "Chance of a false claim at the margin"
  )
  theta <- x$table$theta
  values <- as.matrix(x$table[c(kind, paste0("adjusted_", kind))])
  limits <- range(values, if (kind == "cox_hazard_ratio") 1 else 0)
  # Room for the legend.
  if (kind == "cox_hazard_ratio") limits[1] <- limits[1] - 0.25 * diff(limits)
  tsbr_axes(list(
    xlim = range(theta), ylim = limits, ylab = label,
    xlab = expression(paste("Strength of the omitted covariate, ", theta, " (log HR per SD)"))
  ), ...)
  colours <- tsbr_colours[c("red", "blue")]
  graphics::matlines(theta, values, type = "o", col = colours, lty = 1:2, lwd = 2, pch = 20)
  own <- which.min(abs(theta - x$settings$theta))
  graphics::points(theta[own], values[own, 1], cex = 2)
  adjusted <- sprintf("Adjusted for %.3g%% of its variance", 100 * x$adjusted$share)
  graphics::legend(
    "bottomright", c("Unadjusted", adjusted, "This design"),
    col = c(colours, "black"), lty = c(1, 2, NA), lwd = c(2, 2, 1), pch = c(20, 20, 1),
    pt.cex = c(1, 1, 2), bty = "n", cex = 0.8
  )
  invisible(x)
}
