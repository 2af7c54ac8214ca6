"""Tasks on local cores. tests/studies/test_cluster.py has those on Dask."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing

import psutil
import pytest

from tsbr import InputError, TsbrError, cox, datasets
from tsbr.workers import local
from tsbr.workers.local import Workers, meanwhile, resolve_jobs, run_tasks

# Each process writes its id, then works for ever. There is neither psutil nor pgrep to stop them.
ENDLESS = """
import os, sys, time
sys.modules["psutil"], os.environ["PATH"] = None, ""
from tsbr.workers.local import run_tasks

def work(task):
    os.write(2, b"%d\\n" % os.getpid())
    while True:
        time.sleep(0.05)

os.environ["PYTHONPATH"] = os.pathsep.join([*sys.argv[1:], os.environ.get("PYTHONPATH", "")])
try:
    list(run_tasks(work, range(9), jobs=2))
except KeyboardInterrupt:
    print("stopped")
"""
# Holds a worker in Python's start-up, before any code of ours could set a signal handler.
SLOW_START = """
import os, time
driver = os.getppid()
os.write(2, b"%d\\n" % os.getpid())
while os.getppid() == driver:
    time.sleep(0.05)
"""


def in_a_worker(action, marker):
    """A task that waits here until a worker has run one, since this process takes tasks too."""
    driver = os.getpid()

    def work(task):
        if os.getpid() != driver:
            marker.touch()
            return action(task)
        while not marker.exists():
            time.sleep(0.02)
        return task * task, driver

    return work


def test_every_task_runs_once_and_a_worker_shares_them(tmp_path):
    work = in_a_worker(lambda task: (task * task, os.getpid()), tmp_path / "marker")
    results = list(run_tasks(work, range(40), jobs=2))
    assert sorted((task, square) for task, (square, _) in results) == [
        (i, i * i) for i in range(40)
    ]
    workers = {pid for _, (_, pid) in results} - {os.getpid()}
    assert len(workers) == 1
    assert not psutil.pid_exists(workers.pop())


def test_one_worker_serves_several_runs(tmp_path):
    marker, seen = tmp_path / "marker", []
    work = in_a_worker(lambda task: (task, os.getpid()), marker)
    with closing(Workers(work, None)) as workers:
        workers.start(2)
        for _ in range(2):
            seen.append({pid for _, (_, pid) in workers.run(range(4), 2)} - {os.getpid()})
            marker.unlink()
    assert seen[0] == seen[1]
    assert not psutil.pid_exists(seen[0].pop())


@pytest.mark.r
def test_a_worker_started_after_r_is_this_python(tmp_path, monkeypatch):
    cox(datasets.gbsg(), engine="r")
    before = os.environ.get("LD_LIBRARY_PATH", "")
    monkeypatch.setenv("LD_LIBRARY_PATH", "/as/R/leaves/it")
    work = in_a_worker(
        lambda _: (sys.version, os.environ.get("LD_LIBRARY_PATH")), tmp_path / "marker"
    )
    seen = [result for _, result in run_tasks(work, range(4), jobs=2)]
    assert (sys.version, before) in seen
    assert os.environ["LD_LIBRARY_PATH"] == "/as/R/leaves/it"


def test_tasks_are_taken_only_as_needed():
    tasks = iter(range(100))
    with closing(run_tasks(abs, tasks)) as results:
        assert next(results) == (0, 0)
    assert next(tasks) == 1


def test_a_workers_own_error_arrives(tmp_path):
    with pytest.raises(ZeroDivisionError):
        list(run_tasks(in_a_worker(lambda _: 1 / 0, tmp_path / "marker"), range(9), jobs=2))


def test_a_dead_worker_is_a_clear_error(tmp_path):
    with pytest.raises(TsbrError, match=r"A worker process died.*fewer jobs"):
        list(run_tasks(in_a_worker(lambda _: os._exit(9), tmp_path / "marker"), range(9), jobs=2))


def test_work_that_cannot_travel_is_a_clear_error():
    lock = threading.Lock()

    def work(task):
        with lock:
            time.sleep(0.02)

    with pytest.raises(InputError, match="cannot be sent to another process"):
        list(run_tasks(work, range(3000), jobs=2))


def test_an_error_in_making_tasks_is_not_taken_for_their_end():
    failed = threading.Event()

    def tasks():
        while threading.current_thread() is threading.main_thread():
            yield 0.02
        failed.set()
        raise KeyError("in the worker's thread")

    with pytest.raises(KeyError):
        list(run_tasks(time.sleep, tasks(), jobs=2))
    assert failed.is_set()


def test_a_result_that_cannot_travel_is_a_clear_error(tmp_path):
    work = in_a_worker(lambda _: threading.Lock(), tmp_path / "marker")
    with pytest.raises(InputError, match="cannot be sent to another process"):
        list(run_tasks(work, range(9), jobs=2))


def test_a_worker_may_print_and_has_one_thread_in_every_blas(tmp_path, monkeypatch, capfd):
    (tmp_path / "sitecustomize.py").write_text("print('a banner', end='')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    names = ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"]
    for name in names:
        monkeypatch.setenv(name, "8")
    work = in_a_worker(lambda _: print("hello") or [*map(os.getenv, names)], tmp_path / "marker")
    assert ["1"] * 4 in [result for _, result in run_tasks(work, range(4), jobs=2)]
    out, err = capfd.readouterr()
    assert (out, err.split()[0]) == ("", "hello")


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("when", ["starting", "working"])
@pytest.mark.parametrize("how", ["ctrl-c", "kill"])
def test_no_worker_outlives_the_driver(how, when, tmp_path):
    if when == "starting":
        (tmp_path / "sitecustomize.py").write_text(SLOW_START)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", ENDLESS, tmp_path]
    with subprocess.Popen(command, start_new_session=True, **pipes) as driver:
        try:
            (worker,) = {int(driver.stderr.readline()) for _ in range(2)} - {driver.pid}
            # A terminal sends Ctrl-C to the driver's whole group.
            assert os.getpgid(worker) != driver.pid
            os.killpg(driver.pid, signal.SIGINT if how == "ctrl-c" else signal.SIGKILL)
            # The worker holds standard error, which closes only once it has gone.
            out, err = driver.communicate(timeout=120)
        finally:
            driver.kill()
    assert (out, err) == ("stopped\n" if how == "ctrl-c" else "", "")


@pytest.mark.parametrize("jobs", [1, 2])
def test_work_done_meanwhile_takes_a_thread_only_with_a_second_job_and_keeps_its_error(jobs):
    assert (meanwhile(threading.get_ident, jobs)() == threading.get_ident()) == (jobs == 1)
    with pytest.raises(ZeroDivisionError):
        meanwhile(lambda: 1 / 0, jobs)()


@pytest.mark.parametrize("jobs", [0, -2, 1.5, True, "2", 5000])
def test_bad_jobs(jobs):
    with pytest.raises(InputError, match="jobs must be a whole number"):
        resolve_jobs(jobs)


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 6),
        ({"cpu.max": "max 100000\n"}, 6),
        ({"cpu.max": "250000 100000\n"}, 3),
        ({"cpu.max": "800000 100000\n"}, 6),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 6),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
    ],
)
def test_all_cores_are_those_that_affinity_and_a_quota_allow(monkeypatch, tmp_path, files, cores):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8")
    monkeypatch.setattr(local, "_CGROUP", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    assert resolve_jobs(None) == resolve_jobs(-1) == cores
