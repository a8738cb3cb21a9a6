"""A MIDI clip's events, in tick order and in columns, since there may be millions."""

from array import array
from dataclasses import dataclass
from typing import NamedTuple

from subclockd.score.events import (
    BEND_CENTRE,
    CONTROL_CHANGE,
    PEDAL_DOWN,
    PEDALS,
    PITCH_BEND,
    PROGRAM_CHANGE,
    message_length,
)
from subclockd.timebase.ticks import TICKS_PER_QUARTER

TAIL = TICKS_PER_QUARTER // 4  # What merely ends this far past a loop's end rings over it.


_SECOND_HOLD = 69  # A file's loop length allows for this pedal, whatever it will be played on.


class Columns(NamedTuple):
    ticks: "array[int]"
    statuses: bytearray  # For a note, this holds just the channel.
    firsts: bytearray
    seconds: bytearray
    lengths: "array[int]"  # Only notes have lengths.

    @classmethod
    def empty(cls) -> "Columns":
        return cls(array("q"), bytearray(), bytearray(), bytearray(), array("q"))

    def message(self, index: int) -> bytes:
        data = bytes((self.statuses[index], self.firsts[index], self.seconds[index]))
        return data[: message_length(data[0])]


@dataclass(frozen=True, eq=False)
class Clip:
    end: int  # the end as the file has it
    needs: int  # the shortest loop that leaves nothing out
    notes: Columns
    played: "array[int]"  # the notes' ticks before quantizing
    controls: Columns
    keys: set[tuple[int, int]]  # channel, pitch
    # For each controller, bend and program, these are its places in `controls`.
    settings: "dict[bytes, array[int]]"
    # The same for each RPN and NRPN, by the messages of its address and then its data entry.
    parameters: "dict[tuple[bytes, ...], array[int]]"
    longest: int  # the length of the longest note, in ticks


def is_ending(data: bytes) -> bool:
    """Whether a controller is only coming back to rest."""
    kind = data[0] & 0xF0
    if kind == PITCH_BEND:
        return data[1:] == BEND_CENTRE
    if kind == CONTROL_CHANGE and data[1] in (*PEDALS, _SECOND_HOLD):
        return data[2] < PEDAL_DOWN
    return kind != PROGRAM_CHANGE and data[-1] == 0
