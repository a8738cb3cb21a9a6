"""Lays a live state's layers over the file's voices, to give the voices that play at a tick."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import Any, NamedTuple

import msgspec

from subclockd.errors import InputError
from subclockd.score.events import NEVER
from subclockd.score.harmony import Keys
from subclockd.score.live.built import BuiltVoices
from subclockd.score.live.drafts import drafted_voice
from subclockd.score.live.overlays import Overlay
from subclockd.score.live.state import GROOVE, LiveState, Section
from subclockd.score.model.file import ProgressionSpec
from subclockd.score.model.values import BASE_SCENE
from subclockd.score.model.voice import SavedLoopSpec
from subclockd.score.performance import Fill, Performance, Scene
from subclockd.score.voices.adding import sums
from subclockd.score.voices.builder import build_voice
from subclockd.score.voices.context import VoiceContext, override, set_aside_by, table_key
from subclockd.score.voices.evolution import Turns
from subclockd.score.voices.groove import Groove, groove_of
from subclockd.score.voices.tweaks import tweak
from subclockd.score.voices.voice import Voice
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_SIXTEENTH = TICKS_PER_QUARTER // 4


class Span(NamedTuple):
    """What plays from some tick until `end`. The voices count their own ticks from `origin`."""

    performance: Performance
    scene: str
    voices: dict[str, Voice]
    end: int
    origin: int
    # These are not muted, but wait for a key, a fill or a solo's end.
    resting: frozenset[str] = frozenset()
    # These are the voices that have knobs, as they would be without them.
    untweaked: Mapping[str, Voice] = MappingProxyType({})
    section: Section | None = None  # This section is under any held scene.

    def audible(self) -> list[Voice]:
        return [
            v for name, v in self.voices.items() if not v.spec.mute and name not in self.resting
        ]


class _Filled(NamedTuple):
    """What the fills have done, by voice."""

    begun: dict[str, int]  # the tick at which each voice restarted with a fill
    over_knobs: dict[str, set[str]]  # the keys that lie over each voice's knobs
    set_at: dict[str, dict[str, int]]  # the tick from which each shape with `once` runs


class Layers:
    def __init__(self, complain: Callable[[str], None] = lambda text: None) -> None:
        self._built = BuiltVoices(complain)

    def prepare_fills(self, live_state: LiveState, tick: int) -> None:
        """Build the fills over the scene at a tick, so that a pad's first press finds them made."""
        performance, scene = live_state.performance, live_state.scene_at(tick)
        voices = self._scene_voices(live_state, scene)
        for fill_name, fill in performance.fills.items():
            for name, keys in fill.overrides.items():
                self._filled(voices[name], fill_name, keys, scene.context)

    def _scene_voices(self, live_state: LiveState, scene: Scene) -> dict[str, Voice]:
        voices = dict(scene.voices)
        for name, tables in live_state.drafts.items():
            build = partial(drafted_voice, live_state.performance, scene.name, name, tables)
            voices[name] = self._built.get(voices[name], ("draft", scene.name), tables, build)
        return voices

    def span(self, live_state: LiveState, section: Section, tick: int) -> Span:
        performance, scene = live_state.performance, live_state.scene_at(tick)
        voices, resting, ends = self._scene_voices(live_state, scene), set[str](), [section.end]
        fills = [each for each in live_state.overlays if each.name in performance.fills]
        begun, over_knobs, set_at = self._lay_fills(voices, fills, live_state, tick, ends)
        added = {} if live_state.held_scene and scene.as_written else live_state.added
        untweaked = {name: voices[name] for name in (*live_state.tweaks, *added)}
        for knobs, lay in ((live_state.tweaks, self._with_tweaks), (added, self._with_amounts)):
            for name, changes in knobs.items():
                if covered := over_knobs.get(name):
                    changes = {k: v for k, v in changes.items() if table_key(k) not in covered}
                voices[name] = lay(voices[name], changes, scene.context)
        progression = scene.context.progression
        chords_restart = isinstance(progression, ProgressionSpec) and progression.restart
        groove_key = live_state.settings.get(GROOVE, scene.shared.get(GROOVE))
        shared_groove = groove_of(groove_key, performance.meter)
        for name, voice in voices.items():
            is_grooved = groove_key is not None and voice.spec.takes_the_groove
            turns = live_state.turns.get(name)
            if type(voice.spec.loop) is SavedLoopSpec and "loop" in scene.overrides.get(name, ()):
                turns = (turns or Turns())._replace(
                    began=live_state.scene_start(section, name, tick)
                )
            if is_grooved or turns:
                groove = shared_groove if is_grooved else voice.groove
                voices[name] = voice = self._with_knobs(voice, groove, turns)
            if voice.keys_run_once or chords_restart:
                starts = _starts(live_state, section, tick, voice, bool(chords_restart))
                starts |= {
                    k: t for k, t in set_at.get(name, {}).items() if k in voice.keys_run_once
                }
                build = partial(voice.timed_from, starts)
                voices[name] = voice = self._built.get(voice, (*starts.items(),), None, build)
            spec, start, keys = voice.spec, 0, None
            if spec.restart == "scene":
                start = live_state.scene_start(section, name, tick)
            elif spec.restart == "fill":
                start = begun.get(name, 0)
                if spec.once and name not in begun:
                    resting.add(name)
            if spec.follows_keys and not (
                keys := live_state.keyboard.within(voice.key_range, spec.latch)
            ):
                resting.add(name)
            if start or keys:
                voices[name] = self._version(voice, start, keys)
        if live_state.solo:
            resting.update(voices.keys() - live_state.solo)
        return Span(
            performance,
            scene.name,
            voices,
            min(ends),
            live_state.origin,
            frozenset(resting),
            untweaked,
            section,
        )

    def _lay_fills(
        self,
        voices: dict[str, Voice],
        fills: list[Overlay],
        live_state: LiveState,
        tick: int,
        ends: list[int],
    ) -> _Filled:
        """Change `voices` as the fills do, and add to `ends` the ticks at which that changes."""
        performance, origin = live_state.performance, live_state.origin
        begun, over_knobs, set_at = filled = _Filled({}, {}, {})
        context = live_state.scene_at(tick).context if fills else performance.context
        for overlay in fills:
            fill = performance.fills[overlay.name]
            overrides = fill.overrides
            if overlay.until <= tick and not _may_play_on(fill, voices):
                continue  # It is over, and no voice plays on after it.
            start = max(-((origin - overlay.since) // _SIXTEENTH) * _SIXTEENTH, 0)
            for name, under in voices.items():
                if name not in overrides and (overlay.is_latched or under.spec.restart != "fill"):
                    continue
                voice = self._filled(under, overlay.name, overrides.get(name, {}), context)
                since, until = overlay.since if overlay.is_fired else -NEVER, overlay.until
                if restarts := voice.spec.restart == "fill":
                    since = origin + start
                    if voice.spec.once and until != NEVER:
                        until = max(
                            until, origin + self._version(voice, start, None).first_cycle_end
                        )
                ends += [each for each in (since, until) if each > tick]
                if since <= tick < until:
                    voices[name] = voice
                    if restarts:
                        begun[name] = start
                    for key in voice.keys_run_once:
                        if key in overrides.get(name, ()):
                            set_at.setdefault(name, {})[key] = start
                    if fill.over_knobs and (keys := overrides.get(name)):
                        covered = {*keys, *set_aside_by(keys)} - {"mute"}
                        over_knobs.setdefault(name, set()).update(covered)
        return filled

    def _filled(
        self, voice: Voice, fill: str, changes: Mapping[str, Any], context: VoiceContext
    ) -> Voice:
        def build() -> Voice:
            try:
                return build_voice(voice.name, override(voice.spec, changes), context, ())
            except InputError:  # It was checked over the base scene, and does not suit this one.
                return tweak(voice, changes, context)

        return self._built.get(voice, ("fill", fill, context), None, build) if changes else voice

    def _with_tweaks(
        self, voice: Voice, changes: Mapping[str, Any], context: VoiceContext
    ) -> Voice:
        """Lay knobs over a voice. A mute is only a flag, so the voice is not built again for it."""
        if keys := {key: value for key, value in changes.items() if key != "mute"}:
            voice = self._built.get(voice, context, keys, partial(tweak, voice, keys, context))
        if (mute := changes.get("mute", voice.spec.mute)) == voice.spec.mute:
            return voice
        spec = msgspec.structs.replace(voice.spec, mute=mute)
        return self._built.get(voice, "mute", None, partial(replace, voice, spec=spec))

    def _with_amounts(
        self, voice: Voice, amounts: Mapping[str, Any], context: VoiceContext
    ) -> Voice:
        def build() -> Voice:
            return tweak(voice, sums(voice, amounts, context.middle_c), context)

        return self._built.get(voice, ("add", context), amounts, build)

    def _with_knobs(self, voice: Voice, groove: Groove | None, turns: Turns | None) -> Voice:
        build = partial(voice.with_knobs, groove, turns)
        return self._built.get(voice, ("groove", groove), turns, build)

    def _version(self, voice: Voice, start: int, keys: Keys | None) -> Voice:
        """Return the voice as it is when it begins at a tick, and hears those keys."""

        def build() -> Voice:
            moved = voice.from_tick(start)
            return moved if keys is None else moved.with_keys(keys)

        return self._built.get(voice, (start, keys), None, build)


def _starts(
    live_state: LiveState, section: Section, tick: int, voice: Voice, chords_restart: bool
) -> dict[str, int]:
    """Return where the scene starts a voice's shapes with `once`, and the shared progression."""
    scene = live_state.scene_at(tick)
    table = (
        live_state.drafts.get(voice.name, {}).get(scene.name) if scene.name != BASE_SCENE else {}
    )
    own = scene.overrides.get(voice.name, {}) if table is None else table
    start = live_state.scene_start(section, voice.name, tick)
    starts = {key: start for key in voice.keys_run_once if key in own}
    if chords_restart and "progression" in scene.shared:
        starts["progression"] = live_state.scene_start(section, None, tick)
    elif chords_restart:
        starts["progression"] = live_state.performance.meter.bar_start(section.first_bar)
    return starts


def _may_play_on(fill: Fill, voices: Mapping[str, Voice]) -> bool:
    """Whether a voice may have `once`, and so finish its cycle after the fill has ended."""
    return any(voice.spec.once for voice in (*fill.voices.values(), *voices.values()))
