"""Models of the masters that people own. None loses a pulse, so the count is always the position.

Each takes a tempo and dice, which also vary its size and shape. It gives the true time of every
pulse (and of one more, for the end), and each pulse's arrival.
"""

import random
from itertools import accumulate
from math import ceil
from statistics import median
from typing import NamedTuple

from tests.support.clocks import BAR, Master, p99
from tests.support.music import follow, ons

BARS = 16
DENSE = "[voices.v]\nsteps = 91\n"  # about a note a pulse, so that no bad moment can hide


def even(bpm, dice, pulses):
    return [1 + n * 2.5 / bpm for n in range(pulses + 1)]


def delay(shape, pulse, half):
    """How much of the off-beat's delay a pulse has, in a cycle of 2 * half."""
    rise, fall = pulse / half, 2 - pulse / half
    return {
        "slopes": min(rise, fall),
        "gap": fall if pulse >= half else 0,
        "quick": fall if pulse >= half else -rise,  # every pulse is quick, and one gap makes up
        "curve": 1 - (1 - min(rise, fall)) ** 2 if pulse < half else fall,
    }[shape]


def swung(cycle, shapes, percent=None):
    def times(bpm, dice, pulses):
        shape, amount = dice.choice(shapes), percent or dice.uniform(54, 75)
        depth = (amount - 50) / 100 * cycle
        places = (n + depth * delay(shape, n % cycle, cycle // 2) for n in range(pulses + 1))
        return [1 + place * 2.5 / bpm for place in places]

    return times


def tapped(bpm, dice, pulses):
    """A tempo that is a little different on each beat."""
    size, offset, periods = dice.uniform(0.005, 0.012), 0.0, []
    for _ in range(pulses // 24):
        offset = 0.75 * offset + dice.gauss(0, size)
        periods += [2.5 / bpm * (1 + offset)] * 24
    return list(accumulate(periods, initial=1.0))


def wired(times, dice):
    return [time + dice.uniform(0, 0.3e-3) for time in times]


def batches(*lengths, resent=0.0):
    def arrivals(times, dice):
        length = dice.choice(lengths) * (1 + dice.uniform(-6e-5, 6e-5))
        origin, noise = dice.uniform(0, length), dice.uniform(0.05e-3, 0.3e-3)
        ticks = (ceil((time - origin) / length) + (dice.random() < resent) for time in times)
        return [origin + tick * length + dice.uniform(0, noise) for tick in ticks]

    return arrivals


def wireless(times, dice):
    usual, arrivals, blocked_until = dice.uniform(1.5e-3, 3e-3), [], 0.0
    for time in times:
        if dice.random() < 1 / 250:
            blocked_until = time + dice.uniform(0.03, 0.12)
        arrivals.append(max(time + usual * dice.lognormvariate(0, 0.7), blocked_until))
    return arrivals


def queued(times, dice):
    """On each sixteenth the pulse waits for the drum machine's own notes."""
    note = dice.choice([0.64e-3, 0.96e-3])  # with running status, and without
    notes = [dice.randint(3, 6), *(dice.randint(0, 3) for _ in range(15))]
    waits = (note * notes[n // 6 % 16] * (n % 6 == 0) for n in range(len(times)))
    return [t + wait + dice.uniform(0, 0.06e-3) for t, wait in zip(times, waits, strict=True)]


KINDS = {
    "buffer of 128 to 480": (even, batches(128 / 44100, 256 / 48000, 384 / 48000, 480 / 48000)),
    "buffer of 512": (even, batches(512 / 44100, 512 / 48000)),
    "buffer of 768 to 1,024": (even, batches(768 / 44100, 0.02, 1024 / 44100, 1024 / 48000)),
    "buffer of 1,536 or 2,048": (even, batches(1536 / 48000, 2048 / 44100, 2048 / 48000)),
    "Windows timer": (even, batches(1 / 64)),
    "Bluetooth, 7.5 to 15 ms": (even, batches(0.0075, 0.01125, 0.015, resent=0.02)),
    "Wi-Fi": (even, wireless),
    "behind its own notes": (even, queued),
    "swung sixteenths": (swung(12, ["slopes", "curve"]), wired),
    "swung sixteenths, with a gap": (swung(12, ["gap", "quick"]), wired),
    "swung eighths, any shape": (swung(24, ["slopes", "curve", "gap", "quick"]), wired),
    "tapped tempo": (tapped, wired),
}


def delivered(times, arrivals):
    """A master with those true times, whose pulses arrive in order."""
    master = Master([])
    master.times = times
    master.pulses = dict(enumerate(accumulate(arrivals, lambda a, b: max(a + 20e-6, b))))
    return master


def master_of(kind, bpm, seed=0, bars=BARS):
    truth, link = KINDS[kind] if isinstance(kind, str) else kind
    dice = random.Random(f"{kind if isinstance(kind, str) else ''}/{bpm}/{seed}")
    times = truth(bpm, dice, bars * BAR)
    return delivered(times, link(times[:-1], dice))


class Figures(NamedTuple):
    """In milliseconds from true time plus the link's median delay, from bar 3."""

    miscount: int
    doubled: int
    lost: float  # as a share of the steps
    p99: float
    worst: float
    pulses_p99: float  # which are a plain follower's figures, for notes that lie on pulses
    pulses_worst: float
    kind: str


def measure(master, first_pulse=2 * BAR):
    sent, engine = follow(DENSE, master.trace())
    delays = [arrival - master.times[n] for n, arrival in master.pulses.items()]
    usual, end = median(delays), len(delays) * 40
    played = [note for note in ons(sent) if note.tick <= end - 40]
    notes = [
        1000 * (note.seconds - master.true_time(note.tick) - usual)
        for note in played
        if note.tick >= first_pulse * 40
    ]
    pulses = [1000 * (each - usual) for each in delays[first_pulse:]]
    steps, struck = len(delays) * 91 // BAR, len({note.tick for note in played})
    return Figures(
        engine.transport.next_pulse - len(delays),
        len(played) - struck,
        1 - struck / steps,
        p99(notes),
        max(map(abs, notes)),
        p99(pulses),
        max(map(abs, pulses)),
        engine.transport.follower.reading().kind,
    )


def on_pulses(master):
    """The p99 in milliseconds of sixteenths, which lie on pulses, from bar 3."""
    usual = median(arrival - master.times[n] for n, arrival in master.pulses.items())
    notes = ons(follow("[voices.v]\nsteps = 16", master.trace())[0])[32 : len(master.pulses) // 6]
    return 1000 * p99([note.seconds - master.true_time(note.tick) - usual for note in notes])
