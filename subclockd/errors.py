"""Failures that a user can act on, and the wording they share."""

import difflib
import json
from collections.abc import Iterable

_LONGEST_VALUE = 60
_MOST_CHOICES = 12


class UserError(Exception):
    """An error that is shown as a message, and never as a traceback."""

    exit_status = 1

    @property
    def lines(self) -> list[str]:
        return [str(self)]


class InputError(UserError):
    """A file or an argument is wrong."""

    exit_status = 2


class Slip(ValueError):
    """The reason that a value is refused, and how to put it right."""

    def __init__(self, message: str, fix: str) -> None:
        super().__init__(f"{message}; {fix}")
        self.message, self.fix = message, fix


class Mistakes(InputError):
    """Several mistakes, to be reported together."""

    @property
    def found(self) -> list[object]:
        return list(self.args[0])

    def __str__(self) -> str:
        return "; also ".join(self.lines)

    @property
    def lines(self) -> list[str]:
        return list(map(str, self.found))


def show(value: object, whole: bool = False) -> str:
    """Return a value roughly as it was typed, cut to fit in a message."""
    text = json.dumps(value, ensure_ascii=False, default=str)
    return text if whole or len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 3] + "..."


def plain(text: str) -> str:
    """Spell out control characters, so that a name cannot steer a terminal or forge a line."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def closest(name: str, known: Iterable[str]) -> str | None:
    by_folded = {each.casefold(): each for each in known}
    close = difflib.get_close_matches(name.casefold()[:_LONGEST_VALUE], by_folded, n=1)
    return by_folded[close[0]] if close else None


def nearest_names(name: str, known: Iterable[str], most: int) -> list[str]:
    """Return the known names that are most like a name, however little."""
    return difflib.get_close_matches(name.casefold()[:_LONGEST_VALUE], list(known), most, cutoff=0)


def nearest_name(name: str, known: Iterable[str]) -> str:
    """Return ' (did you mean "x"?)' if a known name is close, and otherwise nothing."""
    return "" if (near := closest(name, known)) is None else f" (did you mean {show(near)}?)"


def find_name(name: str, known: Iterable[str], kind: str) -> str:
    """Return the known name that `name` means, in any letter case."""
    names = list(known)
    if name in names:
        return name
    for each in names:
        if each.casefold() == name.casefold():
            return each
    choices = ", ".join(show(each) for each in names[:_MOST_CHOICES]) or "none"
    more = ", ..." if len(names) > _MOST_CHOICES else ""
    raise InputError(
        f"there is no {kind} {show(name)}{nearest_name(name, names)}; "
        f"the {kind}s are: {choices}{more}"
    )
