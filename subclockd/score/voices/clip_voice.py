"""A voice that loops a MIDI clip, as it is or stretched to a cycle."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from heapq import merge
from itertools import chain, count, repeat, takewhile
from math import ceil
from operator import itemgetter
from typing import NamedTuple

from subclockd.score.events import (
    BEND_CENTRE,
    CONTROL_CHANGE,
    KEY_PRESSURE,
    NEVER,
    PEDAL_DOWN,
    PITCH_BEND,
    Control,
    Event,
    IfChanged,
    NoteEvent,
    Stream,
    chooses_a_sound,
    is_setting_kept,
    setting_of,
)
from subclockd.score.harmony import MIDDLE_C, Keys, folded, in_range
from subclockd.score.pitches import DRUM_CHANNEL
from subclockd.score.voices.clip import TAIL, Clip, is_ending
from subclockd.score.voices.cycles import Cycles, cycle_around
from subclockd.score.voices.evolution import EvolveHistory
from subclockd.score.voices.groove import Groove
from subclockd.score.voices.voice import Kind, Voice
from subclockd.timebase.ticks import TICKS_PER_QUARTER, divide


class Pass(NamedTuple):
    """One time through the clip."""

    start: int
    end: int
    source: int  # how many of the clip's ticks fill the pass

    def place(self, clip_tick: int, unit: int = 1) -> int:
        return self.start + divide(clip_tick * (self.end - self.start), self.source * unit) * unit


@dataclass(frozen=True, eq=False)
class ClipVoice(Voice):
    clip: Clip
    cycles: Cycles
    stretches: bool
    length: int | None  # the loop's length in ticks, if the file gives one
    unit: int
    channel: int | None
    nudge: int
    pedals: tuple[int, ...]
    fold: range | None = None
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
            opens = self.spec.cc and this.start >= from_tick
            yield from merge(
                self._tail(self.pass_of(cycle - 1), this, from_tick) if cycle else (),
                [(this.start, self._over_its_own(this.start))] if opens else (),
                self._controls(this, from_tick),
                self._notes(this, from_tick),
                key=itemgetter(0),
            )
            if this.end >= from_tick:
                yield (
                    this.end,
                    list(
                        self._let_go(this.source < self.clip.needs, self._timing_offset(this.end))
                    ),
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
            note = NoteEvent(
                self.name,
                self._channel(notes.statuses[index]),
                in_range(self._pitch(notes.firsts[index], notes.statuses[index])),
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

    def _timing_offset(self, tick: int) -> int:
        return self.rounded(*self._felt(tick, 1))[0] - tick if self.groove or self.nudge else 0

    def _controls(self, this: Pass, from_tick: int) -> Stream:
        ticks = self.clip.controls.ticks
        first = bisect_left(ticks, from_tick, key=lambda at: this.place(at, self.unit))
        last = (bisect_left if this.source < self.clip.needs else bisect_right)(ticks, this.source)
        for index in range(first, last):
            yield (at := this.place(ticks[index], self.unit)), (self._control(index, at),)

    def _tail(self, before: Pass, this: Pass, from_tick: int) -> Stream:
        """Yield the controllers that come to rest just past the end of the pass before."""
        controls, found = self.clip.controls, list[tuple[int, int]]()
        if before.source < self.clip.needs:
            return
        opening: dict[bytes, int] = {}
        for index in range(bisect_right(controls.ticks, before.source), len(controls.ticks)):
            if not found:
                for early in reversed(range(bisect_right(controls.ticks, TAIL))):
                    opening[setting_of(controls.message(early))] = controls.ticks[early]
            data, over = controls.message(index), controls.ticks[index] - before.source
            if is_ending(data):
                at = this.place(min(over, opening.get(setting_of(data), over)), self.unit)
                found.append((min(at, this.end), index))
        yield from (
            (at, (self._control(index, at),)) for at, index in sorted(found) if at >= from_tick
        )

    @cached_property
    def _spares_drums(self) -> bool:
        return self.channel is None and any(each != DRUM_CHANNEL for each, _ in self.clip.keys)

    def _pitch(self, written: int, channel: int) -> int:
        """Return the pitch that a note sounds at.

        Beside other channels, drums are left as they are.
        """
        if channel == DRUM_CHANNEL and self._spares_drums:
            return written
        pitch = written + self.by_keys
        return (folded(pitch, self.fold) if self.fold else pitch) + self.spec.transpose

    def _message(self, index: int) -> bytes:
        data = bytearray(self.clip.controls.message(index))
        if (kind := data[0] & 0xF0) == KEY_PRESSURE:
            data[1] = min(max(self._pitch(data[1], data[0] & 0x0F), 0), 127)
        elif kind == CONTROL_CHANGE and isinstance(over := self.spec.cc.get(str(data[1])), int):
            data[2] = over
        data[0] = kind | self._channel(data[0] & 0x0F)
        return IfChanged(data) if chooses_a_sound(bytes(data)) else bytes(data)

    def _control(self, index: int, tick: int) -> Control:
        return Control(self.name, self._message(index), self._timing_offset(tick))

    def _over_its_own(self, tick: int) -> list[Control]:
        """Return the values that a knob or the voice's `cc` has laid over the clip."""
        return [
            Control(self.name, IfChanged((*setting, value)), self._timing_offset(tick))
            for number, value in self.spec.cc.items()
            for channel in sorted(self.channels())
            if isinstance(value, int)
            if is_setting_kept(setting := bytes((CONTROL_CHANGE | channel, int(number))))
        ]

    def _let_go(self, cut_short: bool, timing_offset: int) -> Iterator[Event]:
        bends = []
        for setting, places in self.clip.settings.items():
            kind, channel = setting[0] & 0xF0, self._channel(setting[0] & 0x0F)
            if kind == CONTROL_CHANGE and setting[1] in self.pedals:
                if cut_short or self.clip.controls.seconds[places[-1]] >= PEDAL_DOWN:
                    yield Control(self.name, bytes((kind | channel, setting[1], 0)), timing_offset)
            elif kind == PITCH_BEND and cut_short:
                bends.append(bytes((kind | channel,)) + BEND_CENTRE)
        yield from (Control(self.name, each, timing_offset) for each in sorted(bends))

    @cached_property
    def settings(self) -> frozenset[bytes]:
        own = (self._on_its_channel(each) for each in self.clip.settings)
        return super().settings.union(own)

    @property
    def longest_step(self) -> float:
        return self.cycles.longest()

    @property
    def longest_note(self) -> float:
        stretch = self.cycles.longest() / self.pass_of(0).source if self.stretches else 1
        return self.clip.longest * stretch + TICKS_PER_QUARTER

    def latest(self, kind: type[Kind], start: int, end: int, before: int) -> list[tuple[int, Kind]]:
        """Return each note that may still sound, or the last message for each setting."""
        end = min(end, before - self._timing_offset(before))
        cycle = min(self.cycles.at(max(end - 1, 0)), 1 if self.spec.once else NEVER)
        if end <= self.cycles.start(0):
            return []
        steps: list[tuple[int, Sequence[Event]]] = []
        for number in range(max(cycle - 1, 0), 1 if self.spec.once else cycle + 1):
            this: Pass = self.pass_of(number)
            if kind is NoteEvent:
                notes = self._notes(this, max(start, before - ceil(self.longest_note)))
                steps += takewhile(lambda step: step[0] < end, notes)
                continue
            steps += [(this.start, self._over_its_own(this.start)), *self._last_controls(this, end)]
            if number < cycle:
                steps.append((this.end, [*self._let_go(this.source < self.clip.needs, 0)]))
                steps += (s for s in self._tail(this, self.pass_of(cycle), 0) if s[0] < end)
        return [(at, e) for at, events in steps for e in events if type(e) is kind and at >= start]

    def _last_controls(self, this: Pass, end: int) -> Stream:
        """Yield the last message for each setting that a pass has before a tick."""
        clip, ticks = self.clip, self.clip.controls.ticks
        last = (bisect_left if this.source < clip.needs else bisect_right)(ticks, this.source)
        last = bisect_left(ticks, end, hi=last, key=lambda at: this.place(at, self.unit))
        addressed = [(places, key[:-1]) for key, places in clip.parameters.items()]
        addresses = {
            places[before - 1]: address
            for places, address in (*((each, ()) for each in clip.settings.values()), *addressed)
            if (before := bisect_left(places, last))
        }
        for index, address in sorted(addresses.items()):
            control = self._control(index, at := this.place(ticks[index], self.unit))
            yield at, [*(Control(self.name, self._on_its_channel(e)) for e in address), control]

    def _on_its_channel(self, data: bytes) -> bytes:
        return bytes((data[0] & 0xF0 | self._channel(data[0] & 0x0F), *data[1:]))

    def _channel(self, own: int) -> int:
        return own if self.channel is None else self.channel

    def pitches(self) -> set[tuple[int, int]]:
        plain = replace(self, by_keys=0) if self.by_keys else self
        keys = self.clip.keys
        return {(self._channel(channel), plain._pitch(pitch, channel)) for channel, pitch in keys}

    def channels(self) -> set[int]:
        return {channel for channel, _ in self.pitches()}

    def from_tick(self, tick: int) -> "ClipVoice":
        return replace(self, cycles=self.cycles.from_tick(tick, self.unit))

    def with_keys(self, keys: Keys) -> "ClipVoice":
        return replace(self, by_keys=(keys.last - MIDDLE_C if self.spec.keys == "transpose" else 0))

    def with_knobs(self, groove: Groove | None, history: EvolveHistory | None) -> "ClipVoice":
        return replace(self, groove=groove)

    def endings(self) -> list[Event]:
        return list(self._let_go(cut_short=True, timing_offset=self._timing_offset(0)))

    def cycle_at(self, tick: int) -> tuple[int, int]:
        return cycle_around(self.cycles, tick)
