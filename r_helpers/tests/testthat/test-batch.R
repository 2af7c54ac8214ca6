test_that("a row equals tsbr_analyze and coxph, on two processes", {
  needs_python()
  folder <- tempfile()
  result <- without_notices(tsbr_batch(
    Surv(time, status == 1) ~ rx + factor(extent) + strata(sex), colon,
    treated = "Lev+5FU", where = c(etype = 2), subgroups = "sex", max_theta = 0.5, jobs = 2,
    out = folder
  ))
  table <- as.data.frame(result)
  expect_equal(table$subgroup, c(NA, "sex=0", "sex=1"))
  # No woman with an extent of 1 died, so R has no maximum to compare.
  expect_equal(grepl("not-checked", table$cautions), c(FALSE, TRUE, FALSE))
  deaths <- droplevels(subset(colon, etype == 2 & rx != "Lev"))
  men <- coxph(Surv(time, status) ~ rx + factor(extent), deaths, subset = sex == 1)
  expect_equal(c(table$log_hr[3], table$se[3]), unname(c(coef(men)[1], sqrt(vcov(men)[1]))))
  single <- without_notices(tsbr_analyze(men, max_theta = 0.5, method = "analytic"))
  expect_equal(table$plausible_low[3], single$plausible$low, tolerance = 1e-6)

  without <- coxph(Surv(time, status) ~ rx + factor(extent) + strata(sex), deaths)
  both <- update(without, . ~ . + I((rx != "Obs") * sex))
  expect_equal(as.data.frame(result, table = "interactions")$p, anova(without, both)[2, 4])

  expect_true(file.exists(file.path(folder, "report.html")))
  expect_output(print(result), "Lev\\+5FU vs Obs")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  margins <- par("mai")
  expect_invisible(plot(result, rows = -1))
  expect_equal(par("mai"), margins)
})

test_that("a failure gets a row and a warning, and the table keeps its types", {
  needs_python()
  trials <- list(first = gbsg, second = gbsg)
  expect_warning(
    result <- tsbr_batch(
      Surv(rfstime, status) ~ hormon, trials,
      controls = c(first = 1), max_theta = 0.5, jobs = 1
    ),
    "no control arm for second"
  )
  table <- as.data.frame(result)
  fit <- coxph(Surv(rfstime, status) ~ hormon, gbsg)
  expect_equal(table$log_hr, c(-unname(coef(fit)), NA))
  expect_identical(table$n, c(686L, NA))
  expect_identical(table$subgroup, rep(NA_character_, 2))
})

test_that("a plan alone gives its paragraph, and a formula may override it", {
  needs_python()
  plan <- tempfile(fileext = ".toml")
  writeLines(c('time = "t"', 'event = "e"', 'arm = "a"', 'strata = "site"'), plan)
  expect_match(tsbr_batch(plan = plan)$paragraph, "stratified by site")
  expect_length(tsbr_batch(Surv(t, e) ~ a + strata(site), plan = plan)$overrides, 0)
  expect_warning(crude <- tsbr_batch(Surv(t, e) ~ a, plan = plan), "departs from.*strata")
  expect_equal(crude$overrides[[1]]$option, "strata")
})

test_that("a formula means what it does in tsbr_analyze", {
  needs_python()
  data <- transform(gbsg, SEX = c("F", "M")[meno + 1], ARMCD = c("PBO", "TAM")[hormon + 1])
  attr(data$grade, "labels") <- c(low = 1, middle = 2, high = 3)
  model <- Surv(rfstime, status) ~ SEX + ARMCD + grade
  expect_error(tsbr_batch(model, data), 'arm = "ARMCD"')
  expect_error(tsbr_batch(model, "not-read-yet.csv"), 'arm = "ARMCD"')
  expect_error(tsbr_batch(model, data, arm = "age"), "must name one term")
  expect_warning(
    result <- tsbr_batch(model, data, "PBO", arm = "ARMCD", max_theta = 0.5, jobs = 1),
    "grade has a label for each of its codes"
  )
  expect_equal(as.data.frame(result)$log_hr, coef(coxph(model, data))[["ARMCDTAM"]])
})

test_that("a formula only names columns", {
  columns <- tsbr_formula_columns(Surv(AVAL, 1 - CNSR) ~ factor(TRTP) + factor(g) + strata(a, b))
  expect_equal(columns, list(
    time = "AVAL", arm = "TRTP", covariates = list("g"), strata = list("a", "b"),
    categorical = list("g"), event = "CNSR", event_value = 0
  ))
  expect_equal(tsbr_formula_columns(Surv(t, s != 0) ~ a)$censored_value, 0)
  expect_error(tsbr_batch(Surv(time, status) ~ rx + log(age), colon), "log\\(age\\) is not one")
  expect_error(tsbr_batch(Surv(time, status) ~ rx * sex, colon), "only names columns")
  expect_error(tsbr_batch(Surv(AVAL, CNSR) ~ TRTP, colon), "CNSR == 0")
  expect_error(tsbr_batch(Surv(time, status) ~ rx, colon, subset = sex == 1), "where =")
  expect_error(tsbr_batch(Surv(time, status) ~ rx, colon, time = "age"), "set by the formula")
})
