"""A voice as the page's large ring shows it, and the keys that each touch on that ring sets."""

from collections.abc import Mapping
from itertools import islice
from typing import Any

from subclockd.errors import InputError, show
from subclockd.score.compiling.mapping_builder import checked_value, default_knob
from subclockd.score.events import Voice
from subclockd.score.live.changes import Change, Restore, SetKeys
from subclockd.score.live.saving import as_evolved, as_written, overrides_for, without_fills
from subclockd.score.live.selection import Selection
from subclockd.score.model.values import LONGEST_LANE
from subclockd.score.model.voice import USES, ShapeSpec
from subclockd.score.pitches import DRUM_CHANNEL, DRUM_NAMES, note_name
from subclockd.score.voices.context import CLIP_KEYS, table_key
from subclockd.score.voices.cycles import Slot
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.strikes import strikes

_MOST_SHOWN = 64  # steps, and notes of a lane
_MOST_BARS = 16
_NUMBERS = ("steps", "hits", "rotate", "bars", "channel", "groove", "chance", "evolve")
EDITABLE = (*_NUMBERS, "pattern", "notes")


def _cycle(voice: StepVoice, tick: int) -> list[tuple[int, Slot]]:
    steps = voice.rhythm.steps
    first = steps.first_step_of(max(steps.cycles.at(tick), 0))
    count = next(steps.slots(first)).steps
    return list(enumerate(islice(steps.slots(first), min(count, LONGEST_LANE)), first))


def _numbers(voice: Voice, tick: int) -> dict[str, tuple[float, float, float]]:
    """Each key's value, its lowest and its highest."""
    knobs = {key: default_knob(voice.name, key) for key in _NUMBERS}
    found = {key: (knob.reading(voice), knob.low, knob.high) for key, knob in knobs.items()}
    found["bars"] = voice.spec.bars or 1, 1, max(_MOST_BARS, voice.spec.bars or 1)
    if not isinstance(own := voice.at(tick), StepVoice):
        return {key: found[key] for key in ("bars", "channel", "groove")}
    cycle = _cycle(own, tick)
    steps, hits = cycle[0][1].steps, sum(bool(own.rhythm.pattern.hits(step)) for step, _ in cycle)
    found["steps"], found["hits"] = (steps, 1, max(_MOST_SHOWN, steps)), (hits, 0, steps)
    found["rotate"] = voice.spec.rotate, -steps, steps
    return found


def describe(selection: Selection, name: str, tick: int) -> dict[str, Any]:
    """With no fill over it."""
    voice, tick = without_fills(selection, tick)[name], max(tick - selection.origin, 0)
    start, end = voice.cycle_at(tick)
    places = [(each.tick - start) / (end - start) % 1 for each in strikes(voice, start, end, 512)]
    found: dict[str, Any] = {
        "name": name,
        "hits": [round(each, 4) for each in places],
        "numbers": _numbers(voice, tick),
        "tweaks": as_written(selection.tweaks.get(name, {})),
        "cells": [],
        "notes": None,
    }
    if not isinstance(own := voice.at(tick), StepVoice):
        return found
    if len(cycle := _cycle(own, tick)) <= _MOST_SHOWN:
        hits = own.rhythm.pattern.hits
        found["cells"] = [
            ((slot.start - start) / (end - start), bool(hits(n))) for n, slot in cycle
        ]
    middle_c, key = selection.performance.context.middle_c, own.melody.key
    chords = [
        [key.pitch(n) if key else n for n in chord] for chord in own.melody.chords[:_MOST_SHOWN]
    ]
    if isinstance(own.spec.degrees or own.spec.notes, ShapeSpec):
        chords = chords[:1]
    is_drum = own.channel == DRUM_CHANNEL
    return found | {
        "notes": [" ".join(note_name(n, own.channel, middle_c) for n in c) for c in chords if c],
        "pitch": next((chord[0] for chord in chords if chord), 60),
        "drums": [DRUM_NAMES[pitch] for pitch in sorted(DRUM_NAMES)] if is_drum else None,
        "keys": None if is_drum else [note_name(n, 0, middle_c) for n in range(128)],
    }


def checked_tweaks(name: str, tweaks: Mapping[str, Any]) -> dict[str, Any]:
    if not set(CLIP_KEYS).isdisjoint(tweaks):
        raise InputError("a clip can only be changed in the file")
    return {key: checked_value(name, key, value) for key, value in tweaks.items()}


def edited(selection: Selection, name: str, edit: Mapping[str, Any], tick: int) -> Change:
    """An edit is {"key", "value"}, {"key", "by"}, {"step"}, or {"tweaks"} to undo some."""
    if isinstance(tweaks := edit.get("tweaks"), dict):
        if unknown := [key for key in tweaks if table_key(key) not in USES]:
            raise InputError(f"a voice has no key {show(unknown[0])}")
        is_muted = {k: v for k, v in selection.tweaks.get(name, {}).items() if k == "mute"}
        undone = {key: value for key, value in tweaks.items() if key != "mute"}
        return Restore(name, checked_tweaks(name, undone) | is_muted)
    voice, own_tick = without_fills(selection, tick)[name], max(tick - selection.origin, 0)
    return SetKeys(name, _keys_for(voice, selection.tweaks.get(name, {}), edit, own_tick))


def _keys_for(voice: Voice, tweaks: Mapping[str, Any], edit: object, tick: int) -> dict[str, Any]:
    match edit:
        case {"step": int(place)}:
            return {"pattern": _toggled(voice, place, tick)}
        case {"key": "notes", "value": value}:
            return {"notes": checked_value(voice.name, "notes", value)}
        case {"key": str(key), **rest} if key in (numbers := _numbers(voice, tick)):
            now, low, high = numbers[key]
            asked = now + by if isinstance(by := rest.get("by"), int) else rest.get("value")
            if isinstance(asked, int | float):
                keys = {key: checked_value(voice.name, key, min(max(asked, low), high))}
                if (
                    key == "steps" and len(tweaks.get("pattern", "")) == now
                ):  # it was made by finger
                    keys["pattern"] = tweaks["pattern"][: keys[key]].ljust(keys[key], "x")
                return keys
    raise InputError(f"{show(edit)} is not a change that voice {show(voice.name)} can take")


def _toggled(voice: Voice, place: int, tick: int) -> str:
    own = voice.at(tick)
    if not isinstance(own, StepVoice) or not own.rhythm.pattern.is_plain:
        raise InputError("that is a clip, or has ties or brackets, so change it in the text")
    cycle, pattern = _cycle(own, tick), own.rhythm.pattern
    first, length = cycle[0][0], max(len(cycle), pattern.steps)
    marks = ["."] * length
    for step in range(first, first + length):
        is_hit = bool(pattern.hits(step)) != (step - first == place)
        marks[(step - own.spec.rotate + own.offset) % length] = "x" if is_hit else "."
    return "".join(marks)


def to_keep(selection: Selection, tick: int) -> dict[str, Any]:
    """The scene that is heard, and the keys that would make its voices what fingers made them."""
    scene, voices = selection.scene_at(tick), {}
    edited = {
        n: {k: v for k, v in keys.items() if k in EDITABLE} for n, keys in selection.tweaks.items()
    }
    for name, voice in without_fills(selection.with_tweaks(edited), tick).items():
        spec = voice.spec
        if name in selection.turns:
            spec = as_evolved(voice, spec, tick - selection.origin)
        if keys := overrides_for(spec, scene.voices[name].spec, edited.get(name, ())):
            voices[name] = as_written(keys)
    return {"scene": scene.name, "voices": voices}
