library(survival)

recurrence <- subset(colon, etype == 1 & !is.na(nodes) & !is.na(differ))
two_arms <- subset(recurrence, rx != "Lev")

# What tsbr_analyze() does before it analyses.
read <- function(formula, data, control = NULL, treated = NULL, ..., arm = NULL) {
  tsbr_read_model(formula, match.call(), parent.frame(), control, treated, arm)
}

# coxph() on exactly what Python is sent.
refit <- function(trial) {
  columns <- c(list(treated = as.numeric(trial$treated)), trial$covariates)
  x <- model.matrix(~., model.frame(~., as.data.frame(columns), na.action = na.pass))[, -1]
  coxph(Surv(trial$time, trial$event) ~ x + strata(tsbr_stratum(trial)))
}

# The reader's record of a trial, and the codes of its warnings.
record <- function(trial) reticulate::import("json")$loads(trial$read)
codes <- function(trial) vapply(record(trial)$warnings, `[[`, "", "code")

# The attribute in which haven keeps value labels. Its class would need haven's methods.
labelled <- function(x, labels) structure(x, labels = labels)

# With TSBR_REQUIRE_PYTHON, a missing Python fails these tests.
needs_python <- function() {
  if (!nzchar(Sys.getenv("TSBR_REQUIRE_PYTHON"))) skip_if_not(tsbr_available(), "needs Python")
}

without_notices <- function(code) suppressWarnings(code, classes = "tsbr_warning")
