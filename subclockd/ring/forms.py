"""The forms of a key that the ring cannot edit: each in words, and what could replace it."""

from typing import Any, NamedTuple

from subclockd.errors import show
from subclockd.ring.steps import as_plain_steps, cycle_slots
from subclockd.ring.tune import tune_key
from subclockd.score.harmony import MIDDLE_C
from subclockd.score.model.voice import BY_CYCLE, KNOB_RATES, GrooveSpec, ShapeSpec
from subclockd.score.voices.cycle_builder import in_cycle
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import Voice
from subclockd.score.voices.wording import cycles_in_words

MOST_SLIDERS = 16  # A list gets at most this many sliders.


class Form(NamedTuple):
    key: str  # the key whose line holds the form
    words: str
    replacement: dict[str, Any]


def fixed_forms(voice: Voice) -> dict[str, Form]:
    """Return the forms that the ring cannot edit, by the key of the touch that each blocks."""
    spec, own, forms = voice.spec, voice.at(0), {}
    if voice.groove and isinstance(spec.groove, GrooveSpec):
        words = f"a groove with the shares {show([float(f'{n:g}') for n in spec.groove.shares])}"
        forms["groove"] = Form("groove", words, {"groove": 50})
    elif voice.groove and len(voice.groove.edges) > 3:
        forms["groove"] = Form("groove", "the piece's own groove, in shares", {"groove": 50})
    return forms | (_of_steps(own) if isinstance(own, StepVoice) else _of_a_clip(voice))


def _of_a_clip(voice: Voice) -> dict[str, Form]:
    spec, forms = voice.spec, {}
    if spec.bars is None and spec.beats is None:
        bars = voice.meter.position(voice.at(0).cycle_at(0)[1] - 1).bar
        words = f"the clip's own length, {'up to ' if spec.length else ''}{bars} bar"
        forms["bars"] = Form("clip", words + "s" * (bars > 1), {"bars": bars})
    if spec.channel is None:
        channels = sorted(each + 1 for each in voice.channels()) or [1]
        words = f"the clip's own channel{'s' * (len(channels) > 1)}, {show(channels)[1:-1]}"
        forms["channel"] = Form("clip", words, {"channel": channels[0]})
    return forms


def _of_steps(voice: StepVoice) -> dict[str, Form]:
    spec, forms, key = voice.spec, {}, tune_key(voice.spec)
    if spec.steps == "beats":
        steps = {"steps": len(cycle_slots(voice))}
        on_beats = Form("steps", "a step on each beat of the meter", steps)
        forms = dict.fromkeys(("steps", "hits", "step", "accent"), on_beats)
    if isinstance(spec.rate, str) and spec.rate not in KNOB_RATES:
        forms["rate"] = Form("rate", f"steps of {spec.rate} each", {"rate": "1/16"})
    if lists := [each for each in (*BY_CYCLE, "rate") if isinstance(getattr(spec, each), list)]:
        first = {each: getattr(spec, each)[0] for each in lists}
        first |= {"steps": in_cycle(spec, 0).steps}
        taps = ("hits", "step", "accent") if {"steps", "hits"} & {*lists} else ()
        forms |= dict.fromkeys((*lists, *taps), Form(lists[0], cycles_in_words(spec), first))
    if not voice.rhythm.pattern.is_plain or (
        spec.begins_again and set(spec.pattern or "") & {"_", "["}
    ):
        words = f"the ties and brackets of {show(spec.pattern)}"
        forms |= dict.fromkeys(
            ("hits", "step", "accent"), Form("pattern", words, as_plain_steps(voice))
        )
    if isinstance(lane := getattr(spec, key), ShapeSpec):
        forms["tune"] = Form(key, _shape(lane, key), {key: voice.melody.chords[0][0]})
    elif spec.keys == "arpeggio":
        forms["tune"] = Form("keys", "an arpeggio of the keys that you hold", {"keys": "off"})
    elif not voice.melody.chords[0]:
        forms["tune"] = Form(key, "its silence: it sends only controllers", {key: MIDDLE_C})
    if isinstance(spec.chance, ShapeSpec):
        forms["chance"] = Form("chance", _shape(spec.chance, "chances"), {"chance": 1})
    elif isinstance(spec.chance, list) and len(spec.chance) > MOST_SLIDERS:
        words = f"a list of {len(spec.chance):,} chances"
        forms["chance"] = Form("chance", words, {"chance": spec.chance[0]})
    return forms


def _shape(shape: ShapeSpec, what: str) -> str:
    words = f"random {what}" if shape.shape == "random" else f"{what} that follow a {shape.shape}"
    return words + (f", from {shape.range[0]} to {shape.range[1]}" if shape.range else "")
