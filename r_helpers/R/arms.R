# Which variable of a model is the arm, and what the reader is told about it.

# The column of the model frame: the one named, or else the first term outside strata().
tsbr_arm_variable <- function(frame, origin, arm) {
  uses <- tsbr_term_uses(frame)
  used <- if (length(uses)) unique(row(uses)[uses])
  candidates <- setdiff(used, tsbr_strata_variables(frame))
  if (!length(candidates)) tsbr_stop("The model has no arm. Write Surv(time, event) ~ arm.")
  written <- names(frame)[candidates]
  if (is.null(arm)) {
    if (length(candidates) > 1) {
      terms <- lapply(candidates, function(i) tsbr_term_for_python(frame, origin, i))
      tsbr_in_python("check_arm", terms = terms, written = as.list(enc2utf8(written)))
    }
    return(candidates[1])
  }
  # factor(rx) and d$rx may be named as "rx".
  holds_arm <- function(x) identical(vapply(tsbr_columns_in(x), tsbr_column_name, ""), arm)
  inside <- vapply(tsbr_variables(frame)[candidates], holds_arm, NA)
  found <- candidates[c(which(written %in% arm), which(inside))]
  if (!is.character(arm) || length(arm) != 1 || !length(found)) {
    tsbr_stop("arm must name one term of the model, in quotes: ", tsbr_quoted(written), ".")
  }
  found[1]
}

# A variable as categories. Where it has the values of a column, as factor(trt) has those of trt,
# it takes that column's name and labels. `first` is a value to put first, as a factor does.
tsbr_term_for_python <- function(frame, origin, i, first = NULL) {
  values <- frame[[i]]
  name <- names(frame)[i]
  if (!is.null(dim(values))) return(tsbr_column_for_python(name, values))
  text <- tsbr_as_text(values)
  variable <- tsbr_variables(frame)[[i]]
  source <- tsbr_source_column(origin, variable)
  described <- values
  if (identical(tsbr_as_text(source$values), text)) {
    name <- source$name
    described <- source$values
  } else if (!is.null(source) && tsbr_function_name(variable) %in% c("factor", "as_factor")) {
    name <- source$name
  }
  if (is.factor(values) || !is.null(first)) {
    text <- factor(text, unique(c(first, levels(values), text)))
  }
  attr(text, "label") <- attr(described, "label", exact = TRUE)
  labels <- attr(described, "labels", exact = TRUE)
  if (!is.null(names(labels))) {
    attr(text, "labels") <- stats::setNames(as.character(labels), names(labels))
  }
  tsbr_column_for_python(name, text)
}

tsbr_as_text <- function(x) as.character(if (is.factor(x)) x else as.vector(unclass(x)))

# The arm that a fitted model's coefficient is measured from.
tsbr_reference_arm <- function(fit, frame, arm) {
  values <- frame[[arm]]
  text <- tsbr_as_text(values)
  arms <- if (is.factor(values)) levels(factor(values)) else unique(text[order(unclass(values))])
  if (length(arms) != 2) {
    tsbr_stop(
      "tsbr compares two arms, and ", names(frame)[arm], " has ", length(arms), " values in this ",
      'fit. Fit two arms with subset =, or if that is not the arm, name the arm with arm = "...".'
    )
  }
  if (inherits(fit, "cph")) return(arms[1])
  columns <- fit$assign[[rownames(tsbr_term_uses(frame))[arm]]]
  coding <- stats::model.matrix(fit, data = frame)[match(arms, text), columns, drop = FALSE]
  arms[which.min(coding[, which.max(!is.na(fit$coefficients[columns]))])]
}
