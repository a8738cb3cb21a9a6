"""What became of each press and job, so that a page that was cut off can ask."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from subclockd.daemon.control.connection import Json

_MOST_KEPT = 1024
_CLOCK_ERROR = 1.0  # seconds by which a page may misjudge our clock


class Outcomes:
    """An id begins with the time at which it was made, on our monotonic clock, and a space."""

    def __init__(self) -> None:
        self._by_id: dict[str, asyncio.Future[Json] | Json] = {}
        self._known_since = time.monotonic()

    def _note(self, key: str, outcome: "asyncio.Future[Json] | Json") -> None:
        self._by_id[key] = outcome
        if len(self._by_id) > _MOST_KEPT:
            del self._by_id[oldest := next(iter(self._by_id))]
            self._known_since = max(self._known_since, _time_of(oldest) + _CLOCK_ERROR)

    async def once(self, key: object, work: Callable[[], Coroutine[Any, Any, Json]]) -> Json:
        """Do some work, unless its id has been seen. It is finished even if its page goes."""
        if not key or not isinstance(key, str):
            return await work()
        if key in self._by_id:
            return await self.outcome(key)
        self._note(key, task := asyncio.create_task(work()))
        answer = await asyncio.shield(task)
        if key in self._by_id:  # A file's text may be long, and the page will open it anew.
            self._by_id[key] = {name: value for name, value in answer.items() if name != "file"}
        return answer

    async def outcome(self, key: str) -> Json:
        """Return the answer to an id. One that has not come is lost, and is refused if it does."""
        if key not in self._by_id:
            is_known = self._known_since < _time_of(key) < time.monotonic() + _CLOCK_ERROR
            self._note(key, {"fate": "lost" if is_known else "unknown"})
        found = self._by_id[key]
        return found if isinstance(found, dict) else await asyncio.shield(found)


def _time_of(key: str) -> float:
    with suppress(ValueError):
        return min(float(key.partition(" ")[0]), time.monotonic() + 2 * _CLOCK_ERROR)
    return 0.0
