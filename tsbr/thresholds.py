"""The thresholds of the verdict, and the limits on θ. docs/verdict.md gives the reasons."""

# The level of the Schoenfeld test, of the test of the Weibull shape, and of the test of fit.
SIGNIFICANCE = 0.05
# Frailty counts as shown only below this p, and only if the effect is this many standard errors.
LEVEL = 0.04
STRONG_EFFECT = 5.0
# With strata or covariates, frailty also needs a trend towards 1 over time, at this one-sided p.
TREND_LEVEL = 0.05
# The hazard ratio has reversed if this last share of the events, or the early estimate, favours the
# other arm by this z.
LATE_SHARE = 1 / 3
REVERSAL_Z = 1.96
# The Weibull shape drives an estimate if it finds frailty, at the 5% point of the statistic for a
# variance at its boundary, and if it lands this many standard errors from Cox's.
WEIBULL_STATISTIC = 2.705543454095404
WEIBULL_SHIFT = 1.0
# The early estimate uses this first share of the events.
EARLY_SHARE = 0.2

# A baseline for each stratum overstates the effect when risk sets are small. These limits are on
# the harmonic mean, over the events, of the number at risk in the event's stratum.
THIN_STRATA = 15.0
UNUSABLE_STRATA = 4.0

# What all known prognostic factors amount to, from benchmarks/prognostic_strength.py.
TYPICAL_THETA = 0.6
STRONGEST_THETA = 1.2
# The most that paired or repeated events show, from benchmarks/shared_frailty.py.
SHARED_THETA = 1.8
DEFAULT_MAX_THETA = 1.5
# The range is computed at these θ, and runs straight between them.
SCANNED_THETAS = (0.5, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 20.0)
# A stronger factor fits clearly better if it lowers the deviance by this much. Laws are so flexible
# that chance alone can lower it by about 9.
CLEARLY_BETTER = 10.0
# With fewer subjects, or fewer events in all or in one arm, the range gets a caveat.
FEW_SUBJECTS, FEW_EVENTS, FEW_EVENTS_IN_AN_ARM = 50, 30, 5
# The log-normal law tends to a probit model as θ grows, so data seldom bound its θ. In the interval
# for any θ it counts up to here, and the gamma law covers what is beyond.
LOGNORMAL_THETA = 1.5
# The prevalences of a binary factor that the interval for any θ tries.
PREVALENCES = (0.1, 0.3, 0.5, 0.7, 0.9)
