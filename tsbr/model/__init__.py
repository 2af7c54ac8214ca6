"""Frailty laws, baselines, censoring laws and simulation."""

from tsbr.model.baselines import Cure, Gompertz, LogLogistic, Weibull
from tsbr.model.censoring import Mixture, ReverseKaplanMeier, Uniform
from tsbr.model.frailty import Gamma, LogNormal
from tsbr.model.simulate import simulate_trial

__all__ = [
    "Cure",
    "Gamma",
    "Gompertz",
    "LogLogistic",
    "LogNormal",
    "Mixture",
    "ReverseKaplanMeier",
    "Uniform",
    "Weibull",
    "simulate_trial",
]
