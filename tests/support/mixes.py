"""Masters that have a tempo, a groove and a delivery all at once, and the rule that judges them.

`crossed` takes one of each from a short list. `wild` invents its own, and also pauses and restarts.
"""

import random
from bisect import bisect_right
from itertools import accumulate, pairwise, product
from math import inf, sin, tau
from statistics import median
from typing import NamedTuple

from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.clocks import BAR, CLOCK, CONTINUE, START, STOP, rms
from tests.support.masters import batches, queued, wired, wireless
from tests.support.music import follow, load, ons

PULSES = 16 * BAR
SIXTEENTHS = "[voices.v]\nsteps = 16\n"


def glide(since, length):
    return min(max(since / length, 0), 1)


# Each gives the speed, so many pulses after its change begins.
TEMPOS = {
    "steady": lambda since: 1,
    "20% slower": lambda since: 1 - 0.2 * (since >= 0),
    "25% faster": lambda since: 1 + 0.25 * (since >= 0),
    "a knob": lambda since: 1 + 0.008 * min(max(since // 24, 0), 8),
    "a ramp": lambda since: 1 + 0.2 * glide(since, 3 * BAR),
    "nudges": lambda since: 1 + 0.04 * {0: 1, 8: -1}.get(since // 24, 0),
    "a ritardando": lambda since: 1 - 0.4 * glide(since, BAR) * (since < BAR),
}
# The sixteenths' lengths, and what they become if they change.
GROOVES = {
    "straight": [(1,)],
    "56% swing": [(14, 11)],
    "67% swing": [(2, 1)],
    "60% eighths": [(3, 3, 2, 2)],
    "a tracker's 7-6-5": [(7, 6, 5)],
    "swing switched on": [(1,), (31, 19)],
    "swing switched off": [(31, 19), (1,)],
}


def shaken(most):
    return lambda times, dice: [time + dice.uniform(-most, most) for time in times]


DELIVERIES = {
    "clean": wired,
    "±1 ms": shaken(1e-3),
    "buffer of 512": batches(512 / 48000),
    "buffer of 1,024": batches(1024 / 48000),
    "Windows timer": batches(1 / 64),
    "Bluetooth": batches(0.015, resent=0.02),
    "buffers served late": batches(512 / 48000, resent=0.01),
}
CROSSED = list(product(TEMPOS, GROOVES, DELIVERIES))


class Mix(NamedTuple):
    times: list[float]  # true
    arrivals: list[float]
    positions: list[int]
    changes: list[int]  # the pulses at which the tempo or the groove changed
    longest: float  # pulse, in seconds
    breaks: dict  # by the pulse after each: its seconds, and the message that ends it, if any

    def trace(self):
        trace = [(self.arrivals[0] - 0.002, START)]
        for n, arrival in enumerate(self.arrivals):
            if message := self.breaks.get(n, (0, None))[1]:
                trace += [(trace[-1][0] + 1e-5, STOP), (arrival - 1e-5, message)]
            trace.append((arrival, CLOCK))
        return trace


def build(bpm, speed, grooves, deliver, dice, breaks=None, pulses=PULSES):
    breaks = breaks or {}
    switch = 12 * dice.randrange(32, 64) if len(grooves) > 1 else inf
    positions, intervals = [], []
    for n in range(pulses):
        restarts = not n or breaks.get(n, (0, None))[1] == START
        positions.append(0 if restarts else positions[-1] + 1)
        lengths = grooves[-1] if n >= switch else grooves[0]
        share = lengths[positions[-1] // 6 % len(lengths)] * len(lengths) / sum(lengths)
        intervals.append(2.5 / bpm * share / speed(n))
    steps = (each + breaks.get(n, (0,))[0] for n, each in enumerate(intervals[:-1], start=1))
    times = list(accumulate(steps, initial=1.0))
    arrivals = list(accumulate(deliver(times, dice), lambda a, b: max(a + 30e-6, b)))
    changes = [
        n for n in range(1, pulses) if speed(n) != speed(n - 1) or n == switch or n in breaks
    ]
    return Mix(times, arrivals, positions, changes, max(intervals), breaks)


def crossed(tempo, groove, delivery, bpm, seed=0, pulses=PULSES):
    dice = random.Random(f"{tempo}/{groove}/{delivery}/{bpm}/{seed}")
    at, speed = dice.randrange(4 * BAR, 6 * BAR), TEMPOS[tempo]
    return build(
        bpm, lambda n: speed(n - at), GROOVES[groove], DELIVERIES[delivery], dice, None, pulses
    )


def _any_groove(dice):
    depth = dice.uniform(0.05, 0.45)
    return tuple(1 + dice.uniform(-depth, depth) for _ in range(dice.choice([1, 1, *range(2, 9)])))


def _any_buffer(dice):
    frames = dice.choice([64, 128, 192, 256, 441, 512, 768, 1024, 1536])
    return batches(frames / dice.choice([44100, 48000]), resent=dice.choice([0, 0, 0.02]))


def _any_delivery(dice):
    def resized(times, dice):
        at = dice.randrange(len(times))
        return _any_buffer(dice)(times[:at], dice) + _any_buffer(dice)(times[at:], dice)

    def link():
        usb, shake = batches(1e-3), shaken(dice.uniform(0.2e-3, 3e-3))
        return dice.choice([wired, usb, shake, queued, wireless, _any_buffer(dice), resized])

    first, second = link(), link() if dice.random() < 0.5 else wired
    return lambda times, dice: second(first(times, dice), dice)


def _any_speed(dice):
    at, factor = dice.randrange(3 * BAR, 9 * BAR), 2 ** dice.uniform(-0.6, 0.6)
    length, depth = dice.uniform(0.5, 4) * BAR, dice.uniform(0.001, 0.01)
    return dice.choice(
        [
            lambda n: 1,
            lambda n: factor if n >= at else 1,
            lambda n: factor ** glide(n - at, length),
            lambda n: 1 + depth * sin(tau * n / length) * (at <= n < at + 4 * BAR),  # wow
        ]
    )


def wild(seed):
    dice = random.Random(f"wild/{seed}")
    grooves = [_any_groove(dice) for _ in range(dice.choice([1, 1, 2]))]
    breaks = {
        48 * dice.randrange(4, 24): (dice.uniform(0.05, 2), dice.choice([None, START, CONTINUE]))
        for _ in range(dice.choice([0, 0, 1, 4]))
    }
    return build(
        dice.uniform(60, 200), _any_speed(dice), grooves, _any_delivery(dice), dice, breaks
    )


class Verdict(NamedTuple):
    faulty: bool  # a step was lost or doubled, or a pulse miscounted
    surprised: float  # while learning, or just after a change: pulses beyond the worst pulse
    settled: float  # at other times: ms beyond the worst pulse
    notes: float  # ms RMS, from three bars after the last change
    pulses: float  # the same for the pulses, and so for a plain follower
    over: float  # the most ms beyond what the rule allows

    @property
    def keeps_the_rule(self):
        return not self.faulty and self.over <= 0


def judge(mix, notes=None):
    """`notes` are the time and tick of each sixteenth; by default, as the engine plays them."""
    miscounted = False
    if notes is None:
        sent, engine = follow(SIXTEENTHS, mix.trace())
        notes = [(note.seconds, note.tick) for note in ons(sent)]
        miscounted = engine.transport.next_pulse != mix.positions[-1] + 1
    firsts = [n for n, position in enumerate(mix.positions) if position == 0]
    takes = list(pairwise([*firsts, len(mix.times)]))
    begun = [mix.arrivals[n] - 1e-5 for n in firsts]
    played = []
    for seconds, tick in notes:
        first, end = takes[bisect_right(begun, seconds) - 1]
        n = first + tick // 40
        # It cannot know of a Stop or a Start until that comes. Continue plays such a step again.
        is_before_a_stop = mix.breaks.get(n, (0, None))[1] and seconds < mix.arrivals[n] - 1e-5
        if n < end and not is_before_a_stop:
            played.append((n, seconds))
    faulty = miscounted or [n for n, _ in played] != list(range(0, len(mix.times), 6))

    delays = [arrival - time for arrival, time in zip(mix.arrivals, mix.times, strict=True)]
    usual = median(delays)
    worst, changes = max(abs(each - usual) for each in delays), [-inf, *mix.changes]
    surprised, settled, calm = [-inf], [-inf], []
    for n, seconds in played:
        error = abs(seconds - mix.times[n] - usual)
        # Nothing can tell a rest from a late pulse until the note after it has been played.
        rest = sum(length for at, (length, _) in mix.breaks.items() if 0 <= n - at < 18)
        since = n - changes[bisect_right(changes, n) - 1]
        (surprised if n < 2 * BAR or since <= 48 else settled).append(error - worst - rest)
        if n >= max(changes[-1], 0) + 3 * BAR:
            calm.append(error)
    return Verdict(
        faulty,
        max(surprised) / mix.longest,
        1000 * max(settled),
        1000 * rms(calm) if calm else inf,
        1000 * rms([each - usual for each in delays]),
        1000 * max(max(surprised) - 1.5 * mix.longest, max(settled) - 0.002),
    )


def after_a_crash(mix, died, back):
    """Each note's error in seconds, for a daemon that dies and comes back at those pulses."""
    first, second = (Replay(LiveState(0, load(SIXTEENTHS))) for _ in range(2))
    for seconds, data in mix.trace()[: died + 1]:
        list(first.wait_until(seconds))
        first.receive(data)
    second.now = mix.arrivals[back] - 1e-5
    second.engine.begin(second.now, first.engine.transport.bookmark())
    notes = ons(second.play(mix.trace()[back + 1 :]))
    usual = median(a - t for a, t in zip(mix.arrivals, mix.times, strict=True))
    played = (note for note in notes if note.tick < 40 * len(mix.times))
    return [note.seconds - mix.times[note.tick // 40] - usual for note in played]
