"""A voice's keys."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import msgspec
from msgspec import Meta

from subclockd.score.model.values import (
    LANE,
    LONGEST_CYCLE,
    LONGEST_LANE,
    MOST_RATCHETS,
    OR_LANE,
    Bar,
    Chance,
    Channel,
    DataByte,
    Degree,
    Gate,
    KeyName,
    KeyRange,
    Name,
    Pitch,
    Ratchet,
    StepOffset,
    Table,
    Velocity,
    about,
)
from subclockd.timebase.ticks import TICKS_PER_QUARTER


class ShapeSpec(Table, frozen=True):
    """A controller that follows a curve, once in each cycle."""

    shape: Annotated[
        Literal["sine", "triangle", "ramp", "saw", "square", "random"],
        about('The curve: "sine", "triangle", "ramp" (or "saw"), "square" or "random"'),
    ]
    range: Annotated[
        tuple[DataByte, DataByte],
        about("Where it starts and how far it goes: two numbers from 0 to 127, such as [20, 110]"),
    ] = (0, 127)


class DriftSpec(Table, frozen=True):
    """An offset that grows."""

    every: Annotated[Bar, about("After how many cycles it grows: a whole number from 1")]
    by: Annotated[StepOffset, about("By how many steps: a whole number from -4,096 to 4,096")] = 1


Controller = Annotated[
    DataByte | Annotated[list[DataByte], LANE] | ShapeSpec,
    about(
        f"Controller values: a whole number from 0 to 127{OR_LANE}, "
        'or { shape = "sine", range = [20, 110] }'
    ),
]


class VoiceSpec(Table, frozen=True):
    """N steps in a cycle, or a MIDI clip."""

    steps: Annotated[
        Annotated[int, Meta(ge=1, le=2**31)] | Literal["beats"] | None,
        about('Steps in a cycle: a whole number from 1 up to one per grid unit, or "beats"'),
    ] = None
    bars: Annotated[
        Annotated[int, Meta(ge=1, le=LONGEST_CYCLE)] | None,
        about(f"The cycle, in bars (1 if omitted): a whole number from 1 to {LONGEST_CYCLE:,}"),
    ] = None
    beats: Annotated[
        Annotated[float, Meta(gt=0, le=4 * LONGEST_CYCLE)] | Name | None,
        about(
            f"The cycle, in quarter notes: a number above 0, up to {4 * LONGEST_CYCLE:,}, "
            'or a fraction such as "4/7"'
        ),
    ] = None
    restart: Annotated[
        Bar | Literal["scene", "key", "fill"] | None,
        about('When it starts afresh: a number of bars from 1, "scene", "key" or "fill"'),
    ] = None
    once: Annotated[bool, about("Only the first cycle after a restart plays: true or false")] = (
        False
    )
    grid: Annotated[
        Literal[24, 960] | Literal["exact"], about('Places per quarter note: 24, 960 or "exact"')
    ] = 960
    output: Annotated[Name | None, about("Where it plays: the name of an output")] = None
    channel: Annotated[Channel | None, about("MIDI channel: a whole number from 1 to 16")] = None
    notes: Annotated[
        Pitch | Annotated[list[Pitch], LANE],
        about(f'What it plays: 0 to 127, or a name such as "C4", "kick" or "C3 E3 G3"{OR_LANE}'),
    ] = 60
    key: KeyName = None
    degrees: Annotated[
        Degree | Name | Annotated[list[Degree | Name], LANE] | None,
        about(f'What it plays, in its key: a whole number such as 1, or a chord "1 3 5"{OR_LANE}'),
    ] = None
    progression: Annotated[
        Annotated[list[Degree], LANE] | None,
        about("What degree 1 becomes in each cycle: a list of degrees, such as [1, 6, 4, 5]"),
    ] = None
    keys: Annotated[
        Literal["root", "transpose", "arpeggio", "off"],
        about('What the keyboard does to it: "root", "transpose", "arpeggio" or "off"'),
    ] = "off"
    key_range: KeyRange = None
    latch: Annotated[bool, about("It plays on when its keys are let go: true or false")] = True
    direction: Annotated[
        Literal["forward", "backward", "pendulum", "random", "played"],
        about('The order of its notes: "forward", "backward", "pendulum", "random" or "played"'),
    ] = "forward"
    octaves: Annotated[
        int, Meta(ge=1, le=4), about("How far an arpeggio goes: a whole number from 1 to 4")
    ] = 1
    velocity: Annotated[
        Velocity | Annotated[list[Velocity], LANE],
        about(f"How hard: a whole number from 1 to 127{OR_LANE}"),
    ] = 96
    accent: Annotated[
        DataByte | None,
        about("Velocity added on downbeats (24; 0 for clips): a whole number from 0 to 127"),
    ] = None
    accent_note: Annotated[
        Pitch | None, about('The note on downbeats: 0 to 127, or a name such as "C4" or "kick"')
    ] = None
    gate: Annotated[
        Gate | Annotated[list[Gate], LANE],
        about(f"Length as a share of the step: a number above 0, up to 1,024{OR_LANE}"),
    ] = 0.5
    pattern: Annotated[str | None, about('Hits and rests: text such as "x..x" or "x_[xx]."')] = None
    hits: Annotated[
        Annotated[int, Meta(ge=0, le=LONGEST_LANE)] | None,
        about(f"Euclidean hits among the steps: a whole number from 0 to {LONGEST_LANE:,}"),
    ] = None
    rotate: Annotated[
        StepOffset,
        about("Steps by which the pattern moves later: a whole number from -4,096 to 4,096"),
    ] = 0
    offset: Annotated[
        StepOffset | DriftSpec,
        about(
            "Steps into its pattern and lanes: a whole number from -4,096 to 4,096, "
            "or { every = 8, by = 1 }"
        ),
    ] = 0
    shift: Annotated[
        float,
        Meta(ge=-LONGEST_LANE, le=LONGEST_LANE),
        about("Steps by which the voice moves later: a number from -4,096 to 4,096"),
    ] = 0.0
    swing: Annotated[
        float, Meta(ge=50, le=75), about("Where every second step falls: a number from 50 to 75")
    ] = 50.0
    ratchet: Annotated[
        Ratchet | Annotated[list[Ratchet], LANE],
        about(f"Repeats within the step: a whole number from 1 to {MOST_RATCHETS}{OR_LANE}"),
    ] = 1
    chance: Annotated[
        Chance | Annotated[list[Chance], LANE],
        about(f"How likely a hit is to sound: a number from 0 to 1{OR_LANE}"),
    ] = 1.0
    when: Annotated[
        Name | Annotated[list[Name], LANE],
        about(f'The cycles in which a hit sounds: "always", "3:4" or "!3:4"{OR_LANE}'),
    ] = "always"
    cc: Annotated[
        dict[str, Controller], about("Controller lanes: a table such as { 74 = [20, 64] }")
    ] = {}
    transpose: Annotated[
        int, Meta(ge=-127, le=127), about("Semitones: a whole number from -127 to 127")
    ] = 0
    mute: Annotated[bool, about("Silences the voice: true or false")] = False
    clip: Annotated[Name | None, about("Plays in place of steps: a MIDI file's path")] = None
    track: Annotated[
        Annotated[int, Meta(ge=1)] | Name | None,
        about("The clip's track: a name, or a number from 1"),
    ] = None
    markers: Annotated[Name | None, about("Warps the clip: a marker file's path")] = None
    quantize: Annotated[Name | None, about('Tightens the clip: text such as "1/32"')] = None
    length: Annotated[
        Annotated[float, Meta(ge=0.01, le=4 * LONGEST_CYCLE)] | None,
        about(f"The clip's length in quarter notes: a number from 0.01 to {4 * LONGEST_CYCLE:,}"),
    ] = None

    @property
    def hears_keys(self) -> bool:
        return self.keys != "off" or not self.latch or self.restart == "key"

    @property
    def places(self) -> int:
        """Per quarter note."""
        return 24 if self.grid == 24 else TICKS_PER_QUARTER

    @property
    def grid_unit(self) -> int:
        """In ticks."""
        return TICKS_PER_QUARTER // self.places


if TYPE_CHECKING:
    VoicePatch = Any
else:
    # The same keys with no defaults, so that a scene says only what it changes.
    VoicePatch = msgspec.defstruct(
        "VoicePatch",
        [(each.name, each.type, msgspec.UNSET) for each in msgspec.structs.fields(VoiceSpec)],
        bases=(Table,),
        module=__name__,
        frozen=True,
    )
