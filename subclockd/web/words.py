"""A MIDI message in words, and as a mapping would name it."""

from subclockd.score.events import CONTROL_CHANGE, PROGRAM_CHANGE, is_note_off, is_note_on

_SYSTEM = {0xF0: "System Exclusive", 0xF1: "Time code", 0xFA: "Start", 0xFB: "Continue"}
_SYSTEM |= {0xF2: "Song Position", 0xF3: "Song Select", 0xFC: "Stop", 0xFF: "Reset"}
_OTHERS = {0xA0: "Key pressure", 0xD0: "Pressure", 0xE0: "Pitch bend"}


def in_words(data: bytes) -> str:
    kind = data[0] & 0xF0
    if kind == 0xF0:
        return _SYSTEM.get(data[0], f"System message {data[0]:02X}")
    if is_note_on(data):
        what = f"Note {data[1]} struck at {data[2]}"
    elif is_note_off(data):
        what = f"Note {data[1]} let go"
    elif kind == CONTROL_CHANGE:
        what = f"CC {data[1]} at {data[2]}"
    elif kind == PROGRAM_CHANGE:
        what = f"Program {data[1]}"
    else:
        what = f"{_OTHERS[kind]} at {data[-1]}"
    return f"{what}, channel {(data[0] & 0x0F) + 1}"


def source(data: bytes) -> tuple[str, int] | None:
    kinds = {CONTROL_CHANGE: "cc", PROGRAM_CHANGE: "program"}
    key = "note" if is_note_on(data) else kinds.get(data[0] & 0xF0)
    return (key, data[1]) if key else None
