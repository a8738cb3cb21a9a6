"""The pass that lays the fills on, each over those before it."""

from subclockd.errors import InputError
from subclockd.score.events import NEVER
from subclockd.score.live.overlays import Overlay
from subclockd.score.live.passes.layering import Layering
from subclockd.score.voices.builder import build_voice
from subclockd.score.voices.context import override, set_aside_by
from subclockd.score.voices.tweaks import tweak
from subclockd.score.voices.voice import Voice
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_SIXTEENTH = TICKS_PER_QUARTER // 4


def lay_fills(layering: Layering) -> None:
    for overlay in layering.live_state.fills:
        fill = layering.live_state.performance.fills[overlay.name]
        voices = (*fill.voices.values(), *layering.voices.values())
        if overlay.until <= layering.tick and not any(voice.spec.once for voice in voices):
            continue  # It is over, and no voice has a cycle to finish.
        for name, voice in layering.voices.items():
            if name in fill.overrides or (voice.spec.restart == "fill" and not overlay.is_latched):
                _lay_fill(layering, overlay, name)


def filled(layering: Layering, name: str, fill: str) -> Voice:
    """Return a voice with a fill's keys."""
    voice, context = layering.voices[name], layering.scene.context
    keys = layering.live_state.performance.fills[fill].overrides.get(name, {})

    def build() -> Voice:
        try:
            return build_voice(name, override(voice.spec, keys), context, ())
        except InputError:  # It was checked over the base scene, and does not suit this one.
            return tweak(voice, keys, context)

    return layering.cache.get(voice, ("fill", fill, context), None, build) if keys else voice


def _lay_fill(layering: Layering, overlay: Overlay, name: str) -> None:
    fill, origin = layering.live_state.performance.fills[overlay.name], layering.live_state.origin
    voice, keys = filled(layering, name, overlay.name), fill.overrides.get(name, {})
    start = max(-((origin - overlay.since) // _SIXTEENTH) * _SIXTEENTH, 0)
    since, until = overlay.since if overlay.is_fired else -NEVER, overlay.until
    if restarts := voice.spec.restart == "fill":
        since = origin + start
        if voice.spec.once and until != NEVER:
            until = max(until, origin + voice.from_tick(start).first_cycle_end)
    layering.end = min([layering.end, *(each for each in (since, until) if each > layering.tick)])
    if not since <= layering.tick < until:
        return
    layering.voices[name] = voice
    if restarts:
        layering.fill_starts[name] = start
    layering.shape_starts[name] |= {key: start for key in voice.keys_run_once if key in keys}
    if fill.over_knobs:
        layering.over_knobs[name] |= {*keys, *set_aside_by(keys)}
