"""The live state as plain data, for a crash checkpoint. It follows `LiveState`'s own fields."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, get_type_hints

import msgspec

from subclockd.errors import InputError
from subclockd.score.live.by_hand import ByHand
from subclockd.score.live.reverting import without_temporary
from subclockd.score.live.saving import as_written
from subclockd.score.live.state import LiveState
from subclockd.score.model.voice import Controller, VoiceSpec
from subclockd.score.performance import Performance

_HINTS = get_type_hints(LiveState)
_KEY_TYPES = {each.name: each.type for each in msgspec.structs.fields(VoiceSpec)}
_STORED = [each.name for each in fields(LiveState) if each.name not in ("start", "performance")]


def stored(live_state: LiveState) -> dict[str, Any]:
    """Return the state as plain data.

    No pad is down after a crash, so nothing temporary is kept.
    """
    kept = without_temporary(live_state)
    return {name: as_written(getattr(kept, name)) for name in _STORED}


def restored(state: dict[str, Any], performance: Performance) -> LiveState:
    """Return the stored state, less what the file no longer has and what was held down by hand."""
    try:
        known = {n: msgspec.convert(state[n], _HINTS[n]) for n in _STORED if n in state}
        live_state = LiveState(0, performance, **known)
        by_hand = _fitted(live_state.by_hand, performance)
    except (msgspec.ValidationError, KeyError) as error:
        raise InputError(f"its state cannot be read ({error})") from None
    return replace(
        live_state,
        scene=live_state.scene if live_state.scene in performance.scenes else None,
        overlays=tuple(each for each in live_state.fills if each.is_fired),
        keyboard=live_state.keyboard._replace(down=()),
        by_hand=by_hand,
    )


def _fitted(by_hand: ByHand, performance: Performance) -> ByHand:
    """Convert each stored key of a voice, and drop whatever names something that is gone."""
    voices, scenes, fills = performance.voices, performance.scenes, performance.fills

    def converted(keys: Mapping[str, Any]) -> dict[str, Any]:
        return {key: _as_the_model_holds(key, value) for key, value in keys.items()}

    return replace(
        by_hand,
        tweaks={name: converted(keys) for name, keys in by_hand.tweaks.items() if name in voices},
        added={name: each for name, each in by_hand.added.items() if name in voices},
        drafts={
            name: {scene: converted(keys) for scene, keys in tables.items() if scene in scenes}
            for name, tables in by_hand.drafts.items()
            if name in voices
        },
        solo=by_hand.solo.intersection(voices),
        unmuted={name: fill for name, fill in by_hand.unmuted.items() if name in voices},
        latches=tuple(
            each for each in by_hand.latches if each.stays_latched and each.name in fills
        ),
    )


def _as_the_model_holds(key: str, value: Any) -> Any:
    """Turn a stored table back into its struct."""
    return msgspec.convert(value, Controller if "." in key else _KEY_TYPES[key])
