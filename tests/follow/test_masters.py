"""The whole engine against models of real masters. bench/masters.py tries every tempo."""

import random
from statistics import median

import pytest

from tests.support.clocks import BAR, steady
from tests.support.masters import (
    DENSE,
    KINDS,
    batches,
    delivered,
    even,
    master_of,
    measure,
    swung,
    wired,
)
from tests.support.music import SEVEN, downstream, follow, ons, voice
from tests.support.scenarios import pause_taken_for_loss, worst


@pytest.mark.parametrize("kind", KINDS)
def test_never_worse_than_counting_pulses_and_mostly_far_better(kind):
    runs = [measure(master_of(kind, bpm, bars=8)) for bpm in (63, 110, 117, 157, 198)]
    for run in runs:
        assert (run.miscount, run.doubled, run.lost) == (0, 0, 0)
        assert run.worst <= run.pulses_worst + 2
    ours, plain = median(run.p99 for run in runs), median(run.pulses_p99 for run in runs)
    assert ours <= (1 if "swung" in kind or "tapped" in kind else plain / 10)


def test_a_tapped_tempo_is_still_watched_after_a_steady_bar():
    run = measure(master_of("tapped tempo", 64, seed=100))
    assert run.worst <= run.pulses_worst + 2


@pytest.mark.parametrize("length", [1024 / 48000, 1 / 64, 0.015, 768 / 44100, 0.0191])
@pytest.mark.parametrize("tooth", [5, 15, 40, 130, -20])
def test_about_one_pulse_a_batch_is_never_miscounted(length, tooth):
    run = measure(master_of((even, batches(length)), 2.5 / length / (1 + 1 / tooth), bars=6))
    assert (run.miscount, run.doubled, run.lost) == (0, 0, 0)


def test_a_batched_clock_follows_a_change_of_tempo():
    dice = random.Random(1)
    times = even(120, dice, 3 * BAR)
    times += [times[-1] + n * 2.5 / 97 for n in range(1, 4 * BAR + 1)]
    run = measure(delivered(times, batches(512 / 48000)(times[:-1], dice)), 4 * BAR)
    assert (run.miscount, run.lost, run.kind) == (0, 0, "batched")
    assert run.worst <= run.pulses_worst / 2


@pytest.mark.parametrize("shape", ["slopes", "gap", "quick"])
@pytest.mark.parametrize(("before", "after"), [(50, 66), (58, 62), (70, 54), (62, 50)])
@pytest.mark.parametrize("cycle", [12, 24])
def test_two_bars_after_the_swing_is_changed(shape, before, after, cycle):
    dice = random.Random(2)
    first, second = (swung(cycle, [shape], each)(104, dice, 7 * BAR) for each in (before, after))
    times = first[: 3 * BAR] + second[3 * BAR :]
    run = measure(delivered(times, wired(times[:-1], dice)), 5 * BAR)
    assert (run.miscount, run.doubled, run.lost) == (0, 0, 0)
    assert run.worst <= 2


@pytest.mark.parametrize("cycle", [12, 24])
def test_straight_plays_even_time_through_the_on_beats(cycle):
    master = master_of((swung(cycle, ["slopes"], 70), wired), 120, bars=4)
    sent, engine = follow('[clock]\nswing = "straight"\n' + DENSE, master.trace())
    notes = [note for note in ons(sent) if 2 * 3840 <= note.tick < 4 * 3840]
    assert len(notes) == 182
    assert max(abs(note.seconds - 1 - note.tick / 1920) for note in notes) < 0.5e-3
    assert engine.snapshot(9).clock.groove.percent == pytest.approx(70, abs=0.2)


def test_a_clock_output_swings_with_the_master():
    master = master_of((swung(12, ["gap"], 62), wired), 100, bars=4)
    sent, _ = follow("[outputs.o]\nclock = true", master.trace())
    pulses = list(downstream((m.seconds, m.data) for m in sent))[2 * BAR : 4 * BAR]
    assert max(abs(at - master.times[n]) for at, n in pulses) < 0.5e-3


@pytest.mark.long
def test_a_pause_is_seldom_taken_for_lost_pulses():
    assert sum(map(pause_taken_for_loss, range(100))) <= 7


def test_a_pause_that_first_looks_like_a_loss_is_taken_back_and_doubles_nothing():
    master = steady(5, jitter=1e-3).pause(200, 2 * 2.5 / 120 + 1.1e-3)
    early = follow(voice("steps = 1"), master.trace()[:207])[1]
    assert early.transport.next_pulse == 206 + 2
    assert worst(master, 3 * BAR) <= 1.5


def test_rare_losses_that_happen_to_be_evenly_spaced_are_still_losses():
    master = steady(30, 122, jitter=1e-3)
    for pulse in (400, 1300, 2200):
        del master.pulses[pulse]
    assert follow(SEVEN, master.trace())[1].transport.next_pulse == 30 * BAR


def test_a_batched_master_is_forgotten_when_another_takes_over():
    dice = random.Random(1)
    times = even(101, dice, 20 * BAR)
    arrivals = batches(1024 / 48000)(times[: 4 * BAR], dice) + wired(times[4 * BAR : -1], dice)
    master = delivered(times, arrivals)
    del master.pulses[18 * BAR]
    assert follow(SEVEN, master.trace())[1].transport.next_pulse == 20 * BAR


def test_an_empty_buffer_is_not_taken_for_half_tempo_while_following_plainly():
    figures = measure(master_of("buffer of 768 to 1,024", 116, seed=100, bars=3))
    assert figures.worst < figures.pulses_worst + 2
