# How Python calls the other files. R users do not need this one.

# Run one helper, and hand back its warnings and its error as values. Nothing reaches the
# console, and the session's random seed is left as it was.
tsbr_call <- function(helper, arguments) {
  seed <- get0(".Random.seed", globalenv(), inherits = FALSE)
  on.exit(if (!is.null(seed)) {
    assign(".Random.seed", seed, globalenv())
  } else if (exists(".Random.seed", globalenv(), inherits = FALSE)) {
    rm(".Random.seed", envir = globalenv())
  })
  # Compiling a helper takes longer than running it.
  compiling <- compiler::enableJIT(0)
  on.exit(compiler::enableJIT(compiling), add = TRUE)
  warnings <- character()
  note <- function(condition) {
    warnings <<- union(warnings, enc2utf8(conditionMessage(condition)))
    invokeRestart("muffleWarning")
  }
  run <- function() list(value = suppressMessages(do.call(helper, arguments)))
  failed <- function(condition) list(error = enc2utf8(conditionMessage(condition)))
  utils::capture.output(
    outcome <- tryCatch(withCallingHandlers(run(), warning = note), error = failed)
  )
  c(outcome, list(warnings = warnings))
}

# A Python that runs inside this R session calls this for each fit, with plain lists.
tsbr_serve <- function(helper, arguments) {
  as_vectors <- function(value) {
    if (!is.list(value)) return(value)
    if (is.null(names(value))) unlist(value) else lapply(value, as_vectors)
  }
  tagged <- function(value) {
    if (is.null(value)) return(NULL)
    if (is.character(value)) return(list(.text = as.list(unname(value))))
    if (!is.list(value)) return(list(.numbers = as.list(as.double(value))))
    if ("raw" %in% names(value)) value["raw"] <- list(NULL)
    lapply(value, tagged)
  }
  helper <- get(helper, environment(tsbr_serve), mode = "function")
  tagged(tsbr_call(helper, lapply(arguments, as_vectors)))
}

# Python starts R bare. Give it the user's libraries, and the packages that R usually attaches,
# which anyone who goes on to use rpy2 expects.
tsbr_finish_start <- function(libraries) {
  if (length(libraries)) {
    exact <- if ("include.site" %in% names(formals(.libPaths))) list(include.site = FALSE)
    do.call(.libPaths, c(list(libraries), exact))
  }
  for (package in c("methods", "datasets", "grDevices", "graphics", "stats")) {
    library(package, character.only = TRUE, warn.conflicts = FALSE)
  }
}

# R's version and those of the packages that are installed. Loads none of them.
tsbr_versions <- function() {
  version <- function(package) {
    if (nzchar(system.file(package = package))) utils::packageDescription(package)$Version
  }
  packages <- c("survival", "coxme", "frailtypack", "reticulate")
  c(list(R = as.character(getRversion())), sapply(packages, version, simplify = FALSE))
}

tsbr_load_survival <- function() list(name = unname(getNamespaceName(loadNamespace("survival"))))
