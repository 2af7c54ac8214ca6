#' Plot an analysis
#'
#' The plots use base graphics and need no Python, so they work in RStudio and knitr.
#'
#' @param x A result of [tsbr_analyze()].
#' @param kind `"sensitivity"` shows how the plausible range widens with the strength of the omitted
#'   covariate. `"forest"` shows every method's estimate, in grey if it must not be quoted.
#'   `"survival"` shows the Kaplan-Meier curves.
#' @param ... Arguments of [plot.default()], such as `main` or `ylim`.
#' @return `x`, invisibly.
#' @seealso [tsbr_analysis-methods], for an example.
#' @export
plot.tsbr_analysis <- function(x, kind = c("sensitivity", "forest", "survival"), ...) {
  draw <- switch(match.arg(kind),
    sensitivity = tsbr_plot_sensitivity, forest = tsbr_plot_forest, survival = tsbr_plot_survival
  )
  draw(x, ...)
  invisible(x)
}

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
tsbr_colours <- c(blue = "#0072B2", red = "#D55E00", pale = "#CCE3F0", grey = "#8C8C8C")

# Empty axes. What the user gives in ... replaces the defaults.
tsbr_axes <- function(defaults, ...) {
  defaults <- c(list(x = NA, type = "n", bty = "l", las = 1), defaults)
  do.call(graphics::plot.default, utils::modifyList(defaults, list(...)))
}

# Limits for a log axis of hazard ratios, which an open or runaway end must not set.
tsbr_ratio_limits <- function(ratios, widest = 100) {
  range(1, pmin(pmax(ratios[is.finite(log(ratios))], 1 / widest), widest))
}

tsbr_clipped <- function(ratios) pmin(pmax(ratios, 1e-6), 1e6)

tsbr_plot_sensitivity <- function(x, ...) {
  limit <- x$plausible$max_theta
  rows <- x$sensitivity[order(x$sensitivity$theta), ]
  ends <- matrix(tsbr_ends(low = rows$plausible_low, high = rows$plausible_high), ncol = 2)
  quoted <- tsbr_ends(x$plausible)
  margin <- if (is.list(x$tipping)) x$tipping$margin
  limits <- tsbr_ratio_limits(c(ends, quoted, margin))
  # Room for the legend.
  limits[1] <- limits[1] * (limits[1] / limits[2])^0.2
  # Over a narrow range, R's log axis leaves the lowest values without a tick.
  is_narrow <- limits[2] / limits[1] < 10 && !any(c("ylim", "yaxt") %in% names(list(...)))
  tsbr_axes(list(
    xlim = range(0, rows$theta, limit), ylim = limits, log = "y", ylab = "Hazard ratio",
    yaxt = if (is_narrow) "n" else "s",
    xlab = expression(paste("Strength of the omitted covariate, ", theta, " (log HR per SD)"))
  ), ...)
  if (is_narrow) graphics::axis(2, setdiff(pretty(limits, 8), 0), las = 1)
  graphics::polygon(
    c(rows$theta, rev(rows$theta)), tsbr_clipped(c(ends[, 1], rev(ends[, 2]))),
    col = tsbr_colours[["pale"]], border = NA
  )
  graphics::abline(h = 1, col = tsbr_colours[["grey"]])
  graphics::abline(h = margin, lty = 2)
  graphics::abline(h = x$protocol$hazard_ratio, col = tsbr_colours[["blue"]], lwd = 2)
  graphics::segments(0, x$protocol$low, y1 = x$protocol$high, lwd = 2)
  graphics::points(0, x$protocol$hazard_ratio, pch = 19)
  graphics::lines(c(limit, limit), tsbr_clipped(quoted), col = tsbr_colours[["red"]], lwd = 3)
  key <- list(
    legend = expression(
      "Protocol's interval", "Plausible range", "Range at other limits", "Protocol's estimate",
      "Margin"
    ),
    col = c("black", tsbr_colours[c("red", "pale", "blue")], "black"),
    lwd = c(2, 3, 10, 2, 1), lty = c(1, 1, 1, 1, 2), pch = c(19, NA, NA, NA, NA)
  )
  shown <- lapply(key, utils::head, 4 + length(margin))
  do.call(graphics::legend, c(list("bottomleft", bty = "n", cex = 0.8, inset = 0.02), shown))
  if (x$verdict$code == "not-frailty") {
    note <- "A constant effect does not readily explain this trial: see the verdict."
    graphics::mtext(note, line = 0.3, cex = 0.8)
  }
}

tsbr_plot_forest <- function(x, ...) {
  rows <- x$estimates
  after_first <- function(values, added) append(values, added, 1)
  label <- after_first(rows$label, "Plausible range")
  estimate <- after_first(rows$hazard_ratio, NA)
  has_interval <- after_first(!is.na(rows$interval), TRUE)
  ends <- tsbr_ends(
    low = after_first(rows$low, x$plausible$low), high = after_first(rows$high, x$plausible$high)
  )
  quotable <- is.na(rows$do_not_quote)
  colour <- after_first(ifelse(quotable, "black", tsbr_colours[["grey"]]), tsbr_colours[["red"]])
  place <- rev(seq_along(label))

  size <- 0.8
  left <- max(graphics::strwidth(label, "inches", cex = size)) + 0.3
  before <- graphics::par(mai = replace(graphics::par("mai"), 2, left))
  on.exit(graphics::par(before))
  tsbr_axes(list(
    xlim = tsbr_ratio_limits(c(estimate, ends)), ylim = range(place), log = "x", yaxt = "n",
    xlab = sprintf("Hazard ratio, with %g%% interval", 100 * tsbr_level(x)),
    ylab = "", bty = "n"
  ), ...)
  size <- size * graphics::par("cex")
  graphics::mtext(label, 2, line = 0.5, at = place, las = 1, col = colour, cex = size)
  graphics::abline(v = 1, col = tsbr_colours[["grey"]])
  ends <- tsbr_clipped(ends)
  ends[!has_interval, ] <- NA
  graphics::segments(ends[, 1], place, ends[, 2], col = colour, lwd = 2)
  graphics::points(estimate, place, col = colour, pch = after_first(ifelse(quotable, 19, 1), NA))
  if (!all(quotable)) graphics::mtext("Grey: do not quote", line = 0.3, cex = size)
}

tsbr_plot_survival <- function(x, ...) {
  times <- x$diagnostics$times
  tsbr_axes(list(xlim = range(times), ylim = 0:1, xlab = "Time", ylab = "Survival"), ...)
  for (arm in 1:2) tsbr_arm_line(arm, times, x$diagnostics$survival[[arm]], type = "s")
  tsbr_arm_legend(tsbr_rows(x$arms)$label)
}

tsbr_plot_band <- function(band, ...) {
  limits <- list(xlim = c(0, max(band$time)), ylim = 0:1)
  tsbr_axes(c(limits, xlab = "Time", ylab = "Survival, in the band at the estimate"), ...)
  for (arm in 1:2) {
    rows <- band[as.integer(band$arm) == arm, ]
    graphics::polygon(
      c(rows$time, rev(rows$time)), c(rows$lower, rev(rows$upper)),
      col = grDevices::adjustcolor(tsbr_colours[[arm]], 0.2), border = NA
    )
    tsbr_arm_line(arm, rows$time, rows$observed)
  }
  tsbr_arm_legend(levels(band$arm))
}

tsbr_arm_line <- function(arm, ...) {
  graphics::lines(..., col = tsbr_colours[[arm]], lty = arm, lwd = 2)
}

tsbr_arm_legend <- function(labels) {
  graphics::legend("bottomleft", labels, col = tsbr_colours[1:2], lty = 1:2, lwd = 2, bty = "n")
}
