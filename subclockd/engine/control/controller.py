"""Turns messages from knobs and pads into what they ask for."""

from collections.abc import Iterator

from subclockd.score.events import CONTROL_CHANGE, is_note_off
from subclockd.score.mappings import Button, ControlMap, Knob

_MIDDLE = 64


class Controller:
    def __init__(self) -> None:
        self._positions: dict[bytes, int] = {}

    def requests(
        self, data: bytes, controls: list[ControlMap]
    ) -> Iterator[tuple[Knob | Button, bool]]:
        """The knobs that this message turns and its buttons: pressed, or let go after a hold."""
        bindings = dict.fromkeys(each for control in controls for each in control.lookup(data))
        if not bindings:
            return
        down = pressed = not is_note_off(data)
        if is_controller := data[0] & 0xF0 == CONTROL_CHANGE:
            # A knob presses once, as it rises to the middle. Some buttons send nothing but 127.
            value, before = data[-1], self._positions.get(data[:2], 0)
            down, pressed = value >= _MIDDLE, before < _MIDDLE <= value or before == value == 127
            self._positions[data[:2]] = value
        for each in bindings:
            if isinstance(each, Knob):
                if is_controller or down:
                    yield each, True
            elif pressed or (each.does in ("hold", "record") and not down):
                yield each, pressed
