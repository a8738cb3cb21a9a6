"""MIDI's channel messages, and the events that voices produce."""

from collections.abc import Iterator, Sequence

from msgspec import Struct

NEVER = 2**62  # a tick

NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL_CHANGE = 0x80, 0x90, 0xA0, 0xB0
PROGRAM_CHANGE, CHANNEL_PRESSURE, PITCH_BEND = 0xC0, 0xD0, 0xE0
PEDALS = (64, 66, 69)  # sustain, sostenuto and hold 2 all keep notes sounding
PEDAL_DOWN = 64
BEND_CENTRE = b"\x00\x40"

_LENGTHS = {PROGRAM_CHANGE: 2, CHANNEL_PRESSURE: 2, 0xF1: 2, 0xF2: 3, 0xF3: 2}


def message_length(status: int) -> int:
    """In bytes, for anything but SysEx."""
    return _LENGTHS.get(status, 1) if status >= 0xF0 else _LENGTHS.get(status & 0xF0, 3)


def is_well_formed(data: bytes) -> bool:
    return data[0] >= NOTE_OFF and len(data) == message_length(data[0]) and data[1:].isascii()


def is_note_on(data: bytes) -> bool:
    return data[0] & 0xF0 == NOTE_ON and data[2] > 0


def is_note_off(data: bytes) -> bool:
    return data[0] & 0xF0 == NOTE_OFF or (data[0] & 0xF0 == NOTE_ON and data[2] == 0)


class Note(Struct, frozen=True, gc=False):
    voice: str
    channel: int  # from 0
    pitch: int
    velocity: int
    length: int
    fraction: float = 0.0  # ticks from the rounded position to the exact one
    lean: int = 0  # ticks from where it is written to where it sounds, by groove and nudge


class Control(Struct, frozen=True, gc=False):
    """Any channel message that is not a note."""

    voice: str | None  # None: a scene sends it
    data: bytes
    lean: int = 0


class Cut(Struct, frozen=True, gc=False):
    """A voice has left: release whatever it holds."""

    voice: str


Event = Note | Control | Cut
Stream = Iterator[tuple[int, Sequence[Event]]]
