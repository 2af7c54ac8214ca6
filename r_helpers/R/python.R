# Finding and starting the Python that has tsbr. Nothing here runs until a function needs Python.
#
# reticulate's guide has a package declare its needs with py_require(), which would fetch the name
# "tsbr" from a registry. That name is not ours, so the user says where tsbr comes from.

# R runs this line in the package's source folder when it installs it.
tsbr_source_folder <- sub("/R$", "", normalizePath(".", winslash = "/"))

#' Install the Python side of tsbr
#'
#' Makes a virtual environment and installs the Python package tsbr in it. Later R sessions find the
#' default environment by themselves. Run it again to upgrade.
#'
#' tsbr starts Python on first use. If you chose one, with `RETICULATE_PYTHON` or
#' [reticulate::use_python()], it uses that one. Otherwise it takes the first of these that has
#' tsbr: the one that reticulate finds, the environment `"r-tsbr"`, and the Python from whose folder
#' this R package was installed. It never installs anything unasked.
#'
#' @param source A clone of tsbr's repository, a wheel, or a git URL. By default it is the clone or
#'   URL that this R package came from. A bare name is refused: a package called tsbr on a public
#'   registry is not this one.
#' @param envname The environment's name, under [reticulate::virtualenv_root()], or its path.
#' @param python The Python, 3.11 or later, to build it from. By default it is found on the `PATH`.
#' @return The path of the environment's Python, invisibly.
#' @examples
#' \dontrun{
#' tsbr_setup("path/to/a/clone")
#' }
#' @export
tsbr_setup <- function(source = NULL, envname = "r-tsbr", python = NULL) {
  tsbr_require("reticulate")
  requirement <- tsbr_requirement(if (is.null(source)) tsbr_origin() else source)
  folder <- tsbr_environment_folder(envname)
  target <- tsbr_python_in(folder)
  message("Installing ", requirement, " and what it needs. This can take a few minutes.")
  if (!tsbr_succeeds(target, "import pip")) {
    tsbr_run(tsbr_base_python(python), c("-m", "venv", folder))
  }
  upgrade <- tsbr_has_tsbr(target)
  install <- c("-m", "pip", "install", "--quiet", "--disable-pip-version-check")
  tsbr_run(target, c(install, requirement))
  # pip keeps what it has when a new commit has the same version number.
  if (upgrade) tsbr_run(target, c(install, "--force-reinstall", "--no-deps", requirement))

  message("tsbr is installed in ", folder, ".")
  if (envname != "r-tsbr" || nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
    message("To use it, start each session with\n  ", tsbr_choice_command(target))
  }
  if (reticulate::py_available()) message("Python is already running, so restart R first.")
  invisible(target)
}

# What pip is given. It is never a bare name.
tsbr_requirement <- function(source) {
  if (is.character(source) && length(source) == 1) {
    if (grepl("^(git[+])?(https?|ssh|file|git)://", source)) {
      is_archive <- grepl("[.](whl|tar[.]gz|zip)$", source)
      return(if (is_archive) source else sub("^(git[+])?", "git+", source))
    }
    if (grepl("^git@[^/]+:", source)) return(paste0("git+ssh://", sub(":", "/", source)))
    if (file.exists(file.path(source, "pyproject.toml")) || utils::file_test("-f", source)) {
      return(normalizePath(source, winslash = "/"))
    }
  }
  tsbr_stop(
    "source must be a clone of tsbr's repository, a wheel or a git URL. tsbr is never installed ",
    "by name, because a package of that name on a registry is not this one."
  )
}

# The clone or git URL that this R package came from, or NULL if that is not known.
tsbr_origin <- function() {
  clone <- dirname(tsbr_source_folder)
  if (file.exists(file.path(clone, "tsbr", "from_r", "__init__.py"))) return(clone)
  about <- suppressWarnings(utils::packageDescription("tsbr"))
  if (!is.list(about)) return(NULL)
  url <- about$RemoteUrl
  if (identical(about$RemoteHost, "api.github.com")) {
    url <- sprintf("https://github.com/%s/%s", about$RemoteUsername, about$RemoteRepo)
  }
  if (!is.null(url)) paste(c(url, about$RemoteSha), collapse = "@")
}

tsbr_environment_folder <- function(envname) {
  if (!grepl("[/\\]", envname)) envname <- file.path(reticulate::virtualenv_root(), envname)
  normalizePath(envname, winslash = "/", mustWork = FALSE)
}

tsbr_python_in <- function(folder) {
  file.path(folder, if (.Platform$OS.type == "windows") "Scripts/python.exe" else "bin/python")
}

tsbr_base_python <- function(python) {
  if (is.null(python)) python <- Sys.which(c("python3", "python", "py", paste0("python3.", 14:11)))
  is_recent <- function(path) tsbr_succeeds(path, "import sys; assert sys.version_info >= (3, 11)")
  found <- Find(is_recent, unname(python[nzchar(python)]))
  if (is.null(found)) {
    tsbr_stop('tsbr needs Python 3.11 or later. Install one, and give its path as python = "...".')
  }
  found
}

tsbr_succeeds <- function(python, code) {
  # -P keeps the working directory off the path, where a clone would pass for an installation.
  arguments <- c("-P", "-c", shQuote(code))
  tsbr_system(python, arguments, stdout = FALSE, stderr = FALSE) == 0
}

tsbr_has_tsbr <- function(python) tsbr_succeeds(python, "import tsbr")

tsbr_run <- function(program, arguments) {
  printed <- tsbr_system(program, shQuote(arguments), stdout = TRUE, stderr = TRUE)
  if (!is.null(attr(printed, "status"))) {
    command <- paste(c(program, arguments), collapse = " ")
    tsbr_stop(paste(c("This failed:", command, utils::tail(printed, 8)), collapse = "\n"))
  }
}

# Run a program as it would run outside R. R puts the system's libraries first on the loader's
# path, where a Python from pyenv or conda finds another Python's libpython, and loses ssl.
tsbr_system <- function(...) {
  before <- Sys.getenv("LD_LIBRARY_PATH")
  if (nzchar(before)) {
    on.exit(Sys.setenv(LD_LIBRARY_PATH = before))
    kept <- setdiff(strsplit(before, ":", fixed = TRUE)[[1]], tsbr_libraries_of_r())
    Sys.setenv(LD_LIBRARY_PATH = paste(kept, collapse = ":"))
  }
  suppressWarnings(system2(...))
}

# The folders that R's start-up script adds to that path. The user's own must stay on it.
tsbr_libraries_of_r <- function() {
  script <- file.path(paste0(R.home("etc"), Sys.getenv("R_ARCH")), "ldpaths")
  if (!file.exists(script)) return(R.home("lib"))
  command <- paste("LD_LIBRARY_PATH=; .", shQuote(script), '; echo "$LD_LIBRARY_PATH"')
  unlist(strsplit(system(command, intern = TRUE), ":", fixed = TRUE))
}

tsbr_choice_command <- function(path) sprintf("Sys.setenv(RETICULATE_PYTHON = %s)", deparse(path))

# The Python module that serves R, with Python started if need be.
tsbr_module <- function() {
  tsbr_require("reticulate")
  if (!reticulate::py_available() && !tsbr_is_declared()) tsbr_choose_python()
  tryCatch(reticulate::import("tsbr.from_r"), error = function(error) {
    if (!reticulate::py_available()) stop(error)
    problem <- if (reticulate::py_module_available("tsbr")) {
      paste0("has a tsbr that is too old or does not load (", conditionMessage(error), ")")
    } else {
      "has no tsbr"
    }
    tsbr_explain_missing(reticulate::py_config()$python, problem, "Then restart R.")
  })
}

# Whether the user has asked reticulate 1.41 or later for tsbr, from a source of their choice.
tsbr_is_declared <- function() {
  declared <- get0("py_require", asNamespace("reticulate"), inherits = FALSE)
  !is.null(declared) && any(grepl("tsbr", declared()$packages, fixed = TRUE))
}

# Look before Python starts, because R cannot change its Python afterwards.
tsbr_choose_python <- function() {
  # Left alone, reticulate downloads a Python of its own, which could not have tsbr.
  quiet <- c(RETICULATE_USE_MANAGED_VENV = "no", RETICULATE_MINICONDA_ENABLED = "FALSE")
  quiet <- quiet[!nzchar(Sys.getenv(names(quiet)))]
  if (length(quiet)) do.call(Sys.setenv, as.list(quiet))
  on.exit(Sys.unsetenv(names(quiet)))
  # Older versions of reticulate warn of Poetry in any folder with a pyproject.toml, such as ours.
  found <- suppressWarnings(reticulate::py_discover_config("tsbr"))
  by_user <- "^(RETICULATE_PYTHON(_ENV)?$|use_python.* function|the current process)"
  chosen <- any(grepl(by_user, found$forced))
  # A wheel holds this package in ENVIRONMENT/lib/python3.x/site-packages/tsbr/r_helpers.
  wheel <- sub("/[Ll]ib(64)?(/python[^/]*)?/site-packages/.*", "", tsbr_source_folder)
  others <- if (!chosen) tsbr_python_in(c(tsbr_environment_folder("r-tsbr"), wheel))
  python <- Find(tsbr_has_tsbr, c(found$python, others[file.exists(as.character(others))]))
  if (is.null(python)) tsbr_explain_missing(if (chosen) found$python, "has no tsbr")
  if (!chosen) reticulate::use_python(python, required = TRUE)
}

tsbr_explain_missing <- function(python, problem, afterwards = NULL) {
  source <- tsbr_origin()
  requirement <- if (is.null(source)) "PATH_OF_A_CLONE_OR_GIT_URL" else tsbr_requirement(source)
  setup <- sprintf("  tsbr_setup(%s)", deparse(requirement))
  lines <- if (is.null(python)) {
    c(
      "No Python with tsbr was found. To make one, run in R:", setup,
      "Or name one that has it:", paste0("  ", tsbr_choice_command("path/to/python"))
    )
  } else {
    c(
      sprintf("R's Python, %s, %s. To install it there, run in a terminal:", python, problem),
      paste(" ", shQuote(python), "-m pip install", shQuote(requirement)),
      "Or give tsbr an environment of its own:", setup
    )
  }
  tsbr_stop(paste(c(lines, afterwards), collapse = "\n"))
}

#' @rdname tsbr_setup
#' @return `tsbr_available()` says whether a Python with tsbr can be used, and starts it if so.
#' @export
tsbr_available <- function() !inherits(try(tsbr_module(), silent = TRUE), "try-error")
