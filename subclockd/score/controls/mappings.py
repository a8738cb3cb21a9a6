"""Knobs, pads and Program Changes: which message asks for what."""

from dataclasses import dataclass
from functools import cached_property
from typing import Final, NamedTuple

from subclockd.score.checking.mistakes import Path
from subclockd.score.controls.targets import target_of
from subclockd.score.events import CONTROL_CHANGE, NOTE_OFF, NOTE_ON, PROGRAM_CHANGE
from subclockd.score.model.actions import ACTIONS
from subclockd.score.model.values import Wait
from subclockd.score.model.voice import USES
from subclockd.score.voices.context import table_key, value_of
from subclockd.score.voices.voice import Voice
from subclockd.timebase.ticks import TICKS_PER_QUARTER, round_ties_down

# The keys that a knob can set, with the range it gets by default. Whole ends mean whole values.
KNOB_RANGES: dict[str, tuple[float, float]] = {
    **{key: use.knob for key, use in USES.items() if use.knob},
    "bpm": (60.0, 187.0),  # so that each position is a whole tempo
    "latency_ms": (0.0, 31.75),
}


class Button(NamedTuple):
    does: str  # an action's name
    targets: tuple[str, ...] = ()
    wait: Wait | None = None
    steps: bool = False  # a recording sets them too
    is_program: bool = False  # a Program Change, which a groovebox may repeat in every bar

    @property
    def target(self) -> str:
        return self.targets[0]


@dataclass(frozen=True)
class Knob:
    voice: str  # or "clock", "outputs.NAME", or nothing for the groove at the top
    key: str
    low: float
    high: float
    relative: bool | str = False
    wait: Wait | None = None

    @property
    def target(self) -> str:
        return target_of(self.voice, self.key)

    @property
    def _is_whole(self) -> bool:
        return isinstance(KNOB_RANGES[table_key(self.key)][0], int)

    def value(self, position: int) -> float:
        """The key's value with the knob at 0 to 127."""
        if self.key == "grid":
            return int(self.high if position > 63 else self.low)
        value = self.low + (self.high - self.low) * position / 127
        if self._is_whole:
            return round_ties_down(value)
        if position in (0, 127):
            return self.high if position else self.low
        return max(round(value * 4), 1) / 4 if self.key == "beats" else value

    def position(self, value: float) -> int:
        share = (value - self.low) / (self.high - self.low) if self.high != self.low else 0
        return min(max(round_ties_down(127 * share), 0), 127)

    def reading(self, voice: Voice) -> float:
        """The number that the key now stands at. A lane counts as its first entry."""
        spec, value = voice.spec, value_of(voice.spec, self.key)
        value = value[0] if isinstance(value, list) else value
        if isinstance(value, int | float):
            return value
        start, end = voice.at(0).cycle_at(0)
        lowest = min((pitch - spec.transpose for _, pitch in voice.pitches()), default=self.low)
        in_effect = {
            "grid": spec.places,
            "beats": (end - start) / TICKS_PER_QUARTER,
            "accent": voice.accent,
            "channel": min(voice.channels(), default=0) + 1,
            "evolve": spec.redraw_share,
            "groove": voice.groove.swing if voice.groove else 50,
            "nudge": 0,
            "hits": spec.steps,
            "notes": lowest,
            "accent_note": lowest,
        }.get(self.key)
        return in_effect if isinstance(in_effect, int | float) else self.low

    def clicks(self, message: int) -> int:
        """Up one is 1 or, with "offset", 65. Down one is 127, or 63, or with "signed" 65."""
        if self.relative == "offset":
            return message - 64 if message else 0
        down = 64 - message if self.relative == "signed" else message - 128
        return message if message < 64 else down if message > 64 else 0

    def turned(self, value: float, clicks: int) -> float:
        span = abs(self.high - self.low)
        click = span if self.key == "grid" else 1 if self._is_whole else span / 127
        click = {"beats": 0.25, "bpm": 1, "latency_ms": 0.25}.get(self.key, click)
        ends = value, self.low, self.high  # a value outside the range may only move towards it
        value += clicks * click * (1 if self.high >= self.low else -1)
        value = min(max(value, min(ends)), max(ends))
        return round_ties_down(value) if self._is_whole else value


Source = tuple[int, int]  # the kind of message, and its number
KINDS = {NOTE_ON: "note", CONTROL_CHANGE: "cc", PROGRAM_CHANGE: "program"}
Input = str | None  # a port's selector, or None for the virtual port
ANY_INPUT: Final = ""  # where a trace's line does not say


def hears(own: Input, came_from: Input) -> bool:
    return came_from in (own, ANY_INPUT)


class Mapping(NamedTuple):
    input: Input
    channel: int | None  # from 0
    source: Source
    job: Knob | Button
    latching: bool = False
    pickup: bool = False
    light: tuple[int, ...] | None = None  # dark, lit and perhaps waiting; None if it is not lit
    where: Path = ()
    light_channel: int | None = None  # from 0


@dataclass(frozen=True)
class ControlMap:
    """A piece's mappings, and then those of its set list."""

    inputs: tuple[Input, ...]  # that `[control]` names, whether or not anything is mapped there
    channel: int | None = None
    mappings: tuple[Mapping, ...] = ()
    late: float = 0.0  # seconds after a line in which a press still counts for it
    lit_inputs: tuple[Input, ...] = ()

    def joined(self, other: "ControlMap") -> "ControlMap":
        return ControlMap(
            tuple(dict.fromkeys((*self.inputs, *other.inputs))),
            self.channel,
            (*self.mappings, *other.mappings),
            self.late,
            tuple(dict.fromkeys((*self.lit_inputs, *other.lit_inputs))),
        )

    @cached_property
    def _by_source(self) -> dict[Source, list[Mapping]]:
        found: dict[Source, list[Mapping]] = {}
        for mapping in self.mappings:
            found.setdefault(mapping.source, []).append(mapping)
        return found

    def lookup(self, data: bytes, came_from: Input) -> list[Mapping]:
        return [
            each
            for each in (self._by_source.get(source_of(data), ()) if data[1:] else ())
            if each.channel in (None, data[0] & 0x0F) and hears(each.input, came_from)
        ]

    def knobs(self) -> list[Knob]:
        return [each.job for each in self.mappings if isinstance(each.job, Knob)]


def source_of(data: bytes) -> Source:
    """A pad is the same one whether it is pressed or let go."""
    kind = data[0] & 0xF0
    return NOTE_ON if kind == NOTE_OFF else kind, data[1]


def waiting_for(wait: Wait | None) -> str:
    if isinstance(wait, int) and wait > 1:
        return f", on the next of every {wait} bar lines"
    return f", on the next {'beat' if wait == 'beat' else 'bar line'}" if wait else ""


def job_of(job: Knob | Button) -> str:
    """In words."""
    if isinstance(job, Knob):
        way, span = "turns" if job.relative else "sets", f"{job.low:g} to {job.high:g}"
        return f"{way} {job.target}, {span}{waiting_for(job.wait)}"
    targets = ", ".join(each.removesuffix(".mute") for each in job.targets)
    words = f"{ACTIONS[job.does].words} {targets}".strip()
    return words + (", and its steps" if job.steps else "") + waiting_for(job.wait)
