"""Lays a selection's layers over the file's voices, to give the voices that play at a tick."""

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
from subclockd.score.live.selection import GROOVE, Overlay, Section, Selection
from subclockd.score.model.voice import SavedLoopSpec
from subclockd.score.performance import Fill, Performance, Scene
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
    resting: frozenset[str] = (
        frozenset()
    )  # not muted, but waiting for a key, a fill or a solo's end
    untweaked: Mapping[str, Voice] = MappingProxyType({})  # those with knobs, without them
    section: Section | None = None  # which is under any held scene

    def audible(self) -> list[Voice]:
        return [
            v for name, v in self.voices.items() if not v.spec.mute and name not in self.resting
        ]


class Layers:
    def __init__(self, complain: Callable[[str], None] = lambda text: None) -> None:
        self._built = BuiltVoices(complain)
        self._prepared: object = None

    def prepare_fills(self, selection: Selection, tick: int) -> None:
        """Build the fills over the scene at a tick, so that a pad's first press finds them made."""
        performance, scene = selection.performance, selection.scene_at(tick)
        if self._prepared != (wanted := (scene, selection.drafts)):
            self._prepared, voices = wanted, self._scene_voices(selection, scene)
            for fill_name, fill in performance.fills.items():
                for name, keys in fill.overrides.items():
                    self._filled(voices[name], fill_name, keys, scene.context)

    def _scene_voices(self, selection: Selection, scene: Scene) -> dict[str, Voice]:
        voices = dict(scene.voices)
        for name, tables in selection.drafts.items():
            build = partial(drafted_voice, selection.performance, scene.name, name, tables)
            voices[name] = self._built.get(voices[name], ("draft", scene.name), tables, build)
        return voices

    def span(self, selection: Selection, section: Section, tick: int) -> Span:
        performance, scene = selection.performance, selection.scene_at(tick)
        voices, resting, ends = self._scene_voices(selection, scene), set[str](), [section.end]
        fills = [each for each in selection.overlays if each.name in performance.fills]
        begun, over_knobs = self._lay_fills(voices, fills, selection, tick, ends)
        untweaked = {name: voices[name] for name in selection.tweaks}
        for name, changes in selection.tweaks.items():
            if covered := over_knobs.get(name):
                changes = {k: v for k, v in changes.items() if table_key(k) not in covered}
            voices[name] = self._with_tweaks(voices[name], changes, scene.context)
        groove_key = selection.settings.get(GROOVE, scene.shared.get(GROOVE))
        shared_groove = groove_of(groove_key, performance.meter)
        for name, voice in voices.items():
            is_grooved = groove_key is not None and voice.spec.takes_the_groove
            turns = selection.turns.get(name)
            if type(voice.spec.loop) is SavedLoopSpec and "loop" in scene.overrides.get(name, ()):
                turns = (turns or Turns())._replace(
                    began=selection.scene_start(section, name, tick)
                )
            if is_grooved or turns:
                groove = shared_groove if is_grooved else voice.groove
                voices[name] = voice = self._with_knobs(voice, groove, turns)
            spec, start, keys = voice.spec, 0, None
            if spec.restart == "scene":
                start = selection.scene_start(section, name, tick)
            elif spec.restart == "fill":
                start = begun.get(name, 0)
                if spec.once and name not in begun:
                    resting.add(name)
            if spec.hears_keys and not (
                keys := selection.keyboard.within(voice.key_range, spec.latch)
            ):
                resting.add(name)
            if start or keys:
                voices[name] = self._version(voice, start, keys)
        if selection.solo:
            resting.update(voices.keys() - selection.solo)
        return Span(
            performance,
            scene.name,
            voices,
            min(ends),
            selection.origin,
            frozenset(resting),
            untweaked,
            section,
        )

    def _lay_fills(
        self,
        voices: dict[str, Voice],
        fills: list[Overlay],
        selection: Selection,
        tick: int,
        ends: list[int],
    ) -> tuple[dict[str, int], dict[str, set[str]]]:
        """Returns, by voice: the tick at which it restarted with a fill, and the keys that lie over
        its knobs. Adds to `ends`.
        """
        performance, origin, begun = selection.performance, selection.origin, {}
        over_knobs: dict[str, set[str]] = {}
        context = selection.scene_at(tick).context if fills else performance.context
        for overlay in fills:
            fill = performance.fills[overlay.name]
            overrides = fill.overrides
            if overlay.until <= tick and not _may_play_on(fill, voices):
                continue  # It is over, and no voice plays on after it.
            start = max(-((origin - overlay.since) // _SIXTEENTH) * _SIXTEENTH, 0)
            for name, under in voices.items():
                if name not in overrides and under.spec.restart != "fill":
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
                    if fill.over_knobs and (keys := overrides.get(name)):
                        covered = {*keys, *set_aside_by(keys)} - {"mute"}
                        over_knobs.setdefault(name, set()).update(covered)
        return begun, over_knobs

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
        """A mute is only a flag, so the voice is not built again for it."""
        if keys := {key: value for key, value in changes.items() if key != "mute"}:
            voice = self._built.get(voice, context, keys, partial(tweak, voice, keys, context))
        if (mute := changes.get("mute", voice.spec.mute)) == voice.spec.mute:
            return voice
        spec = msgspec.structs.replace(voice.spec, mute=mute)
        return self._built.get(voice, "mute", None, partial(replace, voice, spec=spec))

    def _with_knobs(self, voice: Voice, groove: Groove | None, turns: Turns | None) -> Voice:
        build = partial(voice.with_knobs, groove, turns)
        return self._built.get(voice, ("groove", groove), turns, build)

    def _version(self, voice: Voice, start: int, keys: Keys | None) -> Voice:
        """The voice as it is when it begins at a tick, and hears those keys."""

        def build() -> Voice:
            moved = voice.from_tick(start)
            return moved if keys is None else moved.with_keys(keys)

        return self._built.get(voice, (start, keys), None, build)


def _may_play_on(fill: Fill, voices: Mapping[str, Voice]) -> bool:
    """Whether a voice may have `once`, and so finish its cycle after the fill has ended."""
    return any(voice.spec.once for voice in (*fill.voices.values(), *voices.values()))
