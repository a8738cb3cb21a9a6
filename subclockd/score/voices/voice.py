"""What every kind of voice offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import takewhile
from math import ceil
from typing import Any, NamedTuple, TypeVar

from subclockd.score.events import CONTROL_CHANGE, PITCH_BEND, Control, Event, NoteEvent, Stream
from subclockd.score.harmony import Keys
from subclockd.score.model.values import MOST_NUDGE
from subclockd.score.model.voice import LANE_KEYS, ShapeSpec, VoiceSpec
from subclockd.score.voices.context import value_of
from subclockd.score.voices.evolution import EvolveHistory
from subclockd.score.voices.groove import Groove
from subclockd.timebase.meter import MeterMap
from subclockd.timebase.ticks import TICKS_PER_PULSE, TICKS_PER_QUARTER, divide

FURTHEST_BACK = 1024  # steps
Kind = TypeVar("Kind", NoteEvent, Control)


Onset = tuple[float, bool]  # where a hit is written, and whether brackets put it off its step
_BLOCK = TICKS_PER_QUARTER // 2  # Onsets are worked out for so many ticks at a time.
_MOST_BLOCKS = 64


ADDED_BY_A_COPY = ("transpose", "shift")


class Copied(NamedTuple):
    source: "Voice"
    own: Mapping[str, Any]  # the copy's own keys, from the file and from all that lies over it


class Heard(NamedTuple):
    """What a voice's `when` listens to, and the shift and swing with which it tests its steps."""

    voices: Mapping[str, "Voice | None"]  # One that is waiting has no hits.
    shift: float
    swing: float


@dataclass(frozen=True, eq=False)
class Voice(ABC):
    name: str
    spec: VoiceSpec
    output: str
    meter: MeterMap
    accent: int
    key_range: range
    groove: Groove | None
    copied: Copied | None = field(default=None, kw_only=True)
    heard: Heard | None = field(default=None, kw_only=True)

    @property
    def lineage(self) -> tuple[str, ...]:
        """Its own name, and then those of the voices that it is a copy of."""
        return (self.name, *self.copied.source.lineage) if self.copied else (self.name,)

    def own_value(self, key: str) -> Any:
        """Return a key as it would be written for this voice. A copy may not give it at all."""
        if not self.copied:
            return value_of(self.spec, key)
        return self.copied.own.get(key, 0 if key in ADDED_BY_A_COPY else None)

    def onsets(self, start: int, end: int, from_step: int = 0) -> Iterator[Onset]:
        """Yield the hits that are written between two ticks, if `when` and chance allow them."""
        for tick, events in takewhile(lambda step: step[0] < end, self.events(max(start, 0))):
            if any(type(each) is NoteEvent for each in events):
                yield tick, False

    @cached_property
    def _blocks(self) -> dict[int, list[Onset]]:
        return {}

    def onsets_near(self, first: float, last: float) -> Iterator[Onset]:
        """Yield at least the onsets between two ticks. They are kept, for all who listen."""
        blocks = self._blocks
        for block in range(max(int(first // _BLOCK), 0), int(last // _BLOCK) + 1):
            if (found := blocks.get(block)) is None:
                if len(blocks) > _MOST_BLOCKS:
                    blocks.clear()
                found = blocks[block] = list(self.onsets(block * _BLOCK, (block + 1) * _BLOCK))
            yield from found

    @abstractmethod
    def events(self, from_tick: int, from_step: int = 0) -> Stream:
        """Yield written ticks in order, without end, each with its events.

        Some have none, which bounds the work of finding the next.
        """

    @abstractmethod
    def pitches(self) -> set[tuple[int, int]]:
        """Return every (channel, pitch) that it can strike with the keyboard untouched."""

    @abstractmethod
    def cycle_at(self, tick: int) -> tuple[int, int]:
        """Return where the cycle around a tick starts and ends."""

    @abstractmethod
    def channels(self) -> set[int]: ...

    @abstractmethod
    def from_tick(self, tick: int) -> "Voice":
        """Return this voice, beginning at a tick."""

    @property
    def first_cycle_end(self) -> int:
        """The tick by which every step of the first round has ended."""
        return self.cycle_at(0)[1]

    @abstractmethod
    def with_keys(self, keys: Keys) -> "Voice": ...

    @abstractmethod
    def with_knobs(self, groove: Groove | None, history: EvolveHistory | None) -> "Voice":
        """Return this voice with another groove, and with what a knob has done to `evolve`."""

    @cached_property
    def keys_run_once(self) -> tuple[str, ...]:
        """The keys that have a shape with `once`."""
        lanes = [(key, getattr(self.spec, key)) for key in LANE_KEYS]
        lanes += [("cc", lane) for lane in self.spec.cc.values()]
        return tuple(key for key, lane in lanes if type(lane) is ShapeSpec and lane.once)

    def timed_from(self, starts: Mapping[str, int]) -> "Voice":
        """Return the voice with those shapes, its `when` or the shared chords begun at ticks."""
        return self

    def with_steps_changed(self, change: Callable[[Any], Any]) -> "Voice":
        """Return the voice with a change made to the `StepVoice` that plays it, if one does."""
        return self

    def at(self, tick: int) -> "Voice":
        """Return the voice as it plays around a tick, for one that restarts or drifts."""
        return self

    def endings(self) -> list[Event]:
        """Return what the voice must send on being cut off in mid-cycle."""
        return []

    @cached_property
    def settings(self) -> frozenset[bytes]:
        """The controllers, bends and programs that it can set, each as `setting_of` gives it."""
        return frozenset(
            bytes(
                (PITCH_BEND | channel,) if name == "bend" else (CONTROL_CHANGE | channel, int(name))
            )
            for name in self.spec.cc
            for channel in self.channels()
        )

    @cached_property
    def push(self) -> int:
        """The most ticks by which feel makes a note sound before its written place."""
        nudge = self.spec.nudge
        if not nudge and not self.groove:
            return 0
        ends = (nudge.range or (-MOST_NUDGE,)) if isinstance(nudge, ShapeSpec) else nudge
        earliest = min(map(int, ends)) if isinstance(ends, list | tuple) else ends
        return max(-earliest, 0) + (self.groove.reach if self.groove else 0) + TICKS_PER_PULSE

    @property
    @abstractmethod
    def longest_step(self) -> float:
        """No step of the voice lasts more ticks than this."""

    def latest(self, kind: type[Kind], start: int, end: int, before: int) -> list[tuple[int, Kind]]:
        """Return the last notes or controls that are written in a stretch and sound before a tick.

        Each has its written tick. The search goes back ever further, up to `FURTHEST_BACK` steps.
        """
        width = ceil(self.longest_step)
        start = max(start, before - FURTHEST_BACK * width, 0)
        while end > start:
            first = max(min(end, before) - width, start)
            steps = takewhile(lambda step: step[0] < end, self.events(first))  # noqa: B023
            hits = [
                [(at, e) for e in events if type(e) is kind and at + e.timing_offset < before]
                for at, events in steps
            ]
            if last := next(filter(None, reversed(hits)), None):
                return last
            end, width = first, 2 * width
        return []

    @property
    @abstractmethod
    def longest_note(self) -> float:
        """No note of the voice lasts more ticks than this."""

    def overtaken_step(self, earlier: "Voice", tick: int, fresh: int) -> Stream:
        """Return what `earlier` had yet to play, and a new swing or shift moves into the past."""
        return iter(())

    def first_fresh_step(self, earlier: "Voice", tick: int, known: int) -> int:
        """Return the first step not yet struck, on taking over from `earlier` at a tick."""
        return 0

    def rounded(self, numerator: int, denominator: int) -> tuple[int, float]:
        """Return the tick on the voice's grid for an exact position, and the note's `fraction`."""
        if (grid := self.spec.grid) == 24:
            return divide(numerator, denominator * TICKS_PER_PULSE) * TICKS_PER_PULSE, 0.0
        tick = divide(numerator, denominator)
        return tick, (numerator - tick * denominator) / denominator if grid == "exact" else 0.0

    def accented(self, velocity: int, stress: int) -> int:
        """Add the accent. One that is not given is at most the velocity, so that a fade fades."""
        accent = min(self.accent, velocity) if self.spec.accent is None else self.accent
        return min(velocity + accent * stress // 2, 127)


# By hand, a nudge, a swing and a grid together can move a note this far.
_KNOB_REACH = MOST_NUDGE + TICKS_PER_QUARTER // 8 + TICKS_PER_PULSE


def feel_reach(grooves: Iterable[Groove | None]) -> int:
    """Return the most ticks that these grooves, with any knob, can move a note from its place."""
    return _KNOB_REACH + max((each.reach for each in grooves if each), default=0)
