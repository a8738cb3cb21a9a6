"""Turns a voice's keys into a playable voice, and finds the mistakes that involve several keys."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from msgspec.structs import replace

from subclockd.errors import InputError, find_name, show
from subclockd.score.clip import Clip
from subclockd.score.clip_voice import ClipVoice
from subclockd.score.cycles import BarCycles, BeatSteps, Cycles, EvenSteps, FixedCycles, Steps
from subclockd.score.events import Voice
from subclockd.score.lanes import Shared, convert_lane
from subclockd.score.model import LONGEST_CYCLE, LONGEST_LANE, VoiceSpec
from subclockd.score.patterns import Pattern, dice_for, euclid, parse_condition, parse_pattern
from subclockd.score.pitches import Chord, parse_chord
from subclockd.score.step_voice import StepVoice
from subclockd.score.validate import blaming
from subclockd.timebase.meter import MeterMap
from subclockd.timebase.ticks import TICKS_PER_QUARTER, round_ties_down

_T = TypeVar("_T")
_DEFAULTS = VoiceSpec()
_DEFAULT_ACCENT = 24

CLIP_KEYS = ("clip", "track", "markers", "quantize", "length")
STEP_KEYS = (
    *("steps", "notes", "velocity", "accent_note", "gate", "pattern", "hits", "rotate"),
    *("shift", "swing", "ratchet", "chance", "when", "cc"),
)
# Overriding a key sets aside the keys that it stands instead of.
INSTEAD_OF: dict[str, tuple[str, ...]] = {
    "bars": ("beats",),
    "beats": ("bars",),
    "hits": ("pattern",),
    "pattern": ("hits",),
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
    """What a voice needs from the rest of its file."""

    meter: MeterMap
    seed: int
    middle_c: str
    outputs: tuple[str, ...]
    clips: dict[ClipSource, Clip] = field(default_factory=dict)
    shared: Shared = field(default_factory=Shared)


def clip_source(spec: VoiceSpec) -> ClipSource | None:
    return ClipSource(spec.clip, spec.track, spec.markers, spec.quantize) if spec.clip else None


def override(spec: VoiceSpec, changes: Mapping[str, Any]) -> VoiceSpec:
    aside = {old: getattr(_DEFAULTS, old) for key in changes for old in INSTEAD_OF.get(key, ())}
    return replace(spec, **(aside | dict(changes)))


def build_voice(name: str, spec: VoiceSpec, context: VoiceContext, where: str) -> Voice:
    """`where` is the voice's table, for messages."""
    for first, second in (("bars", "beats"), ("pattern", "hits"), ("steps", "clip")):
        if getattr(spec, first) is not None and getattr(spec, second) is not None:
            raise InputError(f"{where}: has both {first} and {second}; give one or the other")
    if spec.steps is None and spec.clip is None:
        raise InputError(f"{where}: steps is missing; write for example steps = 5, or give a clip")
    for key in STEP_KEYS if spec.clip else CLIP_KEYS:
        if (value := getattr(spec, key)) != getattr(_DEFAULTS, key):
            kind = "steps" if spec.clip else "a clip"
            raise InputError(f"{where}.{key} = {show(value)}: only for a voice with {kind}")
    with blaming(f"{where}.output"):
        output = find_name(spec.output or context.outputs[0], context.outputs, "output")
    source = clip_source(spec)
    if source:
        voice: Voice = _clip_voice(name, spec, output, context.clips[source], context, where)
    else:
        voice = _step_voice(name, spec, output, context, where)
    for _, pitch in voice.pitches():
        if not 0 <= pitch <= 127:
            raise InputError(
                f"{where}.transpose = {spec.transpose}: moves note {pitch - spec.transpose} "
                f"to {pitch}, and notes run from 0 to 127"
            )
    return voice


@lru_cache(maxsize=8192)
def exact(number: float) -> Fraction:
    """The fraction that a person meant by a decimal."""
    return Fraction(number).limit_denominator(10**6)


def grid_unit(spec: VoiceSpec) -> int:
    return TICKS_PER_QUARTER // spec.places


def cycles_of(spec: VoiceSpec, meter: MeterMap, where: str) -> Cycles:
    if spec.beats is None:
        return BarCycles(meter, spec.bars or 1)
    units = round_ties_down(spec.beats * spec.places)
    if not units or abs(spec.beats - units / spec.places) > 0.0004:  # 1.333 is a third
        raise InputError(
            f"{where}.beats = {spec.beats}: must be a whole number of grid units "
            f"(1/{spec.places} of a quarter note); the nearest is {max(units, 1) / spec.places:.6g}"
        )
    return FixedCycles(units * grid_unit(spec))


def _steps(spec: VoiceSpec, meter: MeterMap, where: str) -> Steps:
    cycles, unit = cycles_of(spec, meter, where), grid_unit(spec)
    if not isinstance(spec.steps, int):
        if not isinstance(cycles, BarCycles):
            raise InputError(f'{where}.beats: steps = "beats" follows the bars; use bars instead')
        return BeatSteps(cycles, unit)
    if spec.steps > (room := cycles.shortest() // unit):
        raise InputError(
            f"{where}.steps = {spec.steps}: the limit is one step per grid unit, "
            f"which is {room:,} in this cycle at grid = {show(spec.grid)}"
        )
    return EvenSteps(cycles, spec.steps, unit)


def _pattern(spec: VoiceSpec, context: VoiceContext, where: str) -> Pattern:
    if spec.hits is None:
        with blaming(f"{where}.pattern", spec.pattern):
            text = "x" if spec.pattern is None else spec.pattern
            return context.shared.get(text, "pattern", lambda: parse_pattern(text))
    with blaming(f"{where}.hits", spec.hits):
        if not isinstance(spec.steps, int) or spec.steps > LONGEST_LANE:
            raise ValueError(f"needs a number of steps, up to {LONGEST_LANE:,}")
        if spec.hits > spec.steps:
            raise ValueError(f"more hits than steps; must be 0 to {spec.steps}")
        rhythm = spec.hits, spec.steps
        return context.shared.get(None, rhythm, lambda: parse_pattern(euclid(*rhythm)))


def _step_voice(
    name: str, spec: VoiceSpec, output: str, context: VoiceContext, where: str
) -> StepVoice:
    def lane(key: str, convert: Callable[[Any], _T], value: Any = None) -> tuple[_T, ...]:
        value = getattr(spec, key) if value is None else value
        return context.shared.get(
            value, key, lambda: convert_lane(value, convert, f"{where}.{key}")
        )

    def chord(value: int | str) -> Chord:
        return parse_chord(value, context.middle_c)

    def controllers() -> Iterator[tuple[int, tuple[int, ...]]]:
        for number, values in spec.cc.items():
            if not (number.isdecimal() and len(number) <= 3 and int(number) <= 127):
                raise InputError(f"{where}.cc: {show(number)} is not a controller number, 0 to 127")
            yield int(number), lane("cc", int, values)

    chords = lane("notes", chord)
    return StepVoice(
        name=name,
        spec=spec,
        output=output,
        meter=context.meter,
        accent=_DEFAULT_ACCENT if spec.accent is None else spec.accent,
        steps=_steps(spec, context.meter, where),
        channel=(spec.channel or 1) - 1,
        pattern=_pattern(spec, context, where).rotated(spec.rotate),
        shift=exact(spec.shift),
        swing=exact(spec.swing) / 50 - 1,
        dice=dice_for(context.seed, name),
        accent_chord=None if spec.accent_note is None else lane("accent_note", chord)[0],
        chords=chords,
        compass=context.shared.get(chords, "compass", lambda: frozenset(chain(*chords))),
        velocities=lane("velocity", int),
        gates=lane("gate", _ratio),
        ratchets=lane("ratchet", int),
        chances=lane("chance", float),
        conditions=lane("when", parse_condition),
        controllers=context.shared.get(spec.cc, "lanes", lambda: tuple(controllers())),
    )


@lru_cache(maxsize=8192)
def _ratio(number: float) -> tuple[int, int]:
    return exact(number).as_integer_ratio()


def _clip_voice(
    name: str, spec: VoiceSpec, output: str, clip: Clip, context: VoiceContext, where: str
) -> ClipVoice:
    meter, stretches = context.meter, spec.bars is not None or spec.beats is not None
    length = round_ties_down(spec.length * spec.places) * grid_unit(spec) if spec.length else None
    if stretches:
        cycles = cycles_of(spec, meter, where)
    elif length is not None:
        cycles = FixedCycles(length or grid_unit(spec))
    else:
        bars = meter.position(clip.needs - 1).bar
        if bars > LONGEST_CYCLE:
            raise InputError(
                f"{where}.clip = {show(spec.clip)}: it is {bars:,} bars long; "
                f"the limit for a cycle is {LONGEST_CYCLE:,}"
            )
        cycles = BarCycles(meter, bars)
    return ClipVoice(
        name=name,
        spec=spec,
        output=output,
        meter=meter,
        accent=spec.accent or 0,
        clip=clip,
        cycles=cycles,
        stretches=stretches,
        length=length,
        unit=grid_unit(spec),
        channel=None if spec.channel is None else spec.channel - 1,
    )
