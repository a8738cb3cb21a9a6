"""Turns a live state into the voices that play at a tick.

A key reaches a voice only through these passes. All other code asks the voices that come out.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from subclockd.score.live.passes import fills, keys, links, timing
from subclockd.score.live.passes.layering import Layering
from subclockd.score.live.state import LiveState, Section
from subclockd.score.live.voice_cache import VoiceCache
from subclockd.score.performance import Performance
from subclockd.score.route import Route
from subclockd.score.voices.voice import Voice

# The order is that of "What wins" in the manual, from the bottom up. The scene comes before them.
# These are made for each generation, so that a copy's own keys lie over all of its source's.
KEY_PASSES: tuple[Callable[[Layering], None], ...] = (
    links.follow_the_source,
    keys.lay_drafts,
    fills.lay_fills,
    keys.lay_set_knobs,
    keys.lay_amounts,
)
LATER_PASSES: tuple[Callable[[Layering], None], ...] = (
    timing.share_the_groove,
    timing.time_evolving,
    timing.finish_accelerating,
    timing.restart,
    timing.time_lanes,
    timing.follow_the_keyboard,
    links.listen,
    keys.lay_mutes_and_solo,
)


class Span(NamedTuple):
    """What plays from some tick until `end`. The voices count their own ticks from `origin`."""

    performance: Performance
    scene: str
    section: Section  # the section under any held scene
    voices: dict[str, Voice]
    end: int
    origin: int
    resting: frozenset[str]  # voices that are not muted, but wait for a key, a fill or a solo's end
    without_knobs: Mapping[str, Voice]  # each voice as the scene and the fills have it
    starts: Mapping[str | None, int]  # where a voice counts from, if it has no `restart`
    changed_by: Mapping[str, set[str]]  # by voice, the fills and the knobs' keys that lie over it

    def is_audible(self, name: str) -> bool:
        return name in self.voices and not self.voices[name].spec.mute and name not in self.resting

    def route_of(self, voice: Voice) -> Route:
        return self.performance.outputs[voice.output].route

    def audible(self) -> list[Voice]:
        return [voice for name, voice in self.voices.items() if self.is_audible(name)]


class Layers:
    def __init__(self, complain: Callable[[str], None] = lambda text: None) -> None:
        self._cache = VoiceCache(complain)

    def span(self, live_state: LiveState, section: Section, tick: int) -> Span:
        layering = Layering(live_state, section, tick, self._cache)
        timing.follow_the_song(layering)
        for layering.generation in live_state.performance.generations:
            for each in KEY_PASSES:
                each(layering)
        for each in LATER_PASSES:
            each(layering)
        return Span(
            live_state.performance,
            layering.scene.name,
            section,
            layering.voices,
            layering.end,
            live_state.origin,
            frozenset(layering.resting),
            layering.without_knobs,
            layering.starts,
            dict(layering.changed_by),
        )

    def prepare_fills(self, live_state: LiveState, tick: int) -> None:
        """Build the fills over the scene at a tick, so that a pad's first press finds them made."""
        for name, fill in live_state.performance.fills.items():
            layering = Layering(live_state, live_state.section_at(tick), tick, self._cache)
            for layering.generation in live_state.performance.generations:
                links.follow_the_source(layering)
                keys.lay_drafts(layering)
                for voice, _ in layering.in_this_generation(fill.overrides):
                    layering.voices[voice] = fills.filled(layering, voice, name)
