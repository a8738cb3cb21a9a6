"""Lanes, converted once and shared by every scene that leaves them as they are."""

from collections.abc import Callable
from typing import Any, TypeVar

from subclockd.score.checking.mistakes import Path, reported_at

_T = TypeVar("_T")


def convert_lane(value: Any, convert: Callable[[Any], _T], where: Path) -> tuple[_T, ...]:
    entries = []
    for each in value if isinstance(value, list) else (value,):
        try:
            entries.append(convert(each))
        except ValueError:
            with reported_at(where, each):
                raise
    return tuple(entries)


class Shared:
    """What has been made from the file's lists and texts. Scenes hand on the very same objects."""

    def __init__(self) -> None:
        # It is closed once the file is read, so that live changes cannot pile up.
        self.is_open = True
        self._made: dict[tuple[int, object], tuple[object, Any]] = {}

    def get(self, source: object, purpose: object, make: Callable[[], _T]) -> _T:
        if known := self._made.get((id(source), purpose)):
            made: _T = known[1]
            return made
        made = make()
        if self.is_open:
            self._made[id(source), purpose] = source, made
        return made

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore the cache in another process, where the same objects have other ids."""
        self.is_open = state["is_open"]
        self._made = {(id(each[0]), purpose): each for (_, purpose), each in state["_made"].items()}
