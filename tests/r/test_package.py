"""The R package: R CMD check with its examples and testthat tests, lintr, and finding Python."""

import os
import re
import shutil
import subprocess
import sys
import venv

import pytest

import tsbr
from tests.r.reticulate import needs_shared_python
from tsbr.r.session import helpers_folder

pytestmark = [pytest.mark.r, pytest.mark.reticulate]


def require_r_package(rscript, name):
    if rscript(f"cat(system.file(package = '{name}'))") == "":
        stop = pytest.fail if os.environ.get("TSBR_REQUIRE_R") else pytest.skip
        stop(f"the R package {name} is not installed")


def r_cmd(folder, *arguments, **environment):
    options = {"cwd": folder, "env": os.environ | environment, "text": True}
    done = subprocess.run(["R", "CMD", *arguments], capture_output=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@needs_shared_python
def test_r_cmd_check_finds_nothing(tmp_path, rscript):
    require_r_package(rscript, "testthat")
    # An empty repository, so that the check asks nothing of the network.
    (contrib := tmp_path / "src" / "contrib").mkdir(parents=True)
    (contrib / "PACKAGES").touch()
    (tmp_path / "profile.R").write_text(f"options(repos = c(CRAN = '{tmp_path.as_uri()}'))\n")
    r_cmd(tmp_path, "build", helpers_folder())
    printed = r_cmd(
        tmp_path,
        *("check", "--no-manual", f"tsbr_{tsbr.__version__}.tar.gz"),
        R_PROFILE_USER=str(tmp_path / "profile.R"),
        RETICULATE_PYTHON=sys.executable,
        TSBR_REQUIRE_PYTHON="1",
        _R_CHECK_FORCE_SUGGESTS_="false",
    )
    # The one note allowed is that coxme or frailtypack is not installed.
    remarks = re.findall(r"checking (.*?) \.\.\..* (?:NOTE|WARNING|ERROR)$", printed, re.M)
    assert set(remarks) <= {"package dependencies"}, printed
    assert re.search(r"^Status: (OK|1 NOTE)$", printed, re.M), printed


def test_lintr_finds_nothing(rscript):
    require_r_package(rscript, "lintr")
    assert (
        rscript(f"for (lint in lintr::lint_package({str(helpers_folder())!r})) print(lint)") == ""
    )


def test_the_old_paths_load_into_the_callers_environment(rscript):
    code = f"""
        folder <- {str(helpers_folder())!r}
        inside <- function() {{
          source(file.path(folder, "common.R"), local = TRUE, chdir = TRUE)
          sys.source(file.path(folder, "cox.R"), environment())
          tsbr_cox(with(survival::gbsg, list(time = rfstime, event = status, treated = hormon)))
        }}
        cat(round(exp(inside()$coefficients), 3), exists("tsbr_cox"))
    """
    assert rscript(code) == "0.695 FALSE"


@needs_shared_python
def test_a_python_without_tsbr_is_not_started_and_the_remedy_is_exact(tmp_path, rscript):
    venv.create(tmp_path / "bare env")
    python = tmp_path / "bare env" / "bin" / "python"
    code = """
        said <- try(tsbr_analyze(Surv(rfstime, status) ~ hormon, survival::gbsg), silent = TRUE)
        cat(reticulate::py_available(), said)
    """
    printed = rscript(code, "tsbr.R", RETICULATE_PYTHON=str(python), PYTHONPATH="")
    assert printed.startswith("FALSE ")
    assert f"'{python}' -m pip install '{helpers_folder().parent}'" in printed


@needs_shared_python
def test_installed_from_a_wheels_folder_it_finds_that_python(tmp_path, rscript):
    environment = tmp_path / "env"
    venv.create(environment, symlinks=True)
    packages = next(environment.glob("lib/*/site-packages"))
    (packages / "checkout.pth").write_text(f"{helpers_folder().parent}\n")
    shutil.copytree(helpers_folder(), packages / "tsbr" / "r_helpers")
    (tmp_path / "library").mkdir()
    r_cmd(tmp_path, "INSTALL", "--no-byte-compile", "-l", "library", packages / "tsbr/r_helpers")
    code = """
        Sys.unsetenv(c("RETICULATE_PYTHON", "VIRTUAL_ENV", "PYTHONPATH"))
        library(tsbr, lib.loc = "library")
        stopifnot(!isNamespaceLoaded("reticulate"))
        tsbr:::tsbr_choose_python()
        cat(reticulate::py_discover_config()$python)
    """
    path = os.pathsep.join([os.path.dirname(shutil.which("Rscript")), os.defpath])  # noqa: PTH120
    found = rscript(
        code, PATH=path, HOME=str(tmp_path), R_LIBS=rscript("cat(.libPaths(), sep = ':')")
    )
    assert found == str(environment / "bin" / "python")


@needs_shared_python
def test_the_vignettes_page_knits_with_the_sentence_a_table_and_a_plot(tmp_path, rscript):
    require_r_package(rscript, "knitr")
    vignette = (helpers_folder().parent / "vignettes" / "7-using-tsbr-from-r.md").read_text("utf-8")
    page = re.search(r"^````markdown\n(.*?)^````", vignette, re.M | re.S)[1]
    (tmp_path / "results.Rmd").write_text(page.replace("library(tsbr)", ""), "utf-8")
    code = 'knitr::opts_chunk$set(error = FALSE); knitr::knit("results.Rmd", quiet = TRUE)'
    rscript(code, "tsbr.R", RETICULATE_PYTHON=sys.executable)
    knitted = (tmp_path / "results.md").read_text("utf-8")
    assert re.search(r"hazard ratio for recurrence.* 0\.598 .*\|plausible .*\.png", knitted, re.S)
