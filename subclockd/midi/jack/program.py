"""An input whose sender runs in the same cycles as we do, and so shares their disturbances."""

from collections.abc import Iterable

from subclockd.midi.backend import HELD_STILL
from subclockd.midi.jack.clock import CycleClock
from subclockd.midi.jack.pulse_count import PulseCount

_CLOCK = b"\xf8"
_TRANSPORT = (0xF2, 0xFA, 0xFB, 0xFC)


class ProgramInput:
    def __init__(self) -> None:
        self._pulse_count = PulseCount()
        self._held = False  # If set, the next pulse's time does not follow from the last one's.

    def receive(
        self, clock: CycleClock, events: Iterable[tuple[int, bytes]], least: float
    ) -> list[tuple[float, bytes]]:
        """Convert one cycle's frames to times from `least` on, and mend its pulses."""
        self._pulse_count.begin(clock.frames, clock.rate, clock.broke, clock.unseen)
        self._held |= clock.held_still
        heard = []
        for offset, data in events:
            exact = clock.time_of(offset)
            at = max(exact, least)
            if data == _CLOCK:
                pulses = self._pulse_count.count(offset)
                afresh = self._held or self._pulse_count.explains or pulses > 1
                heard += ([(at, HELD_STILL), (at, data)] if afresh else [(at, data)]) * pulses
                self._held = not pulses or (self._held and exact < least)
            else:
                heard.append((at, data))
                if data[0] in _TRANSPORT:
                    self._pulse_count.forget()
        return heard
