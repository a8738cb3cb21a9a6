"""Checks what a knob sets or adds to, and its range or its values."""

from collections.abc import Callable
from dataclasses import replace
from math import isfinite
from typing import Any

from subclockd.errors import Slip, nearest_name, show
from subclockd.score.checking.mistakes import Mistake, Path, reported_at
from subclockd.score.checking.validate import validate_key
from subclockd.score.controller_names import limits_of
from subclockd.score.controls.knob import KNOB_RANGES, Knob
from subclockd.score.controls.names import Names
from subclockd.score.controls.targets import SETTINGS, is_setting
from subclockd.score.model.file import ClockSpec, MappingSpec, OutputSpec
from subclockd.score.model.values import LONGEST_LANE, SELECTED, Table, entries_of
from subclockd.score.model.voice import KNOB_RATES, USES, VoiceSpec
from subclockd.score.voices.adding import ADDABLE
from subclockd.score.voices.context import STEP_KEYS, controller_of, table_key
from subclockd.score.voices.step_voice import StepVoice

_ADDED_STEPS = 8


TryKey = Callable[[str, str, object, Path], None]  # It builds a voice with one key changed.


def checked_value(owner: str, key: str, value: object) -> Any:
    if number := controller_of(key):
        return validate_key(VoiceSpec, "cc", {number: value}, (owner,))[number]
    if key == "copy":
        raise Mistake((owner, key), "can only be changed in the file")
    if key == "clock":
        raise Mistake((*owner.split(".", 1), key), "is not set, but switched", "use toggle")
    models: dict[str, type[Table]] = {"bpm": ClockSpec, "latency_ms": OutputSpec}
    model = models.get(key, VoiceSpec)
    return validate_key(
        model,
        key,
        value,
        tuple(owner.split(".", 1)) if key in SETTINGS else (owner,) if owner else (),
    )


def _usual_range(owner: str, key: str, names: Names | None) -> tuple[float, float]:
    if number := controller_of(key):
        return limits_of(number, names.cc_names[owner] if names else None)
    return KNOB_RANGES[key]


def default_knob(owner: str, key: str, names: Names | None = None) -> Knob:
    if table_key(key) not in KNOB_RANGES or key == "cc":
        is_switch = key in ("mute", "clock")
        near = "" if is_switch or key == "cc" else nearest_name(key, KNOB_RANGES)
        keys = ", ".join("cc.74" if each == "cc" else each for each in KNOB_RANGES)
        first = (
            "use toggle; "
            if is_switch
            else "give it values; or " * (key in USES and key not in ("cc", "copy"))
        )
        fix = f"{first}it can set {keys}"
        raise Slip(f"a knob cannot set {show(key)}{near}", fix)
    return Knob(owner, key, *_usual_range(owner, key, names))


def adding_knob(owner: str, key: str, names: Names) -> Knob:
    """Return a knob that adds up to half of the key's usual range each way, or an octave."""
    if is_setting(owner, key) or table_key(key) not in ADDABLE or key == "cc":
        keys = ", ".join("cc.74" if each == "cc" else each for each in ADDABLE)
        fix = f"{'use set; ' * (key in KNOB_RANGES and key != 'cc')}it can add to {keys}"
        raise Slip(f"a knob cannot add to {show(key)}", fix)
    own, (low, high) = names.base[owner].at(0), _usual_range(owner, key, names)
    reach = (high - low) / 2
    if key == "notes":
        reach = 12
    elif key == "degrees":
        reach = len(own.melody.key.scale) if isinstance(own, StepVoice) and own.melody.key else 7
    elif key == "hits" and own.spec.steps != "beats":
        reach = max(entries_of(own.spec.steps or len(entries_of(own.spec.rate)))) / 2
    elif key == "steps":
        reach = _ADDED_STEPS
    return Knob(owner, key, -reach, reach, adds=True)


def checked_amount(knob: Knob, amount: object) -> float:
    if (
        not isinstance(amount, int | float)
        or isinstance(amount, bool)
        or not abs(amount) <= LONGEST_LANE
    ):
        raise ValueError(f"an amount is a number from -{LONGEST_LANE:,} to {LONGEST_LANE:,}")
    if knob.is_whole and amount != int(amount):
        raise ValueError(f"{knob.key} takes only whole amounts")
    return int(amount) if knob.is_whole else amount


def build_knob(
    mapping: MappingSpec, target: str, names: Names, where: Path, try_key: TryKey
) -> Knob:
    """A knob on "selected" is wrong only if it suits no voice."""
    if not names.means_selected(target) or not names.voices:
        return _knob(mapping, target, names, where, try_key)
    by_voice, mistakes = {}, []
    for name in names.voices:
        try:
            by_voice[name] = _knob(mapping, target, names._replace(selected=name), where, try_key)
        except Mistake as mistake:
            mistakes.append(mistake)
    if not by_voice:
        raise mistakes[0]
    return replace(next(iter(by_voice.values())), voice=SELECTED, by_voice=by_voice)


def _checked_values(
    given: list[Any], owner: str, key: str, where: Path, try_key: TryKey
) -> tuple[Any, ...]:
    values = []
    for number, each in enumerate(given, start=1):
        try:
            values.append(value := checked_value(owner, key, each))
            # Too great a number stops at what fits, as on any knob.
            if not is_setting(owner, key) and not isinstance(value, int | float):
                try_key(owner, key, value, where)
        except Mistake as wrong:
            raise Mistake((*where, "values", number), wrong.message, wrong.fix, each) from None
    return tuple(values)


def _knob(mapping: MappingSpec, target: str, names: Names, where: Path, try_key: TryKey) -> Knob:
    with reported_at((*where, "add" if mapping.add else "set"), target):
        owner, key = names.split(target, "velocity" if mapping.add else "steps")
        if mapping.values and key in USES and key != "copy" and not is_setting(owner, key):
            knob = Knob(owner, key, 0, 0)
        else:
            knob = (
                adding_knob(owner, key, names) if mapping.add else default_knob(owner, key, names)
            )
        if key in STEP_KEYS and owner in names.voices:
            names.voice_with_steps(owner, key)
    if mapping.values:
        values = _checked_values(mapping.values, owner, key, where, try_key)
        return Knob(
            owner,
            key,
            0,
            len(values) - 1,
            mapping.relative,
            mapping.wait,
            has_own_range=True,
            values=values,
        )
    low, high = mapping.range or (knob.low, knob.high)
    with reported_at((*where, "range"), mapping.range):
        if key == "rate" and mapping.range:
            raise Slip(
                f"a knob on rate goes through {', '.join(KNOB_RATES)}",
                "leave range out, or give values",
            )
        for end in mapping.range or ():
            if knob.adds:
                checked_amount(knob, end)
            else:
                checked_value(owner, key, int(end) if isfinite(end) and end == int(end) else end)
    return replace(
        knob,
        low=low,
        high=high,
        relative=mapping.relative,
        wait=mapping.wait,
        has_own_range=bool(mapping.range),
    )
