# What passes between R and tsbr/from_r/. Only plain lists cross over, because arrays do not on
# every pairing of reticulate and NumPy.

# Run the task in tsbr/from_r/NAME.py with these named arguments. Python's refusals arrive as R's
# errors.
tsbr_in_python <- function(name, ...) {
  module <- tsbr_module()
  reply <- module$run(name, tsbr_serve, list(...))
  if (!is.null(reply$error)) tsbr_stop(reply$error)
  reply
}

tsbr_trial_for_python <- function(trial) {
  column <- function(name, values) {
    levels <- if (is.factor(values)) as.list(enc2utf8(levels(values)))
    list(name = enc2utf8(name), values = as.list(as.double(values)), levels = levels)
  }
  columns <- function(set) unname(Map(column, as.character(names(set)), set))
  c(
    lapply(trial[c("time", "event", "treated")], as.list),
    list(
      labels = as.list(enc2utf8(trial$labels)), read = trial$read,
      covariates = columns(trial$covariates), strata = columns(trial$strata)
    )
  )
}

# A data frame with its factors, dates and haven's labels. `source` is its name in results.
tsbr_frame_for_python <- function(data, source = "the data frame") {
  if (!is.data.frame(data)) tsbr_stop(source, " must be a data frame; got ", class(data)[1], ".")
  columns <- Map(tsbr_column_for_python, names(data), as.list(data), USE.NAMES = FALSE)
  list(source = enc2utf8(source), rows = nrow(data), columns = columns)
}

# A column as R stores it, with its attributes. Text goes as positions among its distinct values,
# because reticulate would turn a missing string into "NA".
tsbr_column_for_python <- function(name, values) {
  if (inherits(values, "POSIXlt")) values <- as.POSIXct(values)
  if (inherits(values, "integer64")) values <- as.double(values)
  as_list <- function(x) {
    x <- as.vector(unclass(x))
    as.list(if (is.character(x)) enc2utf8(replace(x, is.na(x), "")) else as.double(x))
  }
  kept <- Filter(function(x) is.character(x) || is.numeric(x), attributes(values))
  stored <- if (is.atomic(values) && !is.complex(values)) as.vector(unclass(values))
  text <- if (is.character(stored)) unique(stored[!is.na(stored)])
  if (!is.null(text)) stored <- match(stored, text)
  list(
    name = enc2utf8(name), values = if (!is.null(stored)) as.double(stored),
    length = if (is.null(stored)) NROW(values) else length(stored),
    text = if (!is.null(text)) as_list(text),
    attributes = lapply(kept[names(kept) != "names"], as_list),
    label_names = as_list(names(attr(values, "labels", exact = TRUE)))
  )
}

# Named options as Python's keyword arguments, less those that are NULL.
tsbr_keywords <- function(options) {
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    tsbr_stop('Name every option, as in name = value.')
  }
  options <- options[!vapply(options, is.null, NA)]
  for (name in names(options)) {
    value <- options[[name]]
    # reticulate would send a logical NA as True, and a factor as its codes.
    if (is.atomic(value) && anyNA(value)) tsbr_stop(name, " is NA. Give a value, or leave it out.")
    if (is.factor(value)) options[[name]] <- as.character(value)
  }
  options
}

# The keyword arguments for a function of a model. The seed is drawn here, so that set.seed()
# repeats a run.
tsbr_options <- function(options, seed) {
  options <- tsbr_keywords(options)
  for (name in intersect(c("covariates", "strata"), names(options))) {
    tsbr_stop(name, " go in the formula, as in Surv(time, event) ~ arm + age + strata(site).")
  }
  if (!is.null(seed)) options$rng <- seed
  if (is.null(options$rng)) options$rng <- sample.int(.Machine$integer.max, 1)
  options
}

# A result's JSON as an R list, with these keys as data frames. Its warnings are issued as R's.
tsbr_result <- function(reply, tables = character()) {
  result <- tsbr_simplify(reply$result)
  for (name in tables) result[[name]] <- tsbr_rows(result[[name]])
  notices <- reply$result$warnings
  result$warnings <- data.frame(
    code = vapply(notices, `[[`, "", "code"), message = vapply(notices, `[[`, "", "message"),
    methods = vapply(notices, function(notice) toString(unlist(notice$methods)), ""),
    bears_on_result = vapply(notices, function(notice) isTRUE(notice$bears_on_result), NA)
  )
  # A warning about another method's row is kept, but not issued.
  for (notice in Filter(function(notice) is.null(notice$methods), notices)) {
    warning(warningCondition(notice$message, code = notice$code, class = "tsbr_warning"))
  }
  result
}

# The printout that Python made of a result.
tsbr_print_text <- function(x) {
  writeLines(attr(x, "text")$full)
  invisible(x)
}

# JSON's null becomes NA, and a list of single values becomes a vector.
tsbr_simplify <- function(value) {
  if (is.null(value)) return(NA_real_)
  if (!is.list(value)) return(value)
  single <- vapply(value, function(item) !is.list(item) && length(item) <= 1, NA)
  value <- lapply(value, tsbr_simplify)
  if (length(value) && is.null(names(value)) && all(single)) unlist(value) else value
}

# A list of records as a data frame.
tsbr_rows <- function(records) {
  if (!length(records)) return(data.frame())
  column <- function(name) {
    values <- lapply(records, `[[`, name)
    # Beside text or flags, a missing number must become their own kind of NA.
    missing <- vapply(values, is.na, NA)
    if (!all(missing)) values[missing] <- NA
    unlist(values)
  }
  as.data.frame(sapply(names(records[[1]]), column, simplify = FALSE))
}

# A data frame from its columns, each of which arrives as a list.
tsbr_columns <- function(columns) as.data.frame(lapply(columns, unlist))
