"""Keeps the voices that live changes have built, so that each is built once."""

from collections.abc import Callable, Hashable
from traceback import format_exception
from typing import Any, TypeVar

from subclockd.errors import InputError, show
from subclockd.score.voices.voice import Voice

_T = TypeVar("_T")
_MOST_RECENT = 2048


def fault_report(error: Exception) -> str:
    """Describe a mistake of our own, so that it can be reported while the music plays on."""
    return f"it met a fault in subclockd: {''.join(format_exception(error))}"


class VoiceCache:
    """The same change gives the same object, so that readers restart only a voice that changed.

    The player thread uses it, and the main thread may add to it: each step is one operation on a
    dictionary, and building a voice twice does no harm.
    """

    def __init__(self, complain: Callable[[str], None]) -> None:
        self._complain = complain
        self._recent: dict[Hashable, tuple[Any, Voice]] = {}
        self._older: dict[Hashable, tuple[Any, Voice]] = {}

    def get(self, under: Voice, how: Hashable, given: _T, build: Callable[[], Voice]) -> Voice:
        """Return a voice with one change. Only the latest `given` is kept for each voice and `how`.

        If the change cannot be built, the voice plays on without it.
        """
        key = under, how
        known = self._recent.get(key)
        if known is not None and (known[0] is given or known[0] == given):
            return known[1]
        known = known or self._older.get(key)
        if known is None or known[0] != given:
            try:
                known = given, build()
            except Exception as error:
                reason = error if isinstance(error, InputError) else fault_report(error)
                self._complain(f"a change to voice {show(under.name)} was refused: {reason}")
                known = given, under
        if len(self._recent) >= _MOST_RECENT:  # What is still in use comes back from the older.
            self._older, self._recent = self._recent, {}
        self._recent[key] = known
        return known[1]
