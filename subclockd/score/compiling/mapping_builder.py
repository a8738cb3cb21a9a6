"""Checks the mappings of a `[control]` table against the voices and scenes that they name."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from math import isfinite
from typing import Any

from subclockd.errors import Slip, nearest_name, show
from subclockd.score.checking.mistakes import Findings, Mistake, Path, reported_at
from subclockd.score.checking.validate import validate_key
from subclockd.score.controller_names import limits_of
from subclockd.score.controls.mappings import (
    KNOB_RANGES,
    Button,
    ControlMap,
    Knob,
    Mapping,
    Source,
    is_the_drum_machines,
)
from subclockd.score.controls.names import Names
from subclockd.score.controls.targets import SETTINGS, is_setting
from subclockd.score.events import CONTROL_CHANGE, NOTE_ON, PROGRAM_CHANGE
from subclockd.score.model.actions import ACTIONS, TARGETS
from subclockd.score.model.file import ClockSpec, MappingSpec, OutputSpec, PerformanceSpec
from subclockd.score.model.values import LONGEST_LANE, SAVED_SCENE, SELECTED, Table, entries_of
from subclockd.score.model.voice import KNOB_RATES, USES, VoiceSpec
from subclockd.score.pitches import parse_chord
from subclockd.score.voices.adding import ADDABLE
from subclockd.score.voices.context import STEP_KEYS, controller_of, table_key
from subclockd.score.voices.step_voice import StepVoice

_SOURCES = ("cc", "note", "program")
_JOBS = ("set", "add", *TARGETS, "action")
_PLAIN_LIGHT = (0, 127)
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


def build_control_map(
    spec: PerformanceSpec, names: Names, clock: ClockSpec, findings: Findings, try_key: TryKey
) -> ControlMap:
    """Build the mappings of a piece or of its set list. The `clock` is the piece's own."""
    control, mappings = spec.control, list[Mapping]()
    port, channel = control.input or spec.clock.input, control.channel and control.channel - 1
    for name, scene in spec.scenes.items():
        if scene.program is not None:
            source, where = (PROGRAM_CHANGE, scene.program), ("scenes", name, "program")
            if any(each.source == source for each in mappings):
                findings.note(Mistake(where, "another scene has that program", value=scene.program))
            button = Button("scene", (name,), is_program=True)
            mappings.append(Mapping(port, channel, source, button, where=where))
    for number, own in enumerate(control.map, start=1):
        with findings.noting():
            _check_keys(own, path := ("control", "map", number))
            job = _job(own, names, path, try_key)
            mappings += [
                Mapping(
                    input=own.input or port,
                    channel=own.channel - 1 if own.channel else channel,
                    source=source,
                    job=job,
                    latching=own.latching,
                    pickup=control.pickup and own.cc is not None and not own.relative,
                    light=tuple(own.light or _PLAIN_LIGHT)
                    if own.light or own.light_channel or control.feedback
                    else None,
                    where=path,
                    light_channel=own.light_channel and own.light_channel - 1,
                    skips_drums=is_the_drum_machines(own.input or port, clock),
                )
                for source in _sources(own, spec.middle_c, path)
            ]
    inputs = dict.fromkeys((port, *(each.input for each in mappings)))
    lit = dict.fromkeys(each.input for each in mappings if each.light)
    lit_inputs = tuple(lit) or ((port,) if control.feedback else ())
    return ControlMap(tuple(inputs), channel, tuple(mappings), control.late_ms / 1000, lit_inputs)


def _sources(mapping: MappingSpec, middle_c: str, where: Path) -> list[Source]:
    if mapping.program is not None:
        return [(PROGRAM_CHANGE, mapping.program)]
    if mapping.note is None:
        return [(CONTROL_CHANGE, mapping.cc or 0)]
    with reported_at((*where, "note"), mapping.note):
        return [(NOTE_ON, pitch) for pitch in parse_chord(mapping.note, middle_c)]


def _action_of(mapping: MappingSpec) -> str | None:
    return next((key for key in TARGETS if getattr(mapping, key) is not None), mapping.action)


def _check_keys(mapping: MappingSpec, where: Path) -> None:
    for keys in (_SOURCES, _JOBS):
        if sum(getattr(mapping, key) is not None for key in keys) != 1:
            raise Mistake(where, f"needs exactly one of {', '.join(keys)}")
    name = _action_of(mapping)
    action, is_program = ACTIONS[name] if name else None, mapping.program is not None
    for key, is_wrong, problem in (
        ("relative", action or mapping.cc is None, "only goes with cc, and set or add"),
        ("range", action, "only goes with set or add"),
        ("values", mapping.set is None, "only goes with set"),
        ("values", mapping.range, "stands instead of range; give one or the other"),
        ("land", name != "fire", "only goes with fire"),
        ("land", mapping.wait, "cannot go with wait, as it decides when the fill begins"),
        ("steps", name != "record", "only goes with record"),
        ("latching", not action or is_program, "is for a button that sends a cc or a note"),
        ("light", not action or is_program, "is for a pad; a knob's ring shows its value"),
        ("light_channel", is_program, "is for a control that sends a cc or a note"),
        ("wait", action and not action.can_wait, f"{name} is always at once"),
    ):
        if is_wrong and (value := getattr(mapping, key)):
            raise Mistake((*where, key), problem, value=value)
    if action and action.is_held and is_program:
        raise Mistake((*where, "program"), "a Program Change is never let go", "use a cc or a note")


def _job(mapping: MappingSpec, names: Names, where: Path, try_key: TryKey) -> Knob | Button:
    if not (name := _action_of(mapping)):
        given = mapping.set or mapping.add or ""
        keys = given if isinstance(given, list) else [given]
        first, *others = (_any_knob(mapping, each, names, where, try_key) for each in keys)
        return replace(first, others=tuple(others))
    if name == "record":
        return _recorder(mapping, names, where)
    targets = tuple(dict.fromkeys(_targets(mapping, name, names, where)))
    with reported_at((*where, "land"), mapping.land):
        if mapping.land:
            names.check_landing(targets[0], mapping.land)
    is_program = mapping.program is not None
    return Button(name, targets, mapping.wait, mapping.steps, is_program, mapping.land)


def _for_any_voice(names: Names) -> Names:
    """Return names that check a use of "selected", whichever voice that will be."""
    none = frozenset[str]()
    return names._replace(
        selected=next(iter(names.voices), None), clips=none, with_listed_steps=none
    )


def _recorder(mapping: MappingSpec, names: Names, where: Path) -> Button:
    targets = entries_of(getattr(mapping, "record"))  # noqa: B009
    is_selected = [names.means_selected(each) for each in targets]
    with reported_at((*where, "record"), targets if targets[1:] else None):
        voice, keys = (_for_any_voice(names) if all(is_selected) else names).recorded(targets)
    if mapping.steps and "pattern" in keys:
        raise Mistake(
            (*where, "steps"),
            "a pattern is recorded on the steps that the voice has",
            "leave it out",
        )
    voice = SELECTED if all(is_selected) else voice
    return Button("record", (voice,), mapping.wait, mapping.steps, keys=keys)


def _targets(mapping: MappingSpec, key: str, names: Names, where: Path) -> Iterator[str]:
    given = getattr(mapping, key, [])
    for each in given if isinstance(given, list) else [given]:
        with reported_at((*where, key), each if TARGETS[key].may_be_list else None):
            is_to_be_saved = key == "scene" and re.fullmatch(f"{SAVED_SCENE}[1-9][0-9]*", each)
            if key in ("toggle", "solo") and names.means_selected(each):
                _for_any_voice(names).checked(TARGETS[key].kind, each)
                yield each.lower()
            else:
                yield each if is_to_be_saved else names.checked(TARGETS[key].kind, str(each))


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


def _any_knob(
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
