"""A model of a DIN cable: what a synth at its far end hears, and when."""

from collections.abc import Iterable, Iterator
from math import inf
from typing import NamedTuple

from subclockd.engine.messages import Timed
from subclockd.engine.outputs.cable import Cable
from subclockd.engine.outputs.cable_order import BYTE, ROOM
from subclockd.score.events import NOTE_ON

_SLICE = 2 * ROOM


class OnTheWire(NamedTuple):
    message: Timed  # Its time is when it should have been heard.
    start: float
    end: float

    @property
    def late(self) -> float:
        return self.end - self.message.seconds

    @property
    def is_strike(self) -> bool:
        return self.message.data[0] & 0xF0 == NOTE_ON


def arrivals(sent: Iterable[tuple[float, bytes]]) -> Iterator[float]:
    """Yield when each message's last byte arrives, if they go in turn with no running status."""
    free = -inf
    for seconds, data in sent:
        yield (free := max(seconds, free) + len(data) * BYTE)


def unplanned(messages: list[Timed]) -> list[OnTheWire]:
    """Model one output's messages on a cable, each sent at its own time."""
    ends = arrivals((message.seconds, message.data) for message in messages)
    return [
        OnTheWire(m, end - len(m.data) * BYTE, end) for m, end in zip(messages, ends, strict=True)
    ]


def planned(messages: list[Timed]) -> list[OnTheWire]:
    """Model the messages as `cable = "din"` would send them, against a clock known in advance."""
    cable, sent, known_until = Cable(), list[Timed](), -inf
    for message in messages:
        if message.seconds > known_until:
            sent += cable.hand_over(known_until - 2 * _SLICE, message.seconds)
            known_until = message.seconds + _SLICE
        cable.add([message])
    sent += cable.hand_over(known_until - 2 * _SLICE)
    wanted = {(message.tick, message.data): message for message in messages}
    return [
        OnTheWire(wanted[m.tick, m.data], m.seconds, m.seconds + len(m.data) * BYTE) for m in sent
    ]
