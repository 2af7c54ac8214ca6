#' Rebuild patient-level data from digitised Kaplan-Meier curves
#'
#' Inverts the Kaplan-Meier equations between each two numbers at risk, after Guyot and others
#' (2012). Nothing is random. Print and plot the result to see how well it matches the figure.
#'
#' @param curves A file or a data frame with the columns `arm`, `time` and `survival`, or in a
#'   digitiser's own layout. Or one file, data frame or matrix of times and survival for each arm,
#'   in a list that is named by arm.
#' @param at_risk The numbers at risk in the same forms, with the columns `arm`, `time` and
#'   `at_risk`. Or the table as it is printed, with a column for each time and a row for each arm.
#' @param ... Further options of Python's `tsbr.reconstruct`, such as `scale = "percent"` or
#'   `sheet`. For `plot()`, arguments of [plot.default()].
#' @param events The published number of events: one total, or a vector that is named by arm.
#' @param subjects Each arm's size, named by arm. It is needed only without a number at risk at 0.
#' @param control,treated The arms to compare. Of two, a label such as "placebo" shows the control.
#' @return A list of class `tsbr_reconstruction` with the keys of `tsbr reconstruct --json`, of
#'   which `arms` and `at_risk` are data frames, and the digitised `points`. `as.data.frame()` gives
#'   its `data`, with one row a subject, for [tsbr_analyze()]. Keep the column `data_source`: from
#'   it, an analysis knows to say that the data were reconstructed.
#' @references Guyot P, Ades AE, Ouwens MJNM, Welton NJ (2012). BMC Medical Research Methodology
#'   12:9.
#' @examplesIf tsbr_available()
#' time <- c(0, 6, 12, 18)
#' rebuilt <- tsbr_reconstruct(
#'   list(placebo = cbind(time, c(100, 70, 50, 40)), drug = cbind(time, c(100, 85, 70, 60))),
#'   data.frame(time = c(0, 6, 12), placebo = c(100, 70, 40), drug = c(100, 85, 56))
#' )
#' rebuilt
#' plot(rebuilt)
#' survival::coxph(survival::Surv(time, event) ~ arm, as.data.frame(rebuilt))
#' @export
tsbr_reconstruct <- function(curves, at_risk = NULL, ..., events = NULL, subjects = NULL,
                             control = NULL, treated = NULL) {
  by_arm <- function(counts) {
    if (!is.null(names(counts))) return(as.list(counts))
    if (length(counts) > 1) tsbr_stop("Name each arm's count, as in c(placebo = 45, drug = 35).")
    counts
  }
  options <- list(
    ..., events = by_arm(events), subjects = by_arm(subjects), control = control, treated = treated
  )
  reply <- tsbr_in_python(
    "reconstruct",
    curves = tsbr_digitised_for_python(curves, "curves"),
    at_risk = if (!is.null(at_risk)) tsbr_digitised_for_python(at_risk, "at_risk"),
    options = tsbr_keywords(options)
  )
  result <- tsbr_result(reply, tables = c("arms", "at_risk"))
  labels <- result$arms$label
  points <- Map(function(arm, one) cbind(arm, tsbr_columns(one)), labels, reply$points)
  result$points <- do.call(rbind, unname(points))
  result$data <- tsbr_columns(reply$subjects)
  # A factor's first level would pass for the control, so an unknown control leaves the arm as text.
  if (!is.na(result$control)) result$data$arm <- factor(result$data$arm, labels)
  structure(result, text = reply$text, class = "tsbr_reconstruction")
}

# A file, a table, or several of those. `name` is the argument, for messages.
tsbr_digitised_for_python <- function(x, name) {
  is_columns <- is.list(x) && length(x) && !is.null(names(x)) &&
    all(vapply(x, function(one) is.atomic(one) && is.null(dim(one)) && length(one) > 1, NA))
  if (is.data.frame(x) || is.matrix(x) || is_columns) {
    return(list(frame = tsbr_frame_for_python(tsbr_digitised_table(x, name), name)))
  }
  if (!length(x) || !(is.list(x) || is.character(x)) || anyNA(x)) {
    tsbr_stop(name, " must be a file, a data frame, or a list of those that is named by arm.")
  }
  arms <- as.character(names(x))
  if (is.character(x) && length(x) == 1 && !length(arms)) {
    return(list(file = enc2utf8(path.expand(x))))
  }
  parts <- lapply(unname(as.list(x)), tsbr_digitised_for_python, name)
  are_files <- all(vapply(parts, function(part) !is.null(part$file), NA))
  if (!all(nzchar(arms)) || anyDuplicated(arms) || !(length(arms) || are_files)) {
    tsbr_stop("Name each arm once in ", name, ", as in list(placebo = first, drug = second).")
  }
  list(parts = parts, arms = as.list(enc2utf8(arms)))
}

# A table with the header and the labels that it had before R read it.
tsbr_digitised_table <- function(x, name) {
  if (!is.matrix(x) && length(unique(vapply(x, NROW, 0))) > 1) {
    tsbr_stop("The columns of ", name, " differ in length. Give one value a row.")
  }
  header <- if (is.matrix(x)) colnames(x) else names(x)
  table <- as.data.frame(if (is.matrix(x)) unclass(x) else x, optional = TRUE)
  # Python takes the names 0, 1 and so on for no header.
  names(table) <- if (length(header) && all(nzchar(header))) header else seq_along(table) - 1
  is_time <- grepl("^X?[0-9][0-9.]*$", header)
  if (length(header) && all(is_time) && all(grepl("[[:alpha:]]", row.names(table)))) {
    table <- cbind(time = row.names(table), table)
    is_time <- c(FALSE, is_time)
  }
  # read.csv() turns the times 0, 6 and 12 into X0, X6 and X12. data.frame() counts X1, X2 and X3.
  is_counted <- identical(names(table)[-1], paste0("X", seq_along(table[-1])))
  if (length(header) && !is_time[1] && all(is_time[-1]) && !is_counted) {
    names(table)[-1] <- sub("^X", "", names(table)[-1])
  }
  table
}

#' @rdname tsbr_reconstruct
#' @param x A result of `tsbr_reconstruct()`.
#' @export
print.tsbr_reconstruction <- function(x, ...) tsbr_print_text(x)

#' @rdname tsbr_reconstruct
#' @param row.names,optional Not used.
#' @export
as.data.frame.tsbr_reconstruction <- function(x, row.names = NULL, # nolint: object_name_linter.
                                              optional = FALSE, ...) {
  x$data
}

#' @rdname tsbr_reconstruct
#' @param kind `"survival"` draws the rebuilt curves over the digitised points, and `"at_risk"` the
#'   rebuilt numbers at risk over the published ones.
#' @export
plot.tsbr_reconstruction <- function(x, kind = c("survival", "at_risk"), ...) {
  is_survival <- match.arg(kind) == "survival"
  tsbr_axes(list(
    xlim = c(0, max(x$data$time)), ylim = c(0, if (is_survival) 1 else max(x$arms$n)),
    xlab = "Time", ylab = if (is_survival) "Survival" else "At risk"
  ), ...)
  published <- if (is_survival) x$points else x$at_risk[c("arm", "time", "published")]
  for (arm in 1:2) {
    label <- x$arms$label[arm]
    curve <- survival::survfit(survival::Surv(time, event) ~ 1, x$data[x$data$arm == label, ])
    height <- if (is_survival) c(1, curve$surv) else c(curve$n.risk, 0)
    graphics::points(published[published$arm == label, -1], col = tsbr_colours[[arm]], pch = arm)
    tsbr_arm_line(arm, c(0, curve$time), height, type = "s")
  }
  tsbr_arm_legend(x$arms$label)
  graphics::mtext("Lines are reconstructed, and points are from the figure", line = 0.3, cex = 0.8)
  invisible(x)
}
