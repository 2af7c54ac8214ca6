"""How often the plausible range holds the truth, and how often the verdict is misled.

    python -m benchmarks.coverage chosen|hard|drawn|interaction|misfit [--replicates R] [--out DIR]

All trials are simulated.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.laws import Binary, PositiveStable, Smooth, drawn_law
from benchmarks.populations import Population, stopping_effect
from benchmarks.studies import main
from tsbr.analysis.rule import case_of, pattern
from tsbr.model import Gamma, InverseGaussian, LogNormal, Weibull
from tsbr.ranges.plausible import PlausibleRange
from tsbr.studies import Scenario
from tsbr.studies.sample import Measure
from tsbr.thresholds import DEFAULT_MAX_THETA, SCANNED_THETAS

NOTHING, GAMMA = Smooth(Gamma(0)), Smooth(Gamma(1.5))
DRAWN_LAWS, DRAWN_SEED = 30, 2029
DESIGNS = (
    *[{}] * 3,
    {"allocation": 3},
    {"visits": 0.5},
    {"covariate": "constant", "strata": 4},
    {"covariate": "waning"},
    {"covariate": "curved"},
)


@dataclass(frozen=True)
class Covers(Measure):
    """Ranges are nested, so the range is made in full only where a narrower one misses."""

    hr: float
    limit: float = DEFAULT_MAX_THETA

    def measure(self, sample):
        protocol, truth = sample.fits.protocol, math.log(self.hr)
        found = PlausibleRange(protocol.matrix, protocol.fit)
        side = 1 if truth > protocol.fit.log_hr else -1

        def holds(theta):
            return side * truth <= side * found.end(theta, 0.95, side).log_hr

        return {
            "log_hr": protocol.fit.log_hr,
            "events": sample.trial.event.mean(),
            "protocol": holds(0),
            "plausible": any(holds(theta) for theta in (0, *SCANNED_THETAS) if theta <= self.limit),
        }


class Verdict(Measure):
    def measure(self, sample):
        evidence = sample.fits.evidence
        case = case_of(evidence)
        has_signs = case not in ("not-shown", "weibull-shape", "grows", "reverses")
        return {
            "log_hr": evidence.cox.log_hr,
            "fades": has_signs or pattern(evidence) == "fades",
            "recovered": case == "recovered",
            "interaction": (evidence.interaction_p or 1) < 0.05,
        }


class Misfit(Measure):
    def measure(self, sample):
        evidence = sample.fits.evidence
        return {
            "log_hr": evidence.cox.log_hr,
            "rejected": evidence.gamma_fit.p < 0.05,
            "recovered": case_of(evidence) == "recovered",
        }


def shares(results):
    rows = results.estimates.assign(failed=results.estimates.error.notna())
    names = rows.columns.drop(["scenario", "replicate", "estimator", "log_hr", "low", "high"])
    return rows.groupby("scenario", sort=False)[list(names.drop(["warnings", "error"]))].mean()


def scenario(population, measure):
    return Scenario(
        str(population),
        hr=population.hr,
        generator=population.draw,
        covariates=["x"] if population.covariate else None,
        strata=["site"] if population.strata > 1 else None,
        estimators=measure,
    )


def coverage(run, populations):
    return shares(run([scenario(one, Covers(one.hr)) for one in populations], 300))


def chosen(run):
    """Laws that a short list of laws misses, smooth laws at the limit, and nothing omitted."""
    return coverage(
        run,
        [
            Population(Binary(0.02, 300), 10_000, 0.5, rate=0.002),
            Population(Binary(0.2, 42), 1500, 0.6, rate=0.02),
            Population(PositiveStable(0.65), 3000, 0.5, rate=0.1),
            Population(PositiveStable(0.65), 6000, 0.6, rate=0.01),
            Population(Binary(0.6, 21), 1500, 0.6, rate=0.03),
            Population(GAMMA, 1500, 0.5, rate=0.5),
            Population(Smooth(LogNormal(1.5)), 1500, 2, rate=0.3, covariate="waning"),
            Population(Smooth(InverseGaussian(1.5)), 750, 0.5, rate=0.3, allocation=3, visits=0.5),
            Population(Binary(0.5, 16), 750, 0.4, rate=0.12, visits=1),
            Population(NOTHING, 150, 0.7, rate=0.5),
            Population(NOTHING, 1500, 0.5, rate=0.15, covariate="waning"),
            Population(NOTHING, 500, 1.5, rate=0.15, covariate="curved", strata=4),
            Population(NOTHING, 500, 0.5, rate=0.3, allocation=3, visits=0.5),
        ],
    )


def hard(run):
    """Effects that are diluted until Cox's estimate can change sign, and other limits."""
    settings = [
        (Binary(0.05, 970), 1000, 1.3, 0.05, 1.5),
        (Binary(0.2, 42), 300, 1.4, 0.25, 1.5),
        (Binary(0.5, 20), 200, 0.7, 0.6, 1.5),
        (Binary(0.5, 2.7), 1500, 0.6, 0.8, 0.5),
        (Smooth(Gamma(3)), 1500, 0.4, 0.6, 3),
        (Binary(0.3, 690), 750, 2, 0.5, 3),
        (Smooth(LogNormal(3)), 500, 1.3, 0.7, 3),
        (Smooth(LogNormal(10)), 500, 1.3, 0.7, 10),
    ]
    scenarios = [
        scenario(Population(law, size, hr, rate=1).with_events(share), Covers(hr, limit))
        for law, size, hr, share, limit in settings
    ]
    return shares(run(scenarios, 300))


def drawn(run):
    """Laws, sizes, hazard ratios and shares with events that are drawn at random."""
    rng, populations = np.random.default_rng(DRAWN_SEED), []
    for index in range(DRAWN_LAWS):
        law = drawn_law(rng, smooth=index % 5 == 4)
        size = int(rng.choice([150, 300, 600, 1500, 4000, 10_000], p=[0.2] * 4 + [0.1] * 2))
        share = rng.choice([s for s in (0.02, 0.05, 0.15, 0.4, 0.7, 0.9) if s * size >= 40])
        hr = float(rng.choice([0.4, 0.6, 0.8, 1.3, 2]))
        population = Population(law, size, hr, rate=1, **DESIGNS[index % len(DESIGNS)])
        populations.append(population.with_events(share))
    return coverage(run, populations)


def interaction(run):
    """No frailty and no change over time, but an effect that depends on the patient's risk."""
    shared = {"law": NOTHING, "size": 1000, "rate": 0.15}
    populations = [
        Population(hr=0.6, covariate="constant", interaction=0.3, **shared),
        Population(hr=1.65, covariate="constant", interaction=-0.15, **shared),
        Population(hr=0.5, strata=4, interaction=0.3, **shared),
    ]
    return shares(run([scenario(one, Verdict()) for one in populations], 300))


def misfit(run):
    """The test of fit: on trials from its own model, and on an effect that simply stops."""
    shared = {"baseline": Weibull(0.2, 2), "censoring": "uniform:10", "estimators": Misfit()}
    scenarios = [
        Scenario(f"gamma {theta}, {n}, HR {hr}", hr=hr, n=n, theta=theta, **shared)
        for theta, n, hr in [
            (0, 300, 0.5),
            (0, 1500, 0.8),
            (1, 300, 0.8),
            (1, 1500, 0.5),
            (2, 1500, 0.5),
        ]
    ]
    scenarios += [
        Scenario(f"step, {n}", hr=0.5, generator=partial(stopping_effect, n), estimators=Misfit())
        for n in (750, 1500)
    ]
    return shares(run(scenarios, 300))


if __name__ == "__main__":
    main(__doc__, [chosen, hard, drawn, interaction, misfit])
