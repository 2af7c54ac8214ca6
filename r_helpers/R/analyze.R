#' Analyse a two-arm trial, allowing for a covariate that was never measured
#'
#' Gives the hazard ratio of your own Cox model, and the range in which the hazard ratio lies if an
#' omitted covariate is accounted for too. The standard fits come from this R session, and R
#' confirms the range with its own copy of the likelihood.
#'
#' The formula is read as [survival::coxph()] reads it, and the protocol result is the one that
#' `coxph()` gives. These are refused by name: a start/stop or multi-state `Surv()`, weights,
#' `cluster()`, a robust variance, `tt()`, `offset()`, penalised terms, exact ties, and
#' interactions with the arm. So is `Surv(AVAL, CNSR)`, which reverses CDISC's flag: write
#' `Surv(AVAL, CNSR == 0)`.
#'
#' haven's value labels are followed, as they are in a file. Where they reverse the status or the
#' arms, the result differs from that of `coxph()`, and a warning says so.
#'
#' @param formula `Surv(time, event) ~ arm`, followed by any covariates and `strata()`. Or a model
#'   fitted by [survival::coxph()] or by rms's `cph()`, which also sets the data and the ties.
#' @param data A data frame. With a fitted model, it is needed only if R cannot find the model's.
#' @param control The control arm. By default it is the arm whose label names a control, such as
#'   Placebo, and otherwise the reference level, `FALSE` or 0. If in doubt, tsbr asks.
#' @param treated The treated arm. It is needed if there are more than two; the others are left out.
#' @param ... Further options of Python's `tsbr.analyze`, such as `method = "analytic"` or
#'   `assumed_theta = 0:3`. `endpoint` and `time_unit` name those for the sentence and the report.
#' @param arm The name of the term that is the arm. By default it is the first.
#' @param subset,na.action As in [survival::coxph()]. A warning counts the incomplete rows.
#' @param ties `"efron"` or `"breslow"`.
#' @param max_theta The strongest omitted covariate that the plausible range allows for, as its log
#'   hazard ratio per standard deviation; by default 1.5. `"variance:1"` or `"tau:0.3"` gives it as
#'   a gamma frailty's variance or as Kendall's tau.
#' @param level The confidence level of every interval.
#' @param margin A non-inferiority margin for the hazard ratio. The result then has `tipping`: the
#'   smallest theta at which the range reaches it.
#' @param factor One binary omitted covariate to allow for, as `c(prevalence, hazard_ratio)`.
#' @param rmst The horizon of the restricted mean survival times, which `print()` then shows.
#' @param seed A whole number. By default it is drawn from R's generator, so that [set.seed()]
#'   repeats a run.
#' @return A list of class `tsbr_analysis` with the keys of `tsbr analyze --json`, among them
#'   `sentence`, `protocol`, `plausible`, `verdict` and `crosscheck`. `estimates`, `sensitivity`,
#'   `checks` and `warnings` are data frames. `NA` is a missing value, or an interval's open end.
#'   It holds nothing of Python's, so [saveRDS()] keeps it whole. Each warning is also issued, with
#'   the class `tsbr_warning` and its `code`.
#' @seealso [tsbr_analysis-methods], [plot.tsbr_analysis()], [tsbr_report()], [tsbr_setup()]
#' @examplesIf tsbr_available()
#' library(survival)
#' model <- coxph(Surv(rfstime, status) ~ hormon + log(nodes) + strata(meno), gbsg)
#' analysis <- tsbr_analyze(model, method = "analytic")
#' analysis
#' analysis$sentence
#' @export
tsbr_analyze <- function(formula, data, control = NULL, treated = NULL, ..., arm = NULL, subset,
                         na.action, # nolint: object_name_linter.
                         ties = "efron", max_theta = NULL, margin = NULL, factor = NULL,
                         seed = NULL, level = 0.95, rmst = NULL) {
  call <- match.call()
  trial <- tsbr_read_model(formula, call, parent.frame(), control, treated, arm)
  if (!is.null(trial$ties)) ties <- trial$ties
  tsbr_check_ties(ties)
  if (!is.null(names(factor))) {
    if (!setequal(names(factor), c("prevalence", "hazard_ratio"))) {
      tsbr_stop("factor must be two numbers, as in c(prevalence = 0.3, hazard_ratio = 2).")
    }
    factor <- unname(unlist(factor[c("prevalence", "hazard_ratio")]))
  }
  given <- list(
    ..., ties = ties, max_theta = max_theta, margin = margin, factor = factor, level = level,
    rmst = rmst
  )
  options <- tsbr_options(given, seed)

  reply <- tsbr_in_python("analyze", trial = tsbr_trial_for_python(trial), options = options)
  result <- tsbr_result(reply, tables = c("estimates", "sensitivity", "checks"))
  structure(
    result,
    text = reply$text, json = reply$json, command = tsbr_command(call, formula, options$rng),
    class = "tsbr_analysis"
  )
}

# The call that repeats an analysis, for the report. do.call() puts whole data frames in a call,
# and neither the result nor the report may hold patient-level rows.
tsbr_command <- function(call, model, seed) {
  without_rows <- function(call, name) {
    call[[1]] <- as.name(name)
    for (argument in intersect(c("data", "subset"), names(call))) {
      if (!is.language(call[[argument]])) call[[argument]] <- as.name(argument)
    }
    call
  }
  fitter <- if (inherits(model, "cph")) "cph" else "coxph"
  call$formula <- if (inherits(model, "coxph")) without_rows(model$call, fitter) else model
  call$rng <- NULL
  call$seed <- as.numeric(seed)
  paste(deparse(without_rows(call, "tsbr_analyze"), 70), collapse = "\n")
}

#' Write an analysis as one HTML page
#'
#' The page opens offline, prints well, and holds no patient-level rows. Python draws it, from the
#' result alone, so a result from [readRDS()] works too.
#'
#' @param x A result of [tsbr_analyze()].
#' @param file The page to write.
#' @return `file`, invisibly.
#' @examplesIf tsbr_available()
#' analysis <- tsbr_analyze(Surv(rfstime, status) ~ hormon, survival::gbsg, method = "analytic")
#' tsbr_report(analysis, file.path(tempdir(), "gbsg.html"))
#' @export
tsbr_report <- function(x, file = "tsbr-report.html") {
  if (!inherits(x, "tsbr_analysis")) tsbr_stop("A report needs the result of tsbr_analyze().")
  if (!is.character(file) || length(file) != 1 || is.na(file)) {
    tsbr_stop('file must be one path, such as "report.html".')
  }
  path <- enc2utf8(path.expand(file))
  tsbr_in_python("report", saved = attr(x, "json"), path = path, command = attr(x, "command"))
  invisible(file)
}
