import json
import os
import re
import signal
import subprocess
import sys

import pytest

import tsbr

POINT = ("--theta", "2", "--sigma", "0.2", "--rho", "2")


@pytest.fixture
def path(tmp_path):
    trial = tsbr.simulate_trial(
        300, hr=0.4, theta=2, sigma=0.2, rho=2, censoring="uniform:10", rng=1
    )
    trial.to_frame().to_csv(tmp_path / "trial.csv", index=False)
    return tmp_path / "trial.csv"


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


@pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")
def test_fit_prints_what_the_function_returns(run, path, tmp_path):
    files = ("--plot", tmp_path / "band.png", "--save", tmp_path / "fit.json")
    options = ("--hr", "0.35:0.9:0.05", "--censoring", "uniform:10", "--replicates", 100)
    status, out, err = run("fit", path, *POINT, *options, *files, "--seed", 3, "--json")
    same = {"hr": "0.35:0.9:0.05", "censoring": "uniform:10", "replicates": 100, "rng": 3}
    expected = tsbr.fit(tsbr.read_trial(path), theta=2, sigma=0.2, rho=2, **same).to_dict()
    assert status == 0
    assert strict(out) == expected == tsbr.load(tmp_path / "fit.json").to_dict()
    assert {"hazard_ratio", "log_hr", "theta", "sigma", "rho", "coverage"} < expected.keys()
    assert (expected["schema"], expected["grid_size"], expected["settings"]["seed"]) == (1, 12, 3)
    assert expected["plateau"]["theta"] == [2, 2]
    assert "warning (grid-edge)" in err
    assert (tmp_path / "band.png").read_bytes().startswith(b"\x89PNG")


def test_the_free_baseline_has_null_weibull_parameters(run, path):
    result = strict(run("fit", path, "--baseline", "free", "--method", "analytic", "--json").out)
    assert result["sigma"] is result["rho"] is result["plateau"]["sigma"] is None


def test_analyze_has_the_promised_keys(run, path):
    status, out, _ = run("analyze", path, "--engine", "python", "--method", "analytic", "--json")
    result = strict(out)
    assert status == 0
    assert result["verdict"].keys() == {"code", "message", "headline"}
    assert result["estimate"].keys() == {"hazard_ratio", "low", "high", "source"}
    assert len(result["estimates"]) == 10
    assert {"protocol", "plausible", "tipping", "sentence"} < result.keys()
    assert result["sensitivity"][0]["theta"] == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [(("--hr", "1:2"), "LOW:HIGH:STEP"), (("--plot", "band.bmp"), ".png"), (("--jobs", 0), "jobs")],
)
def test_bad_usage_exits_with_2_and_prints_no_result(run, path, options, message):
    status, out, err = run("fit", path, *options)
    assert (status, out) == (2, "")
    assert message in err


def test_the_input_is_never_overwritten(run, path):
    before = path.read_bytes()
    assert run("fit", path, "--save", path).status == 2
    assert path.read_bytes() == before


def test_help_loads_no_heavy_library():
    code = (
        "import sys, tsbr.cli.main\n"
        "print({'numpy', 'pandas', 'scipy', 'matplotlib', 'rpy2', 'tsbr'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "{'tsbr'}"


def test_a_plain_search_loads_neither_the_engines_nor_r(path):
    code = (
        "import atexit, sys, tsbr.cli.main\n"
        "atexit.register(lambda: print({'tsbr.engines', 'tsbr.r'} & set(sys.modules)))\n"
        "tsbr.cli.main.main()"
    )
    command = [sys.executable, "-c", code, "fit", path, "--method", "analytic", "--theta", "1"]
    lines = subprocess.check_output(command, text=True).splitlines()
    assert (lines[0].startswith("Tightest"), lines[-1]) == (True, "set()")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_gets_a_progress_bar_and_ctrl_c_stops_a_long_search(path):
    import pty

    ours, theirs = pty.openpty()
    search = ["--hr", "0.1:2:0.001", "--theta", "0:4:0.002", "--sigma", "0.2", "--rho", "2"]
    command = [sys.executable, "-m", "tsbr", "fit", path, *search, "--surface", "--jobs", "2"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(
        command, stderr=theirs, env=environment, start_new_session=True
    ) as process:
        os.close(theirs)
        try:
            screen = b""
            while not re.search(rb"Searching.*0:00:(0[3-9]|[1-5])", screen):
                screen += os.read(ours, 4096)
            os.killpg(process.pid, signal.SIGINT)
            # The whole search would take minutes, and end with status 0.
            assert process.wait(timeout=120) == 130
            assert b"Traceback" not in os.read(ours, 65536)
        finally:
            process.kill()
            os.close(ours)


def test_a_count_given_as_times_gets_a_warning(run, path):
    outcome = run("fit", path, "--method", "analytic", "--times", 2, "--json")
    assert "few-times" in {w["code"] for w in strict(outcome.out)["warnings"]}
