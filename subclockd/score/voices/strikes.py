"""What a voice really plays in a stretch of ticks. Every view is drawn from this."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from subclockd.score.events import Control, NoteEvent
from subclockd.score.voices.voice import Voice

MOST_STEPS = 8192
_MOST_ON_A_RING = 512


class Strike(NamedTuple):
    tick: int  # The notes sound at this tick.
    notes: list[NoteEvent]
    controls: list[Control]
    written: int

    @property
    def exact(self) -> float:
        return self.tick + (self.notes[0].fraction if self.notes else 0)


def strikes(voice: Voice, start: int, end: int, most_steps: int = MOST_STEPS) -> Iterator[Strike]:
    """Yield a voice's notes between two written ticks, or its controllers if it has no notes."""
    has_notes = bool(voice.pitches())
    for tick, events in islice(voice.events(start), most_steps):
        if tick >= end:
            return
        notes = [event for event in events if isinstance(event, NoteEvent)]
        controls = [event for event in events if isinstance(event, Control)]
        if notes or (controls and not has_notes):
            timing_offset = notes[0].timing_offset if notes else controls[0].timing_offset
            yield Strike(tick + timing_offset, notes, controls, tick)


def ring_places(voice: Voice, start: int, end: int) -> list[float]:
    """Return where a voice sounds in a stretch of ticks, as shares of that stretch from 0 to 1."""
    played = strikes(voice, start, end, _MOST_ON_A_RING)
    return sorted({round((each.tick - start) / (end - start) % 1, 4) for each in played})


def first_cycle_played(voice: Voice, start: int = 0) -> tuple[int, int]:
    """Return the first cycle from a tick in which anything sounds, or else the one there."""
    first = next(strikes(voice, start, 2**61), None)
    return voice.cycle_at(first.written if first else start)
