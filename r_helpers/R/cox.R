# Kaplan-Meier, Cox and the test of proportional hazards. Needs common.R.

# One curve an arm, control first. With reverse = TRUE, the curves of the censoring times.
tsbr_kaplan_meier <- function(data, reverse = FALSE) {
  frame <- tsbr_merged_frame(data)
  time <- frame$time
  distinct <- sort(unique(time))
  if (reverse) {
    # At a tied time events come first, so they are not at risk of being censored then.
    frame$time <- 2 * match(time, distinct) - frame$event
    frame$event <- 1 - frame$event
  }
  call <- quote(survfit(Surv(time, event) ~ treated, data = frame, timefix = FALSE))
  fit <- tsbr_evaluate(call, frame)
  curve <- function(arm) {
    times <- sort(unique(time[frame$treated == arm]))
    at <- if (reverse) 2 * match(times, distinct) else times
    steps <- summary(fit[arm + 1], times = at, extend = TRUE)
    defined <- function(x) ifelse(steps$surv > 0, x, NA_real_)
    list(
      time = times, at_risk = steps$n.risk, events = steps$n.event, survival = steps$surv,
      se = defined(steps$std.err), low = defined(steps$lower), high = defined(steps$upper)
    )
  }
  list(control = curve(0), treated = curve(1), raw = fit)
}

tsbr_coxph <- function(frame, ties, last = NULL, control = list()) {
  ties <- match.arg(ties, c("efron", "breslow"))
  control <- as.call(c(quote(coxph.control), timefix = FALSE, control))
  tsbr_evaluate(bquote(
    coxph(.(tsbr_formula(frame, last)), data = frame, ties = .(ties), control = .(control))
  ), frame)
}

# The treatment's coefficient comes first.
tsbr_cox <- function(data, ties = "efron") {
  fit <- tsbr_coxph(tsbr_merged_frame(data), ties)
  list(
    coefficients = unname(fit$coefficients), se = sqrt(diag(fit$var)),
    loglik = fit$loglik[2], null_loglik = fit$loglik[1], raw = fit
  )
}

# cox.zph for the treatment, its residuals in order of time, and the smooth that plot() draws.
tsbr_schoenfeld <- function(data, transform = "km", ties = "efron") {
  transform <- match.arg(transform, c("km", "rank", "identity", "log"))
  frame <- tsbr_merged_frame(data)
  time <- frame$time
  if (transform == "log") frame$time <- tsbr_positive_time(time)
  # The test assumes that the score is 0, so it is only as exact as the fit has converged.
  fit <- tsbr_coxph(frame, ties, control = list(eps = 1e-12, toler.chol = 1e-14, iter.max = 50))
  # The test is blind to the unit of time, but its matrix is singular to rounding in seconds.
  unit <- if (transform == "identity") max(time) else if (transform == "rank") nrow(frame) else 1
  scaled <- switch(transform,
    identity = function(t) t / unit, rank = function(t) rank(t) / unit, transform
  )
  test <- survival::cox.zph(fit, transform = scaled, terms = FALSE, global = FALSE)
  test$x <- test$x * unit
  test$transform <- transform

  rows <- order(if (is.null(frame$stratum)) 0 * time else frame$stratum, time)
  rows <- rows[frame$event[rows] == 1]
  by_time <- order(time[rows], rows)
  result <- list(
    chisq = test$table[1, "chisq"], p = test$table[1, "p"],
    coefficients = unname(fit$coefficients), se = sqrt(diag(fit$var)),
    time = time[rows][by_time], x = test$x[by_time], residuals = unname(test$y[by_time, 1])
  )
  c(result, list(smooth = tsbr_smooth(result, test$var[1, 1]), raw = test))
}

tsbr_smooth <- function(result, variance) {
  grid <- seq(min(result$x), max(result$x), length.out = 40)
  knots <- stats::quantile(c(grid, result$x), 0:3 / 3, names = FALSE)
  if (any(diff(knots) <= 0)) return(NULL)
  basis <- function(x) {
    splines::ns(x, knots = knots[2:3], Boundary.knots = knots[c(1, 4)], intercept = TRUE)[, ]
  }
  known <- !is.na(result$residuals)
  if (length(unique(result$x[known])) < 4) return(NULL)
  model <- stats::lm(y ~ 0 + x, list(x = basis(result$x[known]), y = result$residuals[known]))
  if (model$rank < 4) return(NULL)
  line <- stats::predict(model, list(x = basis(grid)), se.fit = TRUE, scale = sqrt(variance))
  fitted <- unname(line$fit)
  margin <- 2 * unname(line$se.fit)
  list(
    x = grid, time = stats::approx(result$x, result$time, grid, ties = mean)$y,
    log_hr = fitted, low = fitted - margin, high = fitted + margin
  )
}

# The log-rank test within any strata, and each arm's median with its log-log limits.
tsbr_log_rank_and_medians <- function(data, level = 0.95) {
  frame <- tsbr_merged_frame(data)
  test <- tryCatch(
    tsbr_evaluate(bquote(survdiff(.(tsbr_formula(frame)), data = frame)), frame),
    error = function(error) list(var = matrix(0))
  )
  curves <- tsbr_evaluate(bquote(survfit(
    Surv(time, event) ~ treated,
    data = frame, timefix = FALSE, conf.type = "log-log", conf.int = .(level)
  )), frame)
  limits <- stats::quantile(curves, 0.5)
  # Where a curve ends flat at one half, quantile() goes half-way to the last censored time. The
  # table that print() shows has the time at which the curve got there.
  medians <- unname(summary(curves, rmean = "none")$table[, "median"])
  list(
    p = if (test$var[1, 1] > 0) stats::pchisq(test$chisq, 1, lower.tail = FALSE) else NA_real_,
    median = medians, median_low = c(limits$lower), median_high = c(limits$upper)
  )
}
