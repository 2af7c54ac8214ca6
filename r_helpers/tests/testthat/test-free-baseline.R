# Few distinct times, so that each ends an interval and nobody is censored within one.
grouped <- with(two_arms, data.frame(
  time = ceiling(time / 365), event = status, treated = as.numeric(rx != "Obs"),
  age, nodes, stratum = sex
))

test_that("theta = 0 is glm's complementary log-log model", {
  periods <- survSplit(Surv(time, event) ~ ., grouped, cut = 1:9)
  periods <- periods[ave(periods$event, periods$time, periods$stratum) > 0, ]
  outside <- glm(
    event ~ treated + age + nodes + factor(paste(time, stratum)), binomial("cloglog"), periods,
    control = list(epsilon = 1e-14, maxit = 200)
  )
  ours <- tsbr_free_baseline(grouped, theta = 0)
  expect_equal(ours$log_hr, coef(outside)[["treated"]], tolerance = 1e-5)
  expect_equal(ours$loglik, as.numeric(logLik(outside)), tolerance = 1e-9)
})

test_that("gamma frailty with kappa = 1 is the proportional odds model", {
  skip_if_not_installed("MASS")
  # polr() has no censoring but at the end, so follow everyone for three years.
  rows <- subset(grouped, event == 1 | time > 3, -stratum)
  rows <- transform(rows, event = as.numeric(time <= 3), time = pmin(time, 4))
  outside <- MASS::polr(ordered(time) ~ treated + age + nodes, rows, control = list(reltol = 1e-15))
  ours <- tsbr_free_baseline(rows, theta = sqrt(trigamma(1)))
  expect_equal(ours$log_hr, -coef(outside)[["treated"]], tolerance = 1e-5)
  expect_equal(ours$loglik, as.numeric(logLik(outside)), tolerance = 1e-9)
})

test_that("the terms are those worked out by hand for gamma frailty with kappa = 1", {
  rows <- data.frame(time = c(1, 2, 3, 2, 4), event = c(1, 1, 1, 1, 0), treated = c(0, 0, 0, 1, 1))
  table <- tsbr_life_table(rows)
  table$x <- table$x - min(table$x)
  terms <- tsbr_free_terms(table, tsbr_gamma_law(sqrt(trigamma(1))), 0, log(c(1 / 3, 1, 3)))
  expect_equal(terms$loglik, -5 * log(4))
  expect_equal(terms$baseline_score, c(-3 / 4, 1, 0))
  expect_equal(terms$diagonal, c(33 / 16, 3, 9 / 8))
  expect_equal(terms$beside, c(-3 / 2, -3 / 4, 0))
  expect_equal(c(terms$score, terms$dense), c(-1 / 2, 5 / 8))
})

test_that("cyclic reduction solves a tridiagonal system of any size", {
  set.seed(1)
  for (size in c(1:9, 120)) {
    beside <- c(runif(size - 1), 0)
    full <- diag(2 + runif(size), size)
    full[abs(row(full) - col(full)) == 1] <- rep(beside[-size], each = 2)
    right <- matrix(rnorm(2 * size), size)
    expect_equal(tsbr_tridiagonal(diag(full), beside, right), solve(full, right))
  }
  expect_null(tsbr_tridiagonal(c(1, 1), c(2, 0), diag(2)))
})
