"""What the engine sends, and where it sends it."""

from collections.abc import Sequence
from typing import Protocol

from msgspec import Struct

from subclockd.score.route import Route

CLOCK, START, CONTINUE, STOP = b"\xf8", b"\xfa", b"\xfb", b"\xfc"
ACTIVE_SENSING, RESET = b"\xfe", b"\xff"
HELD_STILL = b"\xfd"  # A back end sends this when the master has been held still by its host.
SONG_POSITION = 0xF2


class Timed(Struct, frozen=True, gc=False):
    seconds: float
    tick: int
    route: Route
    voice: str | None
    data: bytes


class Outbox(Protocol):
    """Sends each message at its time; messages for the same time go in the order given."""

    @property
    def reaction(self) -> float:
        """The seconds that it may take to make a new plan and hand it over."""

    def send(self, messages: Sequence[Timed]) -> None: ...

    def recall(self, keep_until: float, to_replace: bool = False) -> float:
        """Take back all after `keep_until` that has not gone. All up to the time returned goes.

        If that is `to_replace` it, what is due before it could be sent again is left too.
        """


def is_clock_message(data: bytes) -> bool:
    is_position = len(data) == 3 and data[0] == SONG_POSITION
    return is_position or data in (CLOCK, START, CONTINUE, STOP, HELD_STILL)


def song_position(sixteenths: int) -> bytes:
    """Build a Song Position message. It has 14 bits, so it wraps after 1,024 bars of 4/4."""
    return bytes((SONG_POSITION, sixteenths & 0x7F, sixteenths >> 7 & 0x7F))
