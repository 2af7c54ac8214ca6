needs_python()

# gbsg's `hormon` is 1 for the drug, and its `status` is 1 for an event.
gbsg_with <- function(...) {
  rows <- gbsg[c("rfstime", "status", "hormon", "age", "meno", "grade")]
  rows[names(list(...))] <- list(...)
  rows
}
by_arm <- function(control, treated) ifelse(gbsg$hormon == 1, treated, control)
expect_gbsg <- function(trial, rows = TRUE) {
  expect_equal(trial$treated, gbsg$hormon[rows] == 1)
  expect_equal(trial$event, gbsg$status[rows] == 1)
}

test_that("a label that names the control beats R's order, with a warning", {
  pairs <- list(
    c("Placebo", "Drug"), c("Placebo + chemo", "Drug + chemo"), c("B: Placebo", "A: Drug"),
    c("Arm B (control)", "Arm A"), c("PBO", "DRUG"), c("Usual care", "Exercise")
  )
  for (pair in pairs) {
    rows <- gbsg_with(arm = by_arm(pair[1], pair[2]))
    trials <- list(
      read(Surv(rfstime, status) ~ arm, rows), read(Surv(rfstime, status) ~ factor(arm), rows),
      read(coxph(Surv(rfstime, status) ~ arm, rows))
    )
    for (trial in trials) {
      expect_gbsg(trial)
      expect_equal(codes(trial), "control-not-reference")
    }
    expect_length(codes(read(Surv(rfstime, status) ~ arm, rows, control = pair[1])), 0)
    expect_length(codes(read(Surv(rfstime, status) ~ factor(arm, pair), rows)), 0)
    expect_equal(read(Surv(rfstime, status) ~ arm, rows, control = pair[2])$labels, rev(pair))
  }
  rows <- gbsg_with(arm = factor(by_arm("Standard", "New")))
  expect_error(read(Surv(rfstime, status) ~ arm, rows), "does not show which arm")
  rows <- gbsg_with(arm = by_arm("Placebo", "Drug"))
  expect_gbsg(read(Surv(rfstime, status) ~ I(arm != "Placebo"), rows))
})

test_that("an arm's value labels are followed, through factor() and a subset too", {
  rows <- gbsg_with(given = labelled(1 - gbsg$hormon, c(Drug = 0, Placebo = 1)))
  old <- gbsg$age > 50
  expect_gbsg(trial <- read(Surv(rfstime, status) ~ given, rows))
  expect_equal(trial$labels, c("Placebo", "Drug"))
  expect_gbsg(read(Surv(rfstime, status) ~ given, rows, subset = age > 50), old)
  expect_gbsg(trial <- read(Surv(rfstime, status) ~ factor(given), rows))
  expect_equal(record(trial)$reading$arm, "given")
  expect_gbsg(read(coxph(Surv(rfstime, status) ~ given, rows, subset = age > 50)), old)
  expect_gbsg(read(Surv(rows$rfstime, rows$status) ~ rows$given))

  rows$given <- labelled(2 - gbsg$hormon, c(Tamoxifen = 1, Surgery = 2))
  expect_error(read(Surv(rfstime, status) ~ given, rows), "Add control='Surgery' or")
  for (control in list("Surgery", "surgery", 2)) {
    expect_gbsg(read(Surv(rfstime, status) ~ given, rows, control = control))
  }
})

test_that("a status's value labels are followed, or else asked about", {
  with_status <- function(event, censored, labels) {
    codes <- c(event, censored)
    gbsg_with(vital = labelled(codes[2 - gbsg$status], setNames(codes, labels)))
  }
  formula <- Surv(rfstime, vital) ~ hormon
  for (rows in list(with_status(0, 1, c("Dead", "Alive")), with_status(1, 2, c("Yes", "No")))) {
    expect_gbsg(trial <- read(formula, rows))
    expect_equal(codes(trial), "status-by-labels")
    expect_error(read(coxph(formula, rows)), "reversed. Fit it again with Surv.rfstime, vital == ")
  }
  for (labels in list(c("Dead", "Alive"), c("Relapse", "No relapse"))) {
    expect_gbsg(trial <- read(coxph(formula, with_status(2, 1, labels))))
    expect_length(codes(trial), 0)
  }
  rows <- with_status(0, 1, c("Progressed", "Progression-free"))
  expect_error(read(formula, rows), "write Surv(rfstime, vital == 0) or", fixed = TRUE)
  expect_gbsg(read(Surv(rfstime, vital == 0) ~ hormon, rows))
  expect_error(read(formula, with_status(1, 2, c("Ja", "Nein"))), "Say which is the event")
  rows <- with_status(0, 1, c("Dead", "Alive"))
  trial <- read(Surv(rfstime, vital == 1) ~ hormon, rows)
  expect_equal(list(trial$event, codes(trial)), list(gbsg$status == 0, "event-coding-reversed"))
})

test_that("a labelled covariate enters as in coxph, with a warning if it has several codes", {
  rows <- gbsg_with(stage = labelled(gbsg$grade, c(I = 1, II = 2, III = 3)))
  expect_warning(read(Surv(rfstime, status) ~ hormon + stage, rows), "factor(stage)", fixed = TRUE)
  expect_silent(read(Surv(rfstime, status) ~ hormon + factor(stage), rows))
})

test_that("a later term that looks more like the arm, by name or by value, is asked about", {
  first_is_arm <- function(first, second, values = gbsg$hormon) {
    rows <- do.call(gbsg_with, setNames(list(values), second))
    rows$SEX <- factor(gbsg$meno, 0:1, c("F", "M"))
    said <- try(read(reformulate(c(first, second), quote(Surv(rfstime, status))), rows), TRUE)
    if (is.list(said)) return(TRUE)
    expect_match(said, sprintf('arm = "%s" or arm = "%s"', second, first))
    FALSE
  }
  for (name in c("ARMCD", "TRTMT", "trt_group", "group", "TRT01PN", "ACTARM", "randomised")) {
    expect_false(first_is_arm("meno", name), label = name)
  }
  expect_false(first_is_arm("meno", "z", by_arm("Placebo", "X")))
  expect_false(first_is_arm("meno", "z", labelled(gbsg$hormon, c(Control = 0, X = 1))))
  expect_false(first_is_arm("meno", "z", structure(gbsg$hormon, label = "Planned treatment")))
  expect_false(first_is_arm("SEX", "z"))
  for (name in c("age_group", "prior_treatment", "pharmacy", "z")) {
    expect_true(first_is_arm("hormon", name, gbsg$meno), label = name)
  }
  expect_true(first_is_arm("hormon", "smoking", c("None", "Some")[1 + gbsg$meno]))
  expect_true(first_is_arm("hormon", "trt_delay", gbsg$age))
  expect_true(first_is_arm("SEX", "z", gbsg$grade))
})

test_that("a rebuilt trial keeps its mark, however its columns are reached", {
  rows <- gbsg_with(data_source = "reconstructed")
  trials <- list(
    read(Surv(rfstime, status) ~ hormon, rows), read(coxph(Surv(rfstime, status) ~ hormon, rows)),
    read(Surv(rows$rfstime, rows$status) ~ rows$hormon),
    read(with(rows, coxph(Surv(rfstime, status) ~ hormon))),
    suppressWarnings(read(Surv(rfstime, status) ~ ., rows))
  )
  for (trial in trials) expect_true(record(trial)$reading$reconstructed)
  expect_false(record(read(Surv(rfstime, status) ~ hormon, gbsg))$reading$reconstructed)
})

test_that("a subset is recorded in the words of a file's filter", {
  formula <- Surv(rfstime, status) ~ hormon
  expect_length(record(read(formula, gbsg))$reading$where, 0)
  trial <- read(formula, gbsg, subset = meno == 1 & (grade %in% 2:3) & age > 40)
  expect_equal(record(trial)$reading$where, c("meno=1", "grade=2 or 3", "age > 40"))
  trial <- do.call(read, list(formula, gbsg, subset = gbsg$meno == 1))
  expect_equal(
    record(trial)$reading[c("where", "rows", "filtered")],
    list(where = "a subset of the rows", rows = 686, filtered = sum(gbsg$meno == 0))
  )
})

test_that("the reader's checks of a layout hold for a formula, with remedies for R", {
  adtte <- with(colon[colon$rx != "Lev", ], data.frame(
    USUBJID = id, PARAMCD = c("TTR", "OS")[etype], AVAL = time, AVALU = "DAYS",
    CNSR = 1 - status, rx
  ))
  formula <- Surv(AVAL, CNSR == 0) ~ rx
  expect_error(read(formula, adtte), "2 endpoints in PARAMCD[^=]*subset =")
  expect_equal(codes(read(formula, adtte[-2])), "repeated-subjects")
  named <- function(trial) unname(unlist(record(trial)$reading[c("endpoint", "time_unit")]))
  expect_equal(named(read(formula, adtte, subset = PARAMCD == "OS")), c("OS", "days"))
  in_years <- read(Surv(AVAL / 365, CNSR == 0) ~ rx, adtte, subset = PARAMCD == "OS")
  expect_equal(named(in_years), c("OS", ""))
})

test_that("rms's strat() gives strata, and a cph fit is read", {
  trial <- read(Surv(rfstime, status) ~ hormon + rms::strat(meno), gbsg)
  expect_equal(list(names(trial$strata), trial$covariates), list("meno", list()))
  trial <- read(Surv(rfstime, status) ~ hormon + catg(grade), gbsg)
  expect_equal(unname(trial$covariates), list(factor(gbsg$grade)))
  strat <- factor
  expect_error(read(coxph(Surv(rfstime, status) ~ hormon + strat(meno), gbsg)), "with strata()")

  # rms is heavy, so this has just the parts of its fit that tsbr reads.
  own <- coxph(Surv(rfstime, status) ~ hormon + age + strata(meno), gbsg, ties = "breslow")
  formula <- Surv(rfstime, status) ~ hormon + age + strat(meno)
  fit <- structure(class = c("cph", "rms", "coxph"), list(
    call = quote(cph(formula = formula, data = gbsg, method = "breslow")), sformula = formula,
    terms = terms(formula), method = "breslow", loglik = own$loglik, n = table(gbsg$status)
  ))
  parts <- c("treated", "strata", "covariates", "ties")
  expect_equal(read(fit)[parts], read(own)[parts])
  fit$loglik <- own$loglik + 1
  expect_error(read(fit), "do not give this fit again")
})
