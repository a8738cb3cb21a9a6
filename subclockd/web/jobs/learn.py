"""What a knob or a pad can be given to do, and the file's text with that mapping added."""

from collections.abc import Iterator
from typing import Any, get_args

import tomlkit
from tomlkit.items import AoT

from subclockd.errors import InputError, show
from subclockd.files.performance.writing import toml_value
from subclockd.midi.backend import Device
from subclockd.midi.matching import find_device
from subclockd.score.mappings import KNOB_RANGES, SETTINGS
from subclockd.score.model.file import Action
from subclockd.score.performance import Performance

_MOST_VOICES = 32


def choices(performance: Performance) -> Iterator[tuple[str, str, str]]:
    """A heading, and the mapping's key and value."""
    yield from (("Choose a scene", "scene", name) for name in performance.scenes)
    yield from (("Hold a fill", "hold", name) for name in performance.fills)
    yield from (("Fire a fill", "fire", name) for name in performance.fills)
    yield from (("Choose a piece", "piece", p.piece.path) for p in performance.pieces if p.piece)
    yield from (("Do", "action", action) for action in get_args(Action))
    yield "Set the tempo", "set", "clock.bpm"
    for name in list(performance.voices)[:_MOST_VOICES]:
        yield f"Voice {name}", "toggle", f"{name}.mute"
        for key in (key for key in KNOB_RANGES if key not in SETTINGS):
            yield f"Voice {name}", "set", f"{name}.{key}"


def needed_input(
    performance: Performance, channel: int, port: str, write: str | None
) -> str | None:
    """What `[control]` must name for that port to be heard. `write` is for one not yet in use."""
    control = performance.control
    if control.channel not in (None, channel):
        raise InputError(
            f"that came on channel {channel + 1}, and [control] has channel = "
            f"{(control.channel or 0) + 1}; change one of them"
        )
    if control.input:
        client, _, rest = port.partition(":")
        is_heard = find_device(control.input, [Device(client, rest, 0, 0)]) is not None
    else:
        is_heard = write is None
    if is_heard:
        return None
    if any(each.bindings for each in performance.controls):
        heard = show(control.input) if control.input else "the virtual port"
        raise InputError(f"that came from {port}, and the other mappings listen to {heard}")
    return write or port


def with_mapping(text: str, mapping: dict[str, Any], new_input: str | None) -> str:
    document = tomlkit.parse(text)
    control = document.setdefault("control", tomlkit.table())
    if new_input:
        control["input"] = new_input
    if "map" not in control:
        control["map"] = tomlkit.array().multiline(True)
    if mapping not in (mappings := control["map"]):
        mappings.append(
            mapping if isinstance(mappings, AoT) else tomlkit.value(toml_value(mapping))
        )
    return document.as_string()
