needs_python()

test_that("the trial gives the user's own coxph, from a formula and from the fit", {
  terms <- c(
    "rx",
    "rx + age + factor(differ) + strata(sex, surg)",
    "rx + splines::ns(age, 3) + log(nodes + 1) * sex + strata(node4) + strata(surg)",
    "factor(rx) + ordered(extent) + I(age > 60) + poly(nodes, 2)",
    "rx + age:strata(sex) + strata(sex)",
    "rx + factor(differ):age + as.character(extent) * factor(sex) - 1"
  )
  for (right in terms) {
    formula <- as.formula(paste("Surv(time, status) ~", right))
    own <- suppressWarnings(coxph(formula, recurrence, subset = rx != "Lev" & age > 30))
    expected <- unname(coef(own)[grep("5FU", names(coef(own)))])
    trials <- suppressWarnings(list(
      read(formula, recurrence, subset = rx != "Lev" & age > 30), read(own)
    ))
    for (trial in trials) {
      again <- suppressWarnings(refit(trial))
      expect_equal(unname(coef(again)[1]), expected, tolerance = 1e-6, label = right)
      expect_equal(c(again$n, again$loglik), c(own$n, own$loglik))
    }
  }
})

test_that("factors and strata keep the names that the user wrote", {
  trial <- read(Surv(time, status) ~ survival::strata(sex, surg) + rx + factor(differ), two_arms)
  expect_named(trial$covariates, "factor(differ)")
  expect_named(trial$strata, "sex, surg")
  expect_equal(trial$labels, c("Obs", "Lev+5FU"))
})

test_that("variables are found as in coxph: in a function, with $, and with no data", {
  inner <- function(rows, youngest) read(Surv(time, status) ~ rx, rows, subset = age >= youngest)
  expect_length(inner(two_arms, 70)$time, sum(two_arms$age >= 70))
  trial <- read(Surv(gbsg$rfstime, gbsg$status) ~ gbsg$hormon + gbsg$age)
  expect_equal(trial$covariates[["gbsg$age"]], gbsg$age)
  few <- gbsg[c("rfstime", "status", "hormon", "age")]
  expect_named(read(Surv(rfstime, status) ~ ., few)$covariates, "age")
})

test_that("incomplete rows and redundant columns are left out aloud", {
  rows <- subset(colon, etype == 1 & rx != "Lev")
  formula <- Surv(time, status) ~ rx + nodes
  rows$time[1:2] <- NA
  expect_warning(trial <- read(formula, rows), "^2 rows with a missing value")
  expect_equal(c(length(trial$time), sum(is.na(trial$covariates$nodes))), c(617, 12))
  rows <- droplevels(rows)
  own <- coxph(Surv(time, status) ~ rx + nodes + factor(differ) + strata(sex), rows)
  expect_equal(refit(suppressWarnings(read(own)))[c("n", "loglik")], own[c("n", "loglik")])
  expect_error(read(formula, rows, na.action = na.fail), "missing values")
  expect_error(read(formula, rows, na.action = na.pass), "Missing values are left")
  formula <- Surv(time, status) ~ rx + I(sex / 3) + strata(sex)
  expect_warning(read(formula, two_arms), "it: I\\(sex/3")
})

test_that("the control is never guessed", {
  rows <- transform(gbsg, arm = ifelse(hormon == 1, "A", "B"))
  expect_error(read(Surv(rfstime, status) ~ arm, rows), "Add control='A' or control='B'")
  expect_equal(read(Surv(rfstime, status) ~ arm, rows, "B")$treated, gbsg$hormon == 1)
  expect_equal(read(Surv(rfstime, status) ~ factor(arm), rows)$labels, c("A", "B"))
  expect_equal(read(Surv(rfstime, status) ~ factor(hormon, 1:0), rows)$labels, c("1", "0"))
  expect_error(read(Surv(time, status) ~ rx, recurrence), "has 3 arms.*name the arm with")
  trial <- read(Surv(time, status) ~ rx + age, recurrence, "Lev", "Obs")
  expect_equal(sum(trial$treated), sum(recurrence$rx == "Obs"))
  expect_error(read(Surv(time, status) ~ sex + rx, two_arms), 'arm = "rx" or arm = "sex"')
  expect_named(read(Surv(time, status) ~ sex + factor(rx), two_arms, arm = "rx")$covariates, "sex")
})

test_that("a fitted model sets the control and the ties", {
  rows <- transform(gbsg, arm = C(factor(hormon), contr.SAS))
  trial <- suppressWarnings(read(coxph(Surv(rfstime, status) ~ arm, rows, ties = "breslow")))
  expect_equal(trial[c("labels", "ties")], list(labels = c("1", "0"), ties = "breslow"))
})

test_that("a fit whose data have changed or gone is refused", {
  rows <- gbsg
  fit <- coxph(Surv(rfstime, status) ~ hormon + age, rows)
  rows$age <- rev(rows$age)
  expect_error(read(fit), "they have changed since")
  rm(rows)
  expect_error(read(fit), "Give them as data =")
  expect_length(read(fit, gbsg)$time, 686)
})

test_that("what is not supported is refused by name", {
  refused <- c(
    "start/stop" = "Surv(0 * time, time, status) ~ rx",
    "multi-state" = "Surv(time, factor(status)) ~ rx",
    "weights" = "Surv(time, status) ~ rx, weights = age",
    "cluster" = "Surv(time, status) ~ rx + cluster(id)",
    "tt" = "Surv(time, status) ~ rx + tt(age), tt = function(x, ...) x, subset = id < 40",
    "offset" = "Surv(time, status) ~ rx + offset(age / 100)",
    "frailty" = "Surv(time, status) ~ rx + frailty.gamma(extent)",
    "pspline" = "Surv(time, status) ~ rx + pspline(age)",
    "interaction with the arm, rx:sex" = "Surv(time, status) ~ rx * sex",
    "interaction with the arm, I" = 'Surv(time, status) ~ rx + I((rx == "Obs") * age)',
    "cannot read" = "Surv(time, extent - 1 - (extent == 4)) ~ rx",
    "exact" = 'Surv(time, status) ~ rx, ties = "exact"'
  )
  for (name in names(refused)) {
    run <- function(code) suppressWarnings(eval(str2lang(sprintf(code, refused[[name]]))))
    expect_error(run("tsbr_analyze(%s, data = two_arms)"), name)
    expect_error(run("tsbr_analyze(coxph(%s, data = two_arms))"), name)
  }
  expect_error(read(coxph(Surv(time, status) ~ rx, two_arms, robust = TRUE)), "robust")
  expect_error(read(coxph(Surv(time, status) ~ rx, recurrence)), "has 3 values")
  expect_error(read(Surv(time, status) ~ strata(sex), two_arms), "no arm")
  expect_error(read(Surv(time, status) ~ 1, two_arms), "no arm")
  expect_error(read(time ~ rx, two_arms), "left side")
  expect_error(read(two_arms), "Give a formula")
  expect_error(read(Surv(time, status) ~ rx, two_arms, subset = age > 200), "No complete row")
})

test_that("CDISC's censoring flag cannot be reversed by accident", {
  adtte <- with(gbsg, data.frame(AVAL = rfstime, CNSR = 1 - status, TRTPN = hormon, cens = status))
  remedy <- "Surv(AVAL, CNSR == 0)"
  expect_error(tsbr_analyze(Surv(AVAL, CNSR) ~ TRTPN, adtte), remedy, fixed = TRUE)
  expect_error(tsbr_fit(Surv(AVAL, event = as.numeric(CNSR)) ~ TRTPN, adtte), remedy, fixed = TRUE)
  expect_error(read(coxph(survival::Surv(AVAL, CNSR) ~ TRTPN, adtte)), remedy, fixed = TRUE)
  expect_error(read(Surv(adtte$AVAL, adtte[["CNSR"]]) ~ adtte$TRTPN), "CDISC")
  expect_equal(read(Surv(AVAL, CNSR == 0) ~ TRTPN, adtte)$event, gbsg$status == 1)
  expect_equal(read(Surv(AVAL, 1 - CNSR) ~ TRTPN, adtte)$event, gbsg$status == 1)
  expect_match(record(read(Surv(AVAL, cens) ~ TRTPN, adtte))$warnings[[1]]$message, "cens == 0")
})
