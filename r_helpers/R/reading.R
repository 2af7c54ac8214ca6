# A model's rows go through the reader that files go through, in tsbr/from_r/read_model.py. It
# needs what a model frame has lost: the columns' labels, and the columns that the model leaves out.

# Returns the `rows` of the frame that are in the two arms, their `event` and `treated`, the arms'
# `labels`, and the reader's record as `json`. Only a fitted model has a `reference` arm.
tsbr_through_reader <- function(frame, origin, arm, reference, control, treated) {
  if (!is.null(dim(frame[[arm]]))) {
    tsbr_stop(names(frame)[arm], ' cannot be the arm. Name the arm with arm = "...".')
  }
  arms <- tsbr_keywords(list(control = control, treated = treated))
  if (any(lengths(arms) != 1)) tsbr_stop("control and treated must each be one arm.")
  variables <- tsbr_variables(frame)
  # A condition says itself which side is treated, whatever words it holds.
  is_condition <- is.logical(frame[[arm]]) && is.null(tsbr_bare_column(variables[[arm]]))
  if (is_condition && !length(arms)) arms$control <- FALSE
  outcome <- tsbr_outcome_for_python(frame, origin)
  tsbr_warn_of_labelled_numbers(frame, origin, arm)
  tsbr_in_python(
    "read_model",
    outcome = outcome, arm = tsbr_term_for_python(frame, origin, arm, reference),
    arms = lapply(arms, tsbr_as_text), is_fitted = !is.null(reference),
    others = tsbr_other_columns(frame, origin, outcome$time$name),
    origin = list(
      source = origin$name, rows = origin$rows, total = origin$total,
      dropped = length(attr(frame, "na.action")),
      where = as.list(enc2utf8(tsbr_conditions(origin$subset, origin))),
      filtered_on = as.list(all.vars(origin$subset))
    )
  )
}

# Where a model frame came from. `rows` are its positions in the data, or NULL if the data no longer
# hold them. `call` has the model's subset, and names its data.
tsbr_origin_of_rows <- function(frame, data, call) {
  response <- tsbr_variables(frame)[[1]]
  home <- environment(stats::terms(frame))
  find <- function(x) tryCatch(suppressWarnings(eval(x, data, home)), error = function(e) NULL)
  name <- call[["data"]]
  # In Surv(d$time, d$event), the data are d.
  column <- tsbr_columns_in(response)[[1]]
  table <- data
  if (is.null(data) && is.call(column)) table <- find(name <- column[[2]])

  whole <- find(response)
  known <- if (is.data.frame(data)) row.names(data) else rownames(whole)
  if (is.null(known)) known <- as.character(seq_len(NROW(whole)))
  rows <- match(row.names(frame), known)
  # A row that a subset takes twice is named 7 and then 7.1.
  rows[is.na(rows)] <- match(sub("[.][0-9]+$", "", row.names(frame)[is.na(rows)]), known)
  is_intact <- inherits(whole, "Surv") && length(known) == nrow(whole) &&
    identical(unname(unclass(whole)[rows, 1]), unname(unclass(frame[[1]])[, 1]))
  list(
    data = data, find = find, rows = if (is_intact) rows, total = if (is_intact) length(known),
    table = if (is_intact && is.data.frame(table) && nrow(table) == length(known)) table,
    name = tsbr_name_of(name, "data from R"), subset = call[["subset"]]
  )
}

# What the user wrote for some data. do.call() leaves the data themselves, and a wrapper "..1".
tsbr_name_of <- function(expression, otherwise) {
  text <- if (is.language(expression)) enc2utf8(deparse1(expression))
  if (is.null(text) || grepl("^[.]+[0-9]*$", text)) otherwise else text
}

# A column on the frame's rows. Without haven loaded, `[` would drop its labels.
tsbr_on_rows <- function(values, origin) {
  if (is.null(origin$rows) || !is.atomic(values) || length(values) != origin$total) return(NULL)
  kept <- attributes(values)
  kept[c("names", "dim", "dimnames", "tsp")] <- NULL
  values <- as.vector(unclass(values))[origin$rows]
  attributes(values) <- kept
  values
}

# The one column that an expression reads, as its name and values; or NULL.
tsbr_source_column <- function(origin, expression) {
  columns <- tsbr_columns_in(expression)
  values <- lapply(columns, function(column) tsbr_on_rows(origin$find(column), origin))
  found <- which(!vapply(values, is.null, NA))
  if (length(found) == 1) list(name = tsbr_column_name(columns[[found]]), values = values[[found]])
}

# The times and events as Surv() made them, with the columns that it made them from.
tsbr_outcome_for_python <- function(frame, origin) {
  made <- unname(unclass(frame[[1]]))
  parts <- tsbr_surv_parts(tsbr_variables(frame)[[1]])
  written <- function(x) enc2utf8(if (is.null(x)) names(frame)[1] else deparse1(x))
  time <- tsbr_source_column(origin, parts$time)
  is_own_time <- is.numeric(unclass(time$values)) && all(unclass(time$values) == made[, 1])
  if (!is_own_time) time <- list(name = written(parts$time), values = made[, 1])
  status <- tsbr_source_column(origin, parts$event)
  flag <- tsbr_bare_column(parts$event)
  list(
    time = tsbr_column_for_python(time$name, time$values), is_own_time = is_own_time,
    status = if (!is.null(status)) tsbr_column_for_python(status$name, status$values),
    event = as.list(made[, 2] == 1), written_time = written(parts$time),
    written_event = written(parts$event), bare_event = if (!is.null(flag)) written(flag)
  )
}

# The columns outside the model that tell the reader something, such as PARAMCD or a subject's id.
tsbr_other_columns <- function(frame, origin, time) {
  table <- origin$table
  # with() leaves no data frame, but the mark of a rebuilt trial can still be found.
  if (is.null(table)) table <- list(data_source = origin$find(quote(data_source)))
  # `~ .` takes that mark into the model, where it must still be seen.
  in_model <- setdiff(all.vars(attr(stats::terms(frame), "variables")), "data_source")
  outside <- setdiff(names(table), in_model)
  telling <- tsbr_in_python("telling_columns", names = as.list(enc2utf8(outside)), time = time)
  columns <- lapply(as.list(table)[outside[unlist(telling$positions)]], tsbr_on_rows, origin)
  columns <- Filter(Negate(is.null), columns)
  unname(Map(tsbr_column_for_python, as.character(names(columns)), columns))
}

# In a file, a covariate with a label for each code is taken as categories.
tsbr_warn_of_labelled_numbers <- function(frame, origin, arm) {
  variables <- tsbr_variables(frame)
  for (i in setdiff(seq_along(variables)[-1], arm)) {
    if (!tsbr_is_column(variables[[i]])) next
    values <- tsbr_source_column(origin, variables[[i]])$values
    if (tsbr_is_coded(values)) tsbr_warn_of_labelled_number(names(frame)[i])
  }
}

tsbr_is_coded <- function(values) {
  codes <- setdiff(as.vector(unclass(values)), NA)
  is.numeric(codes) && length(codes) > 2 && all(codes %in% attr(values, "labels", exact = TRUE))
}

tsbr_warn_of_labelled_number <- function(name) {
  tsbr_warn(
    name, " has a label for each of its codes, but enters as a number, as in coxph(). For ",
    "categories, write factor(", name, ")."
  )
}

# A subset in the words of the reader's filter, such as "PARAMCD=OS", where it has such words.
tsbr_conditions <- function(subset, origin) {
  if (is.null(subset)) return(character())
  # do.call() puts the rows themselves in the call, and results hold nothing about single patients.
  if (!is.language(subset)) return("a subset of the rows")
  operator <- tsbr_function_name(subset)
  if (operator %in% c("(", "&", "which")) {
    return(unlist(lapply(as.list(subset)[-1], tsbr_conditions, origin)))
  }
  if (operator %in% c("==", "!=", "%in%") && tsbr_is_column(subset[[2]])) {
    values <- origin$find(subset[[3]])
    is_few <- is.atomic(values) && length(values) %in% seq_len(if (operator == "%in%") 6 else 1)
    if (is_few) {
      sign <- if (operator == "!=") "!=" else "="
      listed <- paste(tsbr_as_text(values), collapse = " or ")
      return(paste0(tsbr_column_name(subset[[2]]), sign, listed))
    }
  }
  deparse1(subset)
}
