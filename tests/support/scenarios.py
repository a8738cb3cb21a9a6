"""The tracker's targets as scenarios. Each takes a seed, and returns its figure in milliseconds.

Every figure is about note-ons, against the master's true time, and leaves out the first bar.
"""

import random
from math import inf

from tests.support.clocks import BAR, Master, p99, rms, steady
from tests.support.music import SEVEN, follow, ons

JITTER = 1e-3
# About one note a pulse, so that no bad moment can hide between two.
DENSE = "[voices.v]\nsteps = 91\n"


def errors(master, first_pulse=BAR, text=DENSE):
    """Infinite if a pulse was miscounted, or a step was missed or played twice."""
    sent, engine = follow(text, master.trace())
    played = [note.tick for note in ons(sent)]
    end = (len(master.times) - 1) * 40
    notes = [note for note in ons(sent) if first_pulse * 40 <= note.tick < end]
    expected = (end - first_pulse * 40) * 91 / 3840
    if engine.transport.tick != end or played != sorted(set(played)) or len(notes) < expected - 1:
        return [inf]
    return [1000 * (note.seconds - master.true_time(note.tick)) for note in notes]


def worst(master, first_pulse):
    return max(map(abs, errors(master, first_pulse)))


def clean(seed):
    bpm = {0: 20, 1: 400}.get(seed % 100) or random.Random(seed).uniform(20, 400)
    return p99(errors(steady(4, bpm)))


def jitter(seed):
    return rms(errors(steady(16, random.Random(seed).uniform(80, 180), jitter=JITTER, seed=seed)))


def usb_frames(seed):
    dice = random.Random(seed)
    found = errors(steady(16, dice.uniform(80, 180)).snap_to_frames(dice.random()))
    mean = sum(found) / len(found)
    return rms([error - mean for error in found])


def ramp_master(seed):
    ramp = [100 + 40 * pulse / (8 * BAR) for pulse in range(8 * BAR)]
    return Master([100] * 2 * BAR + ramp + [140] * 2 * BAR, JITTER, seed)


def ramp(seed):
    return rms(errors(ramp_master(seed)))


def _jump(seed, factors):
    dice = random.Random(seed)
    bpm, at = dice.uniform(40, 200), dice.randrange(150, 250)
    return worst(Master([bpm] * at + [bpm * factors(dice)] * BAR, JITTER, seed), at + 12)


def jump(seed):
    return _jump(seed, lambda dice: dice.choice([0.5, 2, *(2 ** dice.uniform(-1, 1),) * 4]))


def small_jump(seed):
    return _jump(seed, lambda dice: dice.uniform(0.96, 1.04))


def _fault(seed, seconds):
    """A master, the pulse at which its fault begins, and the pulses that fit in `seconds`."""
    dice = random.Random(seed)
    bpm, at = dice.uniform(60, 240), dice.randrange(150, 300)
    pulses = round(seconds * bpm / 2.5)
    return Master([bpm] * (at + pulses + BAR), JITTER, seed), at, pulses


def dropped(seed):
    master, at, _ = _fault(seed, 0)
    return worst(master.drop(at, 1 + seed % 2), at + 2 + 24)


def stall(seed):
    master, at, pulses = _fault(seed, 0.25)
    master.stall(master.times[at] - 0.004, 0.25, spacing=0.00032 * (seed % 2))
    return worst(master, at + pulses + 24)


def cable_out(seed):
    master, at, pulses = _fault(seed, 5)
    return worst(master.drop(at, pulses), at + pulses + 24)


def stray(seed):
    """How far one early or late pulse moves any note."""
    dice = random.Random(seed)
    bpm, at = dice.uniform(60, 200), dice.randrange(150, 250)
    master = steady(3, bpm, jitter=dice.choice([0, 0.2e-3, JITTER]), seed=seed)
    before = errors(master)
    master.pulses[at] += dice.choice([-1, 1]) * dice.uniform(0.05, 0.85) * 2.5 / bpm
    after = errors(master)
    if len(after) != len(before):
        return inf
    return max(abs(moved - was) for moved, was in zip(after, before, strict=True))


def slowdown(seed):
    """In pulses of the new tempo, instead of milliseconds."""
    dice = random.Random(seed)
    bpm, at = dice.uniform(60, 240), dice.randrange(150, 250)
    slower = bpm * dice.choice([0.5, *(dice.uniform(0.5, 0.95),) * 9])
    found = errors(Master([bpm] * at + [slower] * BAR, dice.choice([0, JITTER]), seed))
    return inf if inf in found else -min(found) / 2500 * slower


def pause_taken_for_loss(seed):
    dice = random.Random(seed)
    master = steady(4, dice.uniform(60, 200), jitter=JITTER, seed=seed)
    master.pause(dice.randrange(150, 300), dice.uniform(0.005, 0.08))
    return follow(SEVEN, master.trace())[1].transport.next_pulse != 4 * BAR


# Scenario, what it is, what its figure is, and the target.
TARGETS = [
    (clean, "clean, 20 to 400 BPM", "p99", 0.05),
    (jitter, "jitter, 80 to 180 BPM", "RMS", 0.16),
    (usb_frames, "snapped to 1 ms USB frames", "RMS about the mean", 0.1),
    (ramp, "jitter, 100 to 140 BPM over 8 bars", "RMS", 0.3),
    (jump, "jitter, a jump of half to double tempo", "worst from 12 pulses on", 1.5),
    (small_jump, "jitter, a jump of under 4%", "worst from 12 pulses on", 1.5),
    (dropped, "jitter, one or two pulses dropped", "worst from a beat on", 1.5),
    (stall, "jitter, a 250 ms stall then a burst", "worst from a beat on", 1.5),
    (cable_out, "jitter, cable out for 5 s", "worst from a beat on", 1.5),
    (stray, "one stray pulse, early or late", "furthest that a note moves", 1.0),
    (slowdown, "a sudden drop, to as little as half tempo", "earliest note, in new pulses", 1.5),
]
