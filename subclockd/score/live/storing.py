"""The live state as plain data, for a crash checkpoint. It follows `Selection`'s own fields."""

from dataclasses import fields, replace
from typing import Any, get_type_hints

import msgspec

from subclockd.errors import InputError
from subclockd.score.live.reverting import without_temporary
from subclockd.score.live.saving import as_written
from subclockd.score.live.selection import Selection
from subclockd.score.model.voice import VoiceSpec
from subclockd.score.performance import Performance

_HINTS = get_type_hints(Selection)
_KEY_TYPES = {each.name: each.type for each in msgspec.structs.fields(VoiceSpec)}
_STORED = [each.name for each in fields(Selection) if each.name not in ("start", "performance")]


def stored(selection: Selection) -> dict[str, Any]:
    """No pad is still down after a crash, so the temporary layer is left out."""
    lasting = without_temporary(selection)
    return {name: as_written(getattr(lasting, name)) for name in _STORED}


def restored(state: dict[str, Any], performance: Performance) -> Selection:
    """The stored state, less what the file no longer has and what was held down by hand."""
    try:
        known = {n: msgspec.convert(state[n], _HINTS[n]) for n in _STORED if n in state}
        selection = Selection(0, performance, **known).with_voice_keys(_as_the_model_holds)
    except (msgspec.ValidationError, KeyError) as error:
        raise InputError(f"its state cannot be read ({error})") from None
    fills = performance.fills
    return replace(
        selection,
        scene=selection.scene if selection.scene in performance.scenes else None,
        overlays=tuple(
            each
            for each in selection.overlays
            if (each.is_fired or each.stays_latched) and each.name in fills
        ),
        keyboard=selection.keyboard._replace(down=()),
        solo=selection.solo.intersection(performance.voices),
    )


def _as_the_model_holds(key: str, value: Any) -> Any:
    """Turn a stored table back into its struct. A knob's "cc.74" is only ever a number."""
    return msgspec.convert(value, _KEY_TYPES[key]) if "." not in key else value
