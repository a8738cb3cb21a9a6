"""A mistake is a value: the key that it is at, what is wrong, and how to put it right."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy

from subclockd.errors import InputError, Slip, show

Path = tuple[str | int, ...]  # keys, and places in lists from 1

MOST_MISTAKES = 50
_BARE_KEY = re.compile(r"[\w-]{1,60}")


def written(path: Path) -> str:
    """Write a path as a message shows it, such as `voices."my bass".notes[2]`."""
    steps = (
        f"[{step}]"
        if isinstance(step, int)
        else "." + (step if _BARE_KEY.fullmatch(step) else show(step))
        for step in path
    )
    return "".join(steps).removeprefix(".")


class Mistake(InputError):
    """One that is `for_want_of` other keys may be only the result of a mistake in those."""

    def __init__(
        self,
        path: Path,
        message: str,
        fix: str = "",
        value: object = None,
        for_want_of: tuple[str, ...] = (),
    ) -> None:
        super().__init__(path, message, fix, value, for_want_of)
        self.path, self.message, self.fix, self.value = path, message, fix, value
        self.for_want_of = for_want_of

    def __str__(self) -> str:
        where = written(self.path) + ("" if self.value is None else f" = {show(self.value)}")
        return (
            (f"{where}: " if where else "") + self.message + (f"; {self.fix}" if self.fix else "")
        )


@contextmanager
def reported_at(path: Path, value: object = None) -> Iterator[None]:
    """Turn the reason that a value is refused into a mistake at its key."""
    try:
        yield
    except Slip as slip:
        raise Mistake(path, slip.message, slip.fix, value) from None
    except (ValueError, InputError) as error:
        raise Mistake(path, str(error), value=value) from None


class Findings:
    """The mistakes in one file. Each check notes its own, and the rest go on without that key."""

    def __init__(self) -> None:
        self.mistakes: list[Mistake] = []
        self.has_unread_lines = False  # If it has, any key may seem to be missing.
        self._spoilt: list[Path] = []

    def note(self, mistake: Mistake, meant: Path | None = None) -> None:
        """Note a mistake, unless an earlier one caused it.

        `meant` is a misspelt key's likely path.
        """
        if not self._follows_on(mistake):
            # Its traceback would keep the whole piece in memory for as long as the mistake is kept.
            self.mistakes.append(copy(mistake))
        self._spoilt += [mistake.path, meant] if meant else [mistake.path]

    def spoil(self, path: Path) -> None:
        """Note that a key was dropped along with a table that had a mistake."""
        self._spoilt.append(path)

    @contextmanager
    def noting(self) -> Iterator[None]:
        try:
            yield
        except Mistake as mistake:
            self.note(mistake)

    def _follows_on(self, mistake: Mistake) -> bool:
        if "cc_names =" in f"{mistake.message} {mistake.fix}":  # Its table may be the mistake.
            return any("cc_names" in path for path in self._spoilt)
        if not mistake.for_want_of:
            return False
        own = _voice(mistake.path)
        return self.has_unread_lines or any(
            _voice(path) in (own, None) and not {*path}.isdisjoint(mistake.for_want_of)
            for path in self._spoilt
        )

    @property
    def is_full(self) -> bool:
        return len(self.mistakes) >= MOST_MISTAKES


def _voice(path: Path) -> object:
    return next(iter(path[path.index("voices") + 1 :]), None) if "voices" in path else None
