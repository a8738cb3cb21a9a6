import pytest

from tests.support.clocks import BAR, CONTINUE, STOP, Master, steady
from tests.support.music import SEVEN, assert_silent, follow, ons
from tests.support.scenarios import DENSE, worst

PERIOD = 2.5 / 120


def position(master, text=SEVEN, *extra):
    return follow(text, master.trace(*extra))[1].transport.next_pulse


@pytest.mark.parametrize("lost", [[150], [150, 151], [150, 153], [150, 154, 158]])
def test_a_dropped_pulse_or_two_costs_no_note(lost):
    master = steady(3, jitter=1e-3)
    for pulse in lost:
        master.drop(pulse, 1)
    assert worst(master, BAR) <= 1.5


def test_two_drops_that_look_like_half_tempo_cost_no_note_but_hold_some_back_by_a_pulse():
    master = steady(3, jitter=1e-3).drop(150, 1).drop(152, 1)
    assert worst(master, BAR) <= 1000 * PERIOD + 1.5
    assert worst(master, 156) <= 1.5


def test_lost_pulses_are_skipped_for_up_to_30_seconds():
    assert position(steady(20).drop(200, 1430)) == 20 * BAR
    assert position(steady(20).drop(200, 1460)) == 20 * BAR - 1460


def test_nothing_is_skipped_without_recover():
    assert position(steady(4).drop(200, 50), "[clock]\nrecover = false\n" + SEVEN) == 4 * BAR - 50


@pytest.mark.parametrize("pulses", [0.4, 1.5, 10.25, 100.7])
def test_a_pause_adds_nothing_and_skips_no_step(pulses):
    master = steady(4).pause(200, pulses * PERIOD)
    assert worst(master, 212) <= 0.1
    assert len([note for note in ons(follow(DENSE, master.trace())[0]) if note.tick < 15360]) == 364


def test_a_whole_gap_followed_by_another_tempo_adds_nothing():
    master = steady(4).drop(200, 48)
    for pulse in range(249, 4 * BAR):
        master.pulses[pulse] = master.pulses[248] + (pulse - 248) * PERIOD * 1.2
    assert position(master) == 4 * BAR - 48


@pytest.mark.parametrize("seconds", [0.05, 0.25, 0.7, 4])
def test_a_burst_counts_and_never_floods(seconds):
    master = steady(6).stall(4.003, seconds, spacing=0.00032)
    sent, engine = follow(DENSE, master.trace())
    assert engine.transport.next_pulse == 6 * BAR
    assert max(note.seconds - master.true_time(note.tick) for note in ons(sent)) <= 0.030
    assert len([note for note in ons(sent) if note.tick < 6 * 3840]) + engine.outputs.dropped == 546
    assert (engine.outputs.dropped > 0) == (seconds > 0.05)
    assert_silent(sent)


def test_a_burst_that_lost_some_pulses_still_ends_in_phase():
    assert position(steady(4).drop(150, 5).stall(4.1, 0.3)) == 4 * BAR


def test_a_pulse_lost_just_before_stop_is_made_up():
    master = steady(3).drop(94, 1)
    extra = (master.times[96] - 0.01, STOP), (master.times[192] - 0.01, CONTINUE)
    assert position(master, SEVEN, *extra) == 2 * BAR


@pytest.mark.parametrize(("bpm", "seed"), [(348, 263), (334, 282), (316, 285)])
def test_slowing_down_from_a_fast_tempo_is_not_lost_pulses(bpm, seed):
    assert worst(Master([400] * 200 + [bpm] * BAR, 1e-3, seed), 212) <= 1.5


@pytest.mark.parametrize("bpm", [104, 114, 147])
def test_a_usb_clock_is_found_again_after_a_pulled_cable(bpm):
    assert position(steady(8, bpm).snap_to_frames().drop(200, 240)) == 8 * BAR


@pytest.mark.parametrize("stray", [440, 441, 442, 443])
def test_a_late_pulse_on_the_way_back_does_not_hide_the_gap(stray):
    master = steady(8, jitter=1e-3).drop(200, 240)
    master.pulses[stray] += 0.004
    assert position(master) == 8 * BAR


def test_a_master_that_its_host_held_still_has_lost_nothing():
    master = steady(4).pause(200, 5 * PERIOD)
    assert position(master) == 4 * BAR + 5
    assert position(master, SEVEN, (master.pulses[200] - 0.001, b"\xfd")) == 4 * BAR
