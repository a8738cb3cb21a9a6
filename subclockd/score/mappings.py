"""Knobs, pads and Program Changes: which message asks for what."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import isfinite
from typing import Literal

from subclockd.errors import InputError, find_name, nearest_name, show
from subclockd.score.events import CONTROL_CHANGE, NOTE_ON, PROGRAM_CHANGE, Voice
from subclockd.score.model import MappingSpec, PerformanceSpec, VoiceSpec
from subclockd.score.pitches import parse_chord
from subclockd.score.validate import blaming, key_path, validate_key
from subclockd.score.voice_builder import STEP_KEYS
from subclockd.timebase.ticks import round_ties_down

# The keys that a knob can set, with the range it gets by default. Whole ends mean whole values.
KNOB_RANGES: dict[str, tuple[float, float]] = {
    "steps": (1, 16),
    "bars": (1, 8),
    "beats": (1.0, 8.0),
    "grid": (24, 960),
    "channel": (1, 16),
    "notes": (0, 127),
    "velocity": (1, 127),
    "accent": (0, 127),
    "accent_note": (0, 127),
    "gate": (0.05, 1.0),
    "hits": (0, 16),
    "rotate": (0, 15),
    "shift": (0.0, 1.0),
    "swing": (50.0, 75.0),
    "ratchet": (1, 8),
    "chance": (0.0, 1.0),
    "transpose": (-12, 12),
}


@dataclass(frozen=True)
class Knob:
    voice: str
    key: str
    low: float
    high: float

    def value(self, position: int) -> float:
        """The key's value with the knob at 0 to 127."""
        if self.key == "grid":
            return int(self.high if position > 63 else self.low)
        value = self.low + (self.high - self.low) * position / 127
        if isinstance(KNOB_RANGES[self.key][0], int):
            return round_ties_down(value)
        if position in (0, 127):
            return self.high if position else self.low
        return max(round(value * 4), 1) / 4 if self.key == "beats" else value


@dataclass(frozen=True)
class Button:
    does: Literal["toggle", "scene", "start", "stop", "panic"]
    target: str = ""  # a voice or a scene


@dataclass(frozen=True)
class ControlMap:
    input: str | None
    channel: int | None  # from 0
    bindings: dict[tuple[int, int], list[Knob | Button]]  # by kind of message and its number
    late: float  # seconds after a bar line in which a scene may still start on it

    def lookup(self, data: bytes) -> list[Knob | Button]:
        if len(data) < 2 or self.channel not in (None, data[0] & 0x0F):
            return []
        return self.bindings.get((data[0] & 0xF0, data[1]), [])

    def knobs(self) -> list[Knob]:
        return [each for group in self.bindings.values() for each in group if type(each) is Knob]


def split_target(target: str, voices: Iterable[str]) -> tuple[str, str]:
    """The voice and the key in "five.steps"."""
    voice, dot, key = target.rpartition(".")
    if not dot:
        raise InputError('must be a voice and a key, such as "five.steps"')
    return find_name(voice, voices, "voice"), key.lower()


def build_control_map(
    spec: PerformanceSpec, voices: Mapping[str, list[Voice]], scenes: list[str]
) -> ControlMap:
    """`voices` holds each voice as it is in each scene."""
    bindings: dict[tuple[int, int], list[Knob | Button]] = {}
    for name, scene in spec.scenes.items():
        if scene.program is not None:
            if (PROGRAM_CHANGE, scene.program) in bindings:
                where = key_path("scenes", name, "program")
                raise InputError(f"{where} = {scene.program}: another scene has that program")
            bindings[PROGRAM_CHANGE, scene.program] = [Button("scene", name)]
    for number, mapping in enumerate(spec.control.map, start=1):
        where = f"control.map[{number}]"
        binding = _binding(mapping, voices, scenes, where)
        if mapping.note is not None:
            with blaming(f"{where}.note", mapping.note):
                sources = [(NOTE_ON, pitch) for pitch in parse_chord(mapping.note, spec.middle_c)]
        else:
            sources = [(CONTROL_CHANGE, mapping.cc or 0)]
        for source in sources:
            bindings.setdefault(source, []).append(binding)
    control = spec.control
    channel = None if control.channel is None else control.channel - 1
    return ControlMap(control.input, channel, bindings, control.late_ms / 1000)


def _binding(
    mapping: MappingSpec, voices: Mapping[str, list[Voice]], scenes: list[str], where: str
) -> Knob | Button:
    for keys in (("cc", "note"), ("set", "toggle", "scene", "action")):
        if sum(getattr(mapping, key) is not None for key in keys) != 1:
            raise InputError(f"{where}: needs exactly one of {', '.join(keys)}")
    if mapping.set:
        return _knob(mapping.set, mapping.range, voices, where)
    if mapping.range:
        raise InputError(f"{where}.range = {show(mapping.range)}: only goes with set")
    if mapping.action:
        return Button(mapping.action)
    if mapping.scene:
        with blaming(f"{where}.scene"):
            return Button("scene", find_name(mapping.scene, scenes, "scene"))
    with blaming(f"{where}.toggle", mapping.toggle):
        voice, key = split_target(mapping.toggle or "", voices)
        if key != "mute":
            raise ValueError(f"only mute can be toggled, as in {show(voice + '.mute')}")
    return Button("toggle", voice)


def _knob(
    target: str, ends: tuple[float, float] | None, voices: Mapping[str, list[Voice]], where: str
) -> Knob:
    with blaming(f"{where}.set", target):
        voice, key = split_target(target, voices)
        if key not in KNOB_RANGES:
            raise ValueError(
                f"a knob cannot set {show(key)}{nearest_name(key, KNOB_RANGES)}; "
                f"it can set {', '.join(KNOB_RANGES)}"
            )
        if key in STEP_KEYS and all(each.spec.clip for each in voices[voice]):
            raise ValueError(f"{key} is only for a voice with steps, and this one plays a clip")
    low, high = ends or KNOB_RANGES[key]
    with blaming(f"{where}.range", ends):
        for end in (low, high):
            whole = isfinite(end) and end == int(end)
            validate_key(VoiceSpec, key, int(end) if whole else end, key_path(voice))
    return Knob(voice, key, low, high)
