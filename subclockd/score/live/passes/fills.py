"""The pass that lays the fills on, each over those before it."""

from itertools import chain

from subclockd.errors import InputError
from subclockd.score.events import NEVER
from subclockd.score.live.overlays import Overlay
from subclockd.score.live.passes.layering import Layering
from subclockd.score.voices.builder import overridden
from subclockd.score.voices.context import set_aside_by
from subclockd.score.voices.music import music_of
from subclockd.score.voices.tweaks import tweak
from subclockd.score.voices.voice import Voice


def lay_fills(layering: Layering) -> None:
    for overlay in layering.live_state.fills:
        fill = layering.live_state.performance.fills[overlay.name]
        voices = chain(fill.voices.values(), layering.voices.values())
        if overlay.until <= layering.tick and not any(voice.spec.once for voice in voices):
            continue  # It is over, and no voice has a cycle to finish.
        waiting = (name for name, each in layering.voices.items() if each.spec.restart == "fill")
        for name in fill.overrides or ([] if overlay.is_latched else list(waiting)):
            if name in layering.generation:
                _lay_fill(layering, overlay, name)


def filled(layering: Layering, name: str, fill: str) -> Voice:
    """Return a voice with a fill's keys."""
    voice, context = layering.voices[name], layering.scene.context
    keys = layering.live_state.performance.fills[fill].overrides.get(name, {})

    def build() -> Voice:
        try:
            return overridden(voice, keys, context, ())
        except InputError:  # It was checked over the base scene, and does not suit this one.
            return tweak(voice, keys, context)

    return layering.cache.get(voice, ("fill", fill, context), None, build) if keys else voice


def _lay_fill(layering: Layering, overlay: Overlay, name: str) -> None:
    fill, origin = layering.live_state.performance.fills[overlay.name], layering.live_state.origin
    under, voice = layering.voices[name], filled(layering, name, overlay.name)
    keys, start = fill.overrides.get(name, {}), layering.sixteenth_from(overlay.since)
    since, until = overlay.since if overlay.is_fired else -NEVER, overlay.until
    if overlay.is_fired and fill.ticks and layering.live_state.next_line(until, "bar") == until:
        start = since - origin  # It lands, so it must not wait for a sixteenth.
    waits = voice.spec.restart == "fill" and (not voice.copied or "restart" in voice.copied.own)
    if restarts := waits or (keys.get("once") and not voice.spec.restart):
        since = origin + start
        if voice.spec.once and until != NEVER:
            until = max(until, origin + voice.from_tick(start).first_cycle_end)
    layering.end = min([layering.end, *(each for each in (since, until) if each > layering.tick)])
    if not since <= layering.tick < until:
        return
    layering.voices[name], lane_starts = voice, layering.lane_starts[name]
    layering.changed_by[name].add(f"fill {overlay.name}")
    lane_starts |= {key: start for key in voice.keys_run_once if key in keys}
    if restarts:
        layering.starts[name] = layering.fill_starts[name] = start
        lane_starts.pop("when", None)
    elif (
        not voice.copied
        and _is_fired_on_a_bar_line(layering, overlay)
        and music_of(voice) != music_of(under)
    ):
        lane_starts.setdefault("when", layering.starts.get(name, 0))
        layering.starts[name] = start
    given = {*keys, *set_aside_by(keys), *(f"cc.{n}" for n in voice.spec.cc if "cc" in keys)}
    if fill.over_knobs or (fill.over_knobs is None and not overlay.is_latched):
        layering.over_set_knobs[name] |= given
    if fill.over_knobs:
        layering.over_amounts[name] |= given


def _is_fired_on_a_bar_line(layering: Layering, overlay: Overlay) -> bool:
    return overlay.is_fired and layering.live_state.next_line(overlay.since, "bar") == overlay.since
