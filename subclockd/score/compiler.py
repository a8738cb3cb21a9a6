"""Turns a validated file into a performance, checking every voice in every scene."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from typing import Any, Protocol

import msgspec

from subclockd.errors import InputError, find_name, show
from subclockd.score.events import CONTROL_CHANGE, PROGRAM_CHANGE, Voice
from subclockd.score.harmony import parse_key
from subclockd.score.mapping_builder import build_control_map
from subclockd.score.model.file import MeterSpec, OutputSpec, PerformanceSpec, SceneSpec
from subclockd.score.model.values import BASE_SCENE, SONG_SCENE
from subclockd.score.model.voice import VoiceSpec
from subclockd.score.output_clock import OutputClock
from subclockd.score.performance import KeyboardPlan, Output, Performance, Route, Scene, Song
from subclockd.score.validate import blaming, key_path
from subclockd.score.voices.builder import build_voice
from subclockd.score.voices.clip import Clip
from subclockd.score.voices.context import ClipSource, VoiceContext, clip_source, exact, override
from subclockd.timebase.meter import MeterMap, TimeSignature
from subclockd.timebase.subclock import Subclock
from subclockd.timebase.ticks import TICKS_PER_PULSE

DEFAULT_OUTPUT = "main"
_RATIO = re.compile(r"([1-9][0-9]{0,2}):([1-9][0-9]{0,2})")
_BANK_SELECT = (0, 32)
_FASTEST_RATIO = 16


class Sources(Protocol):
    """The other files that a performance names."""

    def meter(self, path: str) -> dict[int, TimeSignature]: ...

    def clip(self, source: ClipSource) -> Clip: ...


def compile_performance(
    spec: PerformanceSpec,
    sources: Sources,
    set_list: PerformanceSpec | None = None,
    unusable: dict[int, InputError] | None = None,
) -> Performance:
    """The mappings of a `set_list` that do not suit this piece are noted in `unusable`."""
    outputs = compile_outputs(spec)
    keyboard = compile_keyboard(spec, outputs)
    has_a_job = spec.clock.link or keyboard.thru or any(each.send for each in spec.scenes.values())
    if not spec.voices and not has_a_job and not any(output.clock for output in outputs.values()):
        raise InputError("there are no voices; the smallest file is [voices.five] then steps = 5")
    if spec.key:
        with blaming("key", spec.key):
            parse_key(spec.key)
    meter = _meter(spec.meter, sources)
    context = VoiceContext(
        meter, spec.seed, spec.middle_c, spec.key, {n: o.channel for n, o in outputs.items()}
    )
    base = {
        name: _voice(name, voice, context, sources, key_path("voices", name))
        for name, voice in spec.voices.items()
    }
    scenes = {BASE_SCENE: Scene(BASE_SCENE, base, {})}
    for name, scene in spec.scenes.items():
        sends = tuple(_sends(name, scene, outputs))
        scenes[name] = replace(_scene(name, scene, base, context, sources), sends=sends)
    context.shared.is_open = False
    song = _song(spec, list(scenes))
    versions = {name: [scene.voices[name] for scene in scenes.values()] for name in base}
    choices = [*scenes, *([SONG_SCENE] if song else [])]
    control = build_control_map(spec, versions, choices)
    shared = build_control_map(set_list, versions, choices, unusable) if set_list else None
    return Performance(
        spec.title, spec.clock, outputs, scenes, song, control, context, keyboard, shared
    )


def compile_outputs(spec: PerformanceSpec) -> dict[str, Output]:
    if spec.clock.link and spec.clock.source == "link":
        raise InputError(
            'clock.link = true: leads the peers that source = "link" follows; choose one'
        )
    named = spec.outputs or {DEFAULT_OUTPUT: OutputSpec()}
    outputs = {name: _output(name, output) for name, output in named.items()}
    for name, output in outputs.items():
        on_port = [each for each in outputs.values() if each.route.socket == output.route.socket]
        is_second = any(each.clock for each in on_port[: on_port.index(output)])
        outputs[name] = replace(
            output,
            is_din=any(each.is_din for each in on_port),
            clock=None if is_second else output.clock,
            gave_up_clock=is_second and bool(output.clock),
        )
    return outputs


def compile_keyboard(spec: PerformanceSpec, outputs: dict[str, Output]) -> KeyboardPlan:
    keyboard, thru, thru_channel = spec.keyboard, None, spec.keyboard.thru_channel
    if keyboard.thru:
        with blaming("keyboard.thru"):
            output = outputs[find_name(keyboard.thru, outputs, "output")]
        thru, thru_channel = output.route, thru_channel or output.channel
    elif keyboard.thru_channel:
        example = show(next(iter(outputs)))
        raise InputError(
            f"keyboard.thru_channel: needs an output; add for example thru = {example}"
        )
    channel, thru_channel = (n and n - 1 for n in (keyboard.channel, thru_channel))
    port = keyboard.input or spec.control.input or spec.clock.input
    return KeyboardPlan(port, channel, thru, thru_channel)


def _sends(
    name: str, scene: SceneSpec, outputs: dict[str, Output]
) -> Iterator[tuple[Route, bytes]]:
    for number, send in enumerate(scene.send, start=1):
        where = f"{key_path('scenes', name, 'send')}[{number}]"
        with blaming(f"{where}.output"):
            output = outputs[find_name(send.output or next(iter(outputs)), outputs, "output")]
        if (send.cc is None) != (send.value is None) or (send.cc is None and send.program is None):
            raise InputError(f"{where}: needs a program, or a cc and its value")
        if send.bank is not None and send.program is None:
            raise InputError(f"{where}: a bank takes effect with a program; add one")
        route, channel = output.route, (send.channel or output.channel or 1) - 1
        bank = [send.bank] if isinstance(send.bank, int) else send.bank or []
        for controller, value in zip(_BANK_SELECT, bank, strict=False):
            yield route, bytes((CONTROL_CHANGE | channel, controller, value))
        if send.program is not None:
            yield route, bytes((PROGRAM_CHANGE | channel, send.program))
        if send.cc is not None and send.value is not None:
            yield route, bytes((CONTROL_CHANGE | channel, send.cc, send.value))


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
    return Output(
        Route(name, spec.port), spec.latency_ms / 1000, clock, spec.cable == "din", spec.channel
    )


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
        with blaming(f"{where}.clip"):
            context.clips[source] = sources.clip(source)
    return build_voice(name, spec, context, where)


def _scene(
    name: str, spec: SceneSpec, base: dict[str, Voice], context: VoiceContext, sources: Sources
) -> Scene:
    if name == BASE_SCENE and spec.voices:
        raise InputError(
            'scenes.base: "base" is the file without overrides; it takes only program and send'
        )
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
