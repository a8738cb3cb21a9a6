"""Keeps Python's memory management from stopping the player thread.

A full garbage collection stops every thread while it walks the heap, and so does freeing a whole
piece at once. So each load is frozen, which hides it from the collector, and an old one is taken
apart a little at a time.
"""

import gc
import pickle
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass
from typing import Any

from subclockd.score.performance import Performance

_GRACE = 3.0  # Seconds for which another thread may still be looking at a piece that has gone.
_FREED_AT_ONCE = 2000


@contextmanager
def frozen_afterwards() -> Iterator[None]:
    """Stop garbage collection during the block, and hide what it made from later collections."""
    gc.collect()  # This walks only what has been made since the last freeze.
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


class CompactPickler(pickle.Pickler):
    """Pickles a piece so that it comes back nearly as small as it was built.

    By default each object comes back with a dictionary of its own, and the daemon grows.
    """

    def reducer_override(self, value: Any) -> Any:
        if is_dataclass(type(value)) and hasattr(value, "__dict__"):
            return _blank, (type(value),), vars(value), None, None, _set_attributes
        return NotImplemented


def _blank(kind: type) -> object:
    return object.__new__(kind)


def _set_attributes(target: object, attributes: dict[str, object]) -> None:
    for name, value in attributes.items():
        object.__setattr__(target, name, value)


class OldPieces:
    """Frees the versions of a file that no longer play. Only the main thread calls it."""

    def __init__(self) -> None:
        self._last_used: dict[Performance, float] = {}
        self._parts: list[object] = []

    def tidy(self, in_use: Iterable[Performance]) -> None:
        """Free a little of any piece that is not `in_use`, which is playing or waiting."""
        now = time.monotonic()
        self._last_used |= dict.fromkeys(in_use, now)
        for old in [each for each, used in self._last_used.items() if used < now - _GRACE]:
            del self._last_used[old]
            self._parts += old.versions()
            if old.set_list:  # A set and its pieces hold each other, and the collector is blind.
                old.set_list.pieces.clear()
        for _ in range(min(len(self._parts), _FREED_AT_ONCE)):
            self._parts.pop()
