"""Turns messages from knobs and pads into what they ask for."""

from collections.abc import Iterator

from subclockd.score.events import CONTROL_CHANGE, NOTE_ON
from subclockd.score.mappings import Button, ControlMap, Knob


class Controller:
    def __init__(self) -> None:
        self._positions: dict[bytes, int] = {}

    def requests(self, data: bytes, mappings: ControlMap) -> Iterator[Knob | Button]:
        """The knobs that this message turns, and the buttons that it presses."""
        bindings = mappings.lookup(data)
        if not bindings or (data[0] & 0xF0 == NOTE_ON and data[-1] == 0):
            return
        pressed = True
        if data[0] & 0xF0 == CONTROL_CHANGE:
            # A knob presses once, as it rises past the middle. Some buttons send nothing but 127.
            value, before = data[-1], self._positions.get(data[:2], 0)
            pressed = before < 64 <= value or before == value == 127
            self._positions[data[:2]] = value
        yield from (each for each in bindings if pressed or isinstance(each, Knob))
