import pytest

from subclockd.follow.batches import could_be_a_batch, find_batches
from subclockd.follow.character import identify
from subclockd.follow.groove import Groove
from subclockd.follow.survey import survey
from subclockd.follow.swing import find_swing
from tests.support.clocks import Master, steady
from tests.support.masters import batches, even, master_of, queued, swung, tapped, wired, wireless


def times(master):
    return list(master.pulses.values())[:193]


@pytest.mark.parametrize("cycle", [12, 24])
@pytest.mark.parametrize("percent", [54, 66.7, 75])
def test_swing_is_measured(cycle, percent):
    found = find_swing(times(master_of((swung(cycle, ["slopes"], percent), wired), 120)), 192)
    assert (found.groove.cycle, found.groove.percent) == (cycle, pytest.approx(percent, abs=0.1))


def test_swing_is_found_when_playing_began_on_the_off_beat():
    pulses = list(master_of((swung(12, ["slopes"], 60), wired), 120).pulses.values())[6:199]
    assert find_swing(pulses, 192).groove.percent == pytest.approx(60, abs=0.1)


def test_a_batch_is_measured():
    found = find_batches(times(master_of((even, batches(1024 / 48000)), 110)))
    assert (found.seconds, found.tooth) == pytest.approx((1024 / 48000, 15.3), rel=0.08)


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
    found = identify(times(master), 192)
    assert (found.groove, found.batch) == (None, 0)


def test_a_tapped_tempo_is_restless_and_a_ramp_is_not():
    assert identify(times(master_of((tapped, wired), 70)), 192).restless
    assert not identify(times(Master([70 + pulse / 20 for pulse in range(193)])), 192).restless


def test_which_tempos_could_be_a_batch():
    assert could_be_a_batch(1024 / 48000, 0, smooth=False)
    assert could_be_a_batch(0.02, 0, smooth=True)
    assert not could_be_a_batch(0.02, 0, smooth=False)
    assert not could_be_a_batch(2.5 / 120, 0, smooth=True)


def test_a_groove_can_be_read_both_ways():
    groove = Groove([0, 0, 0, 0, 0, 0, 3, 2.5, 2, 1.5, 1, 0.5], 75)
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
    found = survey(list(master_of(model, 133).pulses.values()))
    assert (found.kind, found.swing, found.bpm) == (kind, swing, pytest.approx(133, abs=0.5))
