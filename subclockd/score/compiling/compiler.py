"""Turns a validated file into a performance, checking every voice in every scene and fill."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate
from typing import Any

from subclockd.errors import find_name
from subclockd.score.checking.mistakes import Findings, Mistake, Path, reported_at
from subclockd.score.compiling.links import checked_links
from subclockd.score.compiling.mapping_builder import build_control_map
from subclockd.score.compiling.rack import compile_keyboard, compile_outputs, compile_send
from subclockd.score.compiling.voices import Sources, Voices
from subclockd.score.harmony import parse_key
from subclockd.score.model.file import MeterSpec, PerformanceSpec
from subclockd.score.model.values import BASE_SCENE
from subclockd.score.performance import Performance, names_in
from subclockd.score.route import Output, Route
from subclockd.score.scene import Fill, Scene
from subclockd.score.song import Song, fresh_starts
from subclockd.score.voices.context import (
    SHARED_KEYS,
    Instrument,
    VoiceContext,
)
from subclockd.score.voices.cycle_builder import ticks_of_beats
from subclockd.score.voices.groove import groove_of
from subclockd.score.voices.voice import feel_reach
from subclockd.timebase.meter import MeterMap, TimeSignature
from subclockd.timebase.ticks import TICKS_PER_QUARTER, round_ties_down


def compile_performance(
    spec: PerformanceSpec,
    sources: Sources,
    findings: Findings,
    given: Mapping[str, Any],
    set_list: tuple[PerformanceSpec, Findings] | None = None,
) -> Performance:
    """Build a performance, which is playable only if nothing was added to `findings`.

    `given` is the file as it was parsed, which tells what a copy gives even at its default.
    A set list has findings of its own, for its mappings.
    """
    outputs = compile_outputs(spec, findings, sources.controller_names)
    keyboard = compile_keyboard(spec, outputs, findings)
    has_a_job = spec.clock.link or spec.keyboard.thru or any(s.send for s in spec.scenes.values())
    has_a_job = has_a_job or any(output.clock for output in spec.outputs.values())
    if not (spec.voices or has_a_job or findings.mistakes):
        fix = "the smallest file is [voices.five] then steps = 5"
        findings.note(Mistake((), "there are no voices", fix, None, ("voices",)))
    key = spec.key if spec.key and _is_key(spec.key, ("key",), findings) else None
    instruments = {n: Instrument(o.channel, o.pedals, o.cc_names) for n, o in outputs.items()}
    meter = _meter(spec.meter, sources, findings)
    context = VoiceContext(
        meter,
        spec.seed,
        spec.middle_c,
        key,
        instruments,
        spec.progression,
        spec.groove,
        tuple(spec.voices),
    )
    voices = Voices(context, sources, findings, spec.voices, given.get("voices", {}))
    scenes, fills = _scenes(spec, voices, outputs), _fills(spec, voices)
    context.shared.is_open = False
    song = _song(spec, scenes, findings)
    names = names_in(scenes, fills, song, outputs)
    control = build_control_map(spec, names, spec.clock, findings, voices.try_key)
    shared = set_list and build_control_map(
        set_list[0], names, spec.clock, set_list[1], voices.try_key
    )
    layers: dict[Path, Scene | Fill] = {("scenes", name): each for name, each in scenes.items()}
    layers |= {("fills", name): each for name, each in fills.items()}
    links = checked_links(voices.base, layers, [control, *filter(None, [shared])], findings)
    grooves = [groove_of(each.shared.get("groove"), meter) for each in scenes.values()]
    reach = feel_reach(
        [*grooves, *(v.groove for each in layers.values() for v in each.voices.values())]
    )
    return Performance(
        spec.title,
        spec.clock,
        outputs,
        scenes,
        fills,
        song,
        control,
        context,
        keyboard,
        reach,
        links,
        shared,
    )


def _is_key(name: str, where: Path, findings: Findings) -> bool:
    with findings.noting(), reported_at(where, name):
        return bool(parse_key(name))
    return False


def _scenes(spec: PerformanceSpec, voices: Voices, outputs: dict[str, Output]) -> dict[str, Scene]:
    scenes, findings = (
        {BASE_SCENE: Scene(BASE_SCENE, voices.base, {}, voices.context)},
        voices.findings,
    )
    for name, scene in spec.scenes.items():
        where, sends = ("scenes", name), list[tuple[Route, bytes]]()
        shared = {key: value for key in SHARED_KEYS if (value := getattr(scene, key)) is not None}
        if name == BASE_SCENE and (scene.voices or shared):
            problem = '"base" is the file without overrides'
            findings.note(
                Mistake(where, problem, "it takes only program, send, bpm and as_written")
            )
            continue
        for number, send in enumerate(scene.send, start=1):
            with findings.noting():
                sends += compile_send(send, outputs, (*where, "send", number))
        if (key := shared.pop("key", None)) and _is_key(key, (*where, "key"), findings):
            shared["key"] = key
        context = replace(voices.context, **shared) if shared else None
        own, overrides = voices.overridden(scene.voices, where, context)
        scenes[name] = Scene(
            name,
            voices.base | own,
            overrides,
            context or voices.context,
            tuple(sends),
            scene.bpm,
            tuple(scene.send),
            shared,
            scene.as_written,
        )
    return scenes


def _fills(spec: PerformanceSpec, voices: Voices) -> dict[str, Fill]:
    taken, fills = {name.casefold() for name in (BASE_SCENE, *spec.scenes)}, {}
    for name, fill in spec.fills.items():
        if name.casefold() in taken:
            voices.findings.note(Mistake(("fills", name), "a scene has that name", "rename one"))
        bars, ticks = fill.bars or 1, None
        with voices.findings.noting():
            if fill.bars and fill.beats:
                problem = "the fill has both bars and beats"
                raise Mistake(("fills", name, "beats"), problem, "give one or the other")
            if fill.beats:
                ticks = round_ties_down(
                    ticks_of_beats(fill.beats, TICKS_PER_QUARTER, ("fills", name))
                )
                bars = voices.context.meter.position(ticks - 1).bar
        own, overrides = voices.overridden(fill.voices, ("fills", name))
        fills[name] = Fill(bars, own, overrides, fill.over_knobs, ticks)
    return fills


def _meter(spec: MeterSpec, sources: Sources, findings: Findings) -> MeterMap:
    changes: dict[int, TimeSignature] = {}
    if spec.source:
        with findings.noting(), reported_at(("meter", "from"), spec.source):
            if spec.time or spec.changes:
                raise ValueError("stands instead of time and changes; give one or the other")
            found = sources.meter(spec.source)
            changes = {bar: time for bar, time in found.items() if bar <= (spec.loop or bar)}
    if spec.time:
        with findings.noting(), reported_at(("meter", "time"), spec.time):
            changes[1] = TimeSignature.parse(spec.time)
    for bar, time in spec.changes.items():
        with findings.noting(), reported_at(("meter", "changes", bar), time):
            if not re.fullmatch(r"0*[1-9][0-9]{0,6}", bar):
                raise ValueError("the key must be a bar number, from 1")
            changes[int(bar)] = TimeSignature.parse(time)
    with findings.noting(), reported_at(("meter", "loop"), spec.loop):
        return MeterMap(changes, spec.loop)
    return MeterMap({})


def _song(spec: PerformanceSpec, scenes: dict[str, Scene], findings: Findings) -> Song | None:
    names = [BASE_SCENE] * len(spec.song)
    for number, section in enumerate(spec.song, start=1):
        with findings.noting(), reported_at(("song", number, "scene")):
            names[number - 1] = find_name(section.scene, scenes, "scene")
    if spec.ending != "loop" and not names:
        fix = 'add a [[song]], with for example scene = "base" and bars = 8'
        findings.note(Mistake(("ending",), "there is no song to end", fix, spec.ending, ("song",)))
    if not names:
        return None
    ends = accumulate(section.bars for section in spec.song)
    return Song(tuple(names), tuple(ends), spec.ending, fresh_starts([scenes[n] for n in names]))
