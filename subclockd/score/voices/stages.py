"""Voices that play in stages: in stage n, another voice plays for them."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import count, takewhile
from typing import Any, NamedTuple, Self

from subclockd.score.events import Stream
from subclockd.score.harmony import Keys
from subclockd.score.voices.evolution import EvolveHistory
from subclockd.score.voices.groove import Groove
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import Kind, Onset, Voice

# Each phrase has this many step numbers, so that one number can name a step of any phrase.
_STRIDE = 2**40


class Stage(NamedTuple):
    voice: Voice
    end: int  # the tick at which the next stage takes over
    first_step: int = 0  # the first of the voice's steps that plays
    step_base: int = 0  # added to its step numbers, where each stage counts from 0

    def own_step(self, step: int) -> int:
        """Return the voice's own number for a step, or 0 for a step of another stage."""
        return step - self.step_base if 0 <= step - self.step_base < _STRIDE else 0


@dataclass(frozen=True, eq=False)
class StagedVoice(Voice):
    inner: Voice

    @classmethod
    def around(cls, inner: Voice, *own_fields: int) -> Self:
        given: list[Any] = [getattr(inner, each.name) for each in fields(Voice) if not each.kw_only]
        given += [inner, *own_fields]
        return cls(*given, copied=inner.copied)

    @abstractmethod
    def _stage(self, number: int) -> Stage: ...

    @abstractmethod
    def _number_at(self, tick: int) -> int: ...

    @abstractmethod
    def _first_number(self, from_tick: int, from_step: int) -> int:
        """Return the earliest stage that may have an event from a tick on."""

    def events(self, from_tick: int, from_step: int = 0) -> Stream:
        for number in count(self._first_number(from_tick, from_step)):
            stage = self._stage(number)
            stream = stage.voice.events(from_tick, max(stage.own_step(from_step), stage.first_step))
            yield from takewhile(lambda step: step[0] < stage.end, stream)  # noqa: B023
            if stage.end >= from_tick:
                yield stage.end, stage.voice.endings()

    def onsets(self, start: int, end: int, from_step: int = 0) -> Iterator[Onset]:
        for number in count(self._first_number(start, 0)):
            stage = self._stage(number)
            found = stage.voice.onsets(start, end, stage.first_step)
            yield from (each for each in found if each[0] < stage.end - 0.5)
            if stage.end > end:
                return

    def at(self, tick: int) -> Voice:
        return self._stage(self._number_at(tick)).voice.at(tick)

    def pitches(self) -> set[tuple[int, int]]:
        return self.inner.pitches()

    @cached_property
    def settings(self) -> frozenset[bytes]:
        return self.inner.settings

    @property
    def longest_step(self) -> float:
        return self.inner.longest_step

    @property
    def longest_note(self) -> float:
        return self.inner.longest_note

    def latest(self, kind: type[Kind], start: int, end: int, before: int) -> list[tuple[int, Kind]]:
        """A clip looks its events up. Each stage plays it from the top, so two are enough."""
        if not self.spec.clip:
            return super().latest(kind, start, end, before)
        number, found = self._number_at(max(min(end, before) - 1, 0)), list[tuple[int, Kind]]()
        if number:
            stage = self._stage(number - 1)
            found += stage.voice.latest(kind, start, stage.end, before)
            found += [(stage.end, each) for each in stage.voice.endings() if type(each) is kind]
        return found + self._stage(number).voice.latest(kind, start, end, before)

    def channels(self) -> set[int]:
        return self.inner.channels()

    def with_keys(self, keys: Keys) -> Voice:
        return replace(self, inner=self.inner.with_keys(keys))

    def with_steps_changed(self, change: Callable[[Any], Any]) -> Voice:
        return replace(self, inner=self.inner.with_steps_changed(change))

    def timed_from(self, starts: Mapping[str, int]) -> Voice:
        return replace(self, inner=self.inner.timed_from(starts))

    def with_knobs(self, groove: Groove | None, history: EvolveHistory | None) -> Voice:
        return replace(self, groove=groove, inner=self.inner.with_knobs(groove, history))

    def overtaken_step(self, earlier: Voice, tick: int, fresh: int) -> Stream:
        own = self._stage(self._number_at(tick)).own_step(fresh)
        return self.at(tick).overtaken_step(earlier.at(tick), tick, own)

    def first_fresh_step(self, earlier: Voice, tick: int, known: int) -> int:
        stage = self._stage(self._number_at(tick))
        own = self.at(tick).first_fresh_step(earlier.at(tick), tick, stage.own_step(known))
        return stage.step_base + own


@dataclass(frozen=True, eq=False)
class PhrasedVoice(StagedVoice):
    """A voice that starts afresh every few bars."""

    bars: int

    def _stage(self, number: int) -> Stage:
        start, end = (self.meter.bar_start(n * self.bars + 1) for n in (number, number + 1))
        return Stage(self.inner.from_tick(start), end, step_base=number * _STRIDE)

    def _number_at(self, tick: int) -> int:
        return (self.meter.position(tick).bar - 1) // self.bars

    def _first_number(self, from_tick: int, from_step: int) -> int:
        return self._number_at(max(from_tick - 1, 0))

    def cycle_at(self, tick: int) -> tuple[int, int]:
        stage = self._stage(self._number_at(tick))
        start, end = stage.voice.cycle_at(tick)
        return start, min(end, stage.end)

    def from_tick(self, tick: int) -> Voice:
        return self  # Its phrases count from bar 1.


@dataclass(frozen=True, eq=False)
class DriftingVoice(StagedVoice):
    """A voice whose offset grows: every few cycles it is further into its pattern and lanes."""

    inner: StepVoice
    every: int  # cycles in each stage
    by: int

    def _stage(self, number: int) -> Stage:
        steps = self.inner.rhythm.steps
        first, following = (steps.first_step_of(n * self.every) for n in (number, number + 1))
        end = self.inner.step_start(following, next(steps.slots(following)))
        return Stage(self.inner.further(number * self.by), end, first)

    def _number_at(self, tick: int) -> int:
        return max(self.inner.rhythm.steps.cycles.at(tick), 0) // self.every

    def _first_number(self, from_tick: int, from_step: int) -> int:
        tick = max(from_tick, self.cycle_at(0)[0])
        return next(self.inner.rhythm.slots_from(tick, from_step))[1].cycle // self.every

    def cycle_at(self, tick: int) -> tuple[int, int]:
        return self.inner.cycle_at(tick)

    @property
    def first_cycle_end(self) -> int:
        return self.inner.first_cycle_end

    def from_tick(self, tick: int) -> Voice:
        return replace(self, inner=self.inner.from_tick(tick))

    def with_keys(self, keys: Keys) -> Voice:
        """Return the voice with its lanes counted from the stage in which the keys were struck."""
        struck = self.inner.further(self._number_at(keys.since) * self.by).with_keys(keys)
        return replace(
            self, inner=replace(struck, rhythm=self.inner.rhythm, offset=self.inner.offset)
        )
