"""Looking back from a tick, over what playing through to it would have played."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from subclockd.score.live.arrangement import Arrangement
from subclockd.score.live.layers import Span
from subclockd.score.live.state import LiveState
from subclockd.score.scene import Scene


@dataclass
class Passage:
    """A stretch of ticks in which the same voices play. Fills that have ended are left out."""

    arrangement: Arrangement
    live_state: LiveState
    tick: int  # any tick in it
    end: int
    oldest_bar: int  # One lap of a song has all that its earlier laps had.
    has_jumped: bool  # Playing has jumped here, so what is held or latched counts as always there.

    @classmethod
    def around(cls, arrangement: Arrangement, tick: int, has_jumped: bool = False) -> "Passage":
        span, state = arrangement.span_at(tick), arrangement.live_state_at(tick)
        lap = song.ends[-1] if (song := state.performance.song) else 0
        state = state.with_overlays(lambda each: each.has_begun(tick) and tick < each.until)
        oldest_bar = max(state.bar_at(tick) - lap, 1)
        passage = cls(arrangement, state, tick, span.end, oldest_bar, has_jumped)
        passage.span = span
        return passage

    @cached_property
    def span(self) -> Span:
        return self.arrangement.span_of(self.live_state, self.tick)

    @property
    def scene(self) -> Scene:
        return self.live_state.scene_at(self.tick)

    @property
    def section(self) -> Scene:
        """The scene under any that is held."""
        return self.live_state.performance.scenes[self.live_state.section_at(self.tick).scene]

    @cached_property
    def _entry(self) -> int:
        state = self.live_state
        line = state.bar_start(state.section_at(self.tick).first_bar)
        is_chosen = state.scene and state.earlier_scenes
        return max(line, min(state.earlier_scenes[-1].left_at, self.tick)) if is_chosen else line

    @cached_property
    def _laid_at(self) -> int:
        """The tick at which the latest fill or held scene began, or -1."""
        overlays = (*self.live_state.by_hand.latches, *self.live_state.overlays)
        return max((o.since for o in overlays if o.is_fired or not self.has_jumped), default=-1)

    @property
    def start(self) -> int:
        return min(max(self._entry, self._laid_at), self.end)

    @property
    def entered_scenes(self) -> list[Scene]:
        """The scenes whose `send` goes at its start."""
        held = self.live_state.held_scene
        is_held_here = held and (self.has_jumped or held.since >= self.start)
        return [self.section] * (self._laid_at < self._entry) + [self.scene] * bool(is_held_here)

    @cached_property
    def earlier(self) -> "Passage | None":
        state, tick = self.live_state, max(self.start - 1, self.live_state.origin)
        if self._laid_at >= self._entry:
            tick = max(tick, self._entry)
            state = state.with_overlays(lambda each: each.since != self._laid_at)
        elif not state.follows_the_song or state.bar_at(self._entry) <= self.oldest_bar:
            if not state.earlier_scenes:
                return None
            *others, (scene, bar, _) = state.earlier_scenes
            scene = scene if scene in state.performance.scenes else None
            state = replace(state, scene=scene, first_bar=bar, earlier_scenes=tuple(others))
        return replace(self, live_state=state, tick=tick, end=self.start)

    def going_back(self) -> Iterator["Passage"]:
        passage: Passage | None = self
        while passage:
            yield passage
            passage = passage.earlier

    def holds_on(self, name: str) -> bool:
        """Whether a voice still holds the notes and pedals that it had in the passage before."""
        if not self.earlier or not self.earlier.span.is_audible(name):
            return False
        return _what_holds(self.earlier.span, name) == _what_holds(self.span, name)


def _what_holds(span: Span, name: str) -> tuple[object, ...]:
    voice = span.voices[name]
    spec, lanes = voice.spec, span.without_knobs[name].spec.cc
    clip = spec.clip and (spec.clip, spec.track, voice.cycle_at(0)[0])
    return voice.output, clip, lanes, (spec.clip or spec.cc) and spec.channel
