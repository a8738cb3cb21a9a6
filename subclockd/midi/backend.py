"""The interface to a MIDI system.

One thread plays: only it may call `now`, `receive`, `send` and `recall`. One other at a time may
manage the ports. Any thread may call `wake`.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from subclockd.errors import UserError

CLIENT_NAME = "subclockd"

Direction = Literal["input", "output"]
Arrival = tuple[float, Hashable, bytes]  # its time, the key of the port it came to, the message
OVERFLOW = b""  # It stands in place of a message, when input was thrown away on any port.
# In place of a message: the sender was held still along with us, so its pulses may change phase,
# and none is missing. MIDI leaves this byte undefined.
HELD_STILL = b"\xfd"
SWAP = 1e-3  # seconds from a recall until its replacement is queued, on a slow board


class MidiError(UserError):
    pass


@dataclass(frozen=True)
class Device:
    """A MIDI port of another program or of a piece of hardware."""

    client: str
    port: str
    # The system's own address, which holds until the device is unplugged.
    address: Hashable
    unit: Hashable  # The ports of one instrument share this.
    socket: str = ""  # where it is plugged in, if known
    aliases: tuple[str, ...] = ()
    # The parts of the names that survive a replug, if the whole names do not.
    stable_names: tuple[str, ...] = ()
    listed_as: str = ""  # the full name, if the system adds a number that changes

    @property
    def name(self) -> str:
        return f"{self.client}:{self.port}" if self.client else self.port


class Outgoing(Protocol):
    @property
    def seconds(self) -> float: ...

    @property
    def route(self) -> Hashable: ...

    @property
    def data(self) -> bytes: ...


class Backend(ABC):
    name: str
    reaction = 0.004  # seconds; a slow board plans eight voices and a cable again in 2.5 ms
    advice: Sequence[str] = ()  # sentences on what would make the back end work better

    @property
    def slack(self) -> float:
        """The seconds that `now` moves by at a time, on a system that works in blocks."""
        return 0.0

    def monotonic_lead(self) -> float:
        """Return the system's monotonic clock, which all processes share, minus `now`."""
        # Any delay between the two readings only adds, so the least is the truth.
        return min(-self.now() + time.monotonic() for _ in range(3))

    @abstractmethod
    def now(self) -> float:
        """Return the seconds on the clock that stamps arrivals and times messages."""

    @abstractmethod
    def receive(self, timeout: float) -> list[Arrival]:
        """Wait for input, a `wake` or the timeout."""

    @abstractmethod
    def wake(self) -> None: ...

    @abstractmethod
    def send(self, messages: Sequence[Outgoing]) -> None:
        """Queue messages, each for the port whose key is its route. Never blocks."""

    @abstractmethod
    def recall(self, keep_until: float = 0.0, to_replace: bool = False) -> float:
        """Take back what has not gone, but for what is due by `keep_until`.

        Messages up to the time returned go; later ones do not. If that is `to_replace` them, those
        that are due before they could be sent again go too.
        """

    @abstractmethod
    def devices(self, direction: Direction) -> list[Device]:
        """Return the ports that could be our inputs, or our outputs."""

    @abstractmethod
    def open(self, key: Hashable, name: str, direction: Direction, virtual: bool) -> None:
        """Make a port of our own. Others connect to a virtual one; we connect the rest."""

    @abstractmethod
    def connect(self, key: Hashable, device: Device) -> None: ...

    @abstractmethod
    def peers(self, key: Hashable) -> set[Hashable]:
        """Return the addresses that a port is connected to just now."""

    @abstractmethod
    def close_port(self, key: Hashable) -> None: ...

    @abstractmethod
    def ports_changed(self) -> bool:
        """Whether it is worth looking at devices and peers again."""

    @abstractmethod
    def close(self) -> None:
        """Let what is already due go out, then free everything."""
