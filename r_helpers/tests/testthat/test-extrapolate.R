days <- seq(0, 9000, 500)
mine <- data.frame(time = days, est = 0.5^(days / 1500))

extrapolate <- function(..., from = 1500) {
  tsbr_extrapolate(Surv(rfstime, status) ~ hormon, gbsg, from = from, horizon = 9000, ...)
}

test_that("the usual gain is the one that survfit and coxph give by hand", {
  needs_python()
  model <- coxph(Surv(rfstime, status) ~ hormon + strata(meno), gbsg, ties = "breslow")
  result <- tsbr_extrapolate(
    model,
    from = 1500, horizon = 9000, wane = "never", control_curve = mine, cycle = 28
  )
  curves <- summary(survfit(Surv(rfstime, status) ~ hormon, gbsg), times = 1500, rmean = 1500)
  rates <- log(2) / 1500 * c(1, exp(coef(model)))
  means <- curves$table[, "rmean"] + curves$surv * (1 - exp(-7500 * rates)) / rates
  expect_equal(result$gain$usual, unname(diff(means)), tolerance = 1e-6)
  expect_lt(result$gain$patient_level, result$gain$usual)
  expect_equal(as.data.frame(result)$time, c(seq(0, 9000, 28), 9000))
  table <- as.data.frame(result, table = "benchmarks")
  expect_equal(table$gamma[table$theta == 1.2], result$gain$patient_level)
  expect_output(print(result), "the\\s+curve\\s+in\\s+mine")
})

test_that("a curve may be a file, and a saved result still plots", {
  needs_python()
  write.csv(mine, file <- tempfile(fileext = ".csv"))
  result <- extrapolate(control_curve = file, wane = c(2000, 4000), time_unit = "days")
  expect_equal(result$gain, extrapolate(control_curve = mine, wane = c(2000, 4000))$gain)
  pdf(NULL)
  on.exit(dev.off())
  plot(unserialize(serialize(result, NULL)))
  expect_equal(par("mfrow"), c(1, 1))
  plot(result, "hazard_ratio")
  expect_gt(10^par("usr")[4], max(result$curves$marginal_hazard_ratio))
})

test_that("errors and warnings use R's names", {
  needs_python()
  expect_error(tsbr_extrapolate(Surv(rfstime, status) ~ hormon, gbsg), "Give from =")
  expect_error(extrapolate(from = 5000), "Give `from` a time up to")
  expect_error(extrapolate(tails = "weibull"), "no option tails")
  expect_error(extrapolate(control_curve = mine[1:5, ]), "ends at time 2000")
  expect_error(extrapolate(control_curve = as.list(mine)), "must be a data frame")
  expect_warning(extrapolate(), "does not choose it for you", class = "tsbr_warning")
})
