"""The last that came in on each port, for someone who wants to know what a knob sends."""

from collections import deque
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from subclockd.engine.messages import ACTIVE_SENSING, CLOCK, HELD_STILL
from subclockd.follow.tuning import LOSS_SECONDS
from subclockd.midi.backend import Arrival
from subclockd.score.events import is_well_formed

KEPT = 24


class Traffic:
    def __init__(self) -> None:
        self._pulses: dict[Hashable, float] = {}
        self._messages: deque[Arrival] = deque(maxlen=KEPT)

    def receive(self, arrivals: Iterable[Arrival]) -> None:
        for arrival in arrivals:
            if arrival[2] == CLOCK:
                self._pulses[arrival[1]] = arrival[0]
            elif arrival[2] not in (ACTIVE_SENSING, HELD_STILL):
                self._messages.append(arrival)

    def report(self, names: Mapping[Any, str], now: float) -> dict[str, Any]:
        """Return the recent messages, and the inputs that send clock. Any thread may call this."""
        pulses = ((port, at) for port, at in self._pulses.copy().items() if port in names)
        return {
            "clocks": [names[port] for port, at in pulses if now - at < LOSS_SECONDS],
            "messages": [
                {"age": now - at, "port": names[port], "bytes": list(data[:3])}
                for at, port, data in self._messages.copy()
                if port in names and data and is_well_formed(data)
            ],
        }
