import pytest

from subclockd.engine.control.taps import Taps

CASES = {
    "a bounce": ([0, 0.5, 0.51, 1], 120),
    "the longest bounce": ([0, 0.5, 0.574, 1], 120),
    "too fast": ([0, 0.075, 0.15], 400),
    "slower": ([0, 0.5, 1, 2, 3], 60),
    "faster": ([0, 1, 2, 2.5, 3], 120),
    "half as slow again": ([0, 0.5, 1, 1.75], None),
    "nearly that slow": ([0, 0.5, 1, 1.74], 103.45),
    "half as fast again": ([0, 0.75, 1.5, 2], None),
    "nearly that fast": ([0, 0.75, 1.5, 2.01], 89.55),
    "the second interval is unlike the first": ([0, 0.5, 1.5], None),
    "a rest": ([0, 0.5, 1, 5, 5.5], None),
    "too slow": ([0, 3.29, 6.58], 20),
    "too slow to be a tempo": ([0, 3.31, 6.62], None),
    "the last eight": ([0, 0.6, *(1.2 + n / 2 for n in range(7))], 116.67),
}


@pytest.mark.parametrize(("times", "bpm"), CASES.values(), ids=CASES)
def test_which_taps_count(times, bpm):
    taps = Taps()
    assert [taps.tap(each) for each in times][-1] == bpm


def test_a_tapped_tempo_has_two_decimals():
    taps = Taps()
    assert [taps.tap(0.46 * n) for n in range(3)] == [None, None, 130.43]
