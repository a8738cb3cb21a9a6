"""What is playing, as a scene of the file would say it."""

from collections.abc import Iterable
from typing import Any

import msgspec
from msgspec.structs import replace

from subclockd.score.layers import Layers
from subclockd.score.model.voice import VoiceSpec
from subclockd.score.selection import Selection
from subclockd.score.voices.context import DEFAULTS, override, set_aside_by, table_key


def as_a_scene(selection: Selection, tick: int) -> dict[str, Any]:
    """With knobs, mutes, a solo and recorded notes, as far as each could go, and no fill."""
    scene, plain = selection.scene_at(tick), selection.without_fills()
    playing, voices = Layers().span(plain, plain.section_at(tick), tick).voices, {}
    for name, voice in playing.items():
        spec = voice.spec
        if selection.solo and name not in selection.solo:
            spec = replace(spec, mute=True)
        asked = (*scene.overrides.get(name, ()), *map(table_key, selection.tweaks.get(name, ())))
        if keys := overrides_for(spec, selection.performance.voices[name].spec, asked):
            voices[name] = msgspec.to_builtins(keys)
    sends = [
        {k: v for k, v in msgspec.to_builtins(each).items() if v is not None}
        for each in scene.send_specs
    ]
    tempo = selection.asked_tempo(tick)
    extras = {"bpm": tempo and round(tempo, 3), "send": sends}
    return {key: value for key, value in extras.items() if value} | {"voices": voices}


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
