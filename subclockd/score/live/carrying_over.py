"""What the live state carries over to another scene, another piece, or an edit of this one."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

from subclockd.score.live.by_hand import ByHand
from subclockd.score.live.drafts import Tables
from subclockd.score.live.state import TEMPO, LeftScene, LiveState
from subclockd.score.model.values import BASE_SCENE, SONG_SCENE
from subclockd.score.performance import Performance
from subclockd.score.scene import Scene
from subclockd.score.voices.context import INSTEAD_OF, set_aside_by, table_key, value_of

_SCENES_REMEMBERED = 16  # What a scene has left on a synth is known for so many changes of scene.


def in_scene(live_state: LiveState, scene: str, tick: int) -> LiveState:
    """Return the state in another scene.

    Knobs are dropped from the keys that either scene sets.
    """
    scenes = live_state.performance.scenes
    if scene not in scenes and scene != SONG_SCENE:
        return replace(live_state, song_since=tick)  # It is gone, but it has held the ending off.
    before = live_state.section_at(tick - 1).scene
    involved = [scenes[name] for name in (scene, before) if name in scenes]

    def is_unset(voice: str, key: str) -> bool:
        if key == "mute" and live_state.by_hand.tweaks[voice][key]:
            return scene not in scenes or scenes[scene].overrides.get(voice, {}).get(key, True)
        return all(table_key(key) not in each.overrides.get(voice, ()) for each in involved)

    by_hand, shared = live_state.by_hand, {key for each in involved for key in each.shared}
    left = LeftScene(live_state.scene, live_state.first_bar, tick)
    return replace(
        _with_the_tempo_for(live_state, scenes[before], scenes.get(scene)),
        scene=scene if scene in scenes else None,
        earlier_scenes=(*live_state.earlier_scenes, left)[-_SCENES_REMEMBERED:],
        first_bar=live_state.bar_at(tick),
        last_song_bar=live_state.last_song_bar if live_state.scene else live_state.bar_at(tick - 1),
        song_since=tick,
        by_hand=_keeping(by_hand, is_unset, shared=_without(by_hand.shared, *shared)),
    )


def _with_the_tempo_for(live_state: LiveState, left: Scene, entered: Scene | None) -> LiveState:
    """Drop a tempo set by hand, if either scene has its own. A saved scene only sets it aside."""
    tempo = live_state.settings.get(TEMPO) or live_state.tempo_under_scene
    if any(each and each.bpm and not each.as_written for each in (left, entered)):
        tempo = None
    settings = _without(live_state.settings, TEMPO)
    if entered and entered.bpm:
        return replace(live_state, settings=settings, tempo_under_scene=tempo)
    settings |= {TEMPO: tempo} if tempo else {}
    return replace(live_state, settings=settings, tempo_under_scene=None)


def in_piece(live_state: LiveState, performance: Performance, origin: int) -> LiveState:
    """Return the state in another piece. What belongs to the rack and to the player goes on."""
    held = tuple(each for each in live_state.overlays if each.is_held)
    settings = _without(live_state.settings, TEMPO)
    return LiveState(
        live_state.start,
        performance,
        origin=origin,
        settings=settings,
        overlays=held,
        keyboard=live_state.keyboard,
    )


def after_reload(live_state: LiveState, performance: Performance, tick: int) -> LiveState:
    """Return the state in a new version of the file.

    Scene and knobs stay, unless they were edited.
    """
    before = live_state.performance
    scene = live_state.scene if live_state.scene in performance.scenes else None
    song = before.song.scenes if before.song and scene is None else ()
    heard = {BASE_SCENE, scene, *song} & before.scenes.keys() & performance.scenes.keys()
    pairs = [(before.scenes[name], performance.scenes[name]) for name in heard if name]

    def untouched(voice: str, key: str) -> bool:
        return (
            voice in before.voices
            and voice in performance.voices
            and all(
                value_of(old.voices[voice].spec, each) == value_of(new.voices[voice].spec, each)
                for old, new in pairs
                for each in (key, *INSTEAD_OF.get(key, ()))
            )
        )

    edited = []
    if before.clock.bpm != performance.clock.bpm or any(a.bpm != b.bpm for a, b in pairs):
        edited.append(TEMPO)
    for name, output in before.outputs.items():
        now = performance.outputs.get(name)
        if not now or now.latency != output.latency:
            edited.append(f"outputs.{name}.latency_ms")
        if not now or now.clock != output.clock:
            edited.append(f"outputs.{name}.clock")
    by_hand = live_state.by_hand
    kept = _keeping(
        by_hand,
        untouched,
        shared={
            key: value
            for key, value in by_hand.shared.items()
            if all(getattr(old.context, key) == getattr(new.context, key) for old, new in pairs)
        },
        solo=by_hand.solo.intersection(performance.voices),
        unmuted={
            name: each for name, each in by_hand.unmuted.items() if name in performance.voices
        },
        drafts=_drafts_after(live_state, performance),
        added={name: each for name, each in by_hand.added.items() if name in performance.voices},
        latches=tuple(each for each in by_hand.latches if each.name in performance.fills),
    )
    return replace(
        live_state,
        performance=performance,
        scene=scene,
        by_hand=kept,
        taken_back={n: how for n, how in live_state.taken_back.items() if n in performance.voices},
        tempo_under_scene=live_state.tempo_under_scene
        if before.clock.bpm == performance.clock.bpm
        else None,
        settings=_without(live_state.settings, *edited),
        song_since=tick,
    )


def with_draft(
    live_state: LiveState, voice: str, tables: Tables, taken_over: Collection[str] = ()
) -> LiveState:
    """Return the state with the page's tables for a voice.

    A `set` knob gives way on each key that they change, and any knob on a key that is `taken_over`.
    """
    performance, by_hand = live_state.performance, live_state.by_hand
    if voice not in performance.voices:
        return live_state
    old, own, edited = by_hand.drafts.get(voice, {}), dict[str, Mapping[str, Any]](), {*taken_over}
    for scene, table in {**old, **tables}.items():
        if scene in performance.scenes:
            written = performance.written_keys(scene, voice)
            edited |= _differing(old.get(scene, written), table)
            own |= {scene: table} if table != written else {}
    edited |= set_aside_by(edited - {"steps"})

    def is_untouched(name: str, key: str) -> bool:
        return name != voice or table_key(key) not in edited

    drafts = {name: each for name, each in {**by_hand.drafts, voice: own}.items() if each}
    added = {**by_hand.added, voice: _without(by_hand.added.get(voice, {}), *taken_over)}
    added = {name: each for name, each in added.items() if each}
    return replace(
        live_state,
        by_hand=_keeping(by_hand, is_untouched, drafts=drafts, added=added),
        taken_back=_without(live_state.taken_back, voice),
    )


def _drafts_after(live_state: LiveState, performance: Performance) -> dict[str, Tables]:
    """Return the draft's tables, with each key that a new version of the file has changed."""
    drafts: dict[str, dict[str, Mapping[str, Any]]] = {}
    for voice in live_state.by_hand.drafts.keys() & performance.voices.keys():
        for scene, table in live_state.by_hand.drafts[voice].items():
            if scene in performance.scenes:
                written = performance.written_keys(scene, voice)
                edited = _differing(live_state.performance.written_keys(scene, voice), written)
                joined = _without(table, *edited) | {k: written[k] for k in edited if k in written}
                if joined != written:
                    drafts.setdefault(voice, {})[scene] = joined
    return {**drafts}


def _differing(first: Mapping[str, Any], second: Mapping[str, Any]) -> set[str]:
    return {key for key in (*first, *second) if first.get(key) != second.get(key)}


def _without(table: Mapping[str, Any], *keys: str) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key not in keys}


def _keeping(by_hand: ByHand, keep: Callable[[str, str], bool], **others: Any) -> ByHand:
    """Keep the `set` knobs on some keys of some voices, and replace any other fields."""
    tweaks = {
        voice: kept
        for voice, keys in by_hand.tweaks.items()
        if (kept := {key: value for key, value in keys.items() if keep(voice, key)})
    }
    histories = {
        v: each for v, each in by_hand.histories.items() if keep(v, "evolve") and keep(v, "loop")
    }
    ratios = {v: each for v, each in by_hand.earlier_ratios.items() if keep(v, "accelerate")}
    return replace(by_hand, tweaks=tweaks, histories=histories, earlier_ratios=ratios, **others)
