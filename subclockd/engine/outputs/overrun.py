"""What an output had sent from past the end of a loop, before the master said that it was one.

It is kept for a moment. If the next pass begins at once, its first notes and pulses have in effect
been sent. If not, the notes are released and the clock is told what it would have been.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from subclockd.engine.outputs.clock_out import ClockOut
from subclockd.engine.outputs.sequencer import Moment
from subclockd.engine.outputs.sounding import Release, note_off
from subclockd.score.events import Event, NoteEvent

ClockOrder = Callable[[ClockOut], list[bytes]]


def strikes_of(into: int, events: Iterable[Event]) -> set[tuple[int, Release]]:
    """Return the notes that sound so far past a loop's end, unless written before it."""
    return {
        (max(into, 0), note_off(note.channel, note.pitch))
        for note in events
        if isinstance(note, NoteEvent) and into >= note.timing_offset
    }


@dataclass
class Overrun:
    end: int  # the tick at which the pass was broken off
    strikes: set[tuple[int, Release]]  # Each has its tick, counted from the end.
    pulses: int
    # The clock output has yet to be given these.
    orders: list[ClockOrder] = field(default_factory=list)

    @classmethod
    def find(cls, end: int, gone: Iterable[Moment], clock: ClockOut | None) -> "Overrun | None":
        strikes = {each for m in gone for each in strikes_of(m.tick - end, m.reading.events)}
        pulses = max(clock.ahead_of(end), 0) if clock else 0
        return cls(end, strikes, pulses) if strikes or pulses else None
