"""How a few pulses that are off their time are read. The period is 1, so lateness is in pulses."""

import pytest

from subclockd.follow.delivery.evidence import scattered
from subclockd.follow.outliers import HeardPulse, OutlierFit, Outliers, agree_on_a_tempo
from subclockd.follow.tempo.fit import Fit


def outliers(lates, deviation=0.01, place=float, variance=0.0, grain=1):
    arrivals = [0, *(number + late for number, late in enumerate(lates, 1))]
    heard = [
        HeardPulse(number, arrivals[number], arrivals[number] - arrivals[number - 1], late)
        for number, late in enumerate(lates, 1)
    ]
    delivery = scattered(0.01)._replace(deviation=deviation)
    return OutlierFit(Fit(0, 1, tt=variance), place, delivery, heard, grain)


def test_the_chance_of_a_pause_passing_for_a_gap_grows_with_its_length():
    short, long = (outliers([late] * 4).gap().chance for late in (0, 1000))
    assert 0 < short < long


def test_a_gap_is_counted_in_the_masters_own_pulses():
    assert outliers([1.5] * 3, grain=0.5).gap()[:2] == (3, True)


@pytest.mark.parametrize(
    ("lates", "is_a_gap"),
    [
        ([2, 2.03, 2.059], True),
        ([2, 2.03, 2.061], False),
        ([2] * 6 + [2.4], False),
        ([2] * 7 + [2.4], True),
        ([2] * 7 + [1.6], True),
        ([2] * 6 + [2.4] * 2, False),
    ],
)
def test_outliers_that_spread_are_no_gap_but_for_one_stray_in_eight(lates, is_a_gap):
    assert bool(outliers(lates).gap()) is is_a_gap


@pytest.mark.parametrize(
    ("lates", "deviation", "is_new"),
    [
        ([1, 2, 3.19], 0.001, True),
        ([1, 2, 3.23], 0.001, False),
        ([1, 2, 3.39], 0.05, True),
        ([1, 2, 3.41], 0.05, False),
        ([2, 3, 4], 0.001, False),
    ],
)
def test_a_new_tempo_is_one_pace_to_a_tenth_or_to_the_noise(lates, deviation, is_new):
    assert outliers(lates, deviation).is_new_tempo() is is_new


@pytest.mark.parametrize(
    ("missing", "depth", "can_tell"), [(6, 0.006, True), (6, 0.004, False), (12, 0.2, False)]
)
def test_a_groove_tells_a_pause_from_a_loss_unless_whole_cycles_went(missing, depth, can_tell):
    fit = outliers([missing] * 3, place=lambda pulse: pulse + depth * (pulse % 12 >= 6))
    assert fit.groove_can_tell(missing) is can_tell


def test_a_groove_that_lies_behind_tells_nothing():
    fit = outliers([6] * 3, place=lambda pulse: pulse + 0.2 * (pulse < 0))
    assert not fit.groove_can_tell(6)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("first", "previous", "latest", "agree"),
    [
        (0.2, 0.2, 0.2, True),
        (0.49, 0.49, 0.49, True),
        (0.51, 0.51, 0.51, False),
        (0.2, 0.2, 0.34, True),
        (0.2, 0.2, 0.36, False),
        (0.34, 0.2, 0.2, True),
        (0.36, 0.2, 0.2, False),
        (0.07, 0.07, 0.07, True),
        (0.05, 0.05, 0.07, False),
        (0.1, 0.1, 0, False),
    ],
)
def test_two_intervals_that_changed_alike_are_a_tempo(sign, first, previous, latest, agree):
    changes = zip((first, previous, latest), (first, previous, previous + latest), strict=True)
    heard = [HeardPulse(0, 0, 1 + sign * change, sign * late) for change, late in changes]
    assert agree_on_a_tempo(*heard, step=1, gate=0.1) is agree


@pytest.mark.parametrize(("burst", "too_long"), [(False, 8), (True, 7)])
def test_seven_outliers_at_an_ordinary_pace_outlast_any_stall(burst, too_long):
    gathered, verdicts, pulse = Outliers(), [], HeardPulse(0, 0, 1, 1)
    for _ in range(9):
        gathered.add(pulse, False)
        if burst:
            gathered.add(pulse, True)
        verdicts.append(gathered.go_on_too_long)
    assert verdicts.index(True) + 1 == too_long
