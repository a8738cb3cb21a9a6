"""A player at a device that may echo: pressing a blinking pad, and playing a piano through."""

import random
from heapq import heappop, heappush
from itertools import count

from subclockd.offline.replay import Replay
from subclockd.score.live.state import LiveState
from tests.support.clocks import steady
from tests.support.music import load

BLINKING = """
[voices.a]
steps = 1
[control]
feedback = true
map = [{ note = 1, toggle = "a.mute", wait = 100000 }]
"""


def at_a_device(replay, arrivals, delay):
    """Yields each message that is sent, and None after each arrival. With a `delay`, it echoes."""
    order = count()
    waiting = sorted((seconds, next(order), data) for seconds, data in arrivals)
    now, end = waiting[0][0] - 0.3, waiting[-1][0] + 0.3
    while now < end:
        now = min([now + (delay or 1), *(seconds for seconds, *_ in waiting[:1])])
        for message in replay.wait_until(now):
            yield message
            if delay and not message.voice:
                heappush(waiting, (message.seconds + delay, next(order), message.data))
        if waiting and waiting[0][0] <= now:
            replay.receive(heappop(waiting)[2])
            yield None


def presses_taken(seed, presses, delay):
    """Each press makes the mute wait, or calls it off. The pad sends 127, as its light does."""
    dice, times = random.Random(seed), [1.1]
    while len(times) < presses:
        times.append(times[-1] + dice.uniform(0.05, 0.6))
    pads = [(at, b"\x90\x01\x7f") for at in times] + [(at + 0.04, b"\x90\x01\0") for at in times]
    replay, taken = Replay(LiveState(0, load(BLINKING))), 0
    for _ in at_a_device(replay, steady(times[-1] / 2 + 1).trace(*pads), delay):
        taken += bool(replay.engine.arrangement.waiting) != taken % 2
    return taken


def piano_take(seed, length=400):
    """Keys, some struck twice, half pedal, a wheel, aftertouch and NRPN, with repeated values."""
    dice, now, down = random.Random(seed), 1.3, set()
    take = [(1.0, b"\x90\x3c\x40"), (1.2, b"\x80\x3c\x40")]
    while len(take) < length:
        pitch, value = dice.randrange(58, 64), dice.choice([0, 20, 30, 64, 64, 127])
        gestures = [
            [(0x90, pitch, dice.choice([64, 64, 90]))],
            [(dice.choice([0x80, 0x90]), pitch, 0)],
            [(0xB0, 64, value)] * dice.randint(1, 2),
            [(0xE0, 0, value)] * dice.randint(1, 3),
            [(0xD0, value), (0xA0, pitch, value)],
            [(0xB0, 99, 2), (0xB0, 98, dice.randrange(2)), (0xB0, 6, value), (0xB0, 38, 0)],
        ]
        now += dice.uniform(0.001, 0.05)
        for message in dice.choice(gestures):
            take.append((now := now + 0.001, bytes(message)))
        down.add(pitch)
    rest = [*((0x80, pitch, 0) for pitch in sorted(down)), (0xB0, 64, 0), (0xE0, 0, 64)]
    return take + [(now + 0.1 + n / 100, bytes(message)) for n, message in enumerate(rest)]


def played_through(take, delay):
    replay = Replay(LiveState(0, load('[outputs.o]\n[keyboard]\nthru = "o"\n')))
    return [message.data for message in at_a_device(replay, take, delay) if message]
