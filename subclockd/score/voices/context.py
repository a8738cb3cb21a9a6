"""What a voice needs from the rest of its file, and how its keys go together."""

from collections.abc import Mapping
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


def override(spec: VoiceSpec, changes: Mapping[str, Any]) -> VoiceSpec:
    aside = {old: getattr(DEFAULTS, old) for key in changes for old in INSTEAD_OF.get(key, ())}
    return replace(spec, **(aside | dict(changes)))


def merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Two layers of overrides as one."""
    aside = {old for key in over for old in INSTEAD_OF.get(key, ())}
    return {key: value for key, value in under.items() if key not in aside} | dict(over)


@lru_cache(maxsize=8192)
def exact(number: float) -> Fraction:
    """The fraction that a person meant by a decimal."""
    return Fraction(number).limit_denominator(10**6)
