import pytest

from tsbr.model import Weibull
from tsbr.studies import Scenario


@pytest.fixture
def scenario():
    """Make a small scenario, with any setting changed."""

    def scenario(name="small", **changes):
        model = {"hr": 0.5, "n": 40, "baseline": Weibull(0.2, 2), "theta": 1}
        return Scenario(name, **model | {"censoring": "uniform:10"} | changes)

    return scenario
