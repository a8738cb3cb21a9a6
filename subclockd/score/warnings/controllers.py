"""Controllers that would be left where a fill or a knob put them, or sent what they cannot take."""

from collections.abc import Iterator

from subclockd.errors import show
from subclockd.score.checking.mistakes import Mistake, Path
from subclockd.score.controller_names import ALL_VALUES, limits_of
from subclockd.score.controls.knob import Knob
from subclockd.score.controls.mappings import Button
from subclockd.score.events import CONTROL_CHANGE, chooses_a_sound, is_setting_kept
from subclockd.score.model.values import BASE_SCENE, entries_of
from subclockd.score.model.voice import ShapeSpec
from subclockd.score.performance import Performance
from subclockd.score.reading.settings import sent_by
from subclockd.score.route import Output
from subclockd.score.scene import Fill, Scene
from subclockd.score.voices.context import controller_of
from subclockd.score.voices.voice import Voice


def controller_warnings(performance: Performance) -> Iterator[Mistake]:
    moved = list(_moved(performance))
    for output in performance.outputs.values():
        own = [(where, key) for where, name, key in moved if name == output.route.name]
        yield from _with_no_way_back(performance, output, own)
    if any(output.named for output in performance.outputs.values()):
        for where, name, number, values in _values(performance):
            low, high = limits = limits_of(number, performance.outputs[name].cc_names)
            wrong = [each for each in values if not low <= each <= high]
            if wrong and limits != ALL_VALUES:
                yield Mistake(
                    where,
                    f"controller {number} runs from {low} to {high}, and is given {wrong[0]:g}",
                )


def _knobs(performance: Performance) -> Iterator[tuple[Path, Knob, str]]:
    """Yield each `set` knob on a controller, with its place and the controller's number."""
    for mapping in performance.control.mappings:
        job = mapping.job
        for knob in job.on_every_voice() if isinstance(job, Knob) and not job.adds else ():
            if number := controller_of(knob.key):
                yield mapping.where, knob, number


def _values(performance: Performance) -> Iterator[tuple[Path, str, str, list[float]]]:
    """Yield what the file gives each controller, with its place, its output and its number."""
    layers: list[tuple[Path, Scene | Fill]] = [
        *((("scenes", name), each) for name, each in performance.scenes.items()),
        *((("fills", name), each) for name, each in performance.fills.items()),
    ]
    voices: list[tuple[Path, Voice]] = [((), voice) for voice in performance.voices.values()]
    voices += [(at, e.voices[n]) for at, e in layers for n, k in e.overrides.items() if "cc" in k]
    for at, voice in voices:
        for number, lane in voice.spec.cc.items():
            given = (lane.range or ()) if isinstance(lane, ShapeSpec) else lane
            values = list(map(float, given)) if isinstance(given, list | tuple) else [given]
            if number != "bend":
                yield (*at, "voices", voice.name, "cc"), voice.output, number, values
    for name, scene in performance.scenes.items():
        for route, data in (each for each in scene.sends if each[1][2:]):
            yield ("scenes", name, "send"), route.name, str(data[1]), [data[2]]
    for where, knob, number in _knobs(performance):
        yield (
            where,
            performance.voices[knob.voice].output,
            number,
            [
                each
                for value in knob.values or (knob.low, knob.high)
                for each in entries_of(value)
                if isinstance(each, int | float)
            ],
        )


def _moved(performance: Performance) -> Iterator[tuple[Path, str, bytes]]:
    """Yield each setting that a fill, a held scene or a knob moves, its place and its output."""
    for name, fill in performance.fills.items():
        for voice in map(fill.voices.__getitem__, fill.overrides):
            keys, where = fill.overrides[voice.name], ("fills", name, "voices", voice.name)
            if "cc" in keys or keys.get("mute") is False:
                at = (*where, "cc" if "cc" in keys else "mute")
                yield from ((at, voice.output, key) for key in sorted(voice.settings))
    for place, knob, number in _knobs(performance):
        voice = performance.voices[knob.voice]
        for channel in voice.channels():
            yield place, voice.output, bytes((CONTROL_CHANGE | channel, int(number)))
    for mapping in performance.control.mappings:
        job = mapping.job
        if isinstance(job, Button) and job.does == "hold" and job.target in performance.scenes:
            scene = performance.scenes[job.target]
            for voice in (scene.voices[name] for name in scene.overrides):
                yield from ((mapping.where, voice.output, key) for key in sorted(voice.settings))
            for name, output in performance.outputs.items():
                yield from ((mapping.where, name, k) for k in sorted(sent_by(scene, output.route)))


def _needs_a_value(key: bytes, output: Output) -> bool:
    is_a_controller = key[0] & 0xF0 == CONTROL_CHANGE and is_setting_kept(key, output.named)
    if not is_a_controller or chooses_a_sound(key, output.named):
        return False
    return key[1] not in (*output.pedals, *output.at_rest)


def _with_no_way_back(
    performance: Performance, output: Output, moved: list[tuple[Path, bytes]]
) -> Iterator[Mistake]:
    scenes, socket = list(performance.scenes.values()), output.route.socket
    sends = [sent_by(scene, output.route) for scene in scenes] if moved else []
    for key, where in {key: where for where, key in reversed(moved)}.items():
        if not _needs_a_value(key, output) or key in sends[0]:
            continue
        for scene, own in zip(scenes, sends, strict=True):
            voices = (each for each in scene.voices.values() if not each.spec.mute)
            on_port = (v for v in voices if performance.outputs[v.output].route.socket == socket)
            if key not in own and not any(key in voice.settings for voice in on_port):
                channel = f", channel = {(key[0] & 0x0F) + 1}" * bool(key[0] & 0x0F)
                target = f", output = {show(output.route.name)}" * (len(performance.outputs) > 1)
                send = f"{{ cc = {key[1]}, value = 64{channel}{target} }}"
                problem = (
                    f"controller {key[1]} has no value to go back to, and will stay as it is left"
                )
                yield Mistake(
                    where, problem, f"add one to the send of [scenes.{BASE_SCENE}], such as {send}"
                )
                break
