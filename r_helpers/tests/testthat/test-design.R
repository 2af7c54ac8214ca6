needs_python()

test_that("without an omitted covariate, the events are Schoenfeld's", {
  for (hr in c(0.7, 1.5)) {
    plan <- tsbr_design(hr, alpha = 0.025, sided = 1, power = 0.8)
    schoenfeld <- 4 * (qnorm(0.975) + qnorm(0.8))^2 / log(hr)^2
    expect_equal(plan$events_schoenfeld, ceiling(schoenfeld))
    expect_equal(plan$events, schoenfeld, tolerance = 0.03)
  }
  smallest <- tsbr_design(events = plan$events, power = 0.8)$detectable
  expect_equal(smallest$above, 1.5, tolerance = 0.01)
})

test_that("a protocol's words arrive whole, and R's 1000 is a whole number", {
  plan <- tsbr_design(
    hr = 0.7, theta = 1, median = 18, accrual = c(6, 18), accrual_rates = 1:2, follow_up = 12,
    dropout = c(12, 0.1), subjects = 1000, allocation = 3
  )
  expect_equal(c(plan$subjects_control, plan$subjects_treated), c(250, 750))
  expect_equal(plan$accrual, data.frame(until = c(6, 24), rate = 1000 * 1:2 / 42))
  expect_output(print(plan), "10% lost by time 12")
  table <- as.data.frame(plan)
  expect_equal(table$power[table$theta == 1], plan$power)
  expect_true(all(diff(table$cox_hazard_ratio) > 0))

  pdf(NULL)
  on.exit(dev.off())
  expect_silent(plot(plan, "subjects", main = "A"))
  expect_gt(par("usr")[4], max(table$subjects))
  expect_error(plot(plan, "false_claim"), "margin")
})

test_that("a design's faults are R's errors and warnings", {
  expect_error(tsbr_design(0.7, subjects = 10.5), "whole number")
  expect_error(tsbr_design(0.7, folow_up = 1), "no option folow_up")
  expect_error(tsbr_design(NA), "hr is NA")
  expect_error(tsbr_design(0.7, 1, 36), "Name every option")
  expect_warning(
    tsbr_design(0.7, median = 18, accrual = 24, follow_up = 12, dropout = 0.2),
    class = "tsbr_warning"
  )
})
