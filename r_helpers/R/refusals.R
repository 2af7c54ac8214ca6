# What a Cox model may hold and tsbr does not support. Each is refused by name.

tsbr_stop <- function(...) stop(errorCondition(.makeMessage(...), class = "tsbr_error"))

tsbr_warn <- function(...) warning(..., call. = FALSE)

tsbr_quoted <- function(values) toString(dQuote(utils::head(values, 10), FALSE))

tsbr_unsupported <- function(what, remedy) tsbr_stop(what, " is not supported. ", remedy)

tsbr_refuse_arguments <- function(call) {
  remedies <- c(
    weights = "Give one unweighted row for each subject.",
    cluster = "coxph() also turns a cluster() term into it. tsbr needs independent subjects.",
    id = "Give one row for each subject, and leave it out.",
    tt = "tsbr takes baseline covariates with constant effects, so leave tt() out."
  )
  for (name in intersect(names(remedies), names(call))) {
    if (!is.null(call[[name]])) tsbr_unsupported(paste(name, "="), remedies[[name]])
  }
}

# `call` is the call to tsbr that was given this fit.
tsbr_refuse_fit <- function(fit, call) {
  if (length(late <- intersect(c("subset", "na.action", "ties"), names(call)))) {
    tsbr_stop(late[1], " = belongs in the call to coxph(). Fit the model again with it.")
  }
  tsbr_refuse_arguments(fit$call)
  formula <- stats::formula(stats::terms(fit))
  tsbr_refuse_terms(formula)
  if (!inherits(fit, "cph") && "strat" %in% tsbr_called(formula[[3]])) {
    tsbr_stop("coxph() took rms's strat() as a covariate. Fit the model again with strata().")
  }
  if (!is.null(fit$naive.var) || !is.null(fit$orig.var)) {
    tsbr_unsupported("A robust variance", "Fit without robust = TRUE, robcov() or bootcov().")
  }
  tsbr_check_ties(fit$method)
}

tsbr_refuse_terms <- function(formula) {
  penalised <- "It makes a penalised model. For a curve, use splines::ns()."
  remedies <- c(
    cluster = "tsbr needs independent subjects. For centres, use strata().",
    tt = "tsbr takes baseline covariates with constant effects.",
    offset = "Enter that variable as a covariate.",
    frailty = "tsbr gives each subject a frailty itself. For centres, use strata().",
    pspline = penalised, ridge = penalised
  )
  called <- sub("^frailty[.].*", "frailty", tsbr_called(formula[[3]]))
  for (name in intersect(names(remedies), called)) {
    tsbr_unsupported(paste0(name, "()"), remedies[[name]])
  }
  tsbr_check_event_flag(formula[[2]])
}

# The names of the functions that an expression calls, less any package prefix.
tsbr_called <- function(expression) {
  if (!is.call(expression)) return(character())
  c(tsbr_function_name(expression), unlist(lapply(as.list(expression)[-1], tsbr_called)))
}

tsbr_function_name <- function(x) if (is.call(x)) sub(".*::", "", deparse1(x[[1]])) else ""

# The expressions for time and event, or NULL if the response was made beforehand.
tsbr_surv_parts <- function(response) {
  if (tsbr_function_name(response) != "Surv") return(NULL)
  parts <- match.call(survival::Surv, response)
  list(time = parts[["time"]], event = if (is.null(parts$event)) parts$time2 else parts$event)
}

# The column that an expression hands on with its values unchanged, or NULL if it computes.
tsbr_bare_column <- function(expression) {
  unchanged <- c("(", "I", "c", "as.numeric", "as.double", "as.integer", "as.logical", "unclass")
  while (tsbr_function_name(expression) %in% unchanged) expression <- expression[[2]]
  if (tsbr_is_column(expression)) expression
}

tsbr_is_column <- function(x) is.name(x) || tsbr_function_name(x) %in% c("$", "[[", "[")

# "arm", for arm, d$arm and d[["arm"]] alike.
tsbr_column_name <- function(column) {
  last <- if (is.call(column)) column[[length(column)]] else column
  is_plain <- is.character(last) || (is.name(last) && nzchar(last))
  if (is_plain) as.character(last) else deparse1(column)
}

# Surv() reads 1 as an event. In CDISC's ADaM, CNSR is 0 for an event.
tsbr_check_event_flag <- function(response) {
  parts <- tsbr_surv_parts(response)
  flag <- tsbr_bare_column(parts$event)
  if (!is.null(flag) && grepl("cnsr", tolower(name <- tsbr_column_name(flag)))) {
    tsbr_stop(
      name, " is 0 for an event by the CDISC rule, and Surv() would read it the other way round. ",
      "Write Surv(", deparse1(parts$time), ", ", deparse1(flag), " == 0)."
    )
  }
}

# Surv() turns a status that it cannot read into NA, and na.omit() would then drop those subjects.
tsbr_without_lost_status <- function(frame) {
  lost <- gettext("Invalid status value, converted to NA", domain = "R-survival")
  withCallingHandlers(frame, warning = function(condition) {
    if (identical(conditionMessage(condition), lost)) {
      tsbr_stop(
        "The event variable has values that Surv() cannot read. Say which is the event, as in ",
        "Surv(time, status == 2)."
      )
    }
  })
}

tsbr_check_ties <- function(ties) {
  if (!identical(ties, "efron") && !identical(ties, "breslow")) {
    tsbr_unsupported(paste("ties =", deparse1(ties)), 'Use "efron" or "breslow".')
  }
}

tsbr_check_frame <- function(frame) {
  if (!inherits(frame[[1]], "Surv")) tsbr_stop("The left side must be Surv(time, event).")
  if (!nrow(frame)) tsbr_stop("No complete row is left. Check subset =, and the missing values.")
  type <- attr(frame[[1]], "type")
  if (type %in% c("counting", "mcounting")) {
    tsbr_unsupported("A start/stop Surv()", "Give one row a subject, timed from randomisation.")
  }
  if (type == "mright") {
    tsbr_unsupported("A multi-state Surv()", 'Name one event: Surv(time, status == "death").')
  }
  if (type != "right") {
    tsbr_unsupported(sprintf('Surv(type = "%s")', type), "tsbr needs right-censored times.")
  }
  if (!all(stats::complete.cases(frame))) {
    tsbr_stop("Missing values are left in the data. Use na.action = na.omit, or impute them.")
  }
}

# The arm must enter once, on its own: otherwise its coefficient is not the treatment's effect.
tsbr_refuse_arm_elsewhere <- function(frame, arm) {
  uses <- tsbr_term_uses(frame)
  variables <- tsbr_variables(frame)
  sources <- tsbr_data_names(variables[[arm]])
  related <- vapply(variables, function(x) any(tsbr_data_names(x) %in% sources), NA)
  related[arm] <- TRUE
  alone <- uses[arm, ] & colSums(uses) == 1
  for (term in colnames(uses)[colSums(uses[related, , drop = FALSE]) > 0 & !alone]) {
    tsbr_unsupported(
      paste0("An interaction with the arm, ", term, ","),
      "tsbr estimates one treatment effect. Analyse each subgroup with subset =."
    )
  }
  for (i in setdiff(which(rowSums(uses) > 0), arm)) {
    if (tsbr_is_recoding(frame[[i]], frame[[arm]])) {
      tsbr_stop(names(frame)[i], " repeats the arm, ", names(frame)[arm], ". Keep one variable.")
    }
  }
}

# Whether two variables split the subjects into the same few groups.
tsbr_is_recoding <- function(a, b) {
  is.null(c(dim(a), dim(b))) && anyDuplicated(a) && identical(match(a, a), match(b, b))
}

# The columns that an expression reads. d$arm is one column, and shares nothing with d$age.
tsbr_columns_in <- function(expression) {
  if (tsbr_is_column(expression)) return(list(expression))
  if (is.call(expression)) unique(do.call(c, lapply(as.list(expression)[-1], tsbr_columns_in)))
}

tsbr_data_names <- function(expression) vapply(tsbr_columns_in(expression), deparse1, "")
