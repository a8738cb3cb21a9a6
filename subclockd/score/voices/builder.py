"""Turns a voice's keys into a playable voice, and finds the mistakes that involve several keys."""

from subclockd.errors import InputError, find_name, show
from subclockd.score.events import Voice
from subclockd.score.model.values import LONGEST_CYCLE
from subclockd.score.model.voice import VoiceSpec
from subclockd.score.validate import blaming
from subclockd.score.voices.clip import Clip
from subclockd.score.voices.clip_voice import ClipVoice
from subclockd.score.voices.context import CLIP_KEYS, DEFAULTS, STEP_KEYS, VoiceContext, clip_source
from subclockd.score.voices.cycle_builder import cycles_of, fixed_cycles
from subclockd.score.voices.cycles import BarCycles
from subclockd.score.voices.phrase import PhrasedVoice
from subclockd.score.voices.step_builder import StepVoiceBuilder
from subclockd.timebase.ticks import round_ties_down


def build_voice(name: str, spec: VoiceSpec, context: VoiceContext, where: str) -> Voice:
    """`where` is the voice's table, for messages."""
    _check_keys(spec, where)
    with blaming(f"{where}.output"):
        output = find_name(spec.output or next(iter(context.outputs)), context.outputs, "output")
    if source := clip_source(spec):
        voice: Voice = _clip_voice(name, spec, output, context.clips[source], context, where)
    else:
        voice = StepVoiceBuilder(spec, context, where).build(name, output)
    for _, pitch in voice.pitches():
        if not 0 <= pitch <= 127:
            raise InputError(
                f"{where}.transpose = {spec.transpose}: moves note {pitch - spec.transpose} "
                f"to {pitch}, and notes run from 0 to 127"
            )
    if isinstance(spec.restart, int):
        return PhrasedVoice(name, spec, output, voice.meter, voice.accent, voice, spec.restart)
    return voice


def _check_keys(spec: VoiceSpec, where: str) -> None:
    for first, second in (("bars", "beats"), ("pattern", "hits"), ("steps", "clip")):
        if getattr(spec, first) is not None and getattr(spec, second) is not None:
            raise InputError(
                f"{where}.{second}: the voice has both {first} and {second}; give one or the other"
            )
    if spec.steps is None and spec.clip is None:
        raise InputError(f"{where}: steps is missing; write for example steps = 5, or give a clip")
    for key in STEP_KEYS if spec.clip else CLIP_KEYS:
        if (value := getattr(spec, key)) != getattr(DEFAULTS, key):
            kind = "steps" if spec.clip else "a clip"
            advice = "; a note's length is its gate" if key == "length" else ""
            raise InputError(f"{where}.{key} = {show(value)}: only for a voice with {kind}{advice}")
    if spec.clip and spec.keys == "arpeggio":
        raise InputError(f'{where}.keys = "arpeggio": needs steps; a clip can take "transpose"')


def _clip_voice(
    name: str, spec: VoiceSpec, output: str, clip: Clip, context: VoiceContext, where: str
) -> ClipVoice:
    meter, stretches = context.meter, spec.bars is not None or spec.beats is not None
    units = max(round_ties_down(spec.length * spec.places), 1) if spec.length else None
    if stretches:
        cycles = cycles_of(spec, meter, where)
    elif units:
        cycles = fixed_cycles(units, spec)
    else:
        bars = meter.position(clip.needs - 1).bar
        if bars > LONGEST_CYCLE:
            raise InputError(
                f"{where}.clip = {show(spec.clip)}: it is {bars:,} bars long; "
                f"the limit for a cycle is {LONGEST_CYCLE:,}"
            )
        cycles = BarCycles(meter, bars)
    channel = spec.channel or context.outputs[output]
    return ClipVoice(
        name=name,
        spec=spec,
        output=output,
        meter=meter,
        accent=spec.accent or 0,
        clip=clip,
        cycles=cycles,
        stretches=stretches,
        length=units and units * spec.grid_unit,
        unit=spec.grid_unit,
        channel=channel and channel - 1,
    )
