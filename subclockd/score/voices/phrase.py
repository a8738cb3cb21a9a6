"""A voice that starts afresh every few bars."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import count, takewhile

from subclockd.score.events import Stream
from subclockd.score.harmony import Keys
from subclockd.score.voices.evolution import Turns
from subclockd.score.voices.groove import Groove
from subclockd.score.voices.voice import Voice

# Each phrase has this many step numbers, so that one number can name a step of any phrase.
_STRIDE = 2**40


@dataclass(frozen=True, eq=False)
class PhrasedVoice(Voice):
    inner: Voice
    bars: int

    def _phrase(self, tick: int) -> int:
        return (self.meter.position(tick).bar - 1) // self.bars

    def _end(self, phrase: int) -> int:
        return self.meter.bar_start((phrase + 1) * self.bars + 1)

    def at(self, tick: int) -> Voice:
        return self.inner.from_tick(self._end(self._phrase(tick) - 1)).at(tick)

    def events(self, from_tick: int, from_step: int = 0) -> Stream:
        for phrase in count(self._phrase(max(from_tick - 1, 0))):
            voice, end = self.inner.from_tick(self._end(phrase - 1)), self._end(phrase)
            stream = voice.events(from_tick, max(from_step - phrase * _STRIDE, 0) % _STRIDE)
            yield from takewhile(lambda step: step[0] < end, stream)  # noqa: B023
            yield end, voice.endings()

    def pitches(self) -> set[tuple[int, int]]:
        return self.inner.pitches()

    def controllers(self) -> dict[bytes, object]:
        return self.inner.controllers()

    def channels(self) -> set[int]:
        return self.inner.channels()

    def cycle_at(self, tick: int) -> tuple[int, int]:
        start, end = self.at(tick).cycle_at(tick)
        return start, min(end, self._end(self._phrase(tick)))

    def from_tick(self, tick: int) -> Voice:
        return self  # Its phrases count from bar 1.

    def with_keys(self, keys: Keys) -> Voice:
        return replace(self, inner=self.inner.with_keys(keys))

    def timed_from(self, starts: Mapping[str, int]) -> Voice:
        return replace(self, inner=self.inner.timed_from(starts))

    def with_knobs(self, groove: Groove | None, turns: Turns | None) -> Voice:
        return replace(self, groove=groove, inner=self.inner.with_knobs(groove, turns))

    def overtaken_step(self, earlier: Voice, tick: int, fresh: int) -> Stream:
        own = max(fresh - self._phrase(tick) * _STRIDE, 0)
        return self.at(tick).overtaken_step(earlier.at(tick), tick, own)

    def first_fresh_step(self, earlier: Voice, tick: int, known: int) -> int:
        base = self._phrase(tick) * _STRIDE
        own = known - base if base <= known < base + _STRIDE else 0
        return base + self.at(tick).first_fresh_step(earlier.at(tick), tick, own)
