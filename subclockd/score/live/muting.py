"""Mutes by hand. Each lies over the scene and the fills, and undoing it removes it."""

from subclockd.score.live.state import LiveState
from subclockd.score.model.values import BASE_SCENE


def mutes_by_hand(live_state: LiveState, tick: int) -> dict[str, bool]:
    """Return each voice that is muted by hand, or unmuted."""
    by_hand = live_state.by_hand
    mutes = {name: keys["mute"] for name, keys in by_hand.tweaks.items() if "mute" in keys}
    playing = (*live_state.fills_at(tick), *live_state.held) if by_hand.unmuted else ()
    return {name: False for name, fill in by_hand.unmuted.items() if fill in playing} | mutes


def muting(live_state: LiveState, voice: str, is_muted: bool, tick: int) -> LiveState:
    """Return the state with a voice muted or unmuted."""
    if voice not in live_state.performance.voices:
        return live_state
    before = mutes_by_hand(live_state, tick).get(voice)
    if before is is_muted:
        return live_state
    is_muted_below, overlay = _below(live_state, voice, tick)
    by_hand = live_state.by_hand
    keys = {key: value for key, value in by_hand.tweaks.get(voice, {}).items() if key != "mute"}
    unmuted = {name: fill for name, fill in by_hand.unmuted.items() if name != voice}
    if is_muted and (before is None or not is_muted_below):
        keys["mute"] = True
    elif not is_muted and before is None and is_muted_below and overlay:
        unmuted[voice] = overlay
    elif not is_muted and before is None and is_muted_below:
        keys["mute"] = False
    tweaks = {name: each for name, each in {**by_hand.tweaks, voice: keys}.items() if each}
    return live_state.with_by_hand(tweaks=tweaks, unmuted=unmuted)


def _below(live_state: LiveState, voice: str, tick: int) -> tuple[bool, str | None]:
    """Return whether a voice is muted but for the hand, and the fill or held scene that says so."""
    performance, scene = live_state.performance, live_state.scene_at(tick).name
    for name in reversed(live_state.fills_at(tick)):
        if "mute" in (keys := performance.fills[name].overrides.get(voice, {})):
            return keys["mute"], name
    drafts = live_state.by_hand.drafts.get(voice, {})
    for name in (scene, BASE_SCENE):
        if "mute" in (keys := dict(drafts.get(name, performance.written_keys(name, voice)))):
            return keys["mute"], name if name in live_state.held else None
    if not (copied := performance.voices[voice].copied):
        return False, None
    by_hand = mutes_by_hand(live_state, tick).get(source := copied.source.name)
    return _below(live_state, source, tick) if by_hand is None else (by_hand, None)
