"""An Ableton Link session as the engine sees it. Times are on the engine's own clock.

A `quantum` is the number of quarter notes over which peers agree on their phase.
"""

from typing import NamedTuple, Protocol

from subclockd.score.performance import Performance
from subclockd.timebase.ticks import TICKS_PER_QUARTER


class LinkState(NamedTuple):
    bpm: float
    beat: float  # the beat at the moment of reading
    playing: bool
    changed_at: float  # the beat at which it was last started or stopped
    peers: int


class LinkSession(Protocol):
    """A Link session, as the player thread uses it. None of these methods may block."""

    def read(self, now: float, quantum: float) -> LinkState: ...

    def dictate(self, now: float, bpm: float, beat: float, quantum: float) -> None:
        """Make every peer take this tempo, and this phase."""

    def set_tempo(self, now: float, bpm: float) -> None: ...

    def set_playing(self, playing: bool, time: float) -> None: ...


def quantum_of(performance: Performance) -> float:
    bar = performance.master_bar or performance.meter.signature(1).bar_ticks
    return bar / TICKS_PER_QUARTER
