from fractions import Fraction
from itertools import islice
from math import ceil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from subclockd import Subclock


def test_nine_in_a_bar_of_pulses():
    assert list(islice(Subclock(9, 96).positions(), 10)) == [0, 11, 21, 32, 43, 53, 64, 75, 85, 96]


@pytest.mark.long
@pytest.mark.parametrize("bar", [96, 3840])
def test_counting_does_not_drift_in_5000_bars(bar):
    for steps, bars in [*((steps, 1) for steps in range(1, 97)), (63, 15)]:
        cycles = ceil(5000 / bars)
        counted = islice(Subclock(steps, bar * bars).positions(), steps * cycles, None)
        assert next(counted) == cycles * bar * bars


@given(st.integers(1, 500), st.integers(0, 5000), st.integers(0, 10**12))
def test_the_counter_matches_exact_fractions_from_any_step(steps, spare, first):
    subclock = Subclock(steps, steps + spare)
    for step, position in zip(range(first, first + 60), subclock.positions(first), strict=False):
        assert position == ceil(Fraction(step * subclock.length, steps) - Fraction(1, 2))
        assert subclock.first_step_from(position) == step
        assert subclock.first_step_from(position + 1) == step + 1


def test_more_steps_than_units_is_refused():
    with pytest.raises(ValueError, match="cannot hold"):
        Subclock(97, 96)
