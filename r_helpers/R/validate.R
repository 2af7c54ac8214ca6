#' Check this installation against independent reference values
#'
#' Runs every analysis on bundled trials and worked examples, and compares the results with values
#' from the survival package, derivations by hand, closed forms and the paper's own algorithm. R's
#' share of the fits is made in this session. No network is needed.
#'
#' @param report The path of an HTML page to write, with the versions, the platform, the date, and
#'   each check's expected value, observed value, tolerance and source.
#' @return A list of class `tsbr_validation` with the keys of `tsbr validate --json`, among them
#'   `ok` and the counts `passed`, `failed` and `skipped`. `as.data.frame()` gives its `checks`. A
#'   failure gives a warning; in a script, use `stopifnot(tsbr_validate()$ok)`.
#' @examples
#' \dontrun{
#' result <- tsbr_validate(report = "validation.html")
#' result
#' subset(as.data.frame(result), !ok)
#' }
#' @export
tsbr_validate <- function(report = NULL) {
  if (!is.null(report)) {
    if (!is.character(report) || length(report) != 1 || is.na(report) || dir.exists(report)) {
      tsbr_stop('report must be the path of one file, such as "validation.html".')
    }
    if (!dir.exists(dirname(report))) {
      tsbr_stop("Cannot write ", report, ": its folder does not exist. Choose another.")
    }
    report <- enc2utf8(path.expand(report))
  }
  reply <- tsbr_in_python("validate", report = report)
  result <- tsbr_result(reply, tables = c("checks", "skips"))
  result$checks$error <- as.character(result$checks$error)
  if (!result$ok) {
    message <- sprintf("Validation failed in %d checks. Print it to see which.", result$failed)
    warning(warningCondition(message, code = "validation-failed", class = "tsbr_warning"))
  }
  structure(result, text = reply$text, class = "tsbr_validation")
}

#' @rdname tsbr_validate
#' @param x A result of `tsbr_validate()`.
#' @param ...,row.names,optional Not used.
#' @export
print.tsbr_validation <- function(x, ...) tsbr_print_text(x)

#' @rdname tsbr_validate
#' @export
as.data.frame.tsbr_validation <- function(x, row.names = NULL, # nolint: object_name_linter.
                                          optional = FALSE, ...) {
  x$checks
}
