"""Knowing our own messages when a device sends them straight back."""

from collections import deque

from subclockd.engine.outputs.sounding import note_off
from subclockd.score.events import is_note_off

_MOST = 512


class Echoes:
    def __init__(self, patience: float) -> None:
        self.patience = patience  # seconds
        self._expected: deque[tuple[float, bytes]] = deque(maxlen=_MOST)

    def expect(self, data: bytes, now: float) -> None:
        self._expected.append((now, _canonical(data)))

    def expire(self, now: float) -> bool:
        """Whether anything has failed to come back."""
        before = len(self._expected)
        while self._expected and self._expected[0][0] < now - self.patience:
            self._expected.popleft()
        return len(self._expected) < before

    def claims(self, data: bytes, now: float) -> bool:
        self.expire(now)
        data = _canonical(data)
        found = next((each for each in self._expected if each[1] == data), None)
        if found:
            self._expected.remove(found)
        return found is not None


def _canonical(data: bytes) -> bytes:
    """A device may write a note-off its own way."""
    return note_off(data[0] & 0x0F, data[1]) if is_note_off(data) else data
