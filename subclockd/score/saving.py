"""What is playing, as a scene of the file would say it."""

from typing import Any

import msgspec

from subclockd.score.layers import Layers
from subclockd.score.selection import Selection
from subclockd.score.voices.context import merged


def as_a_scene(selection: Selection, tick: int) -> dict[str, Any]:
    """With knobs, mutes and recorded notes, as far as each could go. A fill is no part of it."""
    scene, plain = selection.scene_at(tick), selection.without_fills()
    playing, voices = Layers().span(plain, plain.section_at(tick), tick).voices, {}
    for name, voice in playing.items():
        if keys := merged(scene.overrides.get(name, {}), selection.tweaks.get(name, {})):
            values = {key: msgspec.to_builtins(getattr(voice.spec, key)) for key in keys}
            voices[name] = {key: value for key, value in values.items() if value is not None}
    sends = [
        {k: v for k, v in msgspec.to_builtins(each).items() if v is not None}
        for each in scene.send_specs
    ]
    tempo = selection.asked_tempo(tick)
    extras = {"bpm": tempo and round(tempo, 3), "send": sends}
    return {key: value for key, value in extras.items() if value} | {"voices": voices}
