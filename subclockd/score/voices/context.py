"""What a voice needs from the rest of its file, and how its keys go together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

from msgspec.structs import replace

from subclockd.score.model.voice import VoiceSpec
from subclockd.score.voices.clip import Clip
from subclockd.score.voices.lanes import Shared
from subclockd.timebase.meter import MeterMap

DEFAULTS = VoiceSpec()

CLIP_KEYS = ("clip", "track", "markers", "quantize", "length")
STEP_KEYS = (
    *("steps", "notes", "velocity", "accent_note", "gate", "pattern", "hits", "rotate", "offset"),
    *("shift", "swing", "ratchet", "chance", "when", "cc", "key", "degrees", "progression"),
    *("direction", "octaves"),
)
# Overriding a key sets aside the keys that it stands instead of.
INSTEAD_OF: dict[str, tuple[str, ...]] = {
    "bars": ("beats",),
    "beats": ("bars",),
    "hits": ("pattern",),
    "pattern": ("hits",),
    "notes": ("degrees", "progression"),
    "degrees": ("notes",),
    "steps": CLIP_KEYS,
    "clip": STEP_KEYS,
}


class ClipSource(NamedTuple):
    clip: str
    track: int | str | None
    markers: str | None
    quantize: str | None


@dataclass(eq=False)
class VoiceContext:
    meter: MeterMap
    seed: int
    middle_c: str
    key: str | None
    outputs: Mapping[str, int | None]  # each one's channel
    clips: dict[ClipSource, Clip] = field(default_factory=dict)
    shared: Shared = field(default_factory=Shared)


def clip_source(spec: VoiceSpec) -> ClipSource | None:
    return ClipSource(spec.clip, spec.track, spec.markers, spec.quantize) if spec.clip else None


def controller_of(key: str) -> str | None:
    """The number in "cc.74", the key of a knob on one controller's lane."""
    return key[len("cc.") :] if key.startswith("cc.") else None


def set_aside_by(keys: Iterable[str]) -> set[str]:
    return {old for key in keys for old in INSTEAD_OF.get(key, ())}


def override(spec: VoiceSpec, changes: Mapping[str, Any]) -> VoiceSpec:
    keys = {old: getattr(DEFAULTS, old) for old in set_aside_by(changes)}
    keys |= {key: value for key, value in changes.items() if not controller_of(key)}
    if lanes := {number: v for key, v in changes.items() if (number := controller_of(key))}:
        keys["cc"] = keys.get("cc", spec.cc) | lanes
    return replace(spec, **keys)


def value_of(spec: VoiceSpec, key: str) -> Any:
    return spec.cc.get(number) if (number := controller_of(key)) else getattr(spec, key)


def table_key(key: str) -> str:
    """The voice's key that a knob's key is, or is a part of."""
    return key.partition(".")[0]


def merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Two layers of overrides as one."""
    aside = set_aside_by(over)
    return {key: value for key, value in under.items() if key not in aside} | dict(over)


@lru_cache(maxsize=8192)
def exact(number: float) -> Fraction:
    """The fraction that a person meant by a decimal."""
    return Fraction(number).limit_denominator(10**6)
