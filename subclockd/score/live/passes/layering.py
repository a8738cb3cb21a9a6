"""What the passes work on: the scene's voices, and what each pass leaves for the later ones."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

from subclockd.score.live.state import LiveState, Section
from subclockd.score.live.voice_cache import VoiceCache
from subclockd.score.model.values import BASE_SCENE
from subclockd.score.voices.voice import Voice
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_SIXTEENTH = TICKS_PER_QUARTER // 4


class Layering:
    def __init__(
        self, live_state: LiveState, section: Section, tick: int, cache: VoiceCache
    ) -> None:
        self.live_state, self.section, self.tick, self.cache = live_state, section, tick, cache
        self.scene, self.by_hand = live_state.scene_at(tick), live_state.by_hand
        self.voices = dict(self.scene.voices)
        self.without_knobs = self.voices
        self.end = section.end  # the next tick at which some voice changes
        self.resting: set[str] = set()
        # The rest are kept by voice.
        self.starts: dict[str | None, int] = {}  # where it counts from, if it has no `restart`
        self.fill_starts: dict[str, int] = {}  # the same, with `restart = "fill"`
        self.lane_starts: defaultdict[str, dict[str, int]] = defaultdict(dict)
        self.over_set_knobs: defaultdict[str, set[str]] = defaultdict(set)  # keys that fills give
        self.over_amounts: defaultdict[str, set[str]] = defaultdict(set)
        self.changed_by: defaultdict[str, set[str]] = defaultdict(set)
        for name in self.voices if live_state.held_scene else ():
            self.changed_by[name].add(f"scene {self.scene.name}")

    def sixteenth_from(self, tick: int) -> int:
        """Return the piece's own tick of the first sixteenth on or after one of the master's."""
        return max(-((self.live_state.origin - tick) // _SIXTEENTH) * _SIXTEENTH, 0)

    def change(
        self, name: str, how: Hashable, given: object, build: Callable[[Voice], Voice]
    ) -> None:
        """Replace a voice with what `build` makes of it. `how` and `given` identify the result."""
        voice = self.voices[name]
        self.voices[name] = self.cache.get(voice, how, given, partial(build, voice))

    def scene_keys(self, name: str) -> Mapping[str, Any]:
        """Return the keys that the scene gives a voice, as the page's draft has them."""
        scene = self.scene
        drafted = self.by_hand.drafts.get(name, {}) if scene.name != BASE_SCENE else {}
        return drafted.get(scene.name, scene.overrides.get(name, {}))

    def scene_start(self, name: str | None) -> int:
        """Return the piece's tick at which the section began, or a held scene with this voice."""
        held, bar = self.live_state.held_scene, self.section.first_bar
        if held and (name is None or name in self.scene.overrides or self.scene_keys(name)):
            bar = self.live_state.bar_at(min(held.since, self.tick))
        return self.live_state.performance.meter.bar_start(bar)
