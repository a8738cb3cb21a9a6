"""The limits, and the kinds of value that several keys share."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

MOST_VOICES = 256
MOST_OUTPUTS = 64
MOST_SCENES = 256
LONGEST_LANE = 4096
LONGEST_CYCLE = 1024  # bars
LONGEST_ROUND = 256  # cycles
MOST_ACCELERATION = 64
LONGEST_CHAIN = 8  # voices, each of which names the next
MOST_RATCHETS = 16
MOST_NUDGE = 240  # ticks
MOST_DRAWS = 65536
MOST_PIECES = 128
MOST_SENDS = 256
MOST_FILLS = 64
WIDEST_DEGREE = 75
_LAST_BAR = 1_000_000

BASE_SCENE = "base"
SONG_SCENE = "song"
SELECTED = "selected"
SAVED_SCENE = "saved-"  # A number follows.


def about(description: str) -> Meta:
    return Meta(description=description)


def entries_of(value: Any) -> list[Any]:
    """Return a key's list, or its one value as a list."""
    return value if isinstance(value, list) else [value]


ROUND = Meta(min_length=1, max_length=LONGEST_ROUND)
OR_BY_CYCLE = f", or a list of up to {LONGEST_ROUND}, one for each cycle"
LANE = Meta(min_length=1, max_length=LONGEST_LANE)
OR_LANE = f", or a list of 1 to {LONGEST_LANE:,} of them"

Name = Annotated[str, Meta(min_length=1, max_length=1024)]
Names = Name | Annotated[list[Name], Meta(min_length=1, max_length=MOST_VOICES)]
DataByte = Annotated[int, Meta(ge=0, le=127)]
Channel = Annotated[int, Meta(ge=1, le=16)]
Pitch = DataByte | Name
Beats = Annotated[float, Meta(gt=0, le=4 * LONGEST_CYCLE)] | Name
Velocity = Annotated[int, Meta(ge=1, le=127)]
Gate = Annotated[float, Meta(gt=0, le=1024)]
Ratchet = Annotated[int, Meta(ge=1, le=MOST_RATCHETS)]
Nudge = Annotated[int, Meta(ge=-MOST_NUDGE, le=MOST_NUDGE)]
StepOffset = Annotated[int, Meta(ge=-LONGEST_LANE, le=LONGEST_LANE)]
Chance = Annotated[float, Meta(ge=0, le=1)]
Bar = Annotated[int, Meta(ge=1, le=_LAST_BAR)]
Degree = Annotated[int, Meta(ge=-WIDEST_DEGREE, le=WIDEST_DEGREE)]
KeyName = Annotated[
    Name | None, about('The scale of `degrees`: text such as "D dorian", or its notes')
]
KeyRange = Annotated[
    Annotated[list[Pitch], Meta(min_length=2, max_length=2)] | None,
    about('The lowest and highest key: two notes, such as ["C1", "B2"]'),
]
Signature = Annotated[Name, about('Time signature: text such as "4/4" or "2+2+3/8"')]

Wait = Literal["beat", "bar"] | int


class Table(Struct, forbid_unknown_fields=True, frozen=True):
    pass
