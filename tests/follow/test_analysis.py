"""What the follower makes of a clock's groove and delivery."""

import random

import pytest

from subclockd.follow.delivery.batches import could_be_a_batch
from subclockd.follow.follower import Follower
from subclockd.follow.groove.table import ClockGroove
from subclockd.follow.summary import RESTART, summarise
from tests.support.clocks import BAR, CLOCK, Master, steady
from tests.support.masters import batches, even, master_of, queued, swung, tapped, wired, wireless
from tests.support.mixes import build
from tests.support.music import SEVEN, follow


def reading(times):
    follower = Follower(0.02)
    for time in times:
        follower.add(time)
    return follower.reading()


def times(master, bars=3):
    return list(master.pulses.values())[: bars * BAR]


@pytest.mark.parametrize("cycle", [12, 24])
@pytest.mark.parametrize("percent", [54, 66.7, 75])
def test_swing_is_measured(cycle, percent):
    groove = reading(times(master_of((swung(cycle, ["slopes"], percent), wired), 120), 2)).groove
    assert (groove.cycle, groove.percent) == (cycle, pytest.approx(percent, abs=0.1))


@pytest.mark.parametrize("into", [6, 4])
def test_swing_is_found_when_playing_began_off_the_beat(into):
    pulses = times(master_of((swung(12, ["slopes"], 60), wired), 120))[into:]
    assert reading(pulses).groove.percent == pytest.approx(60, abs=0.1)


@pytest.mark.parametrize("sixteenths", range(2, 9))
@pytest.mark.parametrize("batch", [0, 512 / 48000])
def test_any_groove_is_found_beside_any_batch(sixteenths, batch):
    dice = random.Random(sixteenths)
    lengths = [1.4, *(dice.uniform(0.7, 1.1) for _ in range(sixteenths - 1))]
    mix = build(103, lambda n: 1, [lengths], batches(batch) if batch else wired, dice, pulses=600)
    facts = reading(mix.arrivals).facts()
    wanted = [each * sixteenths / sum(lengths) for each in lengths]
    assert facts["groove"] == pytest.approx(wanted, abs=0.02)
    assert (facts["clock_kind"], facts["following"]) == ("swung", "predicted")
    assert facts["batch_ms"] == (pytest.approx(10.67, abs=0.05) if batch else None)


@pytest.mark.parametrize(
    "master",
    [
        steady(2, jitter=1e-3),
        steady(2, 103.8).snap_to_frames(),
        steady(3).drop(180, 1),
        steady(2).stall(4.5, 0.25),
        steady(2, 150).stall(3.45, 0.11).stall(3.85, 0.11),
        Master([120] * 185 + [60] * 8),
        Master([80 + pulse / 2 for pulse in range(193)]),
        master_of((even, queued), 120),
    ],
)
def test_other_faults_are_neither_swing_nor_batches(master):
    found = reading(times(master))
    assert (found.groove, found.delivery.batch) == (None, 0)


def test_a_tapped_tempo_is_followed_plainly_and_a_ramp_is_predicted():
    assert not reading(times(master_of((tapped, wired), 70))).predicted
    assert reading(times(Master([70 + pulse / 20 for pulse in range(193)]))).predicted


def test_which_tempos_could_be_a_batch():
    assert could_be_a_batch(1024 / 48000, 0, smooth=False)
    assert could_be_a_batch(0.02, 0, smooth=True)
    assert not could_be_a_batch(0.02, 0, smooth=False)
    assert not could_be_a_batch(2.5 / 120, 0, smooth=True)


def test_a_groove_can_be_read_both_ways():
    groove = ClockGroove([0, 0, 0, 0, 0, 0, 3, 2.5, 2, 1.5, 1, 0.5])
    assert [groove.even(pulse) for pulse in (5.5, 6, 30, -6)] == [7, 9, 33, -3]
    assert all(groove.swung(groove.even(n / 7)) == pytest.approx(n / 7) for n in range(-200, 200))


@pytest.mark.parametrize(
    ("model", "kind", "swing"),
    [
        ((even, wired), "steady", None),
        ((even, batches(2048 / 44100)), "batched", None),
        ((even, wireless), "rough", None),
        ((swung(12, ["gap"], 66), wired), "swung", pytest.approx(66, abs=0.1)),
    ],
)
def test_a_survey_names_the_kind_and_the_true_tempo(model, kind, swing):
    bpm, found, doubled = summarise(times(master_of(model, 133), 16))
    assert (found.kind, found.facts()["swing"], doubled) == (kind, swing, False)
    assert bpm == pytest.approx(133, abs=0.5)


def test_a_survey_leaves_out_the_rests_between_takes():
    take = times(steady(0.5, 133, jitter=1e-4))
    found = summarise([t for n in range(8) for t in (RESTART, *(1.35 * n + each for each in take))])
    assert (found.reading.kind, found.bpm) == ("steady", pytest.approx(133, abs=0.1))


@pytest.mark.parametrize("apart", [0.00032, 0.001, 0.004])
def test_a_clock_that_arrives_twice_is_named_once(apart):
    trace = steady(4, jitter=2e-4).trace()
    trace = sorted(trace + [(time + apart, data) for time, data in trace if data == CLOCK])
    assert ["twice" in each for each in follow(SEVEN, trace)[1].outputs.notices].count(True) == 1
    assert summarise([time for time, data in trace if data == CLOCK][:96]).doubled


@pytest.mark.parametrize("bpm", [117, 117.1875, 118, 78.125])
def test_two_pulses_to_a_buffer_are_not_a_doubled_clock(bpm):
    assert not summarise(times(master_of((even, batches(2048 / 48000)), bpm))).doubled
