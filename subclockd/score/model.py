"""The performance file as types. Validation, its messages and the JSON Schema all come from here.

Each description has two parts, "what it means: what is allowed". Messages quote the second.
"""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import msgspec
from msgspec import Meta, Struct, field

from subclockd.timebase.ticks import FASTEST_BPM, SLOWEST_BPM, TICKS_PER_QUARTER

MOST_VOICES = 256
MOST_OUTPUTS = 64
MOST_SCENES = 256
LONGEST_LANE = 4096
LONGEST_CYCLE = 1024  # bars
MOST_RATCHETS = 16
_LAST_BAR = 1_000_000

BASE_SCENE = "base"
SONG_SCENE = "song"


def _about(description: str) -> Meta:
    return Meta(description=description)


_LANE = Meta(min_length=1, max_length=LONGEST_LANE)
_OR_LANE = f", or a list of 1 to {LONGEST_LANE:,} of them"

Name = Annotated[str, Meta(min_length=1, max_length=1024)]
DataByte = Annotated[int, Meta(ge=0, le=127)]
Channel = Annotated[int, Meta(ge=1, le=16)]
Pitch = DataByte | Name
Velocity = Annotated[int, Meta(ge=1, le=127)]
Gate = Annotated[float, Meta(gt=0, le=1024)]
Ratchet = Annotated[int, Meta(ge=1, le=MOST_RATCHETS)]
Chance = Annotated[float, Meta(ge=0, le=1)]
Bar = Annotated[int, Meta(ge=1, le=_LAST_BAR)]
Controller = Annotated[
    DataByte | Annotated[list[DataByte], _LANE],
    _about(f"Controller values: a whole number from 0 to 127{_OR_LANE}"),
]
Signature = Annotated[Name, _about('Time signature: text such as "4/4" or "2+2+3/8"')]


class Table(Struct, forbid_unknown_fields=True, frozen=True):
    pass


class VoiceSpec(Table, frozen=True):
    """N steps in a cycle, or a MIDI clip."""

    steps: Annotated[
        Annotated[int, Meta(ge=1, le=2**31)] | Literal["beats"] | None,
        _about('Steps in a cycle: a whole number from 1 up to one per grid unit, or "beats"'),
    ] = None
    bars: Annotated[
        Annotated[int, Meta(ge=1, le=LONGEST_CYCLE)] | None,
        _about(f"The cycle, in bars (1 if omitted): a whole number from 1 to {LONGEST_CYCLE:,}"),
    ] = None
    beats: Annotated[
        Annotated[float, Meta(gt=0, le=4 * LONGEST_CYCLE)] | None,
        _about(f"The cycle, in quarter notes: a number above 0, up to {4 * LONGEST_CYCLE:,}"),
    ] = None
    grid: Annotated[
        Literal[24, 960] | Literal["exact"], _about('Places per quarter note: 24, 960 or "exact"')
    ] = 960
    output: Annotated[Name | None, _about("Where it plays: the name of an output")] = None
    channel: Annotated[Channel | None, _about("MIDI channel: a whole number from 1 to 16")] = None
    notes: Annotated[
        Pitch | Annotated[list[Pitch], _LANE],
        _about(f'What it plays: 0 to 127, or a name such as "C4", "kick" or "C3 E3 G3"{_OR_LANE}'),
    ] = 60
    velocity: Annotated[
        Velocity | Annotated[list[Velocity], _LANE],
        _about(f"How hard: a whole number from 1 to 127{_OR_LANE}"),
    ] = 96
    accent: Annotated[
        DataByte | None,
        _about("Velocity added on downbeats (24; 0 for clips): a whole number from 0 to 127"),
    ] = None
    accent_note: Annotated[
        Pitch | None, _about('The note on downbeats: 0 to 127, or a name such as "C4" or "kick"')
    ] = None
    gate: Annotated[
        Gate | Annotated[list[Gate], _LANE],
        _about(f"Length as a share of the step: a number above 0, up to 1,024{_OR_LANE}"),
    ] = 0.5
    pattern: Annotated[str | None, _about('Hits and rests: text such as "x..x"')] = None
    hits: Annotated[
        Annotated[int, Meta(ge=0, le=LONGEST_LANE)] | None,
        _about(f"Euclidean hits among the steps: a whole number from 0 to {LONGEST_LANE:,}"),
    ] = None
    rotate: Annotated[
        int,
        Meta(ge=-LONGEST_LANE, le=LONGEST_LANE),
        _about("Steps by which the pattern moves later: a whole number from -4,096 to 4,096"),
    ] = 0
    shift: Annotated[
        float,
        Meta(ge=-LONGEST_LANE, le=LONGEST_LANE),
        _about("Steps by which the voice moves later: a number from -4,096 to 4,096"),
    ] = 0.0
    swing: Annotated[
        float, Meta(ge=50, le=75), _about("Where every second step falls: a number from 50 to 75")
    ] = 50.0
    ratchet: Annotated[
        Ratchet | Annotated[list[Ratchet], _LANE],
        _about(f"Repeats within the step: a whole number from 1 to {MOST_RATCHETS}{_OR_LANE}"),
    ] = 1
    chance: Annotated[
        Chance | Annotated[list[Chance], _LANE],
        _about(f"How likely a hit is to sound: a number from 0 to 1{_OR_LANE}"),
    ] = 1.0
    when: Annotated[
        Name | Annotated[list[Name], _LANE],
        _about(f'The cycles in which a hit sounds: "always", "3:4" or "!3:4"{_OR_LANE}'),
    ] = "always"
    cc: Annotated[
        dict[str, Controller], _about("Controller lanes: a table such as { 74 = [20, 64] }")
    ] = {}
    transpose: Annotated[
        int, Meta(ge=-127, le=127), _about("Semitones: a whole number from -127 to 127")
    ] = 0
    mute: Annotated[bool, _about("Silences the voice: true or false")] = False
    clip: Annotated[Name | None, _about("Plays in place of steps: a MIDI file's path")] = None
    track: Annotated[
        Annotated[int, Meta(ge=1)] | Name | None,
        _about("The clip's track: a name, or a number from 1"),
    ] = None
    markers: Annotated[Name | None, _about("Warps the clip: a marker file's path")] = None
    quantize: Annotated[Name | None, _about('Tightens the clip: text such as "1/32"')] = None
    length: Annotated[
        Annotated[float, Meta(ge=0.01, le=4 * LONGEST_CYCLE)] | None,
        _about(f"The clip's length in quarter notes: a number from 0.01 to {4 * LONGEST_CYCLE:,}"),
    ] = None

    @property
    def places(self) -> int:
        """Per quarter note."""
        return 24 if self.grid == 24 else TICKS_PER_QUARTER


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


class ClockSpec(Table, frozen=True):
    """The clock to follow."""

    input: Annotated[Name | None, _about("The clock's port: part of a port's name")] = None
    source: Annotated[
        Literal["external", "internal", "link"],
        _about('Who is master: "external", "internal" or "link"'),
    ] = "external"
    bpm: Annotated[
        float,
        Meta(ge=SLOWEST_BPM, le=FASTEST_BPM),
        _about(f"Internal tempo, or first guess: a number from {SLOWEST_BPM} to {FASTEST_BPM}"),
    ] = 120.0
    autostart: Annotated[bool, _about("The first pulse counts as Start: true or false")] = False
    on_loss: Annotated[
        Literal["stop", "freewheel"], _about('When pulses cease: "stop" or "freewheel"')
    ] = "stop"
    recover: Annotated[bool, _about("Infer lost pulses: true or false")] = True
    swing: Annotated[
        Literal["follow", "straight"], _about('On a swung clock: "follow" or "straight"')
    ] = "follow"
    link: Annotated[bool, _about("Leads Ableton Link peers: true or false")] = False

    @property
    def uses_link(self) -> bool:
        return self.link or self.source == "link"


class MeterSpec(Table, frozen=True):
    """How ticks group into bars."""

    time: Signature | None = None
    changes: Annotated[
        dict[str, Signature], _about('Later signatures by bar: a table such as { 9 = "3/4" }')
    ] = {}
    loop: Annotated[
        Bar | None, _about("Bars after which the map repeats: a whole number from 1 to 1,000,000")
    ] = None
    source: Annotated[Name | None, _about("Takes the meter from: a MIDI or marker file's path")] = (
        field(default=None, name="from")
    )


class OutputSpec(Table, frozen=True):
    """A port to play on."""

    port: Annotated[Name | None, _about("The device: part of a port's name")] = None
    latency_ms: Annotated[
        float, Meta(ge=-100, le=100), _about("Send this much earlier: a number from -100 to 100")
    ] = 0.0
    clock: Annotated[bool | Name, _about('Sends clock: true, false or a ratio such as "5:4"')] = (
        False
    )
    transport: Annotated[
        Literal["full", "start", "none"],
        _about('What goes with the clock: "full", "start" or "none"'),
    ] = "full"
    cable: Annotated[
        Literal["usb", "din"], _about('What the notes travel on, to be planned for: "usb" or "din"')
    ] = "usb"
    swing: Annotated[
        float, Meta(ge=50, le=75), _about("Shuffles the clock it sends: a number from 50 to 75")
    ] = 50.0


class SceneSpec(Table, frozen=True):
    """Overrides of voice keys."""

    program: Annotated[
        DataByte | None, _about("The Program Change that selects it: a whole number from 0 to 127")
    ] = None
    voices: dict[str, VoicePatch] = {}


class SectionSpec(Table, frozen=True):
    """One section of the song."""

    scene: Annotated[Name, _about('What plays: the name of a scene, or "base"')]
    bars: Annotated[Bar, _about("For how many bars: a whole number from 1 to 1,000,000")]


class MappingSpec(Table, frozen=True):
    """A knob or a pad (cc or note), and what it does (set, toggle, scene or action)."""

    cc: Annotated[DataByte | None, _about("A controller: a whole number from 0 to 127")] = None
    note: Annotated[Pitch | None, _about('A pad: 0 to 127, or a name such as "C2"')] = None
    set: Annotated[Name | None, _about('The key it sets: text such as "five.steps"')] = None
    range: Annotated[
        tuple[float, float] | None, _about("The values at 0 and 127: two numbers, such as [3, 13]")
    ] = None
    toggle: Annotated[Name | None, _about('The key it flips: text such as "five.mute"')] = None
    scene: Annotated[Name | None, _about("The scene it selects: the name of a scene")] = None
    action: Annotated[
        Literal["start", "stop", "panic"] | None, _about('What it does: "start", "stop" or "panic"')
    ] = None


class ControlSpec(Table, frozen=True):
    """Knobs, pads and Program Changes."""

    input: Annotated[Name | None, _about("The controller's port: part of a port's name")] = None
    channel: Annotated[Channel | None, _about("Listen only on: a whole number from 1 to 16")] = None
    map: list[MappingSpec] = []
    late_ms: Annotated[
        float,
        Meta(ge=0, le=200),
        _about("A scene this soon after a bar line still starts on it: a number from 0 to 200"),
    ] = 0.0


class PerformanceSpec(Table, frozen=True):
    """A subclockd performance."""

    title: Annotated[str, _about("Shown in status and plots: text in quotes")] = ""
    seed: Annotated[int, _about("Decides `chance`: a whole number")] = 0
    middle_c: Annotated[
        Literal["C3", "C4", "C5"], _about('The name of note 60: "C3", "C4" or "C5"')
    ] = "C4"
    clock: ClockSpec = ClockSpec()
    meter: MeterSpec = MeterSpec()
    outputs: Annotated[dict[str, OutputSpec], Meta(max_length=MOST_OUTPUTS)] = {}
    voices: Annotated[dict[str, VoiceSpec], Meta(max_length=MOST_VOICES)] = {}
    scenes: Annotated[dict[str, SceneSpec], Meta(max_length=MOST_SCENES)] = {}
    song: list[SectionSpec] = []
    control: ControlSpec = ControlSpec()
