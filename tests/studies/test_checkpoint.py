import errno
import json
import os
import shutil
import sys
import zlib
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import tsbr
from tsbr import InputError, TsbrWarning
from tsbr.errors import quietly
from tsbr.model import Gompertz
from tsbr.studies import Scenario, Tsb, file_lock, run
from tsbr.studies.checkpoint import Checkpoint

run = partial(run, jobs=1, replicates=3)


@pytest.fixture
def file(tmp_path):
    return tmp_path / "study.checkpoint"


def rewrite_header(file, **changes):
    first, rest = file.read_bytes().split(b"\n", 1)
    text = json.dumps(json.loads(first[9:]) | changes).encode()
    file.write_bytes(b"%08x %s\n%s" % (zlib.crc32(text), text, rest))


def test_format_1_still_opens(scenario, file):
    """Never regenerate the fixture: users have files like it."""
    shutil.copy(Path(__file__).with_name("format_1.checkpoint"), file)
    search = Tsb(hr="0.1:2:0.1", theta=1, sigma=0.2, rho=2, method="analytic")
    with quietly():
        results = run(scenario(estimators=["cox", search]), checkpoint=file)
    assert results.settings["resumed"] == 2
    saved = [
        json.loads(line[9:])["estimates"]["cox"]["log_hr"]
        for line in file.read_text().splitlines()[1:]
    ]
    assert results.estimates.query("estimator == 'cox'")["log_hr"].tolist() == saved


def test_a_kill_at_any_byte_loses_only_that_line(scenario, file):
    odd = scenario("θ", estimators={"open": lambda trial: (trial.time[0], -np.inf, 1 / 3)})
    whole = run(odd, checkpoint=file)
    content = file.read_bytes()
    ends = [i + 1 for i, byte in enumerate(content) if byte == 10]
    for cut in [
        0,
        3,
        12,
        60,
        *np.random.default_rng(1).integers(len(content), size=8),
        ends[1] - 1,
        *ends,
    ]:
        file.write_bytes(content[:cut])
        resumed = run(odd, checkpoint=file)
        assert resumed.settings["resumed"] == max(0, content[:cut].count(b"\n") - 1)
        assert_frame_equal(resumed.estimates, whole.estimates, check_exact=True)
        assert file.read_bytes() == content


def test_an_interrupted_study_keeps_its_work_and_does_not_repeat_it(scenario, file, monkeypatch):
    real, seen = Scenario.trial, []

    def trial(self, replicate, *, seed):
        seen.append(replicate)
        if seen == [0, 1]:
            raise KeyboardInterrupt
        return real(self, replicate, seed=seed)

    monkeypatch.setattr(Scenario, "trial", trial)
    with pytest.raises(KeyboardInterrupt):
        run(scenario(), checkpoint=file)
    for replicates in (3, 5, 2):
        assert len(run(scenario(), checkpoint=file, replicates=replicates).estimates) == replicates
    assert seen == [0, 1, 1, 2, 3, 4]


def test_a_damaged_line_is_done_again(scenario, file):
    whole = run(scenario(), checkpoint=file)
    file.write_bytes(file.read_bytes().replace(b'"log_hr":', b'"log_hr": ', 1))
    with pytest.warns(TsbrWarning, match="1 damaged"):
        again = run(scenario(), checkpoint=file)
    assert again.settings["resumed"] == 2
    assert_frame_equal(again.estimates, whole.estimates, check_exact=True)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"seed": 2}, "its seed is 1, not 2"),
        ({"name": "other"}, {}, "no scenario 'other'"),
        ({"hr": 0.6}, {}, "hr was 0.5, not 0.6"),
        ({"n": (40, 41)}, {}, "n was"),
        ({"theta": 1.1}, {}, "theta was"),
        ({"frailty": "lognormal"}, {}, "frailty was"),
        ({"baseline": Gompertz(0.2, 2)}, {}, "baseline was"),
        ({"censoring": "uniform:9"}, {}, "censoring was"),
        ({"estimators": "cox_gamma"}, {}, "estimators was"),
    ],
)
def test_other_settings_are_refused(scenario, file, changes, options, message):
    run(scenario(), checkpoint=file)
    before = file.read_bytes()
    with pytest.raises(InputError, match=f"other settings: .*{message}"):
        run(scenario(**changes), checkpoint=file, **options)
    assert file.read_bytes() == before


def closure(values):
    return lambda trial: values.sum()


def typed(code):
    return eval(code)


@pytest.mark.parametrize(
    "make",
    [
        lambda k: closure(np.arange(2000.0) + (np.arange(2000) == 1000) * k),
        lambda k: partial(tsbr.cox, engine="python", ties=["efron", "breslow"][k]),
        lambda k: typed(f"lambda trial: {k}"),
        lambda k: Tsb(hr=[0.5, 0.6 + k], theta=1, sigma=0.2, rho=2, method="analytic"),
    ],
)
def test_a_changed_estimator_is_refused_and_an_equal_one_is_not(scenario, file, make):
    for resumed in (0, 3):
        results = run(scenario(estimators={"mine": make(0)}), checkpoint=file)
        assert results.settings["resumed"] == resumed
    with pytest.raises(InputError, match="other settings"):
        run(scenario(estimators={"mine": make(1)}), checkpoint=file)


@pytest.mark.parametrize(
    "content", [b"time,event\n1,0\n", b"notes", b"12345", b"12345678 and more", b"\n"]
)
def test_another_file_is_left_alone(scenario, file, content):
    file.write_bytes(content)
    with pytest.raises(InputError, match="not a tsbr checkpoint"):
        run(scenario(), checkpoint=file)
    assert file.read_bytes() == content


def test_other_releases(scenario, file):
    run(scenario(), checkpoint=file)
    rewrite_header(file, versions={"tsbr": "0.0.1"})
    with pytest.warns(TsbrWarning, match=r"begun with tsbr 0\.0\.1"):
        run(scenario(), checkpoint=file)
    rewrite_header(file, format=2)
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        run(scenario(), checkpoint=file)


def test_a_second_writer_and_a_missing_folder_are_refused(scenario, file):
    with pytest.raises(InputError, match="Cannot write the checkpoint"):
        run(scenario(), checkpoint=file / "inside")
    fcntl = pytest.importorskip("fcntl")
    with file.open("ab") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        with pytest.raises(InputError, match="Another run is writing"):
            run(scenario(), checkpoint=file)


def test_a_function_of_ours_is_known_by_name_and_a_namesake_by_its_source(scenario, file):
    def cox(trial):
        return 0.0

    cox.__qualname__ = "cox"
    run(scenario(estimators={"mine": tsbr.cox}), checkpoint=file)
    for other in (tsbr.cox_frailty, cox):
        with pytest.raises(InputError, match="other settings"):
            run(scenario(estimators={"mine": other}), checkpoint=file)


def test_rng_is_another_name_for_seed(scenario, file):
    by_seed = run(scenario(), seed=7, checkpoint=file)
    assert run(scenario(), rng=7, checkpoint=file).settings["resumed"] == 3
    assert_frame_equal(run(scenario(), rng=7).estimates, by_seed.estimates)
    drawn = run(scenario(), rng=np.random.default_rng(3))
    assert drawn.settings["seed"] != 1
    assert_frame_equal(run(scenario(), seed=drawn.settings["seed"]).estimates, drawn.estimates)
    with pytest.raises(InputError, match="seed or rng, not both"):
        run(scenario(), seed=1, rng=2)


def test_the_windows_lock_refuses_a_second_writer_and_spares_readers(file, monkeypatch):
    """Against a stand-in for msvcrt, which locks bytes from the file's position onwards."""
    held = set()

    def locking(descriptor, mode, length):
        assert (mode, length) == ("no wait", 1)
        if (position := os.lseek(descriptor, 0, os.SEEK_CUR)) in held:
            raise PermissionError(errno.EACCES, "Permission denied")
        held.add(position)

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK="no wait"))
    monkeypatch.setattr(file_lock, "sys", SimpleNamespace(platform="win32"))
    with Checkpoint(file, [], seed=1) as first:
        first.add([{"scenario": "any", "replicate": 0}])
        with pytest.raises(InputError, match="Another run is writing"), Checkpoint(file, [], 1):
            pass
    assert file.read_bytes().count(b"\n") == 2
    assert min(held) > file.stat().st_size


def test_a_file_system_without_locks_gets_a_warning(scenario, file, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    with pytest.warns(TsbrWarning, match="cannot be locked"):
        assert len(run(scenario(), checkpoint=file).estimates) == 3
