"""Simulation studies: the paper's, and your own."""

from tsbr.studies.paper.reproduction import reproduce
from tsbr.studies.paper.study import Study
from tsbr.studies.result import Results
from tsbr.studies.runner import run
from tsbr.studies.scenario import Scenario
from tsbr.studies.scenario_file import read_scenarios
from tsbr.studies.tsb_estimator import Tsb

__all__ = ["Results", "Scenario", "Study", "Tsb", "read_scenarios", "reproduce", "run"]
