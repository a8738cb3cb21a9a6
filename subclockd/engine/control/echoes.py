"""Whether a device sends our own messages straight back.

That is found from the first messages that it is sent, and holds until it is replugged. Nothing is
dropped from a device that does not echo, and one copy of each message from a device that does.
"""

from collections import deque
from collections.abc import Hashable
from math import inf
from typing import Literal, NamedTuple

from subclockd.engine.outputs.sounding import note_off
from subclockd.score.controls.mappings import Input, listens_to
from subclockd.score.events import is_note_off, is_note_on
from subclockd.score.route import Route

_FIRST_ECHO = 0.15  # seconds; a device that has not answered by then does not echo
_LATEST_ECHO = 0.5  # A device that is known to echo may take this many seconds.
_QUICKEST_REPEAT = 0.045  # No hand strikes one key again in fewer seconds.
_MOST_EXPECTED = 1024
_PROOF = 16  # It takes this many messages in a row, if a player might have sent each again.
_MOST_MISSED = 3  # After this many fail to come back in a row, the echoes count as a coincidence.


class _Sent(NamedTuple):
    time: float
    data: bytes
    is_light: bool


class EchoingDevice:
    def __init__(self) -> None:
        self.echoes: Literal["unknown", "yes", "no"] = "unknown"
        self._expected: deque[_Sent] = deque(maxlen=_MOST_EXPECTED)
        self._repeats = 0
        self._trust = 0  # messages that may fail to come back
        self._echoed_kind = 0  # Some devices echo notes and nothing else.
        self._struck: dict[bytes, float] = {}

    def note_sent(self, data: bytes, now: float, is_light: bool = False) -> None:
        if self.echoes != "no":
            self._expected.append(_Sent(now, _canonical(data), is_light))
        elif is_note_on(data) and not is_light:
            self._struck[data[:2]] = now

    def is_echo(self, data: bytes, now: float) -> bool:
        self._expire(now)
        if self.echoes == "no":
            self._watch_for_a_loop(data, now)
            return False
        data = _canonical(data)
        sent = next((each for each in self._expected if each.data == data), None)
        if sent is None or (self.echoes == "unknown" and not self._is_proof(sent, now)):
            return False
        self._expected.remove(sent)
        if self.echoes == "unknown":
            self.echoes, self._echoed_kind = "yes", _kind(data)
        self._trust = min(self._trust + 1, _MOST_MISSED)
        return True

    def _expire(self, now: float) -> None:
        patience = _LATEST_ECHO if self.echoes == "yes" else _FIRST_ECHO
        while self._expected and self._expected[0].time < now - patience:
            self._trust -= _kind(self._expected.popleft().data) == self._echoed_kind
            if self.echoes == "unknown" or self._trust <= 0:
                self.echoes, self._repeats, self._trust = "no", 0, 0
                self._expected.clear()

    def _is_proof(self, sent: _Sent, now: float) -> bool:
        """Whether an echo of this message proves that the device echoes.

        The first light does, and so does a key that comes sooner than a hand could strike it again.
        Echoes come in order.
        """
        if sent.is_light:
            return sent is next(e for e in self._expected if _kind(e.data) == _kind(sent.data))
        if sent is not self._expected[0]:
            return False
        if is_note_on(sent.data):
            release = note_off(sent.data[0] & 0x0F, sent.data[1])
            is_down = all(each.data != release for each in self._expected)
            if is_down or now - sent.time < _QUICKEST_REPEAT:
                return True
        self._repeats += 1
        if self._repeats < _PROOF:
            self._expected.popleft()
        return self._repeats >= _PROOF

    def _watch_for_a_loop(self, data: bytes, now: float) -> None:
        """Notice a MIDI thru that is switched on in mid-show, which would loop each key."""
        if is_note_on(data):
            is_again = now - self._struck.get(data[:2], -inf) < _QUICKEST_REPEAT / 2
            self._repeats = self._repeats + 1 if is_again else 0
            if self._repeats >= _PROOF:
                self.echoes, self._repeats = "unknown", 0


class Echoes:
    """The echo records, one for each output and the input by which it might come back."""

    def __init__(self) -> None:
        self._devices: dict[tuple[Hashable, Input], EchoingDevice] = {}

    def device(self, route: Route, own_input: Input) -> EchoingDevice:
        if (key := (route.socket, own_input)) not in self._devices:
            self._devices[key] = EchoingDevice()
        return self._devices[key]

    def is_echo(self, data: bytes, came_from: Input, now: float) -> bool:
        for (_, own_input), device in self._devices.items():
            if listens_to(own_input, came_from) and device.is_echo(data, now):
                return True
        return False

    def forget_output(self, route: Route) -> None:
        self._devices = {key: d for key, d in self._devices.items() if key[0] != route.socket}

    def forget_input(self, replugged: Input) -> None:
        self._devices = {key: d for key, d in self._devices.items() if key[1] != replugged}


def _kind(data: bytes) -> int:
    """Note-ons and note-offs are one kind."""
    return max(data[0] & 0xF0, 0x90)


def _canonical(data: bytes) -> bytes:
    """Return one spelling for each note-off, as a device may echo it in another."""
    return note_off(data[0] & 0x0F, data[1]) if is_note_off(data) else data
