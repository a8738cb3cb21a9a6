"""Notes between pulses, just after the tempo has changed."""

import random
from itertools import accumulate

import pytest

from subclockd.follow.follower import Follower, State
from tests.support.clocks import BAR, Master, steady
from tests.support.music import follow, ons
from tests.support.tempo_changes import errors_beside_plain, from_beats, tempo_step


@pytest.mark.parametrize("seed", range(12))
def test_from_the_third_pulse_a_clean_step_is_followed_as_well_as_plainly(seed):
    assert max(ours - plain for ours, plain in tempo_step(seed, 0.0)) < 2


@pytest.mark.parametrize("seed", range(12))
def test_a_step_between_two_pulses_takes_one_more(seed):
    errors = tempo_step(seed, 0.0, on_a_pulse=False)
    assert max(ours - plain for ours, plain in errors[1:]) < 2


def test_a_daws_tempo_marker():
    master = Master([120] * 408 + [100] * BAR)
    notes = ons(follow('[voices.a]\nsteps = 7\ngrid = "exact"', master.trace())[0])
    note = next(each for each in notes if each.tick == 16457)
    assert note.seconds == pytest.approx(master.true_time(16457), abs=2e-3)


def test_a_tempo_that_changes_on_every_beat_is_followed_by_the_last_interval():
    dice = random.Random(1)
    beats = list(accumulate(dice.uniform(0.4, 0.7) for _ in range(24)))
    errors = errors_beside_plain(from_beats(beats, smooth=False), [91], BAR, 5 * BAR)
    assert max(ours - plain for ours, plain in errors) < 0.5


def states(master):
    follower = Follower(2.5 / 120)
    for arrival in master.pulses.values():
        follower.add(arrival)
        yield follower.state


def test_one_late_pulse_is_a_stray_and_two_that_agree_are_a_tempo():
    stray = steady(2)
    stray.pulses[101] += 0.004
    assert list(states(stray))[100:103] == [State.LOCKED, State.SUSPECT, State.LOCKED]
    slower = list(states(Master([120] * 100 + [100] * BAR)))
    assert slower[100:103] == [State.LOCKED, State.SUSPECT, State.ACQUIRING]
    assert (slower[0], slower[-1]) == (State.ACQUIRING, State.LOCKED)
