"""Live changes to a voice. Whatever is asked for, the result is a valid voice."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from msgspec.structs import replace

from subclockd.errors import InputError
from subclockd.score.checking.mistakes import Path
from subclockd.score.model.values import LONGEST_LANE
from subclockd.score.model.voice import VoiceSpec
from subclockd.score.voices.builder import build_voice, overridden
from subclockd.score.voices.context import STEP_KEYS, VoiceContext, override
from subclockd.score.voices.cycle_builder import cycles_of, most_steps
from subclockd.score.voices.lane_builder import FIELDS
from subclockd.score.voices.voice import Voice


def tweak(voice: Voice, changes: Mapping[str, Any], context: VoiceContext) -> Voice:
    """Return the voice with as much of each change as it can take."""
    usable = {
        key: value for key, value in changes.items() if not (voice.spec.clip and key in STEP_KEYS)
    }
    try:
        return _rebuild(voice, usable, context)
    except InputError:
        # One change does not suit this scene. That must not undo the others, a mute least of all.
        for key, value in usable.items():
            try:
                voice = _rebuild(voice, {key: value}, context)
            except InputError:
                continue
        return voice


def _rebuild(voice: Voice, changes: Mapping[str, Any], context: VoiceContext) -> Voice:
    where = (voice.name,)
    if changes.keys() <= FIELDS.keys():
        is_same = all(getattr(voice.spec, key) == value for key, value in changes.items())
        return voice if is_same else overridden(voice, changes, context, where)
    spec = _within_cycle(override(voice.spec, changes), context, where)
    if spec == voice.spec:
        return voice
    with suppress(InputError):
        return build_voice(voice.name, spec, context, where)
    plain = build_voice(voice.name, replace(spec, transpose=0), context, where)
    pitches = [pitch for _, pitch in plain.pitches()] or [60]
    spec = replace(spec, transpose=min(max(spec.transpose, -min(pitches)), 127 - max(pitches)))
    return build_voice(voice.name, spec, context, where)


def _within_cycle(spec: VoiceSpec, context: VoiceContext, where: Path) -> VoiceSpec:
    if not isinstance(spec.steps, int):
        return spec
    steps = min(spec.steps, most_steps(cycles_of(spec, context.meter, where), spec))
    if spec.hits is None:
        return replace(spec, steps=steps)
    steps = min(steps, LONGEST_LANE)
    return replace(spec, steps=steps, hits=min(spec.hits, steps))
