"""Time tsbr against R and against the literal algorithm, side by side in one run.

    python -m benchmarks.speed [analyze] [ranges] [b14] [searches] [scaling] [cores]

`analyze` and `b14` time whole commands, start-up included. The other parts time a call in a fresh
process, after imports. All are wall times. A shared machine only ever adds time, so each is the
fastest of its runs, but for the median of five in `b14`. The literal versions are timed on a few
candidates and scaled up to the grid.
"""

import json
import os
import platform
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

import tsbr
from tests.tsb import literal
from tsbr._util.text import table
from tsbr.analysis.evidence import Evidence
from tsbr.analysis.protocol import ProtocolModel
from tsbr.analysis.sensitivity import sensitivity
from tsbr.analysis.text.phrases import benchmarks
from tsbr.model import ReverseKaplanMeier, Weibull
from tsbr.tsb.setup import default_times

B14 = {
    "hr": "0.35:0.9:0.01",
    "theta": "0.2:0.6:0.02",
    "sigma": "0.04:0.08:0.01",
    "rho": "0.9:1:0.01",
}
SURFACE = {"hr": "0.2:1.19:0.01", "surface": True}
R_FILE = Path(__file__).parents[1] / "r_helpers" / "literal_tsb.R"
NUMPY_SAMPLE, R_SAMPLE, RUNS, PAIRS, COMMAND_RUNS = 4, 1, 2, 2, 3
TSBR = [sys.executable, "-m", "tsbr"]
BARE_COX = """
library(survival); data <- read.csv(commandArgs(TRUE))
fit <- coxph(Surv(time, event) ~ arm, data); print(fit); print(cox.zph(fit))
"""


def simulated(n, **model):
    model = {"theta": 2, "sigma": 0.2, "rho": 2} | model
    return tsbr.simulate_trial(n, hr=0.5, censoring="uniform:10", rng=1, **model)


def standin(seed, frailty="gamma"):
    return tsbr.datasets.b14_standin(rng=seed, frailty=frailty)


def _timed(trial, options):
    warnings.simplefilter("ignore", tsbr.TsbrWarning)
    fit = tsbr.fit
    start = time.perf_counter()
    result = fit(trial, rng=1, **options)
    seconds = time.perf_counter() - start
    unit = 1 if sys.platform == "darwin" else 1024
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    return seconds, megabytes, result


def measure(trial, runs=RUNS, **options):
    outcomes = []
    for _ in range(runs):
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
            outcomes.append(pool.submit(_timed, trial, options).result())
    return min(outcomes, key=lambda outcome: outcome[0])


def sample(fit, count):
    """Candidates from the plateau: a literal candidate costs the same wherever it lies."""
    points = fit.plateau.to_frame().sample(count, replace=True, random_state=0)
    return points.to_numpy().tolist()


def literal_numpy(trial, fit):
    """Seconds a candidate. It draws the paper's mixture, which is its cheapest censoring law."""
    end, rng, seconds = trial.time.max(), np.random.default_rng(0), []
    censored = 1 - ReverseKaplanMeier(trial.time, trial.event).survival(np.array(end * 2 / 3))
    censor = literal.mixture(float(censored), end * 2 / 3, end)
    for point in sample(fit, NUMPY_SAMPLE):
        start = time.perf_counter()
        literal.coverage(
            trial, *point, fit.settings["frailty"], censor, default_times(trial), 1000, rng
        )
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def literal_r(trial, fit):
    """Seconds a candidate with survfit, or NaN without R."""
    if not shutil.which("Rscript"):
        return np.nan
    script = """
    given <- commandArgs(TRUE); source(given[1]); data <- read.csv(given[2])
    p <- as.numeric(given[4:8]); loadNamespace("survival") -> ignored
    cat(system.time(tsb_band(data, p[1], p[2], p[3], p[4], p[5] * 1:100 / 100, given[3]))[[3]])
    """
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder) / "trial.csv"
        trial.to_frame().assign(treated=trial.treated.astype(int)).to_csv(data)
        numbers = map(json.dumps, [*sample(fit, R_SAMPLE)[0], fit.band.times[-1]])
        command = ["Rscript", "-e", script, R_FILE, data, fit.settings["frailty"], *numbers]
        return float(subprocess.run(command, capture_output=True, check=True).stdout)


def write(trial, folder):
    file = Path(folder) / "trial.csv"
    columns = {"time": trial.time, "event": trial.event, "arm": trial.treated}
    frame = pd.DataFrame(columns).astype({"event": int, "arm": int})
    pd.concat([frame, trial.covariates], axis=1).to_csv(file, index=False)
    return file


def time_commands(*commands, runs=COMMAND_RUNS):
    """Each command's wall and CPU seconds. They take turns, so a slow spell falls on them all."""
    # An installed package has its bytecode, so the first run may write it.
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}

    def seconds(command):
        before, start = os.times(), time.perf_counter()
        subprocess.run(command, env=environment, capture_output=True, check=True)
        wall, after = time.perf_counter() - start, os.times()
        cpu = after.children_user + after.children_system
        return wall, cpu - before.children_user - before.children_system

    return np.min([[*map(seconds, commands)] for _ in range(runs)], axis=0)


def large_trials():
    """20,000 subjects, three covariates and 30 strata, by the θ of an omitted covariate."""
    baselines = [Weibull(0.1 + 0.005 * index, 1 + index / 30) for index in range(30)]
    effects = {"x1": 0.5, "x2": 0.3, "x3": -0.2}
    model = {"covariates": effects, "strata": baselines, "sigma": None, "rho": None}
    return {theta: simulated(10_000, theta=theta, **model) for theta in (0, 1)}


def analyze():
    """`tsbr analyze`, R's check included, against an Rscript of the same coxph and cox.zph."""
    if subprocess.run([*TSBR, "doctor", "--require-r"], capture_output=True).returncode:
        print("Skipped: tsbr cannot use R here. See `tsbr doctor`.")
        return
    terms = "+ x1 + x2 + x3 + strata(stratum)", ["--covariates=x1,x2,x3", "--strata=stratum"]
    cases = {"gbsg": (tsbr.datasets.gbsg(), "", [])}
    cases |= {f"20,000 subjects, θ = {t}": (trial, *terms) for t, trial in large_trials().items()}
    rows = []
    for name, (trial, formula, options) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            command = [*TSBR, "analyze", file := write(trial, folder), "--seed", "1", *options]
            bare = ["Rscript", "-e", BARE_COX.replace("~ arm", f"~ arm {formula}"), file]
            seconds = time_commands(bare, command, [*command, "--report", Path(folder, "a.html")])
        ratios = (f"{wall:.1f} s ({wall / seconds[0, 0]:.1f})" for wall in seconds[1:, 0])
        rows.append([name, f"{seconds[0, 0]:.1f} s", *ratios])
    print(table(["trial", "Rscript", "tsbr analyze", "with the report"], rows))


def ranges():
    """The plausible range with its sensitivity table, in process and without R."""
    cases = {"gbsg": (tsbr.datasets.gbsg(), ()), "20,000 subjects": (large_trials()[1], "stratum")}
    for name, (trial, strata) in cases.items():
        seconds = []
        for _ in range(COMMAND_RUNS):
            evidence = Evidence(ProtocolModel.of(trial, None, strata))
            _ = evidence.theta_interval
            start = time.perf_counter()
            sensitivity(evidence, None, benchmarks(1.5, None))
            seconds.append(time.perf_counter() - start)
        print(f"{name}: {min(seconds):.2f} s")


def b14():
    """`tsbr fit` on the B-14 grid and simulated stand-ins, against literal NumPy."""
    rows, ranges = [], [f"--{name}={values}" for name, values in B14.items()]
    for law, seed in (("gamma", 1), ("lognormal", 1)):
        trial = standin(seed, law)
        with tempfile.TemporaryDirectory() as folder:
            command = [*TSBR, "fit", write(trial, folder), "--seed=1", f"--frailty={law}", *ranges]
            wall, cpu = np.median([time_commands(command, runs=1)[0] for _ in range(5)], axis=0)
        fit = measure(trial, runs=1, method="analytic", frailty=law, **B14)[2]
        plain = literal_numpy(trial, fit) * fit.grid_size
        times = f"{plain / 3600:.1f} h", f"{wall:.2f} s", f"{cpu:.2f} s"
        rows.append([f"stand-in {seed}, {law}", *times, f"{plain / wall:,.0f}"])
    print(table(["trial", "literal NumPy", "tsbr fit", "its CPU time", "NumPy ÷ tsbr"], rows))


def searches():
    """One search in process: literally in R and NumPy, and by tsbr on one core and on two."""
    gamma, lognormal = {"sigma": 0.2, "rho": 2}, {"sigma": 0.4, "rho": 1, "frailty": "lognormal"}
    cases = {
        "surface, gamma": (simulated(1500), SURFACE | gamma | {"theta": "1:2.96:0.04"}),
        "surface, log-normal": (
            simulated(1500, theta=0.8, **lognormal),
            SURFACE | lognormal | {"theta": "0.3:1.28:0.02"},
        ),
        "B-14 grid, stand-in 1": (standin(1), B14),
        "200 simulated subjects": (simulated(100), {}),
        # No Weibull curve with so little frailty covers all of colon, so pruning is hardest.
        "colon, θ ≤ 1": (tsbr.datasets.colon(), {"theta": "0:1:0.05"}),
    }
    rows = []
    for name, (trial, options) in cases.items():
        one, memory, fit = measure(trial, jobs=1, **options)
        in_r, plain = (
            version(trial, fit) * fit.grid_size for version in (literal_r, literal_numpy)
        )
        two = measure(trial, jobs=2, **options)[0]
        analytic = measure(trial, runs=1, method="analytic", **options)[0]
        hours = [f"{seconds / 3600:.2f} h" for seconds in (in_r, plain)]
        times = [f"{seconds:.2f} s" for seconds in (one, two, analytic)]
        ratios = [f"{plain / seconds:,.0f}" for seconds in (one, two)]
        rows.append([name, f"{fit.grid_size:,}", *hours, *times, *ratios, f"{memory:.0f}"])
    header = ["search", "candidates", "literal R", "literal NumPy", "1 core", "2 cores", "analytic"]
    print(table([*header, "NumPy ÷ 1 core", "NumPy ÷ 2 cores", "MB"], rows))


def scaling():
    """Ten times the subjects, replicates or candidates, on one core."""
    small, fine = simulated(1500), {"hr": "0.35:0.9:0.001"}
    pairs = {
        "3,000 to 30,000 subjects": [(small, {}), (simulated(15_000), {})],
        "1,000 to 10,000 replicates": [(small, {}), (small, {"replicates": 10_000})],
        "64,680 to 636,405 candidates": [(standin(1), B14), (standin(1), B14 | fine)],
        "100,000 to 1,000,000 subjects, analytic": [
            (simulated(n), {"method": "analytic"}) for n in (50_000, 500_000)
        ],
    }
    rows = []
    for name, pair in pairs.items():
        (before, _, _), (after, memory, _) = (
            measure(t, runs=1, jobs=1, **options) for t, options in pair
        )
        rows.append(
            [name, f"{before:.1f} s", f"{after:.1f} s", f"{after / before:.1f}", f"{memory:.0f}"]
        )
    print(table(["change", "before", "after", "ratio", "MB after"], rows))


def cores():
    """One core against two, on long searches."""
    dense = {
        "hr": "0.2:1.199:0.001",
        "theta": "1:2.96:0.04",
        "sigma": 0.2,
        "rho": 2,
        "surface": True,
    }
    cases = {
        "636,405 candidates": (standin(1), B14 | {"hr": "0.35:0.9:0.001"}),
        "a surface of 50,000": (simulated(1500), dense),
    }
    rows = []
    for name, (trial, options) in cases.items():
        # In turns, so that a slow spell of the machine falls on all three.
        turns = np.array([_turn(trial, options) for _ in range(PAIRS)])
        one, two, both = turns.min(axis=0)
        ratios = f"{one / two:.2f}", f"{2 * one / both:.2f}"
        rows.append([name, f"{one:.1f} s", f"{two:.1f} s", *ratios])
    print(table(["search", "1 core", "2 cores", "speed-up", "ceiling*"], rows))
    print("* What the machine's second core adds when two one-core searches run side by side.")


def _turn(trial, options):
    def seconds(jobs):
        return measure(trial, runs=1, jobs=jobs, **options)[0]

    one, two = seconds(1), seconds(2)
    with ThreadPoolExecutor(2) as pool:
        return one, two, max(pool.map(seconds, (1, 1)))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (analyze, ranges, b14, searches, scaling, cores)}
    if set(sys.argv[1:]) - set(parts):
        sys.exit(__doc__)
    print(f"{platform.machine()}, Python {platform.python_version()}, NumPy {np.__version__}")
    for name in sys.argv[1:] or parts:
        print(f"\n{parts[name].__doc__}", flush=True)
        parts[name]()
