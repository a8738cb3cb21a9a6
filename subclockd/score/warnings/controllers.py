"""Controllers that would be left where a fill or a knob put them."""

from collections.abc import Iterator

from subclockd.errors import show
from subclockd.score.checking.mistakes import Mistake, Path
from subclockd.score.controls.mappings import Button, Knob
from subclockd.score.events import BANK_SELECT, CONTROL_CHANGE, DATA_CONTROLLERS
from subclockd.score.model.values import BASE_SCENE
from subclockd.score.performance import Performance
from subclockd.score.reading.controllers import sent_by
from subclockd.score.route import Output
from subclockd.score.voices.context import controller_of
from subclockd.score.voices.voice import Voice


def controller_warnings(performance: Performance) -> Iterator[Mistake]:
    borrowed = list(_borrowed(performance))
    for output in performance.outputs.values():
        own = [(where, key) for where, name, key in borrowed if name == output.route.name]
        yield from _with_no_way_back(performance, output, own)


def _borrowed(performance: Performance) -> Iterator[tuple[Path, str, bytes]]:
    """Yield each controller that a fill, a held scene or a knob moves, with its place and its
    output.
    """
    for name, fill in performance.fills.items():
        for voice in fill.voices.values():
            where = "fills", name, "voices", voice.name, "cc"
            if "cc" in fill.overrides[voice.name]:
                yield from ((where, voice.output, key) for key in voice.controllers())
    for mapping in performance.control.mappings:
        job = mapping.job
        for knob in (job, *job.others) if isinstance(job, Knob) and not job.adds else ():
            if number := controller_of(knob.key):
                voice = performance.voices[knob.voice]
                for channel in voice.channels():
                    key = bytes((CONTROL_CHANGE | channel, int(number)))
                    yield mapping.where, voice.output, key
        if isinstance(job, Button) and job.does == "hold" and job.target in performance.scenes:
            scene = performance.scenes[job.target]
            for voice in (scene.voices[name] for name in scene.overrides):
                yield from ((mapping.where, voice.output, key) for key in voice.controllers())
            for name, output in performance.outputs.items():
                yield from ((mapping.where, name, key) for key in sent_by(scene, output.route))


def _on_port(performance: Performance, output: Output, voice: Voice) -> bool:
    return performance.outputs[voice.output].route.socket == output.route.socket


def _with_no_way_back(
    performance: Performance, output: Output, borrowed: list[tuple[Path, bytes]]
) -> Iterator[Mistake]:
    scenes = list(performance.scenes.values())
    sends = [sent_by(scene, output.route) for scene in scenes] if borrowed else []
    for key, where in {key: where for where, key in reversed(borrowed)}.items():
        needs_none = (*DATA_CONTROLLERS, *BANK_SELECT, *output.pedals, *output.at_rest)
        if key[1] in needs_none or key in sends[0]:
            continue
        for scene, own in zip(scenes, sends, strict=True):
            voices = (each for each in scene.voices.values() if _on_port(performance, output, each))
            if key not in own and not any(key in voice.controllers() for voice in voices):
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
