"""What a knob or a pad can be given to do, and the file's text with that mapping added."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import tomlkit
from tomlkit.items import AoT

from subclockd.errors import InputError, show
from subclockd.files.performance.writing import toml_value
from subclockd.midi.backend import Device
from subclockd.midi.matching import find_device
from subclockd.score.actions import ACTIONS, PLAIN_ACTIONS, TARGETS
from subclockd.score.changes import SETTINGS
from subclockd.score.mappings import KNOB_RANGES
from subclockd.score.performance import Performance

_MOST_VOICES, _MOST_CHOICES = 32, 256


def choices(performance: Performance) -> Iterator[tuple[str, str, str]]:
    """A heading, and the mapping's key and value."""
    for key, target in TARGETS.items():
        names = islice(target.choices(performance.names), _MOST_CHOICES)
        yield from ((ACTIONS[key].heading, key, name) for name in names)
    yield from ((ACTIONS[name].heading, "action", name) for name in PLAIN_ACTIONS)
    yield "Set the tempo", "set", "clock.bpm"
    for name in list(performance.voices)[:_MOST_VOICES]:
        for key in (key for key in KNOB_RANGES if key not in (*SETTINGS, "cc")):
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
    if own := control.inputs[0]:
        client, _, rest = port.partition(":")
        is_heard = find_device(own, [Device(client, rest, 0, 0)]) is not None
    else:
        is_heard = write is None
    if is_heard:
        return None
    if performance.controls.mappings:
        heard = show(own) if own else "the virtual port"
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
