"""The one check of a number that every option goes through."""

import math

import numpy as np
import pytest

from tsbr import InputError
from tsbr._util.arguments import require_number


@pytest.mark.parametrize("value", [True, np.True_, "1", None, math.nan, math.inf, [1], np.ones(1)])
def test_only_one_finite_number_passes(value):
    with pytest.raises(InputError, match="x must be a finite number; got"):
        require_number("x", value)


@pytest.mark.parametrize("value", [2, 2.0, np.int32(2), np.float32(2), np.array(2.0)])
def test_any_kind_of_number_becomes_a_float(value):
    number = require_number("x", value)
    assert (number, type(number)) == (2, float)


@pytest.mark.parametrize(
    ("bounds", "passes", "fails", "wanted"),
    [
        ({"above": 0}, [1e-300], [0, math.inf], "a positive number"),
        ({"above": 1}, [2], [1], "a number above 1"),
        ({"at_least": 0}, [0], [-1e-9, math.inf], "a number of at least 0"),
        ({"above": 0, "at_most": math.inf}, [math.inf], [0], "a positive number"),
        ({"above": 0, "below": 1}, [0.5], [0, 1], "a number between 0 and 1"),
        ({"at_least": 0, "at_most": 1}, [0, 1], [-0.1, 1.1], "a number from 0 to 1"),
        ({"at_least": 0, "below": 1}, [0], [1], "a number of at least 0 and below 1"),
        ({"above": 0, "at_most": 1}, [1], [0], "a number above 0 and at most 1"),
        ({"at_most": 1}, [1, -5], [2, -math.inf], "a number that is at most 1"),
    ],
)
def test_bounds_are_open_or_closed_as_the_error_says(bounds, passes, fails, wanted):
    assert [require_number("x", value, **bounds) for value in passes] == passes
    for value in fails:
        with pytest.raises(InputError) as refusal:
            require_number("x", value, **bounds, hint="Try again.")
        assert str(refusal.value) == f"x must be {wanted}; got {value!r}. Try again."
