"""What is playing, as a scene of the file would say it."""

from collections.abc import Iterable
from typing import Any

import msgspec
from msgspec.structs import replace

from subclockd.score.live.layers import Layers, Span
from subclockd.score.live.state import LiveState
from subclockd.score.model.values import MOST_DRAWS
from subclockd.score.model.voice import SavedLoopSpec, VoiceSpec
from subclockd.score.song import SHARED_CHORDS
from subclockd.score.voices.context import DEFAULTS, override, set_aside_by, table_key
from subclockd.score.voices.cycle_builder import in_cycle
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import ADDED_BY_A_COPY, Voice


def _span_of(live_state: LiveState, tick: int) -> Span:
    return Layers().span(live_state, live_state.section_at(tick), tick)


def without_fills(live_state: LiveState, tick: int) -> dict[str, Voice]:
    """Return the voices as the ring edits them, with no fill and no added amount."""
    return _span_of(live_state.without_fills().with_by_hand(added={}), tick).voices


def as_a_scene(live_state: LiveState, tick: int) -> dict[str, Any]:
    """Return a scene's table that plays what sounds now, leaving out held and fired fills."""
    scene, voices = live_state.scene_at(tick), {}
    latched = [live_state.performance.fills[name].overrides for name in live_state.latched]
    span = _span_of(live_state.without_fills(but_latched=True), tick)
    solo, own_tick = live_state.by_hand.solo, tick - live_state.origin

    def is_muted(name: str) -> bool:
        return span.voices[name].spec.mute or bool(
            solo and solo.isdisjoint(span.voices[name].lineage)
        )

    for name, voice in span.voices.items():
        spec, written = (
            replace(voice.spec, mute=is_muted(name)),
            live_state.performance.voices[name],
        )
        if name in live_state.by_hand.histories or 0 < spec.redraw_share < 1:
            spec = as_evolved(voice, spec, own_tick)
        is_latched = spec.restart == "fill" and any(name in each for each in latched)
        if is_latched or (spec.restart is None and span.starts.get(name)):
            spec = replace(spec, restart="scene")
        layers = scene.overrides, *latched, live_state.by_hand.tweaks, live_state.by_hand.added
        asked = [table_key(key) for layer in layers for key in layer.get(name, ())]
        if voice.copied:
            keys = _own_keys(voice, spec, written, is_muted(voice.copied.source.name))
        else:
            keys = overrides_for(spec, written.spec, asked)
        if keys:
            voices[name] = as_written(_with_finished_shapes(keys, voice, own_tick))
    sends = as_written(scene.send_specs)
    tempo = live_state.asked_tempo(tick)
    shared, chords = live_state.shared_keys(tick), scene.context.chords
    if chords and not chords.restart and span.starts.get(SHARED_CHORDS):
        shared["progression"] = replace(chords, restart="scene")
    extras = {
        "as_written": True,
        "bpm": tempo and round(tempo, 3),
        "send": sends,
        **as_written(shared),
    }
    return {key: value for key, value in extras.items() if value} | {"voices": voices}


def _own_keys(
    copy: Voice, spec: VoiceSpec, written: Voice, is_source_muted: bool
) -> dict[str, Any]:
    """Return those of a copy's own keys that are not as the file has them. The rest it inherits."""
    assert copy.copied and written.copied
    given, source = [*map(table_key, copy.copied.own)], copy.copied.source.spec
    given += ["loop", "evolve"] if {"loop", "evolve"} & {*given} else []
    given += ["mute"] if spec.mute != is_source_muted else []
    keys = {key: getattr(spec, key) for key in given}
    keys |= {k: round(keys[k] - getattr(source, k), 9) for k in ADDED_BY_A_COPY if k in keys}
    return {k: v for k, v in keys.items() if v is not None and v != written.own_value(k)}


def _with_finished_shapes(keys: dict[str, Any], voice: Voice, tick: int) -> dict[str, Any]:
    """Write each shape with `once` that has finished as the value where it stays."""
    own = voice.at(max(tick, 0))
    if not isinstance(own, StepVoice):
        return keys
    finished = own.finished_shapes(tick)
    keys = {key: finished.get(key, value) for key, value in keys.items()}
    if "cc" in keys:
        keys["cc"] = {n: finished.get(f"cc.{n}", lane) for n, lane in keys["cc"].items()}
    return keys


def as_written(value: Any) -> Any:
    """Convert a value to plain tables and lists, without the keys that were left out."""
    value = msgspec.to_builtins(value)
    if isinstance(value, dict):
        given = ((k, v) for k, v in value.items() if v is not None)
        is_shape = "shape" in value
        return {k: as_written(v) for k, v in given if not (is_shape and v is False)}
    return list(map(as_written, value)) if isinstance(value, list | tuple) else value


def as_evolved(voice: Voice, spec: VoiceSpec, tick: int) -> VoiceSpec:
    """Return a voice's keys, with a loop that begins as the one that was last heard."""
    own = voice.at(max(tick, 0))
    if not isinstance(own, StepVoice) or not (evolution := own.evolution):
        return spec
    draws = evolution.draws_at(tick, own.offset, MOST_DRAWS)
    loop = SavedLoopSpec(evolution.loop // spec.round, draws)
    return replace(spec, loop=loop, evolve=spec.redraw_share)


def overrides_for(wanted: VoiceSpec, under: VoiceSpec, asked: Iterable[str]) -> dict[str, Any]:
    """Return the keys that turn `under` into `wanted`, beginning with those `asked` for."""
    values = {k: v for k, v in msgspec.structs.asdict(wanted).items() if v is not None}
    in_use = {key for key, value in values.items() if value != getattr(DEFAULTS, key)}
    unused = set_aside_by(in_use) - in_use
    keys = {key: values[key] for key in asked if key in values and key not in unused}
    while True:
        made = override(under, keys)
        if not (missing := {k: v for k, v in values.items() if getattr(made, k) != v}):
            return keys
        if missing.keys() <= keys.keys():  # A longer list of rates needs its steps written down.
            return keys | {"steps": in_cycle(wanted, 0).steps}
        keys |= missing
