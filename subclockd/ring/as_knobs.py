"""The `edit` and `edits` requests, which change a voice as a knob does, and have no draft.

The page does not use them. They answer programs, with the same edits as the ring's.
"""

from collections.abc import Mapping
from typing import Any

import msgspec

from subclockd.errors import InputError, show
from subclockd.ring.messages import Touch
from subclockd.ring.numbers import numbers_of
from subclockd.ring.touches import keys_in_place
from subclockd.ring.view import cells_of
from subclockd.score.compiling.mapping_builder import checked_value
from subclockd.score.live.changes import Change, Restore, SetKeys
from subclockd.score.live.saving import as_evolved, as_written, overrides_for, without_fills
from subclockd.score.live.state import LiveState
from subclockd.score.model.voice import USES
from subclockd.score.pitches import DRUM_CHANNEL, DRUM_NAMES, note_name
from subclockd.score.voices.context import CLIP_KEYS, table_key
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.strikes import ring_places

_NUMBERS = ("steps", "hits", "rotate", "bars", "beats", "channel", "groove", "chance", "evolve")
EDITABLE = (*_NUMBERS, "pattern", "notes")


def describe(live_state: LiveState, name: str, tick: int) -> dict[str, Any]:
    """Describe a voice with its knobs, and with no fill over it."""
    voice, tick = without_fills(live_state, tick)[name], max(tick - live_state.origin, 0)
    found: dict[str, Any] = {
        "name": name,
        "hits": ring_places(voice, *voice.cycle_at(tick)),
        "numbers": {key: number[:3] for key, number in numbers_of(voice, tick).items()},
        "tweaks": as_written(live_state.tweaks.get(name, {})),
        "cells": msgspec.to_builtins(cells_of(voice, tick)),
        "notes": None,
    }
    if not isinstance(own := voice.at(tick), StepVoice):
        return found
    middle_c, key = live_state.performance.context.middle_c, own.melody.key
    chords = [[key.pitch(n) if key else n for n in chord] for chord in own.melody.chords if chord]
    chords = chords[:1] if own.melody.shape else chords
    is_drum = own.channel == DRUM_CHANNEL
    return found | {
        "notes": [" ".join(note_name(n, own.channel, middle_c) for n in c) for c in chords],
        "pitch": chords[0][0] if chords else 60,
        "drums": [DRUM_NAMES[pitch] for pitch in sorted(DRUM_NAMES)] if is_drum else None,
        "keys": None if is_drum else [note_name(n, 0, middle_c) for n in range(128)],
    }


def checked_tweaks(name: str, tweaks: Mapping[str, Any]) -> dict[str, Any]:
    if not set(CLIP_KEYS).isdisjoint(tweaks):
        raise InputError("a clip can only be changed in the file")
    return {key: checked_value(name, key, value) for key, value in tweaks.items()}


def edited(live_state: LiveState, name: str, edit: Mapping[str, Any], tick: int) -> Change:
    """Return the change for an edit: {"key", "value"}, {"key", "by"}, {"step"}, or {"tweaks"}."""
    if isinstance(tweaks := edit.get("tweaks"), dict):
        if unknown := [key for key in tweaks if table_key(key) not in USES]:
            raise InputError(f"a voice has no key {show(unknown[0])}")
        is_muted = {k: v for k, v in live_state.tweaks.get(name, {}).items() if k == "mute"}
        undone = {key: value for key, value in tweaks.items() if key != "mute"}
        return Restore(name, checked_tweaks(name, undone) | is_muted)
    match edit:
        case {"key": "notes", "value": value}:
            return SetKeys(name, {"notes": checked_value(name, "notes", value)})
        case {"step": int(cell)}:
            touch = Touch("step", cell)
        case {"key": str(key), "by": int(by)} if key in _NUMBERS:
            touch = Touch(key, by=by)
        case {"key": str(key), "value": int(value) | float(value)} if key in _NUMBERS:
            touch = Touch(key, value=value)
        case _:
            raise InputError(f"{show(edit)} is not a change that voice {show(name)} can take")
    voice, middle_c = without_fills(live_state, tick)[name], live_state.performance.context.middle_c
    keys = keys_in_place(voice, touch, middle_c, max(tick - live_state.origin, 0))
    return SetKeys(name, checked_tweaks(name, keys))


def to_keep(live_state: LiveState, tick: int) -> dict[str, Any]:
    """Return the scene that is heard, and the keys that would make its voices what fingers made
    them.
    """
    scene, voices = live_state.scene_at(tick), {}
    edited = {
        n: {k: v for k, v in keys.items() if k in EDITABLE} for n, keys in live_state.tweaks.items()
    }
    for name, voice in without_fills(live_state.with_tweaks(edited), tick).items():
        spec = voice.spec
        if name in live_state.turns:
            spec = as_evolved(voice, spec, tick - live_state.origin)
        if keys := overrides_for(spec, scene.voices[name].spec, edited.get(name, ())):
            voices[name] = as_written(keys)
    return {"scene": scene.name, "voices": voices}
