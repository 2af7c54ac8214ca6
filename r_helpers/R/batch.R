#' Many comparisons in one table and one forest plot
#'
#' Gives the summary of [tsbr_analyze()] for each data set, each value of a column such as
#' `PARAMCD`, each arm against the control, and each subgroup. A comparison that cannot be made gets
#' a row with its cause, and the others go on. Nothing is adjusted for multiplicity, and nothing is
#' pooled.
#'
#' The data are read as `tsbr batch` reads files, so the formula only names columns. Its event may
#' be `status`, `status == 2`, `status != 0` or `1 - CNSR`. Its first term is the arm. The others
#' may be columns, `factor(column)` and `strata(columns)`. Compute anything else beforehand. If
#' another term looks more like the arm than the first does, name the arm with `arm`.
#'
#' @param formula `Surv(time, event) ~ arm + covariates + strata(site)`. Leave it out if the columns
#'   have their usual names, as in ADTTE, or if the plan names them.
#' @param data A data frame, a named list of data frames, or the paths of files. Only files have a
#'   SHA-256 to record.
#' @param control,treated The control arm, and the arms that meet it. By default each other arm does
#'   so in turn, and the control is the arm whose name or factor level shows it.
#' @param ... Further options of `tsbr batch`, such as `level`, `max_theta`, `margin`, `rmst`,
#'   `ties`, `where = "ITTFL=Y"`, `join = adsl` and `jobs`.
#' @param arm The name of the arm's column.
#' @param each The name of a column. Each of its values is analysed on its own.
#' @param subgroups The names of columns. Each of their values gets a further row, whose model
#'   leaves that column out, and each column gets a test of interaction.
#' @param controls Each data set's control arm, where they differ: a named vector, or a data frame
#'   or file with the columns `file` (or `name`) and `control`.
#' @param plan A TOML file of these options. One that is also given here overrides it, and is
#'   recorded. With no data, the result is a paragraph for a statistical analysis plan.
#' @param out A folder in which to write the tables, the JSON, an HTML report and the forest plot.
#' @return A list of class `tsbr_batch` with the keys of `tsbr batch --json`, and `table`, which has
#'   one line for each of `rows`. `interactions` is a data frame too.
#' @seealso [tsbr_batch-methods]
#' @examplesIf tsbr_available()
#' result <- tsbr_batch(Surv(time, status) ~ rx, survival::colon, each = "etype")
#' result
#' plot(result)
#' as.data.frame(result)[c("each", "treated", "log_hr", "se")]
#' @export
tsbr_batch <- function(formula = NULL, data = NULL, control = NULL, treated = NULL, ...,
                       arm = NULL, each = NULL, subgroups = NULL, controls = NULL, plan = NULL,
                       out = NULL) {
  call <- match.call()
  tsbr_refuse_arguments(call)
  if ("subset" %in% names(call)) {
    tsbr_unsupported("subset =", 'Choose the rows with where =, as in where = "ITTFL=Y".')
  }
  if (!is.null(formula) && !inherits(formula, "formula")) {
    if (!is.null(data)) tsbr_stop("Give a formula, Surv(time, event) ~ arm, and then the data.")
    data <- formula
    call$data <- call$formula
    formula <- NULL
  }
  options <- list(
    ..., control = control, treated = treated, each = each, subgroups = subgroups,
    controls = controls, plan = tsbr_path(plan, "plan")
  )
  if (is.null(formula)) {
    options$arm <- arm
  } else {
    frames <- Filter(is.data.frame, if (is.data.frame(data)) list(data) else as.list(data))
    columns <- tsbr_formula_columns(formula, arm)
    if (is.null(arm)) tsbr_check_first_is_arm(c(columns$arm, unlist(columns$covariates)), frames)
    bare <- setdiff(columns$covariates, c(columns$categorical, options$categorical))
    options$numeric <- c(options$numeric, tsbr_labelled_numbers(bare, frames))
    for (name in intersect(names(columns), names(options))) {
      tsbr_stop(name, " is set by the formula, so leave out ", name, " =.")
    }
    options <- c(options, columns)
  }
  is_frame <- vapply(options, is.data.frame, NA)
  frames <- lapply(options[is_frame], tsbr_frame_for_python)
  options <- tsbr_keywords(options[!is_frame])
  # Python would lose a vector's names.
  for (name in intersect(c("controls", "where", "missing"), names(options))) {
    if (!is.null(names(options[[name]]))) options[[name]] <- as.list(options[[name]])
  }
  reply <- tsbr_in_python(
    "batch",
    data = tsbr_sources_for_python(data, tsbr_name_of(call[["data"]], "data")),
    frames = frames, options = options, out = tsbr_path(out, "out")
  )
  result <- tsbr_result(reply)
  result[c("table", "interactions")] <- lapply(reply[c("table", "interactions")], tsbr_typed_frame)
  structure(result, text = reply$text, drawn = reply$drawn, class = "tsbr_batch")
}

tsbr_path <- function(path, name) {
  if (is.null(path)) return(NULL)
  if (!is.character(path) || length(path) != 1 || is.na(path)) tsbr_stop(name, " must be one path.")
  enc2utf8(path.expand(path))
}

# Paths stay a list without names, so that Python names them as it does on the command line.
tsbr_sources_for_python <- function(data, name) {
  if (is.null(data)) return(NULL)
  if (is.data.frame(data)) data <- stats::setNames(list(data), name)
  if (!is.vector(data) || !all(vapply(data, function(x) is.data.frame(x) || is.character(x), NA))) {
    tsbr_stop("data must be a data frame, a list of data frames, or the paths of files.")
  }
  if (is.character(data) && is.null(names(data))) return(lapply(data, tsbr_path, "data"))
  names <- if (is.null(names(data))) paste("data", seq_along(data)) else names(data)
  if (anyDuplicated(names) || !all(nzchar(names))) tsbr_stop("Give each data set its own name.")
  one <- function(name, x) {
    if (is.data.frame(x)) tsbr_frame_for_python(x, name) else tsbr_path(x, name)
  }
  stats::setNames(Map(one, names, data), enc2utf8(names))
}

# A formula as the reader's options.
tsbr_formula_columns <- function(formula, arm = NULL) {
  parts <- if (length(formula) == 3) tsbr_surv_parts(formula[[2]])
  if (is.null(parts$event) || length(formula[[2]]) != 3) {
    tsbr_stop("The left side must be Surv(time, event).")
  }
  tsbr_refuse_terms(formula)
  terms <- tsbr_summands(tsbr_in_plain_terms(formula[[3]]))
  kinds <- vapply(terms, tsbr_function_name, "")
  column <- function(term) {
    is_factor <- tsbr_function_name(term) %in% c("factor", "as.factor") && length(term) == 2
    tsbr_plain_column(if (is_factor) term[[2]] else term)
  }
  columns <- lapply(terms[kinds != "strata"], column)
  if (!length(columns)) tsbr_stop("The model has no arm. Write Surv(time, event) ~ arm.")
  strata <- unlist(lapply(terms[kinds == "strata"], function(term) as.list(term)[-1]))
  at <- if (is.null(arm)) 1 else match(arm, unlist(columns))
  if (length(at) != 1 || is.na(at)) {
    tsbr_stop("arm must name one term of the model, in quotes: ", tsbr_quoted(unlist(columns)), ".")
  }
  factors <- columns[-at][nzchar(kinds[kinds != "strata"][-at])]
  c(
    list(time = tsbr_plain_column(parts$time), arm = columns[[at]], covariates = columns[-at]),
    list(strata = unname(lapply(strata, tsbr_plain_column))),
    if (length(factors)) list(categorical = factors),
    tsbr_event_options(parts$event, environment(formula))
  )
}

# Files are not read yet, so for them the terms' names alone must tell.
tsbr_check_first_is_arm <- function(terms, frames) {
  if (length(terms) < 2) return(invisible())
  for (frame in if (length(frames)) frames else list(NULL)) {
    term <- function(name) {
      tsbr_column_for_python(name, if (name %in% names(frame)) frame[[name]] else 0:1)
    }
    tsbr_in_python("check_arm", terms = lapply(terms, term), written = as.list(terms))
  }
}

# The covariates that the reader would take as categories, and that a formula takes as numbers.
tsbr_labelled_numbers <- function(covariates, frames) {
  is_coded <- function(name) any(vapply(frames, function(x) tsbr_is_coded(x[[name]]), NA))
  coded <- Filter(is_coded, covariates)
  for (name in coded) tsbr_warn_of_labelled_number(name)
  if (length(coded)) coded
}

tsbr_summands <- function(x) {
  if (tsbr_function_name(x) == "+") unlist(lapply(as.list(x)[-1], tsbr_summands)) else list(x)
}

tsbr_plain_column <- function(x) {
  if (is.name(x) && !identical(x, quote(.))) return(enc2utf8(as.character(x)))
  tsbr_stop(
    "In tsbr_batch() the formula only names columns, and ", deparse1(x), " is not one. Add it to ",
    "the data as a column, and name that."
  )
}

tsbr_event_options <- function(event, env) {
  operator <- tsbr_function_name(event)
  if (operator == "-" && length(event) == 3 && identical(event[[2]], 1)) {
    return(list(event = tsbr_plain_column(event[[3]]), event_value = 0))
  }
  if (!operator %in% c("==", "%in%", "!=")) return(list(event = tsbr_plain_column(event)))
  options <- list(tsbr_plain_column(event[[2]]), eval(event[[3]], env))
  stats::setNames(options, c("event", if (operator == "!=") "censored_value" else "event_value"))
}

tsbr_typed_frame <- function(columns) {
  typed <- function(column) {
    values <- lapply(column$values, function(value) if (is.null(value)) NA else value)
    as.vector(c(logical(), unlist(values)), column$type)
  }
  as.data.frame(lapply(columns, typed))
}

#' Methods for a batch
#'
#' None of these methods needs Python.
#'
#' @param x A result of [tsbr_batch()].
#' @param table `"rows"` has one line for each comparison and subgroup. Its `log_hr` and `se` go
#'   into `metafor::rma(yi = log_hr, sei = se, data = )`; choose rows that share no subjects.
#'   `"interactions"` has the likelihood-ratio test (`p`) and the Wald test (`wald_p`).
#' @param rows The positions of the rows to draw. About 40 fit on a page.
#' @param row.names,optional Not used.
#' @param ... For `plot()`, arguments of [plot.default()], such as `xlim`.
#' @return `as.data.frame()` gives the table. The others give `x`, invisibly.
#' @name tsbr_batch-methods
NULL

#' @rdname tsbr_batch-methods
#' @export
print.tsbr_batch <- function(x, ...) tsbr_print_text(x)

#' @rdname tsbr_batch-methods
#' @export
as.data.frame.tsbr_batch <- function(x,
                                     row.names = NULL, # nolint: object_name_linter.
                                     optional = FALSE, ..., table = c("rows", "interactions")) {
  if (match.arg(table) == "rows") x$table else x$interactions
}

#' @rdname tsbr_batch-methods
#' @export
plot.tsbr_batch <- function(x, rows = seq_len(nrow(x$table)), ...) {
  if (!nrow(x$table)) tsbr_stop("A plan alone has no results to draw. Give the data as well.")
  rows <- seq_len(nrow(x$table))[rows]
  if (!length(rows) || anyNA(rows)) tsbr_stop("rows must be from 1 to ", nrow(x$table), ".")
  table <- x$table[rows, ]
  # The first line is the header, and the first column has the labels.
  cells <- do.call(rbind, lapply(attr(x, "drawn")$lines, unlist))[c(1, rows + 1), ]
  is_whole <- is.na(table$subgroup)
  cells[-1, 1] <- paste0(ifelse(is_whole, "", "   "), cells[-1, 1])
  notes <- unlist(attr(x, "drawn")$notes)

  # The text shrinks until it leaves a quarter of the width for the intervals.
  before <- graphics::par(c("mai", "cex", "mgp"))
  on.exit(graphics::par(before))
  inches <- function(text) max(graphics::strwidth(text, "inches", font = 2))
  widths <- apply(cells, 2, inches) + 0.15
  page <- graphics::par("fin")
  line <- 1.1 * graphics::par("csi")
  lines <- length(rows) + length(notes) + 5
  size <- min(0.9, 0.75 * page[1] / sum(widths), page[2] / lines / line)
  size <- min(size, 0.95 * page[1] / inches(c(notes, " ")) / 0.85)
  widths <- widths * size
  margins <- c((length(notes) + 3) * line * size, widths[1], 1.5 * line * size, sum(widths[-1]))
  graphics::par(mai = margins + 0.05, cex = graphics::par("cex") * size, mgp = c(1.7, 0.6, 0))

  ends <- c(table$plausible_low, table$plausible_high)
  limits <- tsbr_ratio_limits(c(0.5, 1.25, x$options$margin, ends), 20)
  tsbr_axes(list(
    xlim = limits, ylim = c(length(rows) + 0.5, 0.5), log = "x", yaxs = "i", yaxt = "n", bty = "n",
    xlab = "Hazard ratio, treated to control", ylab = "", xaxt = "n"
  ), ...)
  ticks <- if (diff(graphics::par("usr")[1:2]) < 1) c(0.3, 0.5, 1, 2, 3) else c(0.1, 0.3, 1, 3, 10)
  graphics::axis(1, ticks, ticks)
  tsbr_draw_intervals(table, x$options$margin)
  at <- function(inches) graphics::grconvertX(inches / page[1], "nfc")
  starts <- c(0.05, page[1] - rev(cumsum(rev(widths[-1]))) + 0.05)
  is_bold <- row(cells) == 1 | (col(cells) == 1 & c(FALSE, is_whole) & !all(is_whole))
  heading <- graphics::grconvertY(1 - 0.9 * line * size / page[2], "nfc")
  y <- c(heading, seq_along(rows))[row(cells)]
  graphics::text(at(starts)[col(cells)], y, cells, adj = 0, font = 1 + is_bold, xpd = NA)
  if (length(notes)) {
    small <- 0.85 * graphics::par("cex")
    graphics::mtext(notes, 1, 2 + seq_along(notes), at = at(0.05), adj = 0, cex = small)
  }
  invisible(x)
}

tsbr_draw_intervals <- function(table, margin) {
  y <- which(is.na(table$error))
  table <- table[y, ]
  low <- tsbr_clipped(replace(table$plausible_low, is.na(table$plausible_low), 0))
  high <- tsbr_clipped(replace(table$plausible_high, is.na(table$plausible_high), Inf))
  if (length(y)) graphics::rect(low, y - 0.3, high, y + 0.3, col = "#A6CEE6", border = NA)
  graphics::abline(v = 1, col = tsbr_colours[["grey"]])
  graphics::abline(v = margin, col = tsbr_colours[["red"]], lty = 2)
  graphics::segments(table$low, y, table$high, y)
  graphics::points(table$hazard_ratio, y, pch = 15)
  edges <- 10^graphics::par("usr")[1:2]
  beyond <- list("<" = y[low < edges[1]], ">" = y[high > edges[2]])
  marks <- rep(names(beyond), lengths(beyond))
  graphics::points(rep(edges, lengths(beyond)), unlist(beyond), pch = marks, xpd = NA)
}
