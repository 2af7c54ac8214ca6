needs_python()

model <- coxph(
  Surv(time, status) ~ rx + factor(extent) + log(age) + strata(node4), two_arms, ties = "breslow"
)
set.seed(1)
analysis <- without_notices(
  tsbr_analyze(model, method = "analytic", margin = 1.2, factor = c(0.3, 2), endpoint = "relapse")
)
arm <- "rxLev+5FU"

test_that("the protocol result is the user's coxph", {
  expect_equal(unname(coef(analysis)), coef(model)[[arm]], tolerance = 1e-7)
  for (level in c(0.9, 0.95)) {
    expect_equal(confint(analysis, level = level)[1, ], confint(model, arm, level)[1, ],
                 tolerance = 1e-7)
  }
  expect_equal(c(analysis$protocol$n, analysis$protocol$events), c(model$n, model$nevent))
  expect_equal(analysis$protocol$covariates, c("factor(extent)", "log(age)"))
  expect_match(analysis$sentence, "relapse")
})

test_that("confint gives the range at another level, as an analysis at that level does", {
  strict <- without_notices(tsbr_analyze(model, method = "analytic", level = 0.9999))
  both <- c("protocol", "plausible")
  expect_equal(confint(analysis, both, level = 0.9999), confint(strict, both), tolerance = 1e-6)
  expect_equal(confint(strict, both, level = 0.95), confint(analysis, both), tolerance = 1e-6)
  expect_match(strict$sentence, "99.99% CI")
  expect_error(confint(analysis, "plausible", level = 0.2), "from 0.5 to")
})

test_that("a result of an earlier release is shown with a warning, and claims no false agreement", {
  earlier <- analysis
  earlier$level <- NULL
  expect_output(expect_warning(print(earlier), "earlier release"))
  expect_warning(summary(earlier), "earlier release")
  expect_true(glance.tsbr_analysis(earlier)$r_agrees)
  earlier$warnings <- data.frame(code = "range-wider-in-r", message = "R's range is wider.")
  expect_false(glance.tsbr_analysis(earlier)$r_agrees)
})

test_that("this R session made the standard fits and confirmed the range", {
  check <- analysis$crosscheck
  expect_equal(check$versions$R, as.character(getRversion()))
  expect_true(check$agree)
  rows <- tsbr_rows(check$rows)
  ends <- rows$r[rows$quantity %in% c("plausible_low", "plausible_high")]
  expect_equal(ends, unname(confint(analysis, "plausible")[1, ]), tolerance = 1e-3)
  expect_false(reticulate::py_eval("'rpy2' in __import__('sys').modules"))
})

test_that("a given seed leaves R's generator alone", {
  set.seed(1)
  before <- .Random.seed
  without_notices(tsbr_fit(model, seed = 1, hr = 0.6, theta = 1, baseline = "free"))
  expect_identical(.Random.seed, before)
})

test_that("the tables hold the results to quote", {
  table <- as.data.frame(analysis)
  expect_equal(table$term, c("protocol", "plausible", "factor"))
  expect_equal(table$low[2], analysis$plausible$low)
  expect_type(as.data.frame(analysis, table = "sensitivity")$allowed, "logical")
  skip_if_not_installed("generics")
  own <- summary(model)$coefficients[arm, c("coef", "se(coef)", "z", "Pr(>|z|)")]
  expect_equal(unname(unlist(generics::tidy(analysis)[1, 2:5])), unname(own), tolerance = 1e-6)
  expect_equal(generics::tidy(analysis, exponentiate = TRUE)$conf.high, table$high)
  glanced <- generics::glance(analysis)
  expect_equal(glanced$nevent, model$nevent)
  expect_equal(c(glanced$conf.low, glanced$conf.high), unname(exp(confint(model)[arm, ])))
})

test_that("a saved result prints, plots and reports", {
  saveRDS(analysis, path <- tempfile())
  expect_identical(saved <- readRDS(path), analysis)
  expect_output(print(saved), sprintf("%.3f", exp(coef(model)[[arm]])))
  expect_gt(length(capture.output(summary(saved))), length(capture.output(saved)))
  page <- readLines(tsbr_report(saved, tempfile(fileext = ".html")), warn = FALSE)
  expect_match(page, "tsbr_analyze(formula = coxph(", fixed = TRUE, all = FALSE)
  expect_error(tsbr_report(saved, "/no/such/folder/page.html"), "/no/such/folder")

  pdf(NULL)
  on.exit(dev.off())
  margins <- par("mai")
  for (kind in c("survival", "forest", "sensitivity")) expect_silent(plot(saved, kind, main = "A"))
  expect_equal(par("mai"), margins)
  expect_lt(10^par("usr")[3], saved$plausible$low)
  saved$plausible$low <- saved$sensitivity$plausible_low[3] <- NA
  expect_silent(plot(saved))
  expect_equal(confint(saved, "plausible")[1], -Inf)
})

test_that("the report's command never holds the data", {
  call <- as.call(list(tsbr_analyze, formula = y ~ x, data = two_arms, subset = two_arms$age > 50))
  expect_equal(
    tsbr_command(call, y ~ x, 1L),
    "tsbr_analyze(formula = y ~ x, data = data, subset = subset, seed = 1)"
  )
})

test_that("Python's refusals are plain R errors", {
  expect_error(tsbr_analyze(model, max_theta = -1), "^max_theta= must be")
  expect_error(tsbr_analyze(model, max_teta = 1), "^There is no option max_teta")
  expect_error(tsbr_analyze(model, strata = "sex"), "go in the formula")
})

test_that("tsbr_fit takes covariates and strata, and has the methods that make sense", {
  fit <- without_notices(tsbr_fit(model, baseline = "free", method = "analytic"))
  expect_equal(fit$settings$strata, "node4")
  expect_equal(as.data.frame(fit)$estimate, c(fit$hazard_ratio, fit$theta))
  expect_output(print(summary(fit)), "[Pp]lateau")
  expect_error(confint(fit), "not a confidence interval")
  expect_error(tsbr_report(fit), "tsbr_analyze")
})
