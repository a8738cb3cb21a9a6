"""What the ring is sent, and what it sends back."""

from typing import Literal

from msgspec import Struct

from subclockd.errors import InputError


class Touch(Struct, frozen=True):
    """One edit: a place in a voice, and a value for it."""

    key: str  # a key of the voice, "step" or "accent" for a cell of the ring, or "tune"
    entry: int | None = None  # which cell, or which entry of a list
    note: int = 0  # which note of a chord
    value: float | None = None
    by: int = 0  # This is added to the value. For "tune", it is added to the number of entries.
    is_confirmed: bool = False  # It is the second tap, after a question.


class Question(InputError):
    """A touch would lose something, so it needs a second tap. `answer` labels that button."""

    def __init__(self, sentence: str, answer: str) -> None:
        super().__init__(sentence)
        self.answer = answer


class Row(Struct):
    """One key, or one entry of it, under the ring."""

    kind: Literal["stepper", "slider", "words"]
    key: str
    label: str
    text: str
    entry: int | None = None
    buttons: tuple[str, ...] = ()  # the names of its buttons: less and more, or Replace
    value: float = 0
    low: float = 0
    high: float = 1
    step: float = 1
    line: int | None = None  # where the file has this key


class Choice(Struct):
    """A note as it sounds, and the value that a touch gives for it."""

    label: str
    value: int


class Tune(Struct):
    """A voice's notes or degrees, and all that can be picked in their place."""

    heading: str
    order: str  # how the voice goes through them
    chords: list[list[Choice]]
    choices: list[Choice]
    per_page: int
    is_piano: bool


class Cell(Struct, array_like=True):
    """One step on the ring, with its place from 0 to 1."""

    place: float
    is_hit: bool
    is_accented: bool


class Ring(Struct):
    """One voice in one scene."""

    label: str  # shown in the middle of the ring
    hits: list[float]  # the places in the cycle at which notes sound, from 0 to 1
    cells: list[Cell]
    rows: list[Row]
    tune: Tune | None
