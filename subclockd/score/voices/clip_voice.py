"""A voice that loops a MIDI clip, as it is or stretched to a cycle."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, replace
from heapq import merge
from itertools import chain, count, repeat
from operator import itemgetter
from typing import NamedTuple

from subclockd.score.events import (
    BEND_CENTRE,
    CONTROL_CHANGE,
    KEY_PRESSURE,
    NEVER,
    PITCH_BEND,
    Control,
    Event,
    Note,
    Stream,
)
from subclockd.score.harmony import MIDDLE_C, Keys, in_range
from subclockd.score.voices.clip import TAIL, Clip, is_ending
from subclockd.score.voices.cycles import Cycles, cycle_around
from subclockd.score.voices.evolution import Turns
from subclockd.score.voices.groove import Groove
from subclockd.score.voices.voice import Voice
from subclockd.timebase.ticks import TICKS_PER_QUARTER, divide


class Pass(NamedTuple):
    """One time through the clip."""

    start: int
    end: int
    source: int  # the clip's ticks that fill it

    def place(self, clip_tick: int, unit: int = 1) -> int:
        return self.start + divide(clip_tick * (self.end - self.start), self.source * unit) * unit


@dataclass(frozen=True, eq=False)
class ClipVoice(Voice):
    clip: Clip
    cycles: Cycles
    stretches: bool
    length: int | None  # in ticks, if the file says
    unit: int
    channel: int | None
    nudge: int
    by_keys: int = 0  # semitones

    def pass_of(self, cycle: int) -> Pass:
        start, end, clip = self.cycles.start(cycle), self.cycles.start(cycle + 1), self.clip
        quarters = -(-clip.needs // TICKS_PER_QUARTER) * TICKS_PER_QUARTER
        as_long = clip.needs <= end - start <= min(clip.end + TAIL, quarters)
        if not self.stretches or (as_long and not self.length):
            return Pass(start, end, end - start)
        return Pass(start, end, self.length or quarters)

    def events(self, from_tick: int, from_step: int = 0) -> Stream:
        for cycle in count(max(self.cycles.at(max(from_tick - 1, 0)), 0)):
            this = self.pass_of(cycle)
            if cycle and self.spec.once:
                yield from self._tail(self.pass_of(0), this, from_tick) if cycle == 1 else ()
                yield from repeat((NEVER, ()))
            yield from merge(
                self._tail(self.pass_of(cycle - 1), this, from_tick) if cycle else (),
                self._controls(this, from_tick),
                self._notes(this, from_tick),
                key=itemgetter(0),
            )
            if this.end >= from_tick:
                yield (
                    this.end,
                    list(self._let_go(this.source < self.clip.needs, self._lean(this.end))),
                )

    def _notes(self, this: Pass, from_tick: int) -> Stream:
        notes = self.clip.notes
        inside, last = (
            bisect_left(ticks, this.source) for ticks in (notes.ticks, self.clip.played)
        )
        first = bisect_left(notes.ticks, from_tick, key=lambda at: this.place(at, self.unit))
        # Quantizing may have moved the last notes onto the end, which is the start.
        wrapped = ((n, 0) for n in range(inside, last if this.start >= from_tick else 0))
        for index, at in chain(wrapped, ((n, notes.ticks[n]) for n in range(first, inside))):
            exact = this.start * this.source + at * (this.end - this.start)
            tick = self.rounded(exact, this.source)[0]
            start, fraction = self.rounded(*self._felt(exact, this.source))
            end = divide(
                *self._felt(exact + notes.lengths[index] * (this.end - this.start), this.source)
            )
            note = Note(
                self.name,
                self._channel(notes.statuses[index]),
                in_range(notes.firsts[index] + self.spec.transpose + self.by_keys),
                self.accented(notes.seconds[index], self.meter.stress(tick)),
                max(end - start, 1),
                fraction,
                start - tick,
            )
            yield tick, (note,)

    def _felt(self, numerator: int, denominator: int) -> tuple[int, int]:
        if self.groove:
            numerator, denominator = self.groove.bend(numerator, denominator)
        return numerator + self.nudge * denominator, denominator

    def _lean(self, tick: int) -> int:
        return self.rounded(*self._felt(tick, 1))[0] - tick if self.groove or self.nudge else 0

    def _controls(self, this: Pass, from_tick: int) -> Stream:
        ticks = self.clip.controls.ticks
        first = bisect_left(ticks, from_tick, key=lambda at: this.place(at, self.unit))
        last = (bisect_left if this.source < self.clip.needs else bisect_right)(ticks, this.source)
        for index in range(first, last):
            yield (at := this.place(ticks[index], self.unit)), (self._control(index, at),)

    def _tail(self, before: Pass, this: Pass, from_tick: int) -> Stream:
        """What the pass before left to come to rest, ahead of any new use of that controller."""
        controls, found = self.clip.controls, list[tuple[int, int]]()
        if before.source < self.clip.needs:
            return
        opening: dict[bytes, int] = {}
        for index in range(bisect_right(controls.ticks, before.source), len(controls.ticks)):
            if not found:
                for early in reversed(range(bisect_right(controls.ticks, TAIL))):
                    opening[_controller(controls.message(early))] = controls.ticks[early]
            data, over = controls.message(index), controls.ticks[index] - before.source
            if is_ending(data):
                at = this.place(min(over, opening.get(_controller(data), over)), self.unit)
                found.append((min(at, this.end), index))
        yield from (
            (at, (self._control(index, at),)) for at, index in sorted(found) if at >= from_tick
        )

    def _control(self, index: int, tick: int) -> Control:
        data = bytearray(self.clip.controls.message(index))
        if data[0] & 0xF0 == KEY_PRESSURE:
            data[1] = min(max(data[1] + self.spec.transpose + self.by_keys, 0), 127)
        data[0] = data[0] & 0xF0 | self._channel(data[0] & 0x0F)
        return Control(self.name, bytes(data), self._lean(tick))

    def _let_go(self, cut_short: bool, lean: int) -> Iterator[Event]:
        for (channel, pedal), down in self.clip.pedals.items():
            if down or cut_short:
                yield Control(
                    self.name, bytes((CONTROL_CHANGE | self._channel(channel), pedal, 0)), lean
                )
        for channel in self.clip.bent if cut_short else ():
            yield Control(
                self.name, bytes((PITCH_BEND | self._channel(channel),)) + BEND_CENTRE, lean
            )

    def _channel(self, own: int) -> int:
        return own if self.channel is None else self.channel

    def pitches(self) -> set[tuple[int, int]]:
        transpose = self.spec.transpose
        return {(self._channel(channel), pitch + transpose) for channel, pitch in self.clip.keys}

    def channels(self) -> set[int]:
        return {channel for channel, _ in self.pitches()}

    def from_tick(self, tick: int) -> "ClipVoice":
        return replace(self, cycles=self.cycles.from_tick(tick, self.unit))

    def with_keys(self, keys: Keys) -> "ClipVoice":
        return replace(self, by_keys=(keys.last - MIDDLE_C if self.spec.keys == "transpose" else 0))

    def with_knobs(self, groove: Groove | None, turns: Turns | None) -> "ClipVoice":
        return replace(self, groove=groove)

    def endings(self) -> list[Event]:
        return list(self._let_go(cut_short=True, lean=self._lean(0)))

    def cycle_at(self, tick: int) -> tuple[int, int]:
        return cycle_around(self.cycles, tick)


def _controller(data: bytes) -> bytes:
    return data[:2] if data[0] & 0xF0 in (CONTROL_CHANGE, KEY_PRESSURE) else data[:1]
