"""A voice's music: what has to differ for it to begin again, and not merely to vary."""

from fractions import Fraction
from typing import Any

from subclockd.score.model.values import entries_of
from subclockd.score.voices.cycle_builder import fraction_of, step_ticks
from subclockd.score.voices.patterns import parse_pattern
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import Voice


def music_of(voice: Voice) -> tuple[object, ...]:
    """Return a value that is the same for any two ways of writing the same music."""
    spec, own = voice.spec, voice.at(0)
    if spec.progression:  # Any other restart would take it out of the harmony.
        return tuple(spec.progression)
    if not isinstance(own, StepVoice):
        return spec.clip, spec.track, spec.length, spec.markers, spec.bars, _each(spec.beats)
    melody = own.melody
    tune = getattr(spec, "degrees" if melody.key else "notes") if melody.shape else melody.chords
    return (
        entries_of(spec.steps),
        entries_of(spec.bars or 1),
        _each(spec.beats),
        spec.rate and list(map(step_ticks, entries_of(spec.rate))),
        _each(spec.accelerate),
        spec.hits if isinstance(spec.hits, list) and spec.hits[1:] else None,
        parse_pattern(spec.pattern or "x").text,
        (melody.key is None, tune) if len(set(melody.chords)) > 1 else "one note or chord",
    )


def _each(numbers: Any) -> list[Fraction] | None:
    return list(map(fraction_of, entries_of(numbers))) if numbers else None
