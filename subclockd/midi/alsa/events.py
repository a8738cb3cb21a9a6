"""ALSA sequencer events as the kernel reads and writes them (struct snd_seq_event).

Packing these directly takes one system call for a whole batch, where an object for each event
would take dozens of calls into libasound.
"""

from collections.abc import Iterator
from functools import lru_cache
from struct import Struct
from typing import NamedTuple

# Type, flags, tag, queue, seconds, nanoseconds, source client and port, destination, data.
_EVENT = Struct("=BBBBIIBBBB12s")
_CONTROL = Struct("=B3xIi")  # channel, parameter, value
_LENGTH = Struct("=I")
SIZE = _EVENT.size

ECHO = 50
OVERFLOW = -1  # our own number, and not one of ALSA's
ANNOUNCEMENTS = range(60, 68)  # a client, a port or a subscription has come, gone or changed

_REAL_TIME, _VARIABLE_LENGTH, _LENGTH_FLAGS = 0x01, 0x04, 0x0C
_LENGTH_BITS = 0x3FFFFFFF
_SUBSCRIBERS = (254, 253)
_BEND_CENTRE = 8192

_NOTES = {0x90: 6, 0x80: 7, 0xA0: 8}
_CONTROLS = {0xB0: 10, 0xC0: 11, 0xD0: 12, 0xE0: 13, 0xF2: 20}
_BARE = {0xFA: 30, 0xFB: 31, 0xFC: 32, 0xF8: 36, 0xFF: 41}
_STATUS = {kind: status for table in (_NOTES, _CONTROLS, _BARE) for status, kind in table.items()}


class Received(NamedTuple):
    kind: int
    seconds: float
    port: int
    payload: bytes


@lru_cache(maxsize=4096)
def _encode(data: bytes) -> tuple[int, bytes]:
    if data[0] in _BARE:
        return _BARE[data[0]], b""
    status, channel = (data[0], 0) if data[0] >= 0xF0 else (data[0] & 0xF0, data[0] & 0x0F)
    if status in _NOTES:
        return _NOTES[status], bytes((channel, data[1], data[2]))
    parameter, value = (data[1], data[2]) if status == 0xB0 else (0, data[1])
    if status in (0xE0, 0xF2):
        value = (data[1] | data[2] << 7) - (_BEND_CENTRE if status == 0xE0 else 0)
    return _CONTROLS[status], _CONTROL.pack(channel, parameter, value)


def split_seconds(seconds: float) -> tuple[int, int]:
    return divmod(max(int(seconds * 1e9), 0), 10**9)


def pack(data: bytes, seconds: float, queue: int, port: int) -> bytes:
    """Pack a MIDI message as an event for a port's subscribers."""
    kind, payload = _encode(data)
    whole, nanoseconds = split_seconds(seconds)
    return _EVENT.pack(
        kind, _REAL_TIME, 0, queue, whole, nanoseconds, 0, port, *_SUBSCRIBERS, payload
    )


def pack_echo(seconds: float, queue: int, client: int, port: int) -> bytes:
    """Pack an event that comes back to us at its time."""
    whole, nanoseconds = split_seconds(seconds)
    return _EVENT.pack(ECHO, _REAL_TIME, 0, queue, whole, nanoseconds, 0, port, client, port, b"")


def unpack(buffer: bytes) -> Iterator[Received]:
    at = 0
    while at + SIZE <= len(buffer):
        kind, flags, _, _, whole, nanoseconds, _, _, _, port, payload = _EVENT.unpack_from(
            buffer, at
        )
        at += SIZE
        if flags & _LENGTH_FLAGS == _VARIABLE_LENGTH:  # SysEx follows, padded to whole events
            at += -(-(_LENGTH.unpack_from(payload)[0] & _LENGTH_BITS) // SIZE) * SIZE
        else:
            yield Received(kind, whole + nanoseconds / 1e9, port, payload)


def decode(kind: int, payload: bytes) -> bytes | None:
    """Return the MIDI bytes of an event, or None if it is of no use to us."""
    status = _STATUS.get(kind)
    if status is None:
        return None
    if status in _BARE:
        return bytes((status,))
    if status in _NOTES:
        return bytes((status | payload[0] & 0x0F, payload[1] & 0x7F, payload[2] & 0x7F))
    channel, parameter, value = _CONTROL.unpack(payload)
    if status == 0xF2:
        return bytes((status, value & 0x7F, value >> 7 & 0x7F))
    head = status | channel & 0x0F
    if status == 0xE0:
        value += _BEND_CENTRE
        return bytes((head, value & 0x7F, value >> 7 & 0x7F))
    return bytes((head, parameter & 0x7F, value & 0x7F) if status == 0xB0 else (head, value & 0x7F))
