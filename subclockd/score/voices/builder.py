"""Turns a voice's keys into a playable voice, and finds the mistakes that involve several keys."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from msgspec.structs import astuple, replace

from subclockd.errors import Slip, find_name, show
from subclockd.score.checking.mistakes import Mistake, Path, reported_at
from subclockd.score.controller_names import ControllerNames, controller_number, limits_of
from subclockd.score.model.values import LONGEST_CYCLE
from subclockd.score.model.voice import USES, DriftSpec, ShapeSpec, VoiceSpec
from subclockd.score.pitches import ALL_KEYS, parse_range
from subclockd.score.voices.clip import Clip
from subclockd.score.voices.clip_voice import ClipVoice
from subclockd.score.voices.context import (
    CLIP_KEYS,
    DEFAULTS,
    STEP_KEYS,
    VoiceContext,
    clip_source,
    merged,
    override,
)
from subclockd.score.voices.cycle_builder import cycles_of
from subclockd.score.voices.cycles import BarCycles, FixedCycles
from subclockd.score.voices.groove import Groove, groove_of
from subclockd.score.voices.lane_builder import FIELDS, LaneBuilder
from subclockd.score.voices.stages import DriftingVoice, PhrasedVoice
from subclockd.score.voices.step_builder import StepVoiceBuilder
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import ADDED_BY_A_COPY, Copied, Voice
from subclockd.timebase.ticks import round_ties_down
from subclockd.timebase.totals import Totals

_TUNE = ("notes", "degrees", "transpose")
_BESIDE_THE_RHYTHM = {*FIELDS, *_TUNE}


def build_voice(
    name: str, spec: VoiceSpec, context: VoiceContext, where: Path, copied: Copied | None = None
) -> Voice:
    """Check a voice's keys and build it. `where` is the path of its table, for messages."""
    _check_keys(spec, where)
    with reported_at((*where, "output")):
        output = find_name(spec.output or next(iter(context.outputs)), context.outputs, "output")
    with reported_at((*where, "key_range"), spec.key_range):
        span = parse_range(spec.key_range, context.middle_c) if spec.key_range else ALL_KEYS
    spec = _with_numbered_controllers(spec, context.outputs[output].cc_names, where)
    groove = groove_of(context.groove if spec.takes_the_groove else spec.groove, context.meter)
    if source := clip_source(spec):
        if not (clip := context.clips.get(source)):
            raise Mistake(
                (*where, "clip"), "another clip is heard only once the file has been saved"
            )
        voice: Voice = _clip_voice(name, spec, output, span, groove, clip, context, where)
        voice = dataclasses.replace(voice, copied=copied)
    else:
        builder = StepVoiceBuilder(spec, context, where, _fold(spec, context, where))
        voice = builder.build(name, output, span, groove, copied)
        if isinstance(drift := spec.offset, DriftSpec):
            voice = DriftingVoice.around(voice, drift.every, drift.by)
    _check_pitches(voice, where)
    return PhrasedVoice.around(voice, spec.restart) if isinstance(spec.restart, int) else voice


def _check_pitches(voice: Voice, where: Path) -> None:
    transpose = voice.spec.transpose
    for _, pitch in voice.pitches():
        if not 0 <= pitch <= 127:
            problem = f"moves note {pitch - transpose} to {pitch}, and notes run from 0 to 127"
            raise Mistake((*where, "transpose"), problem, value=transpose)


def overridden(voice: Voice, keys: Mapping[str, Any], context: VoiceContext, where: Path) -> Voice:
    spec, copied = laid_over(voice.spec, voice.copied, keys)
    quickly = with_its_rhythm_kept(voice, spec, copied, context, where)
    return quickly or build_voice(voice.name, spec, context, where, copied)


def with_its_rhythm_kept(
    voice: Voice, spec: VoiceSpec, copied: Copied | None, context: VoiceContext, where: Path
) -> Voice | None:
    """Return a voice with other keys, if only its tune and lanes have to be built for those."""
    pairs = zip(USES, astuple(spec), astuple(voice.spec), strict=True)
    changed = {key for key, new, old in pairs if new is not old and new != old}
    if type(voice) is not StepVoice or not changed <= _BESIDE_THE_RHYTHM:
        return None
    lanes = LaneBuilder(spec, context, where).changed(voice.lanes, changed & FIELDS.keys())
    if changed.isdisjoint(_TUNE):
        return voice.with_parts(spec, lanes, voice.melody, copied)
    melody = StepVoiceBuilder(spec, context, where, voice.melody.fold).melody(voice.melody.seed)
    _check_pitches(voice := voice.with_parts(spec, lanes, melody, copied), where)
    return voice


def laid_over(
    spec: VoiceSpec, copied: Copied | None, keys: Mapping[str, Any]
) -> tuple[VoiceSpec, Copied | None]:
    """Return a voice's keys with others over them. For a copy, those become its own."""
    if not copied:
        return override(spec, keys), None
    source = copied.source.spec
    sums = {key: keys[key] + getattr(source, key) for key in ADDED_BY_A_COPY if key in keys}
    return override(spec, {**keys, **sums}), copied._replace(own=merged(copied.own, keys))


def build_copy(
    name: str, source: Voice, own: Mapping[str, Any], context: VoiceContext, where: Path
) -> Voice:
    spec, copied = laid_over(source.spec, Copied(source, {}), own)
    return build_voice(name, spec, context, where, copied)


def _fold(spec: VoiceSpec, context: VoiceContext, where: Path) -> range | None:
    with reported_at((*where, "fold"), spec.fold):
        notes = parse_range(spec.fold, context.middle_c) if spec.fold else None
        if notes and len(notes) < 12:
            fix = 'write for example ["G3", "F#4"]'
            raise Slip(f"has {len(notes)} notes, and needs twelve to hold every one", fix)
    return notes


def _with_numbered_controllers(
    spec: VoiceSpec, names: ControllerNames | None, where: Path
) -> VoiceSpec:
    """Return the keys with each lane of `cc` under its number, or under "bend"."""
    lanes = {}
    for name, lane in spec.cc.items():
        with reported_at((*where, "cc")):
            is_bend = name.lower() == "bend"
            key = "bend" if is_bend else str(controller_number(name, names, ", or bend"))
        lanes[key], is_named = lane, not is_bend and not name.strip().isdecimal()
        if is_named and isinstance(lane, ShapeSpec) and not lane.range:
            lanes[key] = replace(lane, range=limits_of(key, names))
    return spec if list(lanes) == list(spec.cc) else replace(spec, cc=lanes)


def _check_keys(spec: VoiceSpec, where: Path) -> None:
    for first, second in (
        ("bars", "beats"),
        ("bars", "rate"),
        ("beats", "rate"),
        ("pattern", "hits"),
        ("steps", "clip"),
    ):
        if getattr(spec, first) is not None and getattr(spec, second) is not None:
            problem = f"the voice has both {first} and {second}"
            raise Mistake((*where, second), problem, "give one or the other")
    if spec.steps is None and spec.clip is None and not isinstance(spec.rate, list):
        fix = "write for example steps = 5, or give a clip"
        raise Mistake(where, "steps is missing", fix, for_want_of=("steps", "clip"))
    for key in STEP_KEYS if spec.clip else CLIP_KEYS:
        if key == "cc" and "bend" not in spec.cc and all(map(_is_data_byte, spec.cc.values())):
            continue  # On a clip, one value lies over the clip's own, as a knob's does.
        if (value := getattr(spec, key)) != getattr(DEFAULTS, key):
            problem = f"only for a voice with {'steps' if spec.clip else 'a clip'}"
            fix = "a note's length is its gate" if key == "length" else ""
            raise Mistake((*where, key), problem, fix, value, ("steps", "clip"))
    for key in ("bars", "beats") if spec.clip else ():
        if isinstance(value := getattr(spec, key), list):
            raise Mistake(
                (*where, key), "a clip has one length", f"write {key} = {show(value[0])}", value
            )
    if spec.clip and spec.keys in ("arpeggio", "root"):
        raise Mistake((*where, "keys"), "needs steps", 'a clip can take "transpose"', spec.keys)
    if spec.clip and spec.restart == "key":
        raise Mistake((*where, "restart"), "restarts lanes, and a clip has none", value="key")


def _is_data_byte(lane: object) -> bool:
    return isinstance(lane, int) and lane >= 0


def _clip_voice(
    name: str,
    spec: VoiceSpec,
    output: str,
    span: range,
    groove: Groove | None,
    clip: Clip,
    context: VoiceContext,
    where: Path,
) -> ClipVoice:
    if not isinstance(spec.nudge, int):
        raise Mistake((*where, "nudge"), "a clip has no lanes", "write one number, such as 20")
    meter, stretches = context.meter, spec.bars is not None or spec.beats is not None
    units = max(round_ties_down(spec.length * spec.places), 1) if spec.length else None
    if stretches:
        cycles = cycles_of(spec, meter, where)
    elif units:
        cycles = FixedCycles.of([units * spec.grid_unit], spec.grid_unit)
    else:
        bars = meter.position(clip.needs - 1).bar
        if bars > LONGEST_CYCLE:
            problem = f"it is {bars:,} bars long; the limit for a cycle is {LONGEST_CYCLE:,}"
            raise Mistake((*where, "clip"), problem, value=spec.clip)
        cycles = BarCycles(meter, Totals.of([bars]))
    channel = spec.channel or context.outputs[output].channel
    return ClipVoice(
        name=name,
        spec=spec,
        output=output,
        meter=meter,
        accent=spec.accent or 0,
        key_range=span,
        groove=groove,
        nudge=spec.nudge,
        clip=clip,
        cycles=cycles,
        stretches=stretches,
        length=units and units * spec.grid_unit,
        unit=spec.grid_unit,
        channel=channel and channel - 1,
        pedals=context.outputs[output].pedals,
        fold=_fold(spec, context, where),
    )
