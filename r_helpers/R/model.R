# From a formula or a fitted coxph to a two-arm trial. R's own model.frame() and model.matrix() do
# the coding, so factors, transformations, subset and na.action mean what they do in coxph().

# `call` is the user's matched call, and `env` the frame that it was made in. Returns time, event,
# treated, labels (control first), covariates and strata (named lists of columns), `read` (the
# reader's record and warnings, as JSON), and for a fitted model its ties.
tsbr_read_model <- function(model, call, env, control, treated, arm) {
  fit <- if (inherits(model, "coxph")) model
  if (inherits(model, "tsbr_reconstruction")) {
    tsbr_stop("Give the formula Surv(time, event) ~ arm, and as.data.frame() of the rebuilt trial.")
  }
  if (is.null(fit) && !(inherits(model, "formula") && length(model) == 3)) {
    tsbr_stop("Give a formula, Surv(time, event) ~ arm, or a model fitted by coxph().")
  }
  tsbr_refuse_arguments(call)
  found <- if (is.null(fit)) {
    tsbr_formula_frame(model, call, env)
  } else {
    tsbr_fitted_frame(fit, call, env)
  }
  frame <- found$frame
  tsbr_check_frame(frame)
  if (!is.null(fit)) call <- fit$call
  origin <- tsbr_origin_of_rows(frame, found$data, call)
  arm <- tsbr_arm_variable(frame, origin, arm)
  tsbr_refuse_arm_elsewhere(frame, arm)
  reference <- if (!is.null(fit)) tsbr_reference_arm(fit, frame, arm)
  frame <- tsbr_with_incomplete_subjects(frame, origin, arm)
  if (missing <- length(attr(frame, "na.action"))) {
    tsbr_warn(missing, " rows with a missing value are left out.")
  }
  origin <- tsbr_origin_of_rows(frame, found$data, call)
  read <- tsbr_through_reader(frame, origin, arm, reference, control, treated)

  frame <- frame[unlist(read$rows), , drop = FALSE]
  trial <- list(
    time = unname(unclass(frame[[1]])[, 1]), event = unlist(read$event),
    treated = unlist(read$treated), labels = unlist(read$labels), read = read$json,
    strata = tsbr_strata(frame)
  )
  complete <- stats::complete.cases(frame)
  trial$covariates <- tsbr_covariates(frame, arm, trial, complete)
  if (!is.null(fit)) {
    trial$ties <- fit$method
    tsbr_require_same_fit(fit, trial, complete)
  }
  trial
}

# These two return the model frame, and the data that it was made from if there are any.
tsbr_formula_frame <- function(formula, call, env) {
  tsbr_refuse_terms(formula)
  # Surv() and strata() work without library(survival), and with or without its prefix.
  formula[[3]] <- tsbr_in_plain_terms(formula[[3]])
  ours <- list(Surv = survival::Surv, strata = survival::strata)
  environment(formula) <- list2env(ours, parent = environment(formula))
  data <- eval(call[["data"]], env)
  request <- call[c(1, match(c("subset", "na.action"), names(call), 0))]
  request[[1]] <- quote(stats::model.frame)
  request$formula <- stats::terms(formula, specials = "strata", data = data)
  request$data <- quote(.tsbr_data)
  list(frame = tsbr_without_lost_status(eval(request, list(.tsbr_data = data), env)), data = data)
}

tsbr_fitted_frame <- function(fit, call, env) {
  tsbr_refuse_fit(fit, call)
  given <- eval(call[["data"]], env)
  home <- environment(stats::terms(fit))
  lost <- function(error) {
    if (inherits(error, "tsbr_error")) stop(error)
    tsbr_stop(
      "The data behind this fit cannot be found (", conditionMessage(error),
      "). Give them as data =", if (!inherits(fit, "cph")) ", or fit with model = TRUE", "."
    )
  }
  if (inherits(fit, "cph")) {
    # survival's method for the frame does not know rms's strata, so the call is read afresh.
    request <- fit$call
    request$na.action <- quote(stats::na.omit)
    if (!is.null(given)) request$data <- given
    return(tryCatch(tsbr_formula_frame(fit$sformula, request, home), error = lost))
  }
  arguments <- c(list(fit), if (!is.null(given)) list(data = given))
  frame <- tryCatch(tsbr_without_lost_status(do.call(stats::model.frame, arguments)), error = lost)
  # A fit that holds its own frame may have outlived its data.
  if (is.null(given)) given <- tryCatch(eval(fit$call[["data"]], home), error = function(e) NULL)
  list(frame = frame, data = given)
}

# A subject who lacks only a covariate is still in the trial, as in a file. The analysis leaves
# them out as coxph() does, and says so in its sentence.
tsbr_with_incomplete_subjects <- function(frame, origin, arm) {
  omitted <- attr(frame, "na.action")
  if (!length(omitted) || is.null(origin$rows)) return(frame)
  everyone <- suppressWarnings(
    stats::model.frame(stats::terms(frame), origin$data, na.action = stats::na.pass)
  )
  rows <- match(names(omitted), row.names(everyone))
  has_arm <- tsbr_as_text(everyone[[arm]])[rows] %in% tsbr_as_text(frame[[arm]])
  is_subject <- has_arm & !is.na(everyone[[1]])[rows]
  everyone <- everyone[c(origin$rows, rows[is_subject]), , drop = FALSE]
  structure(everyone, na.action = omitted[!is_subject])
}

# survival::strata() and rms's strat() both become strata(), which terms() knows by that name.
# rms's own categories are numbers to any other code, so they become factors.
tsbr_in_plain_terms <- function(expression) {
  if (!is.call(expression)) return(expression)
  name <- tsbr_function_name(expression)
  if (name == "strat") return(call("strata", expression[[2]]))
  if (name %in% c("catg", "scored")) return(call("factor", expression[[2]]))
  if (name == "strata") expression[[1]] <- quote(strata)
  for (i in which(vapply(as.list(expression), is.call, NA))) {
    expression[[i]] <- tsbr_in_plain_terms(expression[[i]])
  }
  expression
}

# A model frame has one column for each variable of its terms. These are their expressions.
tsbr_variables <- function(frame) as.list(attr(stats::terms(frame), "variables"))[-1]

# Which variables (rows) each term (columns) uses.
tsbr_term_uses <- function(frame) attr(stats::terms(frame), "factors") > 0

tsbr_strata_variables <- function(frame) attr(stats::terms(frame), "specials")$strata

tsbr_strata <- function(frame) {
  columns <- tsbr_strata_variables(frame)
  name <- function(call) {
    parts <- as.list(call)[-1]
    parts[c("na.group", "shortlabel", "sep")] <- NULL
    paste(vapply(parts, deparse1, ""), collapse = ", ")
  }
  strata <- lapply(frame[columns], factor)
  stats::setNames(strata, vapply(tsbr_variables(frame)[columns], name, ""))
}

# A factor that enters on its own stays one covariate, so that results name it as the user does.
# Every other term gives the columns of its model matrix.
tsbr_covariates <- function(frame, arm, trial, complete) {
  uses <- tsbr_term_uses(frame)
  wanted <- which(colSums(uses[-c(arm, tsbr_strata_variables(frame)), , drop = FALSE]) > 0)
  if (!length(wanted)) return(list())
  for (i in seq_along(frame)[-1]) {
    if (is.factor(frame[[i]]) || is.character(frame[[i]])) {
      frame[[i]] <- factor(frame[[i]], levels(factor(frame[[i]][complete])), ordered = FALSE)
      # model.matrix() refuses a factor with one level. As a constant, it is dropped below.
      if (nlevels(frame[[i]]) == 1) frame[[i]] <- as.numeric(frame[[i]])
    }
  }
  model <- stats::terms(frame)
  attr(model, "intercept") <- 1
  x <- stats::model.matrix(model, frame)
  term <- attr(x, "assign")
  x <- x[, term %in% wanted, drop = FALSE]
  term <- term[term %in% wanted]
  estimable <- tsbr_estimable(
    x[complete, , drop = FALSE], trial$treated[complete], tsbr_stratum(trial, complete)
  )

  covariates <- list()
  for (k in wanted) {
    variable <- which(uses[, k])
    is_category <- length(variable) == 1 && inherits(frame[[variable]], c("factor", "logical"))
    if (is_category && all(estimable[term == k])) {
      covariates <- c(covariates, lapply(frame[variable], factor))
    } else {
      covariates <- c(covariates, as.data.frame(x[, term == k & estimable, drop = FALSE]))
    }
  }
  stats::setNames(covariates, make.unique(gsub("`", "", names(covariates))))
}

# Which columns get a coefficient. coxph() gives the others NA.
tsbr_estimable <- function(x, treated, stratum) {
  if (!all(is.finite(x))) {
    name <- colnames(x)[colSums(!is.finite(x)) > 0][1]
    tsbr_stop(name, " has infinite values. Mend them, or leave those rows out with subset =.")
  }
  both <- cbind(treated, x)
  within <- both - (rowsum(both, stratum) / tabulate(stratum))[stratum, , drop = FALSE]
  # Rounding leaves a column that the strata determine near 0, which qr() would take for real.
  within[, colSums(within^2) <= 1e-24 * colSums(both^2)] <- 0
  decomposed <- qr(within)
  estimable <- (seq_len(ncol(x)) + 1) %in% decomposed$pivot[seq_len(decomposed$rank)]
  if (!all(estimable)) {
    tsbr_warn(
      "Left out, as in coxph(), because the arm, the strata and the other covariates determine ",
      "it: ", toString(colnames(x)[!estimable]), "."
    )
  }
  estimable
}

# Each subject's stratum, numbered from 1.
tsbr_stratum <- function(trial, rows = TRUE) {
  key <- do.call(paste, c(list(0 * trial$time), unname(lapply(trial$strata, as.integer))))[rows]
  match(key, unique(key))
}

# model.frame() reads the data again, and they may have changed since the model was fitted.
tsbr_require_same_fit <- function(fit, trial, complete) {
  columns <- lapply(unname(trial$covariates), function(x) {
    x <- x[complete]
    if (is.factor(x)) stats::model.matrix(~x)[, -1, drop = FALSE] else x
  })
  data <- as.data.frame(trial[c("time", "event", "treated")])[complete, ]
  data$stratum <- tsbr_stratum(trial, complete)
  if (length(columns)) data <- cbind(data, x = unname(do.call(cbind, columns)))
  again <- suppressWarnings(tsbr_cox(data, trial$ties))
  # cph() stops its search once the log-likelihood changes by less than this share.
  tolerance <- if (inherits(fit, "cph")) 1e-4 else 1e-7
  is_same <- isTRUE(all.equal(again$loglik, fit$loglik[2], tolerance = tolerance))
  if (nrow(data) != sum(fit$n) || !is_same) {
    tsbr_stop(
      "The data do not give this fit again: they have changed since, or it was fitted with ",
      "its own init, iter.max or timefix. Fit it again, or give tsbr the formula and the data."
    )
  }
}
