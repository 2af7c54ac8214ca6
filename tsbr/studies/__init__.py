"""Simulation studies: the paper's, and your own."""

from tsbr.studies.result import Results
from tsbr.studies.runner import run
from tsbr.studies.scenario import Scenario
from tsbr.studies.tsb_estimator import Tsb

__all__ = ["Results", "Scenario", "Tsb", "run"]
