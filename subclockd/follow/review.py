"""When to look again at what kind of clock this is, and whether to believe the answer."""

from collections import deque
from math import inf

from subclockd.follow.character import WINDOW, Character, identify

_USUAL, _QUICK = 24, 6  # pulses between looks
_UNSETTLED = 26  # pulses; two upsets this close are a pattern that has yet to be learnt
LEARNING = 2 * _UNSETTLED  # pulses, after a start or an upset
_GROOVE_MEMORY = 60  # pulses; a change of tempo hides a groove for a while
_BREAK = 1.0  # seconds of silence, after which earlier pulses say nothing of the character


class Review:
    """An *upset* is something that no account of the clock foresaw. `count` is a pulse number."""

    def __init__(self) -> None:
        self.due = _QUICK
        self._history: deque[float] = deque(maxlen=WINDOW)
        self._earlier_upset = self._last_upset = -inf
        self._groove_seen = 0

    def note_pulse(self, arrival: float, interval: float) -> None:
        if interval > _BREAK:
            self._history.clear()
        self._history.append(arrival)

    def note_upset(self, count: int) -> None:
        if count > self._last_upset + 2:
            self._earlier_upset, self._last_upset = self._last_upset, count
        self.due = min(self.due, count + _QUICK)

    def forget_upsets(self) -> None:
        self._earlier_upset = self._last_upset = -inf

    def is_unsettled(self, count: int) -> bool:
        return self._last_upset - self._earlier_upset < _UNSETTLED > count - self._last_upset

    def explains_an_upset(self, character: Character, count: int) -> bool:
        return bool(character.pulses) and self._last_upset > count - character.pulses

    def look(self, count: int, shift: int, old: Character) -> Character | None:
        """The clock's character, or None if the `old` one should stand."""
        young = len(self._history) < LEARNING or count < self._last_upset + LEARNING
        self.due = count + (_QUICK if young else _USUAL)
        if len(self._history) <= min(_USUAL, count):
            return None  # too soon after a break to overrule what was known before it
        new = identify(list(self._history), count + shift, old)
        if new.groove:
            self._groove_seen = count
        elif old.groove and count < self._groove_seen + _GROOVE_MEMORY:
            return None
        return new

    def evidence(self, character: Character) -> list[float]:
        """The arrival times that bear that character out."""
        return list(self._history)[-(character.pulses or _USUAL) :]
