"""Turns a validated file into a performance, checking every voice in every scene."""

import re
from itertools import accumulate
from typing import Any, Protocol

import msgspec

from subclockd.errors import InputError, find_name, show
from subclockd.score.clip import Clip
from subclockd.score.events import Voice
from subclockd.score.mappings import build_control_map
from subclockd.score.model import (
    BASE_SCENE,
    SONG_SCENE,
    MeterSpec,
    OutputSpec,
    PerformanceSpec,
    SceneSpec,
    VoiceSpec,
)
from subclockd.score.output_clock import OutputClock
from subclockd.score.performance import Output, Performance, Route, Scene, Song
from subclockd.score.validate import blaming, key_path
from subclockd.score.voice_builder import (
    ClipSource,
    VoiceContext,
    build_voice,
    clip_source,
    exact,
    override,
)
from subclockd.timebase.meter import MeterMap, TimeSignature
from subclockd.timebase.subclock import Subclock
from subclockd.timebase.ticks import TICKS_PER_PULSE

DEFAULT_OUTPUT = "main"
_RATIO = re.compile(r"([1-9][0-9]{0,2}):([1-9][0-9]{0,2})")
_FASTEST_RATIO = 16


class Sources(Protocol):
    """The other files that a performance names."""

    def meter(self, path: str) -> dict[int, TimeSignature]: ...

    def clip(self, source: ClipSource) -> Clip: ...


def compile_performance(spec: PerformanceSpec, sources: Sources) -> Performance:
    if spec.clock.link and spec.clock.source == "link":
        raise InputError(
            'clock.link = true: leads the peers that source = "link" follows; choose one'
        )
    named = spec.outputs or {DEFAULT_OUTPUT: OutputSpec()}
    outputs = {name: _output(name, output) for name, output in named.items()}
    if (
        not spec.voices
        and not any(output.clock for output in outputs.values())
        and not spec.clock.link
    ):
        raise InputError("there are no voices; the smallest file is [voices.five] then steps = 5")
    context = VoiceContext(_meter(spec.meter, sources), spec.seed, spec.middle_c, tuple(outputs))
    base = {
        name: _voice(name, voice, context, sources, key_path("voices", name))
        for name, voice in spec.voices.items()
    }
    scenes = {BASE_SCENE: Scene(BASE_SCENE, base, {})}
    for name, scene in spec.scenes.items():
        scenes[name] = _scene(name, scene, base, context, sources)
    context.shared.is_open = False
    song = _song(spec, list(scenes))
    versions = {name: [scene.voices[name] for scene in scenes.values()] for name in base}
    control = build_control_map(spec, versions, [*scenes, *([SONG_SCENE] if song else [])])
    return Performance(spec.title, spec.clock, outputs, scenes, song, control, context)


def _output(name: str, spec: OutputSpec) -> Output:
    clock = None
    if spec.clock:
        ratio = _RATIO.fullmatch("1:1" if spec.clock is True else "".join(spec.clock.split()))
        if not ratio or int(ratio[1]) > _FASTEST_RATIO * int(ratio[2]):
            raise InputError(
                f"{key_path('outputs', name, 'clock')} = {show(spec.clock)}: must be true, false "
                f'(without quotes) or a ratio such as "5:4", up to {_FASTEST_RATIO} times as fast'
            )
        even = Subclock(int(ratio[1]), int(ratio[2]) * TICKS_PER_PULSE)
        clock = OutputClock(even, exact(spec.swing) / 50 - 1, spec.transport)
    elif spec.swing != 50 or spec.transport != "full":
        key = "transport" if spec.swing == 50 else "swing"
        raise InputError(
            f"{key_path('outputs', name, key)}: is about the clock that an output sends; "
            "add clock = true" + (", or put swing under a voice" if key == "swing" else "")
        )
    return Output(Route(name, spec.port), spec.latency_ms / 1000, clock, spec.cable == "din")


def _meter(spec: MeterSpec, sources: Sources) -> MeterMap:
    changes: dict[int, TimeSignature] = {}
    if spec.source:
        with blaming("meter.from", spec.source):
            if spec.time or spec.changes:
                raise ValueError("stands instead of time and changes; give one or the other")
            found = sources.meter(spec.source)
        changes = {bar: time for bar, time in found.items() if bar <= (spec.loop or bar)}
    if spec.time:
        with blaming("meter.time", spec.time):
            changes[1] = TimeSignature.parse(spec.time)
    for bar, time in spec.changes.items():
        with blaming(key_path("meter", "changes", bar), time):
            if not re.fullmatch(r"0*[1-9][0-9]{0,6}", bar):
                raise ValueError("the key must be a bar number, from 1")
            changes[int(bar)] = TimeSignature.parse(time)
    with blaming("meter.loop", spec.loop):
        return MeterMap(changes, spec.loop)


def _voice(
    name: str, spec: VoiceSpec, context: VoiceContext, sources: Sources, where: str
) -> Voice:
    source = clip_source(spec)
    if source and source not in context.clips:
        with blaming(where):
            context.clips[source] = sources.clip(source)
    return build_voice(name, spec, context, where)


def _scene(
    name: str, spec: SceneSpec, base: dict[str, Voice], context: VoiceContext, sources: Sources
) -> Scene:
    if name == BASE_SCENE and spec.voices:
        raise InputError('scenes.base: "base" is the file without overrides; it takes only program')
    voices = dict(base)
    overrides: dict[str, dict[str, Any]] = {}
    for given, patch in spec.voices.items():
        where = key_path("scenes", name, "voices", given)
        with blaming(where):
            voice = find_name(given, base, "voice")
        values = msgspec.structs.asdict(patch)
        overrides[voice] = {k: v for k, v in values.items() if v is not msgspec.UNSET}
        merged = override(base[voice].spec, overrides[voice])
        voices[voice] = _voice(voice, merged, context, sources, where)
    return Scene(name, voices, overrides)


def _song(spec: PerformanceSpec, scenes: list[str]) -> Song | None:
    names = []
    for number, section in enumerate(spec.song, start=1):
        with blaming(f"song[{number}].scene"):
            names.append(find_name(section.scene, scenes, "scene"))
    ends = accumulate(section.bars for section in spec.song)
    return Song(tuple(names), tuple(ends)) if names else None
