"""Checks the mappings of a `[control]` table against the voices and scenes that they name."""

import re
from collections.abc import Iterator
from dataclasses import replace

from subclockd.score.checking.mistakes import Findings, Mistake, Path, reported_at
from subclockd.score.compiling.knob_builder import (
    TryKey,
    build_knob,
)
from subclockd.score.controls.knob import Knob
from subclockd.score.controls.mappings import (
    Button,
    ControlMap,
    Mapping,
    Source,
    is_the_drum_machines,
)
from subclockd.score.controls.names import Names
from subclockd.score.events import CONTROL_CHANGE, NOTE_ON, PROGRAM_CHANGE
from subclockd.score.model.actions import ACTIONS, TARGETS
from subclockd.score.model.file import ClockSpec, MappingSpec, PerformanceSpec
from subclockd.score.model.values import SAVED_SCENE, SELECTED, entries_of
from subclockd.score.pitches import parse_chord

_SOURCES = ("cc", "note", "program")
_JOBS = ("set", "add", *TARGETS, "action")
_PLAIN_LIGHT = (0, 127)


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
        first, *others = (build_knob(mapping, each, names, where, try_key) for each in keys)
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
