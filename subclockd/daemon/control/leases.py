"""Holds that end by themselves unless they are asked for again, as a phone can drop off."""

import time
from collections.abc import Callable

_SECONDS = 1.0


class Leases:
    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._ends: dict[str, float] = {}

    def renew(self, name: str) -> bool:
        """Whether it was held already."""
        was_held, self._ends[name] = name in self._ends, self._clock() + _SECONDS
        return was_held

    def cancel(self, name: str) -> None:
        self._ends.pop(name, None)

    def take_expired(self) -> list[str]:
        expired = [name for name, end in list(self._ends.items()) if end < self._clock()]
        for name in expired:
            self.cancel(name)
        return expired
