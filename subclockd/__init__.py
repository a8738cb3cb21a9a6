"""A MIDI clock follower that plays polyrhythms between the pulses.

The names in `__all__` are the public Python API (docs/python.md). All else is internal.
"""

from typing import TYPE_CHECKING

from subclockd.timebase.meter import MeterMap, Position, TimeSignature
from subclockd.timebase.subclock import Subclock
from subclockd.timebase.tempo import TempoMap, beat_to_tick, nearest_tick, tick_to_beat
from subclockd.timebase.ticks import TICKS_PER_PULSE, TICKS_PER_QUARTER, quantize, round_ties_down
from subclockd.timebase.warp import WarpSegment, warp_segments

if TYPE_CHECKING:
    from subclockd.piece import Note, Piece, load, loads

__version__ = "1.0.0"

__all__ = [
    "TICKS_PER_PULSE",
    "TICKS_PER_QUARTER",
    "MeterMap",
    "Note",
    "Piece",
    "Position",
    "Subclock",
    "TempoMap",
    "TimeSignature",
    "WarpSegment",
    "beat_to_tick",
    "load",
    "loads",
    "nearest_tick",
    "quantize",
    "round_ties_down",
    "tick_to_beat",
    "warp_segments",
]


if not TYPE_CHECKING:  # Otherwise a type checker would accept any name.

    def __getattr__(name: str) -> object:
        """Import `load` and `loads` on first use, because reading a piece takes most of the
        package.
        """
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from subclockd import piece

        return getattr(piece, name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
