"""A MIDI clock follower that plays polyrhythms between the pulses.

The names in `__all__` are the public Python API (docs/python.md). All else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from subclockd.piece import Note, Piece, load, loads
    from subclockd.timebase.meter import MeterMap, Position, TimeSignature
    from subclockd.timebase.subclock import Subclock
    from subclockd.timebase.tempo import TempoMap, beat_to_tick, nearest_tick, tick_to_beat
    from subclockd.timebase.ticks import (
        TICKS_PER_PULSE,
        TICKS_PER_QUARTER,
        quantize,
        round_ties_down,
    )
    from subclockd.timebase.warp import WarpSegment, warp_segments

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
        """Import each name on first use, so that a command such as `ctl` starts quickly."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        parts = ("ticks", "subclock", "meter", "tempo", "warp")
        homes = (*(f"timebase.{each}" for each in parts), "piece")
        modules = (import_module(f"{__name__}.{each}") for each in homes)
        return next(getattr(each, name) for each in modules if hasattr(each, name))

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
