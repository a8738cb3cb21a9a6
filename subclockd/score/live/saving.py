"""What is playing, as a scene of the file would say it."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import msgspec
from msgspec.structs import replace

from subclockd.score.live.layers import Layers
from subclockd.score.live.selection import GROOVE, Selection
from subclockd.score.model.values import MOST_DRAWS
from subclockd.score.model.voice import SavedLoopSpec, VoiceSpec
from subclockd.score.voices.context import DEFAULTS, override, set_aside_by, table_key
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import Voice


def _voices_of(selection: Selection, tick: int) -> dict[str, Voice]:
    return Layers().span(selection, selection.section_at(tick), tick).voices


def without_fills(selection: Selection, tick: int) -> dict[str, Voice]:
    """Return the voices as the ring edits them, with no fill and no added amount."""
    return _voices_of(dataclasses.replace(selection.without_fills(), added={}), tick)


def as_a_scene(selection: Selection, tick: int) -> dict[str, Any]:
    """Return a scene's table that plays what sounds now, leaving out held and fired fills."""
    scene, voices = selection.scene_at(tick), {}
    latched = [selection.performance.fills[name].overrides for name in selection.latched]
    for name, voice in _voices_of(selection.without_fills(but_latched=True), tick).items():
        spec = voice.spec
        if selection.solo and name not in selection.solo:
            spec = replace(spec, mute=True)
        if name in selection.turns or 0 < spec.redraw_share < 1:
            spec = as_evolved(voice, spec, tick - selection.origin)
        if spec.restart == "fill" and any(name in each for each in latched):
            spec = replace(spec, restart="scene")
        layers = scene.overrides, *latched, selection.tweaks, selection.added
        asked = [table_key(key) for layer in layers for key in layer.get(name, ())]
        if keys := overrides_for(spec, selection.performance.voices[name].spec, asked):
            voices[name] = as_written(keys)
    sends = as_written(scene.send_specs)
    tempo = selection.asked_tempo(tick)
    shared = scene.shared | (
        {GROOVE: selection.settings[GROOVE]} if GROOVE in selection.settings else {}
    )
    extras = {
        "as_written": True,
        "bpm": tempo and round(tempo, 3),
        "send": sends,
        **as_written(shared),
    }
    return {key: value for key, value in extras.items() if value} | {"voices": voices}


def as_written(value: Any) -> Any:
    """In tables and lists, and without the keys that were left out."""
    value = msgspec.to_builtins(value)
    if isinstance(value, dict):
        given = ((k, v) for k, v in value.items() if v is not None)
        is_shape = "shape" in value
        return {k: as_written(v) for k, v in given if not (is_shape and v is False)}
    return list(map(as_written, value)) if isinstance(value, list | tuple) else value


def as_evolved(voice: Voice, spec: VoiceSpec, tick: int) -> VoiceSpec:
    """With a loop that begins as the one that has last been heard."""
    own = voice.at(max(tick, 0))
    if not isinstance(own, StepVoice) or not (evolution := own.evolution):
        return spec
    loop = SavedLoopSpec(evolution.loop, evolution.draws_at(tick, own.offset, MOST_DRAWS))
    return replace(spec, loop=loop, evolve=spec.redraw_share)


def overrides_for(wanted: VoiceSpec, under: VoiceSpec, asked: Iterable[str]) -> dict[str, Any]:
    """The keys that make one voice of the other: those `asked` for, and any that they moved."""
    values = {k: v for k, v in msgspec.structs.asdict(wanted).items() if v is not None}
    in_use = {key for key, value in values.items() if value != getattr(DEFAULTS, key)}
    unused = set_aside_by(in_use) - in_use
    keys = {key: values[key] for key in asked if key in values and key not in unused}
    while True:
        made = override(under, keys)
        if not (missing := {k: v for k, v in values.items() if getattr(made, k) != v}):
            return keys
        keys |= missing
