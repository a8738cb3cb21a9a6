"""The passes that place the finished voices in time, and let them hear the keyboard."""

from functools import partial
from operator import methodcaller

from subclockd.score.harmony import Keys
from subclockd.score.live.passes.layering import Layering
from subclockd.score.model.voice import SavedLoopSpec
from subclockd.score.song import SHARED_CHORDS
from subclockd.score.voices.evolution import EvolveHistory
from subclockd.score.voices.groove import groove_of
from subclockd.score.voices.strikes import strikes
from subclockd.score.voices.voice import Voice, feel_reach


def follow_the_song(layering: Layering) -> None:
    """Note where the song last started each voice afresh, or a scene that gives it `once`."""
    live_state, meter = layering.live_state, layering.scene.context.meter
    if song := live_state.performance.song:
        bar = live_state.last_song_bar if live_state.scene else layering.section.first_bar
        layering.starts = {name: meter.bar_start(n) for name, n in song.last_starts(bar).items()}
    held = live_state.held_scene
    for name in (*layering.scene.overrides, *layering.by_hand.drafts):
        if layering.scene_keys(name).get("once"):
            start = layering.sixteenth_from(held.since) if held else layering.scene_start(name)
            layering.starts[name] = start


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
        histories = layering.by_hand.histories
        history = layering.inherited(histories, name, "evolve", "loop") if histories else None
        if type(voice.spec.loop) is SavedLoopSpec and "loop" in layering.scene_keys(name):
            history = (history or EvolveHistory())._replace(began=layering.scene_start(name))
        if history:
            layering.change(
                name, "evolve", history, methodcaller("with_knobs", voice.groove, history)
            )


def finish_accelerating(layering: Layering) -> None:
    """Let a cycle that a knob on `accelerate` has come too late for end as it began."""
    for name in layering.voices if layering.by_hand.earlier_ratios else ():
        earlier, lineage = (
            layering.inherited(layering.by_hand.earlier_ratios, name, "accelerate"),
            layering.voices[name].lineage,
        )
        if earlier and all("accelerate" not in layering.over_set_knobs[each] for each in lineage):
            change = methodcaller("accelerated_at_first", earlier)
            layering.change(name, "accelerate", earlier, methodcaller("with_steps_changed", change))


def time_lanes(layering: Layering) -> None:
    """Place what does not start with its voice: shapes with `once`, the shared chords, `when`."""
    chords = _progression_start(layering)
    for name, voice in layering.voices.items():
        starts = {"progression": chords} if chords and voice.spec.degrees is not None else {}
        for key in voice.keys_run_once:
            if key in layering.scene_keys(name):
                starts[key] = layering.scene_start(name)
        starts |= layering.lane_starts.get(name, {})
        if voice.spec.restart or voice.spec.when == "always":
            starts.pop("when", None)
        if starts:
            layering.change(name, (*starts.items(),), None, methodcaller("timed_from", starts))


def _progression_start(layering: Layering) -> int:
    scene = layering.scene
    if not (chords := scene.context.chords) or chords.restart == "never":
        return 0
    if not chords.restart:
        return layering.starts.get(SHARED_CHORDS, 0)
    if "progression" in scene.shared:
        return layering.scene_start(None)
    return scene.context.meter.bar_start(layering.section.first_bar)


def restart(layering: Layering) -> None:
    for name, voice in layering.voices.items():
        spec, start = voice.spec, 0
        if spec.restart is None:
            start = layering.starts.get(name, 0)
        elif spec.restart == "scene":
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
            keys = keys._replace(since=keys.since - layering.live_state.origin)
            layering.change(name, keys, None, partial(_with_keys, keys))
        else:
            layering.resting.add(name)


def _with_keys(keys: Keys, voice: Voice) -> Voice:
    """With `restart = "key"`, a chord that came just after a step begins its lanes on that step."""
    heard, earliest = voice.with_keys(keys), keys.since - keys.grace
    if voice.spec.restart != "key" or not keys.grace:
        return heard
    unmasked = heard.with_steps_changed(methodcaller("heeding_no_voice"))  # None is linked yet.
    recent = strikes(unmasked, max(earliest - feel_reach([voice.groove]), 0), keys.since)
    just_past = [each.written for each in recent if max(each.tick, each.written) >= earliest]
    return voice.with_keys(keys._replace(since=just_past[-1])) if just_past else heard
