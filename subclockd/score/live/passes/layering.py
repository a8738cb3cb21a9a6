"""What the passes work on: the scene's voices, and what each pass leaves for the later ones."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping
from functools import partial
from typing import Any, TypeVar

from subclockd.score.live.state import LiveState, Section
from subclockd.score.live.voice_cache import VoiceCache
from subclockd.score.model.values import BASE_SCENE
from subclockd.score.voices.voice import Voice
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_T = TypeVar("_T")
_SIXTEENTH = TICKS_PER_QUARTER // 4


class Layering:
    def __init__(
        self, live_state: LiveState, section: Section, tick: int, cache: VoiceCache
    ) -> None:
        self.live_state, self.section, self.tick, self.cache = live_state, section, tick, cache
        self.scene, self.by_hand = live_state.scene_at(tick), live_state.by_hand
        self.voices = dict(self.scene.voices)
        self.without_knobs: dict[str, Voice] = {}
        self.generation: Collection[str] = self.voices.keys()  # those that keys are being laid on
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

    def in_this_generation(self, by_voice: Mapping[str, _T]) -> list[tuple[str, _T]]:
        return [(name, each) for name, each in by_voice.items() if name in self.generation]

    def inherited(self, by_voice: Mapping[str, _T], name: str, *keys: str) -> _T | None:
        """Return a voice's entry, or its source's if it is a copy that gives none of these keys."""
        copied = self.voices[name].copied
        if name in by_voice or not copied or any(key in copied.own for key in keys):
            return by_voice.get(name)
        return self.inherited(by_voice, copied.source.name, *keys)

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
        keys = drafted.get(scene.name, scene.overrides.get(name, {}))
        if not (copied := scene.voices[name].copied):
            return keys
        sources = self.scene_keys(copied.source.name)
        return {**{k: v for k, v in sources.items() if k not in copied.own}, **keys}

    def scene_start(self, name: str | None) -> int:
        """Return the piece's tick at which the section began, or a held scene with this voice."""
        held, bar = self.live_state.held_scene, self.section.first_bar
        lineage = self.voices[name].lineage if held and name is not None else ()
        is_named = any(each in self.scene.overrides or self.scene_keys(each) for each in lineage)
        if held and (name is None or is_named):
            bar = self.live_state.bar_at(min(held.since, self.tick))
        return self.live_state.performance.meter.bar_start(bar)
