needs_python()

formula <- Surv(rfstime, status) ~ hormon
band_at <- function(hr, ...) {
  tsbr_band(formula, gbsg, hr = hr, theta = 0, sigma = 1e-4, rho = 1.2, replicates = 100, ...)
}

test_that("a band holds survfit's curves, and is centred on the candidate's", {
  for (hr in c(0.5, 2)) {
    rows <- as.data.frame(band <- band_at(hr, times = 1:4 * 400, seed = 1))
    expect_equal(rows$observed, summary(survfit(formula, gbsg), times = 1:4 * 400)$surv)
    model <- exp(-1e-4 * rows$time^1.2 * ifelse(rows$arm == "1", hr, 1))
    expect_lt(max(abs((rows$lower + rows$upper) / 2 - model)), 0.03)
    expect_equal(rows$covered, rows$lower <= rows$observed & rows$observed <= rows$upper)
    expect_equal(band$coverage, mean(rows$covered))
  }
  expect_output(print(band), sprintf("coverage coefficient %.3f", band$coverage))
  pdf(NULL)
  on.exit(dev.off())
  expect_silent(plot(band, ylab = "S"))
})

test_that("set.seed() repeats a band, and a missing parameter is named", {
  seeded <- function(seed) {
    set.seed(seed)
    band_at(0.7)$band
  }
  expect_identical(seeded(1), seeded(1))
  expect_false(identical(seeded(1), seeded(2)))
  expect_error(tsbr_band(formula, gbsg, hr = 0.7), "needs hr = and theta =")
  expect_error(band_at(c(0.5, 0.7)), "use tsbr_fit()", fixed = TRUE)
})
