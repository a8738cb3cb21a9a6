import pytest

from subclockd.follow.character import Character
from subclockd.follow.fit import fit_line
from subclockd.follow.jitter import JitterMeter
from subclockd.follow.losses import Losses
from subclockd.follow.surprises import Surprise

PERIOD = 0.021
JITTER = JitterMeter()
FIT = fit_line(range(200), [(n - 199) * PERIOD for n in range(200)], JITTER.allowance)


@pytest.mark.parametrize(
    ("periods", "account"),
    [((3, 4, 5), "whole gap"), ((2.5, 3.5, 4.5), "pause"), ((2, 4, 6), "jump"), ((2, 3, 6), None)],
)
def test_each_surprise_has_one_account(periods, account):
    times = [0, *(each * PERIOD for each in periods)]
    surprise = Surprise(FIT, JITTER, range(4), times, times[1])
    if surprise.has_old_tempo():
        assert account == ("whole gap" if surprise.is_whole_gap() else "pause")
    else:
        assert account == ("jump" if surprise.is_jump() else None)


@pytest.mark.parametrize(
    ("regular", "missing", "batch", "believed"),
    [
        (20, 9, 0, False),
        (40, 9, 0, True),
        (40, 1, 0, False),
        (90, 1, 0, True),
        (90, 2, 0.02, False),
    ],
)
def test_only_a_regular_clock_loses_pulses(regular, missing, batch, believed):
    losses = Losses()
    for _ in range(regular):
        losses.note_pulse(0, JITTER)
    losses.note_character(Character(batch=batch), regular)
    assert losses.judge(gap_of(missing), regular, swung=False) == missing * believed


@pytest.mark.parametrize(("third", "added"), [(361, -2), (300, 1)])
def test_losses_at_even_distances_are_all_taken_back(third, added):
    losses = Losses()
    losses.trust()
    assert [losses.judge(gap_of(1), pulse, False) for pulse in (100, 230, third)] == [1, 1, added]


def gap_of(missing):
    times = [0, *((missing + n) * PERIOD for n in (1, 2, 3))]
    return Surprise(FIT, JITTER, range(4), times, times[1])
