"""An instrument's controllers by name, from a table such as MIDI Guide publishes."""

from collections.abc import Callable, Iterable
from heapq import nlargest
from itertools import pairwise
from typing import NamedTuple

from subclockd.errors import Slip, nearest_names, show
from subclockd.score.events import PEDALS

ALL_VALUES = (0, 127)
_MOST_CANDIDATES = 8
_MOST_COMPARED = 100
_PEDAL_WORDS = ("pedal", "damper", "hold", "sostenuto")
# Modulation and Expression, each with a word that its name would have, and its value at rest.
_AT_REST = {1: ("mod", 0), 11: ("expr", 127)}


class Parameter(NamedTuple):
    name: str
    section: str
    cc: int | None
    nrpn: tuple[int, int] | None = None
    limits: tuple[int, int] = ALL_VALUES

    @property
    def full_name(self) -> str:
        return f"{self.section} {self.name}".strip()

    @property
    def is_a_pedal(self) -> bool:
        name = self.full_name.casefold()
        return any(w in name for w in _PEDAL_WORDS) or ("sustain" in name and "env" not in name)

    def __str__(self) -> str:
        where = f" in section {show(self.section)}" if self.section else ""
        return f"{show(self.name)}{where} ({'an NRPN' if self.cc is None else f'cc {self.cc}'})"


def _folded(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


class ControllerNames:
    def __init__(self, file: str, parameters: Iterable[Parameter]) -> None:
        self.file, self.parameters = file, list(dict.fromkeys(parameters))
        # Each controller that has been asked for by name, with its lowest and highest value.
        self.in_use: dict[int, tuple[int, int]] = {}
        self._by_name: dict[str, list[Parameter]] = {}
        for each in self.parameters:
            for name in dict.fromkeys((_folded(each.name), _folded(each.full_name))):
                self._by_name.setdefault(name, []).append(each)

    def number(self, name: str) -> int:
        """Return the controller with that name, which may have its section before it."""
        if not (found := self._by_name.get(wanted := _folded(name))):
            near = [each for each in self._by_name if wanted and wanted in each]
            near = near or nearest_names(wanted, self._likely(wanted), _MOST_CANDIDATES)
            nearest = [each for word in near for each in self._by_name[word]]
            raise Slip(f"{self.file} has no {show(name)}", f"the nearest are {_listed(nearest)}")
        if len({(each.cc, each.nrpn if each.cc is None else None) for each in found}) > 1:
            has_own_names = all(self._is_unique(each.full_name, each) for each in found)
            fix = "put its section before it, or write" if has_own_names else "write"
            fix += f" its number: {_listed(found)}"
            raise Slip(f"{show(name)} fits several controllers in {self.file}", fix)
        if (own := found[0]).cc is None:
            coarse, fine = own.nrpn or (0, 0)
            raise Slip(
                f"{show(name)} has only an NRPN, "
                f"and {self.file} does not say how its value is split",
                "write the controllers instead: "
                f"{{ 99 = {coarse}, 98 = {fine}, 6 = COARSE, 38 = FINE }}",
            )
        self.in_use[own.cc] = own.limits
        return own.cc

    def _likely(self, wanted: str) -> list[str]:
        """Return the names with most pairs of letters in common, as a close look at all is slow."""
        pairs = set(pairwise(wanted))

        def likeness(name: str) -> float:
            return len(pairs.intersection(pairwise(name))) / (len(name) + len(wanted) + 1)

        return nlargest(_MOST_COMPARED, self._by_name, key=likeness)

    def _is_unique(self, name: str, meant: Parameter) -> bool:
        return {each.cc for each in self._by_name[_folded(name)]} == {meant.cc}

    def _shortest_name(self, own: Parameter) -> str | None:
        names = (own.name, own.full_name) if own.cc is not None else ()
        return next((name for name in names if self._is_unique(name, own)), None)

    def unique_names(self) -> list[str]:
        """Return the shortest name that finds each controller."""
        return list(dict.fromkeys(filter(None, map(self._shortest_name, self.parameters))))

    def name_of(self, number: int) -> str | None:
        names = (self._shortest_name(each) for each in self.parameters if each.cc == number)
        return next(filter(None, names), None)


def _listed(parameters: list[Parameter]) -> str:
    unique = list(dict.fromkeys(parameters))
    return ", ".join(map(str, unique[:_MOST_CANDIDATES])) + ", ..." * (
        len(unique) > _MOST_CANDIDATES
    )


def _may_be(names: ControllerNames | None, number: int, fits: Callable[[Parameter], bool]) -> bool:
    """Whether a controller keeps its usual job, as the table gives its number no other."""
    named = [each for each in names.parameters if each.cc == number] if names else []
    return not named or any(map(fits, named))


def limits_of(number: str, names: ControllerNames | None) -> tuple[int, int]:
    """Return the lowest and highest value of a controller, if the piece gives it by name."""
    return names.in_use.get(int(number), ALL_VALUES) if names else ALL_VALUES


def usual_pedals(names: ControllerNames | None) -> tuple[int, ...]:
    return tuple(each for each in PEDALS if _may_be(names, each, lambda own: own.is_a_pedal))


def values_at_rest(names: ControllerNames | None) -> dict[int, int]:
    return {
        number: value
        for number, (word, value) in _AT_REST.items()
        if _may_be(names, number, lambda own: word in own.name.casefold())  # noqa: B023
    }


def controller_number(name: str, names: ControllerNames | None, or_else: str = "") -> int:
    """Return a controller that is given by its number, or by a name in its output's table."""
    text = name.strip()
    if text.isdecimal() and len(text) <= 3 and int(text) <= 127:
        return int(text)
    if names and not text.isdecimal():
        return names.number(text)
    problem = f"{show(name)} is not a controller number, 0 to 127{or_else}"
    if text.lstrip("-").isdecimal():
        raise ValueError(problem)
    raise Slip(problem, 'to use names, give the output a table, as in cc_names = "Blofeld.csv"')
