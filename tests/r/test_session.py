import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tsbr import InputError, MissingComponentError, Trial, TsbrWarning, datasets, engines
from tsbr.errors import FitError
from tsbr.r import installation, session, shell
from tsbr.r.requirements import rpy2_for
from tsbr.r.status import Status, install_in_r, status

START = "import tsbr; from tsbr import engines; trial = tsbr.datasets.gbsg()\n"


def python(*arguments, **environment):
    """R starts once in a process, so each way of starting it needs a new one."""
    inherited = {name: value for name, value in os.environ.items() if name != "R_HOME"}
    options = {"env": inherited | environment, "capture_output": True, "text": True}
    return subprocess.run([sys.executable, *arguments], **options)


def test_importing_and_the_python_engine_do_not_start_r():
    code = "engines.cox(trial, engine='python'); tsbr.crosscheck\n"
    assert (
        python("-c", f"{START}{code}import sys; print('rpy2' in sys.modules)").stdout == "False\n"
    )


@pytest.mark.r
def test_threads_may_start_r_and_leave_the_main_thread_its_converters():
    code = """
from concurrent.futures import ThreadPoolExecutor
import gc, signal
before = signal.getsignal(signal.SIGINT)
def fit(ties):
    gc.collect()
    return engines.cox(trial, ties=ties, engine="r").log_hr
ties = ["efron", "breslow"] * 6
with ThreadPoolExecutor(4) as pool:
    found = list(pool.map(fit, ties))
assert found == [fit(rule) for rule in ties] and found[0] != found[1]
assert signal.getsignal(signal.SIGINT) is before
from rpy2 import robjects
assert robjects.r["sum"](1, 2)[0] == 3
"""
    done = python("-c", START + code)
    assert done.returncode == 0, done.stderr


@pytest.mark.r
def test_starting_r_leaves_the_library_path_for_child_processes(tmp_path):
    code = """
import os
engines.cox(trial, engine="r")
os.system("echo $LD_LIBRARY_PATH")
"""
    path = os.pathsep.join([*os.environ.get("LD_LIBRARY_PATH", "").split(), str(tmp_path)])
    assert python("-c", START + code, LD_LIBRARY_PATH=path).stdout == f"{path}\n"


@pytest.mark.r
def test_a_users_own_session_is_left_alone():
    code = """
from rpy2 import robjects
from rpy2.robjects import conversion, numpy2ri
state = lambda: robjects.r('deparse(list(ls(all.names = TRUE), search(), .Random.seed))')[:]
robjects.r('set.seed(1); options(warn = 2, na.action = "na.fail"); frame <- 1')
robjects.r('coxph <- Surv <- strata <- frailty <- sort <- function(...) stop("hidden")')
before = list(state())
with (robjects.default_converter + numpy2ri.converter).context():
    rules = conversion.get_conversion()
    fit = engines.cox(trial, strata="grade", engine="r")
    engines.cox_frailty(trial, engine="r"), engines.weibull_frailty(trial, engine="r")
    assert conversion.get_conversion() is rules
assert list(state()) == before
assert robjects.r["coef"](fit.raw)[0] == fit.log_hr
assert robjects.r("function(fit) nrow(survival::cox.zph(fit)$table)")(fit.raw)[0] == 2
"""
    done = python("-c", START + code)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


@pytest.mark.r
def test_r_warnings_are_kept_and_issued_once(capfd):
    trial = Trial(np.arange(1.0, 7), np.ones(6, bool), np.arange(6) > 2)
    with pytest.warns(TsbrWarning) as issued:
        fit = engines.cox(trial, engine="r")
    assert [notice.code for notice in fit.warnings] == ["infinite-coefficient", "r-warning"]
    assert [str(warning.message) for warning in issued] == [n.message for n in fit.warnings]
    assert capfd.readouterr() == ("", "")


@pytest.mark.r
def test_r_errors_become_exceptions_and_r_carries_on():
    with pytest.raises(FitError, match="R stopped: data needs the columns"):
        session.call("tsbr_cox", data={"time": [1, 2]})
    assert engines.cox(datasets.gbsg(), engine="r").versions["R"] == status().versions["R"]


@pytest.mark.r
def test_names_and_labels_are_not_code():
    trial, names = datasets.gbsg(), ["`a` + stop('run')", "time", "größe\n"]
    frame = trial.covariates[["age", "nodes", "grade"]].set_axis(names, axis=1)
    odd = replace(trial, covariates=frame, labels=('")', "stop()"))
    fit = engines.cox(odd, covariates=names[:2], strata=names[2], engine="r")
    plain = engines.cox(trial, covariates=["age", "nodes"], strata="grade", engine="r")
    assert fit.coefficients[names[0]] == plain.coefficients["age"]
    assert engines.kaplan_meier(odd, engine="r").curves[0].label == '")'


@pytest.mark.parametrize(
    ("environment", "code"), [({"PATH": ""}, "no-r"), ({"R_HOME": "/no/such/r"}, "bad-r-home")]
)
def test_doctor_without_r(environment, code):
    done = python("-m", "tsbr", "doctor", "--json", "--require-r", **environment)
    report = json.loads(done.stdout)
    assert (done.returncode, report["engine"], report["r"]["code"]) == (3, "python", code)


@pytest.mark.r
@pytest.mark.parametrize(
    ("fault", "said"),
    [("import os; os._exit(9)", "no message"), ("raise ImportError('R_getVar')", "R_getVar")],
)
def test_an_rpy2_that_dies_is_diagnosed_and_the_interpreter_lives(tmp_path, fault, said):
    (tmp_path / "rpy2.py").write_text(fault)
    code = "print(engines.cox(trial).engine); from tsbr.cli.main import main; main(['doctor'])"
    done = python("-c", START + code, PYTHONPATH=str(tmp_path))
    assert done.stdout.startswith("python\n")
    assert said in done.stdout
    assert f'install --no-cache-dir "{rpy2_for(status().versions["R"])}"' in done.stdout


@pytest.mark.r
def test_doctor_with_r(run):
    outcome = run("doctor", "--require-r")
    assert outcome.status == 0
    assert status().versions["survival"] in outcome.out


@pytest.mark.r
@pytest.mark.parametrize("profile", [".Rprofile", "named-in-renviron.R"])
def test_r_starts_clean_but_keeps_the_users_libraries(tmp_path, monkeypatch, rscript, profile):
    rscript('secret <- 1; .First <- function() cat("first\\n"); save.image()')
    library = tmp_path / "a library"
    (library / "coxme").mkdir(parents=True)
    (library / "coxme" / "DESCRIPTION").write_text("Package: coxme\nVersion: 99.1\n")
    # As renv does, the profile sources a file that sets the paths and prints.
    (tmp_path / "activate.R").write_text('.libPaths("a library"); cat("Project loaded,\\"")')
    (tmp_path / profile).write_text('source("activate.R"); options(OutDec = ","); message("hi")\n')
    if profile != ".Rprofile":
        (tmp_path / ".Renviron").write_text(f"R_PROFILE_USER={profile}\n")
    monkeypatch.chdir(tmp_path)
    code = """
import os
before = dict(os.environ)
assert engines.cox(trial).engine == "r"
assert tsbr.r.status.status().versions["coxme"] == "99.1"
for name in tsbr.r.installation.clean_environment(None):
    assert os.environ.get(name) == before.get(name)
from rpy2.robjects import r
assert list(r("ls(all.names = TRUE)")) == [] and r("getOption('OutDec')")[0] == "."
assert r("median(1:3)")[0] == 2
print(r(".libPaths()")[0])
"""
    done = python("-c", START + code)
    assert (done.stdout, done.stderr) == (f"{library.resolve()}\n", "")


@pytest.mark.r
def test_a_profile_that_fails_is_reported_and_r_still_works(tmp_path):
    (tmp_path / "profile.R").write_text('stop("no such drive")\n')
    done = python("-m", "tsbr", "doctor", "--json", R_PROFILE_USER=str(tmp_path / "profile.R"))
    report = json.loads(done.stdout)
    assert report["engine"] == "r"
    assert "no such drive" in report["warnings"][0]["message"]
    assert (Path(report["r_package"]) / "DESCRIPTION").is_file()


@pytest.mark.r
def test_doctors_command_puts_an_installed_r_on_the_path(tmp_path):
    if installation.usual_home() is None:
        pytest.skip("this R is not in a usual place")
    report = json.loads(python("-m", "tsbr", "doctor", "--json", PATH=str(tmp_path)).stdout)["r"]
    assert "is not on PATH" in report["problem"]
    script = f"{report['remedy']}; command -v Rscript"
    found = subprocess.run(["/bin/sh", "-c", script], env={"PATH": tmp_path}, capture_output=True)
    assert found.returncode == 0


def test_on_windows_r_is_found_off_the_path_and_commands_suit_cmd(tmp_path, monkeypatch):
    for version in ("4.9.0", "4.10.1"):
        home = tmp_path / "Program Files" / "R" / f"R-{version}"
        (home / "library" / "base").mkdir(parents=True)
        (home / "bin").mkdir()
        (home / "bin" / "Rscript.exe").touch()
    monkeypatch.setenv("PROGRAMFILES", str(tmp_path / "Program Files"))
    monkeypatch.delenv("R_HOME", raising=False)
    monkeypatch.setattr("shutil.which", lambda *_, **__: None)
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(sys, "executable", r"C:\venv\Scripts\python.exe")
    assert install_in_r("coxme").startswith(f'"{home / "bin" / "Rscript.exe"}" -e "')
    assert shell.pip() == r"C:\venv\Scripts\python.exe -m pip"
    assert shell.unset("R_HOME") == "set R_HOME="


@pytest.mark.r
def test_r_works_in_the_background_under_the_callers_context():
    code = """
import threading, warnings
from tsbr.errors import FitError, Notice, announce, quietly
from tsbr.r import background, session
warnings.simplefilter("error")
background.warm_up()
def work():
    announce([Notice("code", "This would raise outside quietly.")])
    return threading.current_thread() is threading.main_thread(), engines.cox(trial).engine
with quietly():
    assert background.submit(work)() == (False, "r")
failed = background.submit(lambda: session.call("tsbr_cox", data={"time": [1]}))
try:
    failed()
    raise AssertionError("R's error was lost.")
except FitError:
    pass
"""
    done = python("-c", START + code)
    assert done.returncode == 0, done.stderr


def test_only_auto_falls_back(monkeypatch):
    monkeypatch.setattr(engines, "status", lambda: Status("no-r", "No R.", "install it"))
    trial = datasets.gbsg()
    for name in set(engines.__all__) - {"resolve_engine"}:
        assert getattr(engines, name)(trial).engine == "python"
        with pytest.raises(MissingComponentError, match="To mend it: install it"):
            getattr(engines, name)(trial, engine="r")
        with pytest.raises(InputError, match="auto, r, python"):
            getattr(engines, name)(trial, engine="R")
        with pytest.raises(InputError, match="Expected a"):
            getattr(engines, name)(trial.covariates)


@pytest.mark.r
def test_auto_says_so_when_r_fails(monkeypatch):
    def fail(trial, **options):
        raise FitError("R stopped: singular.")

    monkeypatch.setattr(engines.r, "cox", fail)
    with pytest.warns(TsbrWarning, match="singular. This result is from Python"):
        assert engines.cox(datasets.gbsg()).engine == "python"
    with pytest.raises(FitError, match="singular"):
        engines.cox(datasets.gbsg(), engine="r")


@pytest.mark.r
def test_a_missing_r_package_is_named(monkeypatch):
    monkeypatch.delitem(status().versions, "coxme", raising=False)
    options = {"frailty": "lognormal", "method": "ml"}
    assert engines.cox_frailty(datasets.gbsg(), **options).engine == "python"
    with pytest.raises(MissingComponentError, match=r"install.packages\('coxme'\)"):
        engines.cox_frailty(datasets.gbsg(), engine="r", **options)


def test_set_up_says_how_to_get_r_where_there_is_no_apt(tmp_path):
    script = str(Path(__file__).parents[2] / "scripts" / "environment.py")
    done = python(script, "dev", str(tmp_path / "venv"), PATH="")
    assert done.returncode == 1
    assert "The tests need R" in done.stderr
    assert not (tmp_path / "venv").exists()
