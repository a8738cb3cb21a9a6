"""The interface of a clock source. It turns its kind of time into calls on `Playback`."""

from abc import ABC, abstractmethod

from subclockd.engine.playback import Playback


class ClockSource(ABC):
    def __init__(self, playback: Playback) -> None:
        self._playback = playback
        self._transport = playback.transport

    @property
    def is_master(self) -> bool:
        """Whether this source makes its own pulses, at the file's tempo."""
        return False

    @abstractmethod
    def take_over(self, now: float, wait: bool) -> None:
        """Become the source, at launch or after a reload. With `wait`, do not start unasked."""

    @abstractmethod
    def advance(self, now: float) -> float:
        """Act on all that is due. Returns when to call again."""

    def receive(self, arrival: float, data: bytes, now: float) -> None:  # noqa: B027
        """Take a clock or transport message from the clock input."""

    def note_input_lost(self, now: float) -> None:  # noqa: B027
        """Allow for clock or transport messages that may have been lost."""

    def start(self, now: float) -> None:
        """Start, because a pad or a command has asked."""
        self._playback.start(now)

    def stop(self, now: float) -> None:
        """Stop, because a pad or a command has asked."""
        self._playback.stop(now)
