"""A voice's music: what has to differ for it to begin again, and not merely to vary."""

from fractions import Fraction

from subclockd.score.voices.cycle_builder import step_ticks
from subclockd.score.voices.patterns import parse_pattern
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import Voice


def music_of(voice: Voice) -> tuple[object, ...]:
    """Return a value that is the same for any two ways of writing the same music."""
    spec, own = voice.spec, voice.at(0)
    if spec.progression:  # Any other restart would take it out of the harmony.
        return tuple(spec.progression)
    if not isinstance(own, StepVoice):
        return spec.clip, spec.track, spec.length, spec.markers, spec.bars, _beats(spec.beats)
    melody = own.melody
    tune = getattr(spec, "degrees" if melody.key else "notes") if melody.shape else melody.chords
    return (
        spec.steps,
        spec.bars or 1,
        _beats(spec.beats),
        spec.rate and step_ticks(spec.rate),
        parse_pattern(spec.pattern or "x").text,
        (melody.key is None, tune) if len(set(melody.chords)) > 1 else "one note or chord",
    )


def _beats(beats: float | str | None) -> float | None:
    return float(Fraction("".join(beats.split()))) if isinstance(beats, str) else beats
