"""What a voice really plays in a stretch of ticks. Every view is drawn from this."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from subclockd.score.events import Control, Note, Voice

MOST_STEPS = 8192


class Strike(NamedTuple):
    tick: int
    notes: list[Note]
    controls: list[Control]

    @property
    def exact(self) -> float:
        return self.tick + (self.notes[0].nudge if self.notes else 0)


def strikes(voice: Voice, start: int, end: int, most_steps: int = MOST_STEPS) -> Iterator[Strike]:
    """Its notes, or its controllers if it has nothing else."""
    has_notes = bool(voice.pitches())
    for tick, events in islice(voice.events(start), most_steps):
        if tick >= end:
            return
        notes = [event for event in events if isinstance(event, Note)]
        controls = [event for event in events if isinstance(event, Control)]
        if notes or (controls and not has_notes):
            yield Strike(tick, notes, controls)


def first_cycle_played(voice: Voice, start: int = 0) -> tuple[int, int]:
    """The first cycle from a tick on in which anything sounds, or else the one at that tick."""
    first = next(strikes(voice, start, 2**61), None)
    return voice.cycle_at(first.tick if first else start)
