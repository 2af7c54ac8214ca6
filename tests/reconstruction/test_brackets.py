"""Counts in a table's brackets, against the simulated subjects that the figure was drawn from."""

import numpy as np
import pandas as pd
import pytest

import tsbr
from benchmarks.reconstruction import digitise

BRACKETS = {
    "censored subjects so far": lambda time, event, t, step: ~event & (time < t),
    "events so far": lambda time, event, t, step: event & (time < t),
    "events since the previous time": lambda time, event, t, step: (
        event & (time < t) & (time >= t - step)
    ),
    "events before the next time": lambda time, event, t, step: (
        event & (time >= t) & (time < t + step)
    ),
}


def figure(size=120, hr=0.7, seed=0):
    model = {"hr": hr, "theta": 1, "sigma": 0.2, "rho": 1.5, "censoring": "mixture:0.5,4,8"}
    trial = tsbr.simulate_trial(size, **model, rng=seed)
    return trial, *digitise(trial, "40 clicks", np.random.default_rng(seed))


def counts(trial, table, reading="censored subjects so far"):
    step = table.time.iloc[1]
    return [
        int(BRACKETS[reading](*trial.arm(trial.labels.index(row.arm)), row.time, step).sum())
        for row in table.itertuples()
    ]


def printed(table, brackets):
    return table.assign(at_risk=list(map("{} ({})".format, table.at_risk, brackets)))


@pytest.mark.parametrize("reading", BRACKETS)
@pytest.mark.parametrize(("size", "hr", "seed"), [(120, 0.7, 0), (400, 1.5, 1)])
def test_the_rebuilt_trial_has_the_published_counts(reading, size, hr, seed):
    trial, points, table = figure(size, hr, seed)
    result = tsbr.reconstruct(points, printed(table, counts(trial, table, reading)))
    assert f"as the {reading}," in result.assumptions[-2]
    assert counts(result.trial, table) == counts(trial, table)
    assert result.at_risk().published.equals(result.at_risk().rebuilt)


def test_a_column_of_censored_counts_serves_as_the_brackets_do():
    trial, points, table = figure()
    without = tsbr.Trial.from_curves(points, table)
    rebuilt = tsbr.Trial.from_curves(points, table.assign(n_censor=counts(trial, table)))
    assert counts(rebuilt, table) == counts(trial, table) != counts(without, table)


def test_a_total_of_events_moves_only_those_after_the_table():
    trial, points, table = figure()
    table = table[table.time <= 4]
    known, total = printed(table, counts(trial, table)), int(trial.event.sum()) - 2
    rebuilt = tsbr.Trial.from_curves(points, known, events=total)
    assert (rebuilt.event.sum(), counts(rebuilt, table)) == (total, counts(trial, table))


def test_a_total_that_the_brackets_contradict_is_refused():
    trial, points, table = figure()
    with pytest.raises(tsbr.InputError, match="the figure allows"):
        tsbr.reconstruct(
            points, printed(table, counts(trial, table)), events=int(trial.event.sum()) + 1
        )


def test_one_event_more_or_less_does_not_pile_up_the_censored_times():
    # The line suggests 8.3 events among the 20 who leave, and the table says 7.
    points, table = [(0, 1), (10, 0.75)], [(0, "40 (0)"), (10, "20 (13)")]
    time, event = tsbr.Trial.from_curves({0: points, 1: points}, {0: table, 1: table}).arm(0)
    assert event[time < 10].sum() == 7
    assert 3.5 < np.median(time[~event & (time < 10)]) < 6


def test_brackets_that_fit_nothing_are_ignored_with_a_warning():
    _, points, table = figure()
    with pytest.warns(tsbr.TsbrWarning, match="brackets were ignored"):
        result = tsbr.reconstruct(points, printed(table, table.at_risk))
    pd.testing.assert_frame_equal(result.to_frame(), tsbr.reconstruct(points, table).to_frame())
