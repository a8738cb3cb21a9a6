"""Checks the mappings of a `[control]` table against the voices and scenes that they name."""

from collections.abc import Iterable, Mapping
from math import isfinite
from typing import Any, NamedTuple

from subclockd.errors import InputError, Slip, find_name, nearest_name, show
from subclockd.score.events import CONTROL_CHANGE, NOTE_ON, PROGRAM_CHANGE, Voice
from subclockd.score.mappings import KNOB_RANGES, SETTINGS, Button, ControlMap, Knob, Source
from subclockd.score.mistakes import Findings, Mistake, Path, blaming
from subclockd.score.model.file import ClockSpec, MappingSpec, OutputSpec, PerformanceSpec
from subclockd.score.model.values import Table
from subclockd.score.model.voice import VoiceSpec
from subclockd.score.pitches import parse_chord
from subclockd.score.validate import validate_key
from subclockd.score.voices.context import STEP_KEYS

_SOURCES = ("cc", "note", "program")
_JOBS = ("set", "toggle", "scene", "hold", "fire", "piece", "record", "action")
AT_ONCE = ("start", "panic", "tap", "save")


class Names(NamedTuple):
    """What a mapping may name."""

    voices: Mapping[str, list[Voice]]  # each as it is in each scene
    scenes: list[str]
    song: list[str]  # its name, if there is one
    fills: list[str]
    outputs: list[str]


def split_target(
    target: str, voices: Iterable[str], outputs: Iterable[str] = (), example: str = "steps"
) -> tuple[str, str]:
    """The owner and the key in "five.steps", "clock.bpm" or "outputs.rack.latency_ms"."""
    names = list(voices)
    owner, dot, key = target.rpartition(".")
    if (key := key.lower()) == "bpm":
        if owner.lower() != "clock":
            raise Slip("the tempo belongs to the clock", 'write "clock.bpm"')
        return "clock", key
    if key == "latency_ms":
        name = owner[len("outputs.") :] if owner.lower().startswith("outputs.") else owner
        return f"outputs.{find_name(name, outputs, 'output')}", key
    if not dot:
        meant = next((name for name in names if name.casefold() == target.casefold()), None)
        written = f"{meant or next(iter(names), 'five')}.{example}"
        raise InputError(f"must be a voice and a key, such as {show(written)}")
    return find_name(owner, names, "voice"), key


def checked_value(owner: str, key: str, value: object) -> Any:
    models: dict[str, type[Table]] = {"bpm": ClockSpec, "latency_ms": OutputSpec}
    model = models.get(key, VoiceSpec)
    return validate_key(
        model, key, value, tuple(owner.split(".", 1)) if key in SETTINGS else (owner,)
    )


def build_control_map(spec: PerformanceSpec, names: Names, findings: Findings) -> ControlMap:
    bindings: dict[Source, list[Knob | Button]] = {}
    for name, scene in spec.scenes.items():
        if scene.program is not None:
            if (PROGRAM_CHANGE, scene.program) in bindings:
                where = "scenes", name, "program"
                findings.note(Mistake(where, "another scene has that program", value=scene.program))
            bindings[PROGRAM_CHANGE, scene.program] = [Button("scene", name)]
    for number, mapping in enumerate(spec.control.map, start=1):
        with findings.noting():
            _check_keys(mapping, path := ("control", "map", number))
            binding = _binding(mapping, names, path)
            for source in _sources(mapping, spec.middle_c, path):
                bindings.setdefault(source, []).append(binding)
    control = spec.control
    channel = None if control.channel is None else control.channel - 1
    port = control.input or spec.clock.input
    return ControlMap(port, channel, bindings, control.late_ms / 1000, control.feedback)


def _sources(mapping: MappingSpec, middle_c: str, where: Path) -> list[Source]:
    if mapping.program is not None:
        return [(PROGRAM_CHANGE, mapping.program)]
    if mapping.note is None:
        return [(CONTROL_CHANGE, mapping.cc or 0)]
    with blaming((*where, "note"), mapping.note):
        return [(NOTE_ON, pitch) for pitch in parse_chord(mapping.note, middle_c)]


def _check_keys(mapping: MappingSpec, where: Path) -> None:
    for keys in (_SOURCES, _JOBS):
        if sum(getattr(mapping, key) is not None for key in keys) != 1:
            raise Mistake(where, f"needs exactly one of {', '.join(keys)}")
    is_held = mapping.hold or mapping.record
    for key, is_wrong, problem in (
        ("relative", not mapping.set or mapping.cc is None, "only goes with cc and set"),
        ("range", not mapping.set, "only goes with set"),
        ("steps", not mapping.record, "only goes with record"),
        ("wait", mapping.action in AT_ONCE, f"{mapping.action} is always at once"),
    ):
        if is_wrong and (value := getattr(mapping, key)):
            raise Mistake((*where, key), problem, value=value)
    if is_held and mapping.program is not None:
        raise Mistake((*where, "program"), "a Program Change is never let go", "use a cc or a note")


def _binding(mapping: MappingSpec, names: Names, where: Path) -> Knob | Button:
    wait = mapping.wait
    if mapping.set:
        return _knob(mapping, mapping.set, names, where)
    if mapping.action:
        return Button(mapping.action, wait=wait)
    if mapping.piece is not None:
        return Button("piece", str(mapping.piece), wait)  # the set checks it, once that is known
    if mapping.scene:
        with blaming((*where, "scene")):
            if mapping.scene in names.fills:
                raise Slip("that is a fill", "write hold or fire instead of scene")
            return Button(
                "scene", find_name(mapping.scene, names.scenes + names.song, "scene"), wait
            )
    if mapping.hold:
        with blaming((*where, "hold")):
            kind = "fill or scene" if names.fills else "scene"
            return Button("hold", find_name(mapping.hold, names.fills + names.scenes, kind), wait)
    if mapping.fire:
        with blaming((*where, "fire")):
            return Button("fire", find_name(mapping.fire, names.fills, "fill"), wait)
    if mapping.record:
        with blaming((*where, "record")):
            voice = find_name(mapping.record, names.voices, "voice")
            _refuse_a_clip(voice, "recording", names)
        return Button("record", voice, wait, mapping.steps)
    with blaming((*where, "toggle"), mapping.toggle):
        voice, key = split_target(mapping.toggle or "", names.voices, example="mute")
        if key != "mute":
            raise Slip("only mute can be toggled", f"write {show(voice + '.mute')}")
    return Button("toggle", voice, wait)


def _refuse_a_clip(voice: str, what: str, names: Names) -> None:
    if all(each.spec.clip for each in names.voices[voice]):
        raise ValueError(f"{what} is only for a voice with steps, and this one plays a clip")


def default_knob(owner: str, key: str) -> Knob:
    if key not in KNOB_RANGES:
        near = "" if key == "mute" else nearest_name(key, KNOB_RANGES)
        fix = "use toggle; " * (key == "mute") + f"it can set {', '.join(KNOB_RANGES)}"
        raise Slip(f"a knob cannot set {show(key)}{near}", fix)
    return Knob(owner, key, *KNOB_RANGES[key])


def _knob(mapping: MappingSpec, target: str, names: Names, where: Path) -> Knob:
    with blaming((*where, "set"), target):
        knob = default_knob(*split_target(target, names.voices, names.outputs))
        if knob.key in STEP_KEYS:
            _refuse_a_clip(knob.voice, knob.key, names)
    low, high = mapping.range or (knob.low, knob.high)
    with blaming((*where, "range"), mapping.range):
        for end in (low, high):
            checked_value(
                knob.voice, knob.key, int(end) if isfinite(end) and end == int(end) else end
            )
    return Knob(knob.voice, knob.key, low, high, mapping.relative, mapping.wait)
