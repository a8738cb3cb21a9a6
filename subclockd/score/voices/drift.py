"""A voice whose offset grows: every few cycles it is further into its pattern and lanes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count, takewhile

from subclockd.score.events import NEVER, Stream
from subclockd.score.harmony import Keys
from subclockd.score.voices.evolution import Turns
from subclockd.score.voices.groove import Groove
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import Voice


@dataclass(frozen=True, eq=False)
class DriftingVoice(Voice):
    inner: StepVoice
    every: int  # cycles in each stage
    by: int

    def _first_step(self, stage: int) -> int:
        steps = self.inner.rhythm.steps
        return steps.first_step_from(steps.cycles.start(stage * self.every))

    def _stage(self, tick: int) -> int:
        return max(self.inner.rhythm.steps.cycles.at(tick), 0) // self.every

    def at(self, tick: int) -> StepVoice:
        return self.inner.further(self._stage(tick) * self.by)

    def events(self, from_tick: int, from_step: int = 0) -> Stream:
        inner = self.inner
        _, slot = next(inner.rhythm.slots_from(max(from_tick, inner.cycle_at(0)[0]), from_step))
        for stage in count(slot.cycle // self.every):
            first, following = self._first_step(stage), self._first_step(stage + 1)
            end = inner.step_start(following, next(inner.rhythm.steps.slots(following)))
            stream = inner.further(stage * self.by).events(from_tick, max(from_step, first))
            yield from takewhile(lambda step: step[0] < end, stream)  # noqa: B023
            while self.spec.once:
                yield NEVER, ()

    def pitches(self) -> set[tuple[int, int]]:
        return self.inner.pitches()

    def channels(self) -> set[int]:
        return self.inner.channels()

    def cycle_at(self, tick: int) -> tuple[int, int]:
        return self.inner.cycle_at(tick)

    @property
    def first_cycle_end(self) -> int:
        return self.inner.first_cycle_end

    def from_tick(self, tick: int) -> Voice:
        return replace(self, inner=self.inner.from_tick(tick))

    def with_keys(self, keys: Keys) -> Voice:
        staged = self.at(keys.since).with_keys(keys)
        return replace(
            self, inner=replace(staged, rhythm=self.inner.rhythm, offset=self.inner.offset)
        )

    def timed_from(self, starts: Mapping[str, int]) -> Voice:
        return replace(self, inner=self.inner.timed_from(starts))

    def with_knobs(self, groove: Groove | None, turns: Turns | None) -> Voice:
        return replace(self, groove=groove, inner=self.inner.with_knobs(groove, turns))

    def overtaken_step(self, earlier: Voice, tick: int, fresh: int) -> Stream:
        return self.at(tick).overtaken_step(earlier.at(tick), tick, fresh)

    def first_fresh_step(self, earlier: Voice, tick: int, known: int) -> int:
        return self.at(tick).first_fresh_step(earlier.at(tick), tick, known)
