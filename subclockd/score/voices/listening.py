"""Whether another voice plays on one of this voice's steps, for `when`."""

from math import inf

from subclockd.score.voices.cycles import Slot
from subclockd.score.voices.rhythm import Rhythm
from subclockd.score.voices.voice import Voice
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_HAIR = 1e-5  # Ticks that are nearer than this are the same, but for rounding.
_REACH = TICKS_PER_QUARTER // 4 - _HAIR


def plays_on(other: Voice, rhythm: Rhythm, step: int, slot: Slot) -> bool:
    """A hit counts for the nearest step within a sixteenth, and for the earlier of two.

    One that brackets put between its own steps counts for the step in which it begins.
    """
    here = rhythm.start_of(step, slot)
    for tick, is_between in other.onsets_near(here - _REACH, here + _REACH):
        if (distance := abs(tick - here)) < _HAIR:
            return True
        if distance >= _REACH:
            continue
        if tick < here:
            before = rhythm.start_of(step - 1) if step else -inf
            if not is_between and distance < tick - before - _HAIR:
                return True
        else:
            left = rhythm.start_of(step + 1) - tick
            if left > _HAIR if is_between else distance < left + _HAIR:
                return True
    return False
