"""A voice's keys. Each is declared here alone: its type and range, its `Use`, and its default."""

from math import lcm
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, get_args

import msgspec
from msgspec import Meta

from subclockd.errors import show
from subclockd.score.model.curves import CURVES
from subclockd.score.model.values import (
    LANE,
    LONGEST_CYCLE,
    LONGEST_LANE,
    MOST_ACCELERATION,
    MOST_DRAWS,
    MOST_NUDGE,
    MOST_RATCHETS,
    OR_BY_CYCLE,
    OR_LANE,
    ROUND,
    Bar,
    Beats,
    Chance,
    Channel,
    DataByte,
    Degree,
    Gate,
    KeyName,
    KeyRange,
    Name,
    Nudge,
    Pitch,
    Ratchet,
    StepOffset,
    Table,
    Velocity,
    about,
)
from subclockd.timebase.ticks import TICKS_PER_QUARTER


class Use(NamedTuple):
    """What there is to say of a key besides its type, its range and its default."""

    only_with: Literal["steps", "clip"] | None = None
    # A knob's range by default. Whole ends mean whole values.
    knob: tuple[float, float] | None = None
    instead_of: tuple[str, ...] = ()  # Overriding it sets these aside.
    seed: int | None = None  # This seeds the lane's "random". Stored tunes depend on it.


def of_steps(
    knob: tuple[float, float] | None = None, *instead_of: str, seed: int | None = None
) -> Use:
    return Use("steps", knob, instead_of, seed)


OF_A_CLIP = Use("clip")
KNOB_RATES = ("1/2", "1/4", "1/4t", "1/8", "1/8t", "1/16", "1/16t", "1/32")
OR_SHAPE = f'{OR_LANE}, or a shape such as {{ shape = "ramp" }}'


if TYPE_CHECKING:
    CurveName = str
else:
    CurveName = Literal[tuple(CURVES)]


class ShapeSpec(Table, frozen=True):
    """A lane that follows a curve."""

    shape: Annotated[
        CurveName,
        about(f"The curve: one of {', '.join(map(show, CURVES))}"),
    ]
    range: Annotated[
        tuple[int | float | Name, int | float | Name] | None,
        about("Where it starts and how far it goes: two of the lane's values, such as [20, 110]"),
    ] = None
    bars: Annotated[
        Bar | None, about("Its period, if not the cycle: a whole number of bars, from 1")
    ] = None
    once: Annotated[bool, about("It runs once, and then stays where it ends: true or false")] = (
        False
    )


class GrooveSpec(Table, frozen=True):
    """Even parts of a few beats, played uneven."""

    shares: Annotated[
        list[Annotated[float, Meta(ge=0.001, le=1e6)]],
        Meta(min_length=2, max_length=64),
        about("The parts' lengths: 2 to 64 numbers above 0, such as [27, 33, 40]"),
    ]
    beats: Annotated[
        Annotated[float, Meta(ge=0.125, le=16)] | None,
        about("The quarter notes that they divide: a number from 0.125 to 16"),
    ] = None


GrooveKey = Annotated[
    Annotated[float, Meta(ge=50, le=75)] | GrooveSpec | None,
    about("Bends time: a number from 50 to 75, or { shares = [27, 33, 40], beats = 1 }"),
]
Cycles = Annotated[int, Meta(ge=1, le=LONGEST_CYCLE)]


class SavedLoopSpec(Table, frozen=True):
    """A loop as it had evolved when it was saved."""

    cycles: Annotated[Cycles, about(f"Its length: a whole number from 1 to {LONGEST_CYCLE:,}")]
    draws: Annotated[
        list[Annotated[int, Meta(ge=0, le=2**40)]],
        Meta(max_length=MOST_DRAWS),
        about("The time round in which each step was drawn: whole numbers from 0"),
    ]


class DriftSpec(Table, frozen=True):
    """An offset that grows."""

    every: Annotated[Bar, about("After how many cycles it grows: a whole number from 1")]
    by: Annotated[StepOffset, about("By how many steps: a whole number from -4,096 to 4,096")] = 1


_Control = Annotated[int, Meta(ge=-1, le=127)] | Annotated[float, Meta(ge=-1, le=1)]
Controller = Annotated[
    _Control | Annotated[list[_Control], LANE] | ShapeSpec,
    about(f"Controller values: a whole number from 0 to 127 (for bend, -1 to 1){OR_SHAPE}"),
]


_Steps = Annotated[int, Meta(ge=1, le=2**31)]
_Hits = Annotated[int, Meta(ge=0, le=LONGEST_LANE)]
_Acceleration = Annotated[float, Meta(ge=1 / MOST_ACCELERATION, le=MOST_ACCELERATION)] | Name
BY_CYCLE = ("steps", "bars", "beats", "hits", "accelerate")  # Each cycle takes the next entry.


class VoiceSpec(Table, frozen=True):
    """N steps in a cycle, or a MIDI clip."""

    copy: Annotated[Name | None, about("Has every key of another voice: that voice's name")] = None
    steps: Annotated[
        _Steps | Literal["beats"] | Annotated[list[_Steps], ROUND] | None,
        about(
            'Steps in a cycle: a whole number from 1 up to one per grid unit, or "beats"'
            + OR_BY_CYCLE
        ),
        of_steps((1, 16)),
    ] = None
    bars: Annotated[
        Cycles | Annotated[list[Cycles], ROUND] | None,
        about(
            f"The cycle, in bars (1 if omitted): a whole number from 1 to {LONGEST_CYCLE:,}"
            + OR_BY_CYCLE
        ),
        Use(knob=(1, 8), instead_of=("beats", "rate")),
    ] = None
    beats: Annotated[
        Beats | Annotated[list[Beats], ROUND] | None,
        about(
            f"The cycle, in quarter notes: a number above 0, up to {4 * LONGEST_CYCLE:,}, "
            f'or a fraction such as "4/7"{OR_BY_CYCLE}'
        ),
        Use(knob=(1.0, 8.0), instead_of=("bars", "rate")),
    ] = None
    rate: Annotated[
        Name | Annotated[list[Name], LANE] | None,
        about(
            f'The length of each step: a share of a whole note, such as "1/16" or "1/8t"{OR_LANE}'
        ),
        of_steps((0, len(KNOB_RATES) - 1), "bars", "beats"),
    ] = None
    accelerate: Annotated[
        _Acceleration | Annotated[list[_Acceleration], ROUND],
        about(
            "How many times as fast each cycle ends as it begins: "
            f'a number from "1/{MOST_ACCELERATION}" to {MOST_ACCELERATION}{OR_BY_CYCLE}'
        ),
        of_steps((0.125, 8.0)),
    ] = 1.0
    restart: Annotated[
        Bar | Literal["scene", "key", "fill", "never"] | None,
        about('When it starts afresh: a number of bars from 1, "scene", "key", "fill" or "never"'),
        Use(knob=(1, 8)),
    ] = None
    once: Annotated[bool, about("Only the first round after a restart plays: true or false")] = (
        False
    )
    grid: Annotated[
        Literal[24, 960] | Literal["exact"],
        about('Places per quarter note: 24, 960 or "exact"'),
        Use(knob=(24, 960)),
    ] = 960
    output: Annotated[Name | None, about("Where it plays: the name of an output")] = None
    channel: Annotated[
        Channel | None, about("MIDI channel: a whole number from 1 to 16"), Use(knob=(1, 16))
    ] = None
    notes: Annotated[
        Pitch | Annotated[list[Pitch], LANE] | ShapeSpec,
        about(f'What it plays: 0 to 127, or a name such as "C4", "kick" or "C3 E3 G3"{OR_SHAPE}'),
        of_steps((0, 127), "degrees", "progression", seed=133),
    ] = 60
    key: Annotated[KeyName, of_steps()] = None
    degrees: Annotated[
        Degree | Name | Annotated[list[Degree | Name], LANE] | ShapeSpec | None,
        about(f'What it plays, in its key: a whole number such as 1, or a chord "1 3 5"{OR_SHAPE}'),
        of_steps((1, 8), "notes", seed=134),
    ] = None
    progression: Annotated[
        Annotated[list[Degree], LANE] | None,
        about("What degree 1 becomes in each cycle: a list of degrees, such as [1, 6, 4, 5]"),
        of_steps(),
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
        of_steps(),
    ] = "forward"
    lanes: Annotated[
        Literal["hit", "step"], about('What moves its lists on: "hit" or "step"'), of_steps()
    ] = "hit"
    octaves: Annotated[
        int,
        Meta(ge=1, le=4),
        about("How far an arpeggio goes: a whole number from 1 to 4"),
        of_steps((1, 4)),
    ] = 1
    velocity: Annotated[
        Velocity | Annotated[list[Velocity], LANE] | ShapeSpec,
        about(f"How hard: a whole number from 1 to 127{OR_SHAPE}"),
        of_steps((1, 127), seed=128),
    ] = 96
    accent: Annotated[
        DataByte | None,
        about("Velocity added on accents (up to 24; 0 for clips): a whole number from 0 to 127"),
        Use(knob=(0, 127)),
    ] = None
    accent_note: Annotated[
        Pitch | None,
        about('The note on downbeats: 0 to 127, or a name such as "C4" or "kick"'),
        of_steps((0, 127)),
    ] = None
    gate: Annotated[
        Gate | Annotated[list[Gate], LANE] | ShapeSpec,
        about(f"Length as a share of the step: a number above 0, up to 1,024{OR_SHAPE}"),
        of_steps((0.05, 1.0), seed=129),
    ] = 0.5
    pattern: Annotated[
        str | None,
        about('Hits and rests: text such as "x..x", "X-x-" or "x_[xx]."'),
        of_steps(None, "hits"),
    ] = None
    hits: Annotated[
        _Hits | Annotated[list[_Hits], ROUND] | None,
        about(
            f"Euclidean hits among the steps: a whole number from 0 to {LONGEST_LANE:,}"
            + OR_BY_CYCLE
        ),
        of_steps((0, 16), "pattern"),
    ] = None
    rotate: Annotated[
        StepOffset,
        about("Steps by which the pattern moves later: a whole number from -4,096 to 4,096"),
        of_steps((0, 15)),
    ] = 0
    offset: Annotated[
        StepOffset | DriftSpec,
        about(
            "Steps into its pattern and lanes: a whole number from -4,096 to 4,096, "
            "or { every = 8, by = 1 }"
        ),
        of_steps((0, 15)),
    ] = 0
    shift: Annotated[
        float,
        Meta(ge=-LONGEST_LANE, le=LONGEST_LANE),
        about("Steps by which the voice moves later: a number from -4,096 to 4,096"),
        of_steps((0.0, 1.0)),
    ] = 0.0
    nudge: Annotated[
        Nudge | Annotated[list[Nudge], LANE] | ShapeSpec,
        about(f"Ticks later: a whole number from -{MOST_NUDGE} to {MOST_NUDGE}{OR_SHAPE}"),
        Use(knob=(-64, 63), seed=132),
    ] = 0
    groove: Annotated[GrooveKey, Use(knob=(50.0, 75.0))] = None
    swing: Annotated[
        float,
        Meta(ge=50, le=75),
        about("Where every second step falls: a number from 50 to 75"),
        of_steps((50.0, 75.0)),
    ] = 50.0
    ratchet: Annotated[
        Ratchet | Annotated[list[Ratchet], LANE] | ShapeSpec,
        about(f"Repeats within the step: a whole number from 1 to {MOST_RATCHETS}{OR_SHAPE}"),
        of_steps((1, 8), seed=130),
    ] = 1
    chance: Annotated[
        Chance | Annotated[list[Chance], LANE] | ShapeSpec,
        about(f"How likely a hit is to sound: a number from 0 to 1{OR_SHAPE}"),
        of_steps((0.0, 1.0), seed=131),
    ] = 1.0
    when: Annotated[
        Name | Annotated[list[Name], LANE],
        about(f'When a hit sounds: "always", "3:4", "!3:4", "VOICE" or "!VOICE"{OR_LANE}'),
        of_steps(),
    ] = "always"
    loop: Annotated[
        Cycles | SavedLoopSpec | None,
        about(
            f"Rounds until its random choices repeat: a whole number from 1 to {LONGEST_CYCLE:,}"
        ),
        of_steps(),
    ] = None
    evolve: Annotated[
        Chance | None,
        about("The share of them that is new each time round: a number from 0 to 1"),
        of_steps((0.0, 1.0)),
    ] = None
    cc: Annotated[
        dict[str, Controller],
        about("Controller lanes: a table such as { 74 = [20, 64] }"),
        of_steps((0, 127)),
    ] = {}
    fold: Annotated[
        Annotated[list[Pitch], Meta(min_length=2, max_length=2)] | None,
        about('Notes move by octaves into this range: two notes, such as ["G3", "F#4"]'),
    ] = None
    transpose: Annotated[
        int,
        Meta(ge=-127, le=127),
        about("Semitones: a whole number from -127 to 127"),
        Use(knob=(-12, 12)),
    ] = 0
    chase: Annotated[
        bool | None, about("A held note is struck again after a pause or a mute: true or false")
    ] = None
    mute: Annotated[bool, about("Silences the voice: true or false")] = False
    clip: Annotated[
        Name | None, about("Plays in place of steps: a MIDI file's path"), OF_A_CLIP
    ] = None
    track: Annotated[
        Annotated[int, Meta(ge=1)] | Name | None,
        about("The clip's track: a name, or a number from 1"),
        OF_A_CLIP,
    ] = None
    markers: Annotated[Name | None, about("Warps the clip: a marker file's path"), OF_A_CLIP] = None
    quantize: Annotated[Name | None, about('Tightens the clip: text such as "1/32"'), OF_A_CLIP] = (
        None
    )
    length: Annotated[
        Annotated[float, Meta(ge=0.01, le=4 * LONGEST_CYCLE)] | None,
        about(f"The clip's length in quarter notes: a number from 0.01 to {4 * LONGEST_CYCLE:,}"),
        OF_A_CLIP,
    ] = None

    @property
    def round(self) -> int:
        """The cycles until all of its lists by cycle begin together again."""
        lists = (self.steps, self.bars, self.beats, self.hits, self.accelerate)
        return lcm(*[len(each) for each in lists if type(each) is list])

    @property
    def is_even(self) -> bool:
        """Whether it has one speed, and every cycle has the same keys."""
        return self.round == 1 and self.accelerate == 1 and type(self.rate) is not list

    @property
    def begins_again(self) -> bool:
        """Whether its pattern and its lanes begin again with each cycle."""
        return bool(self.rate and self.steps)

    @property
    def follows_keys(self) -> bool:
        return self.keys != "off" or not self.latch or self.restart == "key"

    @property
    def takes_the_groove(self) -> bool:
        """Whether the voice uses the groove at the top of the file."""
        return self.groove is None and self.swing == 50

    @property
    def redraw_share(self) -> float:
        """The share of its random choices that is new each time round.

        With no `loop`, that is all.
        """
        return float(self.loop is None) if self.evolve is None else self.evolve

    @property
    def places(self) -> int:
        """The places on its grid in a quarter note."""
        return 24 if self.grid == 24 else TICKS_PER_QUARTER

    @property
    def grid_unit(self) -> int:
        """The ticks between the places on its grid."""
        return TICKS_PER_QUARTER // self.places


USES = {
    each.name: next((part for part in get_args(each.type) if isinstance(part, Use)), Use())
    for each in msgspec.structs.fields(VoiceSpec)
}
# The lanes of numbers, besides the controllers. Each may be a shape, and a knob can add to it.
LANE_KEYS = tuple(key for key, use in USES.items() if use.seed)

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
