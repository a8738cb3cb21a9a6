"""Checks the mappings of a `[control]` table against the voices and scenes that they name."""

from collections.abc import Iterable, Mapping
from math import isfinite

from subclockd.errors import InputError, find_name, nearest_name, show
from subclockd.score.events import CONTROL_CHANGE, NOTE_ON, PROGRAM_CHANGE, Voice
from subclockd.score.mappings import KNOB_RANGES, Button, ControlMap, Knob, Source
from subclockd.score.model.file import MappingSpec, PerformanceSpec
from subclockd.score.model.values import SONG_SCENE
from subclockd.score.model.voice import VoiceSpec
from subclockd.score.pitches import parse_chord
from subclockd.score.validate import blaming, key_path, validate_key
from subclockd.score.voices.context import STEP_KEYS

Versions = Mapping[str, list[Voice]]  # each voice as it is in each scene


def split_target(target: str, voices: Iterable[str], example: str = "steps") -> tuple[str, str]:
    """The voice and the key in "five.steps"."""
    names = list(voices)
    voice, dot, key = target.rpartition(".")
    if not dot:
        meant = next((name for name in names if name.casefold() == target.casefold()), None)
        written = f"{meant or next(iter(names), 'five')}.{example}"
        raise InputError(f"must be a voice and a key, such as {show(written)}")
    return find_name(voice, names, "voice"), key.lower()


def build_control_map(
    spec: PerformanceSpec,
    voices: Versions,
    scenes: list[str],
    unusable: dict[int, InputError] | None = None,
) -> ControlMap:
    """With `unusable`, a mapping that does not suit is noted there instead of being refused."""
    bindings: dict[Source, list[Knob | Button]] = {}
    for name, scene in spec.scenes.items():
        if scene.program is not None:
            if (PROGRAM_CHANGE, scene.program) in bindings:
                where = key_path("scenes", name, "program")
                raise InputError(f"{where} = {scene.program}: another scene has that program")
            bindings[PROGRAM_CHANGE, scene.program] = [Button("scene", name)]
    for number, mapping in enumerate(spec.control.map, start=1):
        where = f"control.map[{number}]"
        try:
            binding = _binding(mapping, voices, scenes, where)
            for source in _sources(mapping, spec.middle_c, where):
                bindings.setdefault(source, []).append(binding)
        except InputError as error:
            if unusable is None:
                raise
            unusable[number] = error
    control = spec.control
    channel = None if control.channel is None else control.channel - 1
    port = control.input or spec.clock.input
    return ControlMap(port, channel, bindings, control.late_ms / 1000, control.feedback)


def _sources(mapping: MappingSpec, middle_c: str, where: str) -> list[Source]:
    if mapping.note is None:
        return [(CONTROL_CHANGE, mapping.cc or 0)]
    with blaming(f"{where}.note", mapping.note):
        return [(NOTE_ON, pitch) for pitch in parse_chord(mapping.note, middle_c)]


def _binding(
    mapping: MappingSpec, voices: Versions, scenes: list[str], where: str
) -> Knob | Button:
    for keys in (("cc", "note"), ("set", "toggle", "scene", "hold", "action")):
        if sum(getattr(mapping, key) is not None for key in keys) != 1:
            raise InputError(f"{where}: needs exactly one of {', '.join(keys)}")
    if mapping.relative and not (mapping.set and mapping.note is None):
        raise InputError(f"{where}.relative = true: only goes with cc and set")
    if mapping.set:
        return _knob(mapping, mapping.set, voices, where)
    if mapping.range:
        raise InputError(f"{where}.range = {show(mapping.range)}: only goes with set")
    if mapping.action:
        return Button(mapping.action)
    if mapping.scene:
        with blaming(f"{where}.scene"):
            return Button("scene", find_name(mapping.scene, scenes, "scene"))
    if mapping.hold:
        with blaming(f"{where}.hold"):
            choices = scenes[:-1] if scenes[-1] == SONG_SCENE and len(scenes) > 1 else scenes
            return Button("hold", find_name(mapping.hold, choices, "scene"))
    with blaming(f"{where}.toggle", mapping.toggle):
        voice, key = split_target(mapping.toggle or "", voices, example="mute")
        if key != "mute":
            raise ValueError(f"only mute can be toggled, as in {show(voice + '.mute')}")
    return Button("toggle", voice)


def _knob(mapping: MappingSpec, target: str, voices: Versions, where: str) -> Knob:
    with blaming(f"{where}.set", target):
        voice, key = split_target(target, voices)
        if key not in KNOB_RANGES:
            advice = "; use toggle" if key == "mute" else nearest_name(key, KNOB_RANGES)
            raise ValueError(
                f"a knob cannot set {show(key)}{advice}; it can set {', '.join(KNOB_RANGES)}"
            )
        if key in STEP_KEYS and all(each.spec.clip for each in voices[voice]):
            raise ValueError(f"{key} is only for a voice with steps, and this one plays a clip")
    low, high = mapping.range or KNOB_RANGES[key]
    with blaming(f"{where}.range", mapping.range):
        for end in (low, high):
            whole = isfinite(end) and end == int(end)
            validate_key(VoiceSpec, key, int(end) if whole else end, key_path(voice))
    return Knob(voice, key, low, high, mapping.relative)
