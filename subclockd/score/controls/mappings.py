"""Knobs, pads and Program Changes: which message asks for what."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Final, NamedTuple

from subclockd.score.checking.mistakes import Path
from subclockd.score.controls.knob import Knob
from subclockd.score.controls.targets import is_switch
from subclockd.score.events import CONTROL_CHANGE, NOTE_OFF, NOTE_ON, PROGRAM_CHANGE
from subclockd.score.model.actions import ACTIONS
from subclockd.score.model.file import ClockSpec
from subclockd.score.model.values import Wait
from subclockd.score.pitches import DRUM_CHANNEL


class Button(NamedTuple):
    does: str  # an action's name
    targets: tuple[str, ...] = ()
    wait: Wait | None = None
    steps: bool = False  # If set, a recording sets the voice's steps too.
    is_program: bool = False  # a Program Change, which a groovebox may repeat in every bar
    land: int | None = None  # A fired fill ends on the next line of so many bars.
    is_repeat: bool = False  # It is the same Program Change as the last from that device.
    keys: tuple[str, ...] = ()  # what a recording takes, if it names keys

    @property
    def target(self) -> str:
        return self.targets[0] if self.targets else ""


Source = tuple[int, int]  # the kind of message, and its number
KINDS = {NOTE_ON: "note", CONTROL_CHANGE: "cc", PROGRAM_CHANGE: "program"}
Input = str | None  # a port's selector, or None for the virtual port
ANY_INPUT: Final = ""  # This stands for the input where a trace's line does not name one.


def is_the_drum_machines(port: Input, clock: ClockSpec) -> bool:
    """Whether a port is that of a master, whose channel 10 carries its own drums."""
    is_same = (port or "").strip().casefold() == (clock.input or "").strip().casefold()
    return is_same and clock.follows_a_master


def listens_to(own: Input, came_from: Input) -> bool:
    return came_from in (own, ANY_INPUT)


class Mapping(NamedTuple):
    input: Input
    channel: int | None  # Channels count from 0 here.
    source: Source
    job: Knob | Button
    latching: bool = False
    pickup: bool = False
    # The values for dark, lit and perhaps waiting. None means no light.
    light: tuple[int, ...] | None = None
    where: Path = ()
    light_channel: int | None = None  # Channels count from 0 here.
    skips_drums: bool = False  # Channel 10 of its input is the drum machine's.

    def hears(self, channel: int) -> bool:
        if self.channel is None:
            return not (self.skips_drums and channel == DRUM_CHANNEL)
        return channel == self.channel


@dataclass(frozen=True)
class ControlMap:
    """A piece's mappings, and then those of its set list."""

    inputs: tuple[Input, ...]  # `[control]` names these, whether or not anything is mapped there.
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

    def with_knobs(self, change: Callable[[Knob], Knob]) -> "ControlMap":
        mappings = (
            each._replace(job=change(each.job)) if isinstance(each.job, Knob) else each
            for each in self.mappings
        )
        return replace(self, mappings=tuple(mappings))

    @cached_property
    def _by_source(self) -> dict[Source, list[Mapping]]:
        found: dict[Source, list[Mapping]] = {}
        for mapping in self.mappings:
            found.setdefault(mapping.source, []).append(mapping)
        return found

    def lookup(self, data: bytes, came_from: Input) -> list[Mapping]:
        """Return a message's mappings, with those that leave its channel to the drum machine."""
        return [
            each
            for each in (self._by_source.get(source_of(data), ()) if data[1:] else ())
            if each.channel in (None, data[0] & 0x0F) and listens_to(each.input, came_from)
        ]

    def knobs(self) -> list[Knob]:
        knobs = (each.job for each in self.mappings if isinstance(each.job, Knob))
        return [each for knob in knobs for each in knob.on_every_voice()]


def source_of(data: bytes) -> Source:
    """Return which control sent a message. A pad is the same whether it is pressed or let go."""
    kind = data[0] & 0xF0
    return NOTE_ON if kind == NOTE_OFF else kind, data[1]


def waiting_for(wait: Wait | None) -> str:
    if isinstance(wait, int) and wait > 1:
        return f", on the next of every {wait} bar lines"
    return f", on the next {'beat' if wait == 'beat' else 'bar line'}" if wait else ""


def job_of(job: Knob | Button) -> str:
    """Describe what a knob or a pad does."""
    if isinstance(job, Knob):
        way = "adds to" if job.adds else "turns" if job.relative else "sets"
        return f"{way} {'; '.join(map(_reach_of, (job, *job.others)))}{waiting_for(job.wait)}"
    targets = ", ".join(each.removesuffix(".mute") for each in job.targets)
    latches = job.does == "toggle" and not any(map(is_switch, job.targets))
    words = f"{'latches' if latches else ACTIONS[job.does].words} {targets}".strip()
    words = f"records the {' and '.join(job.keys)} of {targets}" if job.keys else words
    words += f", to end on the next of every {job.land} bar lines" if job.land else ""
    return words + (", and its steps" if job.steps else "") + waiting_for(job.wait)


def _reach_of(knob: Knob) -> str:
    if knob.values:
        return f"{knob.target}, through {len(knob.values)} values"
    ends = (knob.written(knob.value(position)) for position in (0, 127))
    return f"{knob.target}, {' to '.join(e if isinstance(e, str) else f'{e:g}' for e in ends)}"
