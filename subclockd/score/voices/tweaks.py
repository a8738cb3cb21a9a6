"""Live changes to a voice. Whatever is asked for, the result is a valid voice."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from msgspec.structs import replace

from subclockd.errors import InputError
from subclockd.score.checking.mistakes import Path
from subclockd.score.events import NEVER
from subclockd.score.model.values import LONGEST_LANE
from subclockd.score.model.voice import VoiceSpec
from subclockd.score.voices.builder import build_copy, build_voice, laid_over, with_its_rhythm_kept
from subclockd.score.voices.context import STEP_KEYS, VoiceContext
from subclockd.score.voices.cycle_builder import (
    cycles_of,
    each_cycle,
    fraction_of,
    most_steps,
    shortest_step,
)
from subclockd.score.voices.voice import Copied, Voice

_GENTLER = 0.9  # An `accelerate` that does not fit is raised to this power, until it does.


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
    spec, copied = laid_over(voice.spec, voice.copied, changes)
    return _fitted(voice, spec, copied, context)


def _fitted(voice: Voice, spec: VoiceSpec, copied: Copied | None, context: VoiceContext) -> Voice:
    if (spec, copied) == (voice.spec, voice.copied):
        return voice
    with suppress(InputError):
        if quickly := with_its_rhythm_kept(voice, spec, copied, context, (voice.name,)):
            return quickly
    spec = _within_cycle(spec, context, (voice.name,))
    if (spec, copied) == (voice.spec, voice.copied):
        return voice
    return _within_range(voice.name, spec, copied, context)


def _within_range(
    name: str, spec: VoiceSpec, copied: Copied | None, context: VoiceContext
) -> Voice:
    """Build a voice, with `transpose` stopped where a note would leave MIDI's range."""
    with suppress(InputError):
        return build_voice(name, spec, context, (name,), copied)
    plain = build_voice(name, replace(spec, transpose=0), context, (name,))
    pitches = [pitch for _, pitch in plain.pitches()] or [60]
    spec = replace(spec, transpose=min(max(spec.transpose, -min(pitches)), 127 - max(pitches)))
    return build_voice(name, spec, context, (name,), copied)


def copy_of(
    name: str,
    source: Voice,
    own: Mapping[str, Any],
    context: VoiceContext,
    like: Voice | None = None,
) -> Voice:
    """Return a copy of a voice, with as much of each of its own keys as it can take.

    It may share parts with a version that it is `like`, from the same context.
    """
    try:
        spec, copied = laid_over(source.spec, Copied(source, {}), own)
        if like:
            return _fitted(like, spec, copied, context)
        return _within_range(name, _within_cycle(spec, context, (name,)), copied, context)
    except InputError:
        return tweak(
            build_copy(name, source, {"copy": own["copy"]}, context, (name,)), own, context
        )


def _within_cycle(spec: VoiceSpec, context: VoiceContext, where: Path) -> VoiceSpec:
    """Return the keys with `steps`, `hits` and `accelerate` stopped at what each cycle holds."""

    def stopped(one: Any) -> tuple[Any, Any]:
        if not isinstance(one.steps, int):
            return one, one
        cycles = cycles_of(one, context.meter, where)
        steps = min(
            one.steps, most_steps(cycles, spec), NEVER if one.hits is None else LONGEST_LANE
        )
        fitting = replace(one, steps=steps, hits=one.hits and min(one.hits, steps))
        ratio = 1.0 if one.accelerate == 1 else float(fraction_of(one.accelerate)) or 1.0
        while (
            ratio != 1
            and shortest_step(fitting, cycles_of(fitting, context.meter, where), ratio) < 1
        ):
            ratio = round(ratio**_GENTLER, 3) if abs(ratio - 1) > 0.02 else 1.0
            fitting = replace(fitting, accelerate=ratio)
        return one, fitting

    pairs = each_cycle(spec, where, stopped)
    for key in ("steps", "hits", "accelerate"):
        if any(getattr(one, key) != getattr(fitting, key) for one, fitting in pairs):
            entries = [getattr(fitting, key) for _, fitting in pairs]
            spec = replace(spec, **{key: entries if entries[1:] else entries[0]})
    return spec
