import random

import pytest

from subclockd.follow.follower import Follower
from tests.support.clocks import BAR, Master, rms, steady
from tests.support.music import calls_made
from tests.support.scenarios import TARGETS, dropped, errors, jitter, worst


@pytest.mark.parametrize("row", TARGETS, ids=lambda row: row[0].__name__)
def test_targets(row):
    scenario, *_, target = row
    assert max(map(scenario, range(8))) <= target


@pytest.mark.parametrize("seed", [10202, 10470])
def test_first_pulses_that_look_too_clean_cost_neither_trust_nor_a_lost_pulse(seed):
    assert jitter(seed) <= 0.16
    assert dropped(seed) <= 1.5


def test_late_strays_leave_the_tempo_alone():
    master = steady(4)
    for pulse, delay in {150: 0.008, 200: 0.003, 201: 0.010, 250: 0.019}.items():
        master.pulses[pulse] += delay
    assert worst(master, BAR) <= 0.1


def test_a_rough_clock_is_smoothed_and_never_miscounted():
    assert rms(errors(steady(8, jitter=0.005))) <= 1


def test_a_whole_number_of_usb_frames_almost():
    found = errors(steady(16, 124.8).snap_to_frames())
    assert rms([error - sum(found) / len(found) for error in found]) <= 0.1


def test_from_slowest_to_fastest_and_back():
    master = Master([20] * BAR + [400] * BAR + [20] * BAR)
    assert worst(master, 2 * BAR + 12) <= 0.1


@pytest.mark.long
def test_the_cost_of_a_pulse_does_not_grow():
    follower, times = Follower(0.02), list(steady(100, jitter=1e-3).pulses.values())
    costs = [
        calls_made(lambda n=n: list(map(follower.add, times[n : n + 960])))
        for n in range(0, 9600, 960)
    ]
    assert costs[-1] <= 1.1 * costs[0]


def test_any_arrivals_leave_a_usable_tempo():
    dice, follower, time = random.Random(1), Follower(0.02), 0.0
    lost = 0
    for pulse in range(20000):
        time += dice.choice([0, 1e-6, 0.001, 0.02, 0.02, 0.04, dice.random(), 40 * dice.random()])
        follower.add(time, dice.random() < 0.02)
        assert 0.003 < follower.period < 0.2
        lost += follower.lost
        assert follower.count == pulse + lost
