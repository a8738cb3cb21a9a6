"""What a touch does to a voice's keys. This is the only implementation of an edit."""

from typing import Any

from subclockd.errors import InputError, show
from subclockd.ring.forms import fixed_forms
from subclockd.ring.messages import Question, Touch
from subclockd.ring.numbers import beat_parts, numbers_of
from subclockd.ring.steps import with_hits, with_step_tapped, with_steps
from subclockd.ring.tune import with_tune_touched
from subclockd.score.model.voice import KNOB_RATES
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import Voice

_RHYTHM, _LENGTH = ("steps", "hits", "pattern", "rotate"), ("bars", "beats", "rate")
_KEYS_UNDER = {
    **dict.fromkeys(("step", "accent", "hits"), _RHYTHM),
    **dict.fromkeys(_LENGTH, _LENGTH),
    "steps": ("steps", "hits", "pattern"),
    "tune": ("notes", "degrees"),
}


def keys_under(touch: Touch) -> tuple[str, ...]:
    """Return the keys that a touch goes on from, and so takes over from any knob."""
    return _KEYS_UNDER.get(touch.key, (touch.key,))


def keys_for(voice: Voice, touch: Touch, middle_c: str) -> dict[str, Any]:
    """Return the keys to write, which are none if the touch changes nothing.

    A form that the ring cannot edit is replaced only when confirmed.
    """
    if form := fixed_forms(voice).get(touch.key):
        if not touch.is_confirmed:
            sentence = f"This would lose {form.words}. Replace it, or change it in the text."
            raise Question(sentence, "Replace")
        return form.replacement
    spec, own, key = voice.spec, voice.at(0), touch.key
    if isinstance(own, StepVoice) and key == "tune":
        return with_tune_touched(own, touch, middle_c)
    if isinstance(own, StepVoice) and key in ("step", "accent") and own.rhythm.pattern.is_plain:
        return with_step_tapped(own, touch)
    if not (number := numbers_of(voice).get(key)):
        raise InputError(f"voice {show(voice.name)} has no {show(key)} to change; use the text")
    value = number.moved(touch.by, touch.value)
    if isinstance(lane := getattr(spec, key), list) and touch.entry is not None:
        return {key: [value if n == touch.entry else each for n, each in enumerate(lane)]}
    if value == round(number.value, 6) and touch.value is None:
        return {}
    if isinstance(own, StepVoice) and key == "steps":
        return with_steps(own, int(value))
    if isinstance(own, StepVoice) and key == "hits":
        return with_hits(own, int(value))
    if key == "accelerate":
        ratio = round(2.0**value, 3)
        return {key: int(ratio) if ratio.is_integer() else ratio}
    if key == "beats" and isinstance(lane, str):
        return {key: f"{round(value * beat_parts(lane))}/{beat_parts(lane)}"}
    return {key: KNOB_RATES[int(value)] if key == "rate" else value}


def as_heard(voice: Voice, key: str) -> object:
    """Return what a key comes to. It is equal for two ways of writing the same thing."""
    own = voice.at(0)
    if isinstance(own, StepVoice) and key in ("pattern", "hits"):
        marks = own.rhythm.pattern.text
        return marks[: (marks + marks).index(marks, 1)]
    if isinstance(own, StepVoice) and key in ("notes", "degrees"):
        return own.melody.chords, own.melody.shape is None
    if key == "groove":
        return voice.groove
    if key == "evolve":
        return voice.spec.redraw_share
    if key in ("rate", *fixed_forms(voice)) or isinstance(getattr(voice.spec, key), list):
        return [getattr(voice.spec, key)]
    numbers = numbers_of(voice)
    return numbers[key].value if key in numbers else getattr(voice.spec, key)
