"""Lays a selection's layers over the file's voices, to give the voices that play at a tick."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

from subclockd.errors import InputError
from subclockd.score.events import NEVER
from subclockd.score.harmony import Keys
from subclockd.score.live.drafts import Tables, drafted_voice
from subclockd.score.live.selection import GROOVE, Overlay, Section, Selection
from subclockd.score.performance import Performance
from subclockd.score.voices.builder import build_voice
from subclockd.score.voices.context import VoiceContext, override, set_aside_by, table_key
from subclockd.score.voices.evolution import Turns
from subclockd.score.voices.groove import Groove, groove_of
from subclockd.score.voices.tweaks import tweak
from subclockd.score.voices.voice import Voice
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_MOST_KEPT = 2048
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

    def audible(self) -> list[Voice]:
        return [
            v for name, v in self.voices.items() if not v.spec.mute and name not in self.resting
        ]


class Layers:
    """The same changes give the same object, so that readers restart only a voice that changed."""

    def __init__(self) -> None:
        self._made: dict[tuple[object, ...], Voice] = {}
        self._tweaked: dict[Voice, tuple[Mapping[str, Any], Voice]] = {}
        self._drafts: dict[tuple[str, str], tuple[Tables, Voice]] = {}

    def span(self, selection: Selection, section: Section, tick: int) -> Span:
        if len(self._made) + len(self._tweaked) > _MOST_KEPT:
            self._made, self._tweaked = {}, {}
        performance, scene, held = (
            selection.performance,
            selection.scene_at(tick),
            selection.held_scene,
        )
        voices, resting, ends = dict(scene.voices), set[str](), [section.end]
        for name, tables in selection.drafts.items():
            voices[name] = self._drafted(performance, scene.name, name, tables)
        fills = [each for each in selection.overlays if each.name in performance.fills]
        begun, over_knobs = self._lay_fills(voices, fills, selection, tick, ends)
        untweaked = {name: voices[name] for name in selection.tweaks}
        for name, changes in selection.tweaks.items():
            if covered := over_knobs.get(name):
                changes = {k: v for k, v in changes.items() if table_key(k) not in covered}
            voices[name] = self._with_tweaks(voices[name], changes, scene.context)
        shared_groove = groove_of(selection.settings.get(GROOVE), performance.meter)
        for name, voice in voices.items():
            is_grooved = GROOVE in selection.settings and voice.spec.takes_the_groove
            if is_grooved or name in selection.turns:
                groove = shared_groove if is_grooved else voice.groove
                voices[name] = voice = self._with_knobs(voice, groove, selection.turns.get(name))
            spec, start, keys = voice.spec, 0, None
            if spec.restart == "scene":
                is_held = held and name in scene.overrides
                bar = (
                    selection.bar_at(min(held.since, tick))
                    if held and is_held
                    else section.first_bar
                )
                start = performance.meter.bar_start(bar)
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
        for overlay in fills:
            fill = performance.fills[overlay.name]
            overrides = fill.overrides
            start = max(-((origin - overlay.since) // _SIXTEENTH) * _SIXTEENTH, 0)
            for name, under in voices.items():
                if name not in overrides and under.spec.restart != "fill":
                    continue
                voice = self._filled(
                    under, overlay.name, overrides.get(name, {}), selection.scene_at(tick).context
                )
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

    def _drafted(self, performance: Performance, scene: str, name: str, tables: Tables) -> Voice:
        known = self._drafts.get((scene, name))
        if known is None or known[0] is not tables:
            try:
                voice = drafted_voice(performance, scene, name, tables)
            except InputError:  # The draft needs something else that has not been saved yet.
                voice = performance.scenes[scene].voices[name]
            known = self._drafts[scene, name] = tables, voice
        return known[1]

    def _filled(
        self, voice: Voice, fill: str, changes: Mapping[str, Any], context: VoiceContext
    ) -> Voice:
        if not changes:
            return voice
        if (voice, fill, context) not in self._made:
            try:
                made = build_voice(voice.name, override(voice.spec, changes), context, ())
            except InputError:  # it was checked over the base scene, and does not suit this one
                made = tweak(voice, changes, context)
            self._made[voice, fill, context] = made
        return self._made[voice, fill, context]

    def _with_tweaks(
        self, voice: Voice, changes: Mapping[str, Any], context: VoiceContext
    ) -> Voice:
        known = self._tweaked.get(voice)
        if known is None or known[0] != changes:
            known = self._tweaked[voice] = changes, tweak(voice, changes, context)
        return known[1]

    def _with_knobs(self, voice: Voice, groove: Groove | None, turns: Turns | None) -> Voice:
        if (voice, groove, turns, GROOVE) not in self._made:
            self._made[voice, groove, turns, GROOVE] = voice.with_knobs(groove, turns)
        return self._made[voice, groove, turns, GROOVE]

    def _version(self, voice: Voice, start: int, keys: Keys | None) -> Voice:
        if (voice, start, keys) not in self._made:
            moved = voice.from_tick(start)
            self._made[voice, start, keys] = moved if keys is None else moved.with_keys(keys)
        return self._made[voice, start, keys]
