"""What a synth at the end of a DIN cable hears. The model owes nothing to the code under test."""

from collections import Counter
from math import inf

from tests.support.clocks import BAR, CLOCK, STOP, steady
from tests.support.music import follow, is_on

DIN = '[outputs.rack]\ncable = "din"\nclock = true\n'
SIX = "".join(
    f'[voices.v{n}]\nsteps = {steps}\ngate = 1\nchannel = {n + 1}\ngrid = "exact"\n'
    "cc = { 74 = [10, 90] }\n"
    for n, steps in enumerate((4, 5, 7, 9, 11, 16))
)


def at_the_far_end(sent):
    """For each (seconds, bytes): when its last byte is in."""
    free = -inf
    for seconds, data in sent:
        yield (free := max(free, seconds) + 0.00032 * len(data))


def heard(text, bpm=120, seed=0, bars=8):
    """With jitter, from bar 2: each message with its error in ms. Also all sent, and the engine."""
    master = steady(bars, bpm, jitter=1e-3, seed=seed)
    sent, engine = follow(text, master.trace((master.times[-1] - 0.005, STOP)))
    exact = {name: v.spec for name, v in engine.performance.scenes["base"].voices.items()}

    def true_time(message):
        tick, spec = message.tick, exact.get(message.voice)
        if spec and spec.grid == "exact" and is_on(message.data):
            step = (960 * spec.beats if spec.beats else 3840 * (spec.bars or 1)) / spec.steps
            nearest = round(tick / step) * step
            tick = nearest if abs(nearest - tick) <= 0.5 else tick
        return 1 + tick * 2.5 / bpm / 40

    arrivals = at_the_far_end((message.seconds, message.data) for message in sent)
    errors = [
        (message, 1000 * (arrival - true_time(message)))
        for message, arrival in zip(sent, arrivals, strict=True)
        if 3840 <= message.tick < bars * BAR * 40 - 40
    ]
    return errors, sent, engine


def worst_errors(text, **options):
    """The worst pulse, and the worst note-on by how many collide with it."""
    errors = heard(text, **options)[0]
    ticks = Counter(message.tick for message, _ in errors if is_on(message.data))
    worst = {}
    for message, error in errors:
        if message.data == CLOCK or is_on(message.data):
            near = sum(ticks[message.tick + n] for n in range(-6, 7))
            kind = "pulse" if message.data == CLOCK else near
            worst[kind] = max(worst.get(kind, 0), abs(error))
    return worst


def overloaded(times):
    """Eight legato voices with a controller lane each, at that many times the cable's capacity."""
    steps = round(times * 3125 * 2 / 9 / 8)
    return "".join(
        f"[voices.v{n}]\nsteps = {steps - 4 + n}\nchannel = {n + 1}\ngate = 1\n"
        "cc = { 1 = [5, 9] }\n"
        for n in range(8)
    )
