"""The passes that place the finished voices in time, and let them hear the keyboard."""

from operator import methodcaller

from subclockd.score.live.passes.layering import Layering
from subclockd.score.model.file import ProgressionSpec
from subclockd.score.model.voice import SavedLoopSpec
from subclockd.score.voices.evolution import Turns
from subclockd.score.voices.groove import groove_of


def share_the_groove(layering: Layering) -> None:
    """Give the groove of a scene or a knob to each voice that has none of its own."""
    if given := layering.live_state.shared_keys(layering.tick).get("groove"):
        groove = groove_of(given, layering.scene.context.meter)
        for name, voice in layering.voices.items():
            if voice.spec.takes_the_groove:
                build = methodcaller("with_knobs", groove, None)
                layering.change(name, ("groove", groove), None, build)


def time_evolving(layering: Layering) -> None:
    """Tell each voice when its `evolve` knob moved, and when a scene's saved tune began."""
    for name, voice in layering.voices.items():
        turns = layering.by_hand.turns.get(name)
        if type(voice.spec.loop) is SavedLoopSpec and "loop" in layering.scene_keys(name):
            turns = (turns or Turns())._replace(began=layering.scene_start(name))
        if turns:
            layering.change(name, "evolve", turns, methodcaller("with_knobs", voice.groove, turns))


def time_shapes(layering: Layering) -> None:
    """Begin each shape with `once` where its scene or its fill began, and the shared chords."""
    chords = _progression_start(layering)
    for name, voice in layering.voices.items():
        starts = {"progression": chords} if chords and voice.spec.degrees is not None else {}
        for key in voice.keys_run_once:
            if key in layering.shape_starts[name]:
                starts[key] = layering.shape_starts[name][key]
            elif key in layering.scene_keys(name):
                starts[key] = layering.scene_start(name)
        if starts:
            layering.change(name, (*starts.items(),), None, methodcaller("timed_from", starts))


def _progression_start(layering: Layering) -> int:
    scene = layering.scene
    if not (isinstance(given := scene.context.progression, ProgressionSpec) and given.restart):
        return 0
    if "progression" in scene.shared:
        return layering.scene_start(None)
    return scene.context.meter.bar_start(layering.section.first_bar)


def restart(layering: Layering) -> None:
    for name, voice in layering.voices.items():
        spec, start = voice.spec, 0
        if spec.restart == "scene":
            start = layering.scene_start(name)
        elif spec.restart == "fill":
            start = layering.fill_starts.get(name, 0)
            if spec.once and name not in layering.fill_starts:
                layering.resting.add(name)
        if start:
            layering.change(name, ("start", start), None, methodcaller("from_tick", start))


def follow_the_keyboard(layering: Layering) -> None:
    for name, voice in layering.voices.items():
        if not voice.spec.follows_keys:
            continue
        if keys := layering.live_state.keyboard.within(voice.key_range, voice.spec.latch):
            layering.change(name, keys, None, methodcaller("with_keys", keys))
        else:
            layering.resting.add(name)
