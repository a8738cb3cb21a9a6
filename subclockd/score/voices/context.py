"""What a voice needs from the rest of its file, and how its keys go together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import cycle, islice
from typing import Any, NamedTuple

from msgspec.structs import asdict, replace

from subclockd.score.controller_names import ControllerNames
from subclockd.score.model.file import ProgressionSpec
from subclockd.score.model.values import entries_of
from subclockd.score.model.voice import USES, GrooveSpec, VoiceSpec
from subclockd.score.voices.clip import Clip
from subclockd.score.voices.sharing import Shared
from subclockd.timebase.meter import MeterMap

DEFAULTS = VoiceSpec()

CLIP_KEYS = tuple(key for key, use in USES.items() if use.only_with == "clip")
STEP_KEYS = tuple(key for key, use in USES.items() if use.only_with == "steps")
INSTEAD_OF = {key: use.instead_of for key, use in USES.items()} | {
    "steps": CLIP_KEYS,
    "clip": STEP_KEYS,
}
SHARED_KEYS = ("key", "progression", "groove")  # These may stand at the top, or in a scene.


class ClipSource(NamedTuple):
    clip: str
    track: int | str | None
    markers: str | None
    quantize: str | None


class Instrument(NamedTuple):
    """What a voice needs to know of its output."""

    channel: int | None
    pedals: tuple[int, ...]
    cc_names: ControllerNames | None


@dataclass(eq=False)
class VoiceContext:
    meter: MeterMap
    seed: int
    middle_c: str
    key: str | None
    outputs: Mapping[str, Instrument]
    progression: list[int] | ProgressionSpec | None = None
    groove: float | GrooveSpec | None = None
    voices: tuple[str, ...] = ()  # the names of all the piece's voices
    clips: dict[ClipSource, Clip] = field(default_factory=dict)
    shared: Shared = field(default_factory=Shared)

    @property
    def chords(self) -> ProgressionSpec | None:
        """The shared progression, in its full form."""
        given = self.progression
        return ProgressionSpec(given) if isinstance(given, list) else given


def clip_source(spec: VoiceSpec) -> ClipSource | None:
    return ClipSource(spec.clip, spec.track, spec.markers, spec.quantize) if spec.clip else None


def controller_of(key: str) -> str | None:
    """Return the number in "cc.74", the key of a knob on one controller's lane."""
    return key[len("cc.") :] if key.startswith("cc.") else None


def set_aside_by(keys: Iterable[str]) -> set[str]:
    return {old for key in keys for old in INSTEAD_OF.get(key, ())}


def override(spec: VoiceSpec, changes: Mapping[str, Any]) -> VoiceSpec:
    keys = {old: getattr(DEFAULTS, old) for old in set_aside_by(changes)}
    keys |= {key: value for key, value in changes.items() if not controller_of(key)}
    if spec.steps is None and isinstance(spec.rate, list) and "rate" in keys:
        keys = _keeping_its_steps(len(spec.rate), keys)
    if lanes := {number: v for key, v in changes.items() if (number := controller_of(key))}:
        keys["cc"] = keys.get("cc", spec.cc) | lanes
    return replace(spec, **keys)


def _keeping_its_steps(steps: int, keys: dict[str, Any]) -> dict[str, Any]:
    """A voice that has a step for each entry of `rate` keeps so many, whatever replaces that."""
    if "steps" in keys:
        return keys
    if not keys["rate"]:
        return keys | {"steps": steps}
    return keys | {"rate": list(islice(cycle(entries_of(keys["rate"])), steps))}


def given_keys(spec: VoiceSpec) -> dict[str, Any]:
    """Return the keys of a voice that are not at their defaults."""
    return {key: value for key, value in asdict(spec).items() if value != getattr(DEFAULTS, key)}


def value_of(spec: VoiceSpec, key: str) -> Any:
    return spec.cc.get(number) if (number := controller_of(key)) else getattr(spec, key)


def table_key(key: str) -> str:
    """Return the voice's key that a knob's key is, or is a part of."""
    return key.partition(".")[0]


def merged(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Merge two layers of overrides into one."""
    aside = set_aside_by(over)
    return {key: value for key, value in under.items() if key not in aside} | dict(over)
