"""RPNs and NRPNs. Controllers 98 to 101 choose a parameter, and 6 and 38 give it its value."""

from collections.abc import Container

from subclockd.score.events import CONTROL_CHANGE, is_setting_kept, setting_of

DATA_ENTRY = (6, 38)
_NRPN, _RPN = (99, 98), (101, 100)


class Parameters:
    """Follows one sender's messages, so as to know which parameter each data entry is for."""

    def __init__(self, named: Container[int] = ()) -> None:
        self._named = named
        self._halves: dict[bytes, bytes] = {}
        self._addresses: dict[int, tuple[bytes, ...]] = {}  # by status byte

    def whole(self, data: bytes) -> tuple[bytes, tuple[bytes, ...]]:
        """Return what a message sets, and all the messages that it takes to set that again.

        A parameter's setting begins as its data entry's does, and so does the address's.
        """
        if is_setting_kept(data, self._named):
            return setting_of(data), (data,)
        status, number = data[0], data[1] if data[0] & 0xF0 == CONTROL_CHANGE else None
        if number in DATA_ENTRY and (address := self._addresses.get(status)):
            return b"".join((data[:2], *address)), (*address, data)
        if pair := next((each for each in (_NRPN, _RPN) if number in each), None):
            self._halves[data[:2]] = data
            halves = (self._halves.get(bytes((status, each))) for each in pair)
            self._addresses[status] = address = tuple(filter(None, halves))
            return bytes((status, DATA_ENTRY[0], 0)), address
        return b"", ()
