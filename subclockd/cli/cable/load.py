"""How a performance fares on a DIN cable."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

from msgspec.structs import replace

from subclockd.cli.cable.wire import OnTheWire, planned, unplanned
from subclockd.engine.messages import START, Timed
from subclockd.engine.outputs.cable_order import BYTE
from subclockd.engine.outputs.channels import channels_of
from subclockd.offline.render import render_output
from subclockd.score.live.state import LiveState
from subclockd.score.performance import Performance
from subclockd.score.route import Output
from subclockd.timebase.tempo import TempoMap
from subclockd.timebase.ticks import TICKS_PER_QUARTER

BYTES_PER_SECOND = round(1 / BYTE)
_FEWEST_BARS = 16
# All scenes and outputs share this many steps and messages, so that checking is quick.
_BUDGET = 60_000


class Worst(NamedTuple):
    seconds: float  # the distance from a note-on's time, either way
    tick: int
    scene: str


class CableLoad(NamedTuple):
    rate: float  # bytes a second in the busiest bar
    busiest_scene: str
    unplanned: Worst | None  # None if it has no notes
    planned: Worst | None
    dropped: int


def cable_load(performance: Performance, port: list[Output]) -> CableLoad:
    budget = _BUDGET // (len(performance.scenes) * len(performance.outputs))
    rates, without, with_key, dropped = [], list[Worst](), list[Worst](), 0
    for scene in performance.scenes:
        messages, end = opening(live_state := LiveState(0, performance, scene), port, budget)
        rates.append((_peak_rate(performance, messages, end) * live_state.tempo(0), scene))
        plain, spread = unplanned(messages), planned(messages)
        without += _worst(plain, scene)
        with_key += _worst(spread, scene)
        dropped += sum(h.is_strike for h in plain) - sum(h.is_strike for h in spread)
    rate, scene = max(rates, key=lambda each: each[0])
    worst = (max(each, key=_size, default=None) for each in (without, with_key))
    return CableLoad(rate, scene, next(worst), next(worst), dropped)


def opening(
    live_state: LiveState, port: list[Output], budget: int = _BUDGET
) -> tuple[list[Timed], int]:
    """Return the opening messages of all the outputs on a port, each early by its latency."""
    if len(port) == 1:
        own, end = _opening(live_state, port[0], budget)
        return channels_of(port).merge(own), end
    openings = [(*_opening(live_state, each, budget), each.latency) for each in port]
    end = min(end for _, end, _ in openings)
    messages = (
        replace(message, seconds=message.seconds - latency)
        for own, _, latency in openings
        for message in own
        if message.tick < end
    )
    return channels_of(port).merge(sorted(messages, key=lambda message: message.seconds)), end


def _opening(live_state: LiveState, output: Output, budget: int) -> tuple[list[Timed], int]:
    """Return an output's messages for its longest cycle or its budget, and the tick that they
    reach.
    """
    performance = live_state.performance
    meter, voices = performance.meter, performance.scenes[live_state.section_at(0).scene].voices
    cycles = (voice.cycle_at(0)[1] for voice in voices.values())
    # One tick more, as a cycle's end and the next one's start are often the busiest moment.
    end = meter.next_bar_line(max(meter.bar_start(_FEWEST_BARS + 1), *cycles, 0)) + 1
    messages: list[Timed] = []
    for tick, steps, sent in render_output(
        live_state, output, TempoMap.constant(live_state.tempo(0)), end
    ):
        # The first sixteenth is always finished, or one big downbeat would pass for the whole bar.
        if tick >= end or (budget <= 0 and tick >= TICKS_PER_QUARTER // 4):
            return messages, min(tick, end)
        messages += [message for message in sent if message.data != START]
        budget -= max(steps, len(sent))
    return messages, end


def _size(worst: Worst) -> float:
    return round(worst.seconds, 6)


def _worst(heard: list[OnTheWire], scene: str) -> Iterator[Worst]:
    errors = (Worst(abs(h.late), h.message.tick, scene) for h in heard if h.is_strike)
    if worst := max(errors, key=_size, default=None):
        yield worst


def _peak_rate(performance: Performance, messages: list[Timed], end: int) -> float:
    """Return the bytes a second of the busiest bar, divided by the tempo in BPM."""
    meter, sizes = performance.meter, Counter[int]()
    for tick, at_tick in groupby(messages, key=lambda message: message.tick):
        sizes[meter.position(tick).bar] += sum(len(message.data) for message in at_tick)
    spans = {bar: min(meter.bar_start(bar + 1), end) - meter.bar_start(bar) for bar in sizes}
    whole = [bar for bar in sizes if meter.bar_start(bar + 1) <= end]
    if not whole and end > meter.bar_start(2):
        return 0.0
    per_tick = max((sizes[bar] / spans[bar] for bar in whole or sizes), default=0.0)
    return per_tick * TICKS_PER_QUARTER / 60
