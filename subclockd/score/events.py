"""MIDI's channel messages, and the events that voices produce."""

from collections.abc import Container, Iterator, Sequence

from msgspec import Struct

NEVER = 2**62  # a tick that never comes

NOTE_OFF, NOTE_ON, KEY_PRESSURE, CONTROL_CHANGE = 0x80, 0x90, 0xA0, 0xB0
PROGRAM_CHANGE, CHANNEL_PRESSURE, PITCH_BEND = 0xC0, 0xD0, 0xE0
PEDALS = (64, 66)  # Sustain and sostenuto hold notes, unless an output says otherwise.
BANK_SELECT = (0, 32)
FINE = 32  # A controller below this has its fine half so many numbers higher.
# These address a parameter or change a channel's mode, so none holds a value of its own.
DATA_CONTROLLERS = frozenset((6, 38, *range(96, 102), *range(120, 128)))
ALL_SOUND_OFF, RESET_CONTROLLERS, ALL_NOTES_OFF = 120, 121, 123
PEDAL_DOWN = 64
BEND_CENTRE = b"\x00\x40"

_LENGTHS = {PROGRAM_CHANGE: 2, CHANNEL_PRESSURE: 2, 0xF1: 2, 0xF2: 3, 0xF3: 2}


def message_length(status: int) -> int:
    """Return the length in bytes of any message but SysEx."""
    return _LENGTHS.get(status, 1) if status >= 0xF0 else _LENGTHS.get(status & 0xF0, 3)


def is_well_formed(data: bytes) -> bool:
    return data[0] >= NOTE_OFF and len(data) == message_length(data[0]) and data[1:].isascii()


def is_note_on(data: bytes) -> bool:
    return data[0] & 0xF0 == NOTE_ON and data[2] > 0


def is_note_off(data: bytes) -> bool:
    return data[0] & 0xF0 == NOTE_OFF or (data[0] & 0xF0 == NOTE_ON and data[2] == 0)


def ends_all_notes(data: bytes) -> bool:
    """Whether a message is All Sound Off, All Notes Off, or a change of mode, which implies it."""
    is_controller = data[0] & 0xF0 == CONTROL_CHANGE
    return is_controller and (data[1] == ALL_SOUND_OFF or data[1] >= ALL_NOTES_OFF)


def after_a_reset(channel: int) -> list[bytes]:
    """Return the messages that do what Reset All Controllers does."""
    values = {1: 0, 11: 127, 64: 0, 65: 0, 66: 0, 67: 0}
    return [
        *(bytes((CONTROL_CHANGE | channel, *each)) for each in values.items()),
        bytes((CHANNEL_PRESSURE | channel, 0)),
        bytes((PITCH_BEND | channel,)) + BEND_CENTRE,
    ]


class NoteEvent(Struct, frozen=True, gc=False):
    voice: str
    channel: int  # Channels count from 0 here.
    pitch: int
    velocity: int
    length: int
    fraction: float = 0.0  # ticks from the rounded position to the exact one
    timing_offset: int = 0  # ticks from where it is written to where it sounds, by groove and nudge


class Control(Struct, frozen=True, gc=False):
    """A channel message that is not a note."""

    voice: str | None  # None: a scene sends it
    data: bytes
    timing_offset: int = 0


class IfChanged(bytes):
    """A message that goes only if its channel does not hold that value already."""


class Chased(IfChanged):
    """A value that was set earlier, and is sent again. It gives way to one from the keyboard."""


def is_setting_kept(data: bytes, named: Container[int] = ()) -> bool:
    """Whether a channel goes on holding what a message sets. `named` controllers always do."""
    if (kind := data[0] & 0xF0) == CONTROL_CHANGE:
        return data[1] not in DATA_CONTROLLERS or data[1] in named
    return kind in (PITCH_BEND, PROGRAM_CHANGE, CHANNEL_PRESSURE)


def setting_of(data: bytes) -> bytes:
    """Return the bytes of a message that say what it sets, without the value."""
    return bytes(data[:2] if data[0] & 0xF0 in (CONTROL_CHANGE, KEY_PRESSURE) else data[:1])


def chooses_a_sound(data: bytes, named: Container[int] = ()) -> bool:
    if (kind := data[0] & 0xF0) == CONTROL_CHANGE:
        return data[1] in BANK_SELECT and data[1] not in named
    return kind == PROGRAM_CHANGE


def is_held(data: bytes, pedals: Container[int]) -> bool:
    """Whether a message sets something that a Stop lets go of: a pedal or the bend."""
    kind = data[0] & 0xF0
    return kind == PITCH_BEND or (kind == CONTROL_CHANGE and data[1] in pedals)


def at_rest(setting: bytes) -> bytes:
    """Return the message that lifts a pedal, centres the bend or ends the pressure."""
    return setting + (BEND_CENTRE if setting[0] & 0xF0 == PITCH_BEND else b"\0")


# Settings that play otherwise than the scene has them, each with the fill or the knob that is why.
Moved = frozenset[tuple[bytes, str]]


class Cut(Struct, frozen=True, gc=False):
    """A voice has come in, changed or left."""

    voice: str
    lets_go: bool = True  # If set, the voice lets go of its notes, its pedals and its bend.
    moved: Moved | None = None  # what it moves from now on, if that has changed
    stale: frozenset[bytes] = frozenset()  # The synth may hold these settings wrongly.


class NewEnd(Struct, frozen=True, gc=False):
    """A note that is sounding ends after so many more ticks, and no cut ends it now."""

    voice: str
    channel: int
    pitch: int
    length: int
    timing_offset: int = 0


Event = NoteEvent | Control | Cut | NewEnd
Stream = Iterator[tuple[int, Sequence[Event]]]
