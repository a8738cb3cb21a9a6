"""The file's tables, but for a voice's."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from msgspec import Meta, defstruct, field

from subclockd.errors import show
from subclockd.score.model.actions import PLAIN_ACTIONS, TARGETS
from subclockd.score.model.values import (
    LANE,
    MOST_FILLS,
    MOST_OUTPUTS,
    MOST_PIECES,
    MOST_SCENES,
    MOST_SENDS,
    MOST_VOICES,
    Bar,
    Beats,
    Channel,
    DataByte,
    Degree,
    KeyName,
    KeyRange,
    Name,
    Names,
    Pitch,
    Signature,
    Table,
    about,
)
from subclockd.score.model.voice import GrooveKey, VoicePatch, VoiceSpec
from subclockd.timebase.ticks import FASTEST_BPM, SLOWEST_BPM


class ClockSpec(Table, frozen=True):
    """The clock to follow."""

    input: Annotated[Name | None, about("The clock's port: part of a port's name")] = None
    source: Annotated[
        Literal["external", "internal", "auto", "link"],
        about('Who is master: "external", "internal", "auto" or "link"'),
    ] = "external"
    ppqn: Annotated[
        Literal[12, 24, 48, 96], about("The master's pulses to a quarter: 12, 24, 48 or 96")
    ] = 24
    bpm: Annotated[
        float,
        Meta(ge=SLOWEST_BPM, le=FASTEST_BPM),
        about(f"Internal tempo, or first guess: a number from {SLOWEST_BPM} to {FASTEST_BPM}"),
    ] = 120.0
    autostart: Annotated[bool, about("The first pulse counts as Start: true or false")] = False
    on_loss: Annotated[
        Literal["stop", "freewheel"], about('When pulses cease: "stop" or "freewheel"')
    ] = "stop"
    recover: Annotated[bool, about("Infer lost pulses: true or false")] = True
    swing: Annotated[
        Literal["follow", "straight"], about('On a swung clock: "follow" or "straight"')
    ] = "follow"
    link: Annotated[bool, about("Leads Ableton Link peers: true or false")] = False
    meter: Annotated[
        Name | None, about('The master\'s own bar, on which pieces begin: text such as "4/4"')
    ] = None

    @property
    def follows_a_master(self) -> bool:
        return self.source in ("external", "auto")

    @property
    def uses_link(self) -> bool:
        return self.link or self.source == "link"


class MeterSpec(Table, frozen=True):
    """How ticks group into bars."""

    time: Signature | None = None
    changes: Annotated[
        dict[str, Signature], about('Later signatures by bar: a table such as { 9 = "3/4" }')
    ] = {}
    loop: Annotated[
        Bar | None, about("Bars after which the map repeats: a whole number from 1 to 1,000,000")
    ] = None
    source: Annotated[Name | None, about("Takes the meter from: a MIDI or marker file's path")] = (
        field(default=None, name="from")
    )


class OutputSpec(Table, frozen=True):
    """A port to play on."""

    port: Annotated[Name | None, about("The device: part of a port's name")] = None
    channel: Annotated[
        Channel | None, about("The channel of all that gives none: a whole number from 1 to 16")
    ] = None
    latency_ms: Annotated[
        float, Meta(ge=-100, le=100), about("Send this much earlier: a number from -100 to 100")
    ] = 0.0
    clock: Annotated[bool | Name, about('Sends clock: true, false or a ratio such as "5:4"')] = (
        False
    )
    transport: Annotated[
        Literal["full", "start", "none"],
        about('What goes with the clock: "full", "start" or "none"'),
    ] = "full"
    cable: Annotated[
        Literal["usb", "din"], about('What the notes travel on, to be planned for: "usb" or "din"')
    ] = "usb"
    swing: Annotated[
        float, Meta(ge=50, le=75), about("Shuffles the clock it sends: a number from 50 to 75")
    ] = 50.0
    pedals: Annotated[
        Annotated[list[DataByte], Meta(max_length=128)] | None,
        about("The controllers that hold notes: a list of numbers from 0 to 127, such as [64, 66]"),
    ] = None
    cc_names: Annotated[Name | None, about("Names for its controllers: a .csv table's path")] = None
    send_ahead: Annotated[
        Annotated[float, Meta(ge=0, le=4)] | None,
        about("Notice of a scene's send, in quarter notes: a number from 0 to 4"),
    ] = None


class SendSpec(Table, frozen=True):
    """A Program Change or a controller that a scene sends."""

    output: Annotated[Name | None, about("Where it goes: the name of an output")] = None
    channel: Annotated[Channel | None, about("MIDI channel: a whole number from 1 to 16")] = None
    program: Annotated[DataByte | None, about("The program: a whole number from 0 to 127")] = None
    bank: Annotated[
        # Not a tuple: msgspec 0.23 crashes on one in a union with a bounded number.
        DataByte | Annotated[list[DataByte], Meta(min_length=1, max_length=2)] | None,
        about("Bank Select, sent first: [MSB, LSB] or the MSB alone, each from 0 to 127"),
    ] = None
    cc: Annotated[
        DataByte | Name | None, about("A controller: a whole number from 0 to 127, or its name")
    ] = None
    value: Annotated[DataByte | None, about("Its value: a whole number from 0 to 127")] = None


class ProgressionSpec(Table, frozen=True):
    """A shared progression, with how long each chord lasts and where the first one falls."""

    degrees: Annotated[list[Degree], LANE, about("The roots: a list of degrees, such as [1, 6]")]
    bars: Annotated[Bar, about("How long each lasts: a whole number of bars, from 1")] = 1
    restart: Annotated[
        Literal["scene", "never"] | None, about('When it starts afresh: "scene" or "never"')
    ] = None


_Progression = Annotated[
    Annotated[list[Degree], LANE] | ProgressionSpec | None,
    about("Chords, a bar each: degrees such as [1, 6, 4, 5], or { degrees = [1, 6], bars = 2 }"),
]


class SceneSpec(Table, frozen=True):
    """A scene, which changes some keys of some voices."""

    program: Annotated[
        DataByte | None, about("The Program Change that selects it: a whole number from 0 to 127")
    ] = None
    bpm: Annotated[
        Annotated[float, Meta(ge=SLOWEST_BPM, le=FASTEST_BPM)] | None,
        about(f"Its tempo, unless there is a master: a number from {SLOWEST_BPM} to {FASTEST_BPM}"),
    ] = None
    as_written: Annotated[
        bool, about("Choosing it drops knobs, mutes, solo and latched fills: true or false")
    ] = False
    key: KeyName = None
    progression: _Progression = None
    groove: GrooveKey = None
    voices: dict[str, VoicePatch] = {}
    send: Annotated[list[SendSpec], Meta(max_length=MOST_SENDS)] = []


class SectionSpec(Table, frozen=True):
    """One section of the song."""

    scene: Annotated[Name, about('What plays: the name of a scene, or "base"')]
    bars: Annotated[Bar, about("For how many bars: a whole number from 1 to 1,000,000")]


class FillSpec(Table, frozen=True):
    """A fill, which changes some keys of some voices over whatever scene is playing."""

    bars: Annotated[
        Bar | None,
        about("Its length when fired (1 if omitted): a whole number from 1 to 1,000,000"),
    ] = None
    beats: Annotated[
        Beats | None,
        about('Its length in quarter notes: a number above 0, or a fraction such as "24/5"'),
    ] = None
    over_knobs: Annotated[
        bool | None, about("It lies over every knob, or under them all: true or false")
    ] = None
    voices: dict[str, VoicePatch] = {}


_Wait = Annotated[
    Literal["beat", "bar"] | Bar | None,
    about('What it waits for: "beat", "bar", or N for every Nth bar line'),
]


class _MappingKeys(Table, frozen=True):
    cc: Annotated[DataByte | None, about("A controller: a whole number from 0 to 127")] = None
    note: Annotated[Pitch | None, about('A pad: 0 to 127, or a name such as "C2"')] = None
    program: Annotated[DataByte | None, about("A Program Change: a whole number from 0 to 127")] = (
        None
    )
    channel: Annotated[Channel | None, about("Its own channel: a whole number from 1 to 16")] = None
    input: Annotated[Name | None, about("Its own controller: part of a port's name")] = None
    set: Annotated[
        Names | None, about('The key it sets: text such as "five.steps", or a list of them')
    ] = None
    add: Annotated[
        Names | None, about('The key it adds to: text such as "hats.velocity", or a list of them')
    ] = None
    range: Annotated[
        tuple[float, float] | None, about("The values at 0 and 127: two numbers, such as [3, 13]")
    ] = None
    values: Annotated[
        Annotated[list[Any], Meta(min_length=2, max_length=128)] | None,
        about('What the knob goes through: a list of 2 to 128 values, such as ["1/8", "1/12"]'),
    ] = None
    steps: Annotated[bool, about("The keys recorded become its steps: true or false")] = False
    relative: Annotated[
        bool | Literal["offset", "signed"],
        about('It is an endless encoder: true, false, "offset" or "signed"'),
    ] = False
    latching: Annotated[bool, about("It sends 127 and 0 in turn: true or false")] = False
    light: Annotated[
        Annotated[list[DataByte], Meta(min_length=2, max_length=3)] | None,
        about("Dark, lit and perhaps waiting: two or three numbers from 0 to 127, such as [21, 5]"),
    ] = None
    light_channel: Annotated[
        Channel | None, about("Where its light is sent: a whole number from 1 to 16")
    ] = None
    wait: _Wait = None
    land: Annotated[
        Bar | None, about("The fill ends on the next line of so many bars: a whole number from 1")
    ] = None


if TYPE_CHECKING:

    class MappingSpec(_MappingKeys, frozen=True):
        action: str | None = None
        piece: str | int | None = None

else:
    _PLAIN = f"What it does: one of {', '.join(map(show, PLAIN_ACTIONS))}"

    def _type_of(target):
        if target.kind in ("piece", "voice or place"):
            return Name | Annotated[int, Meta(ge=1)]
        return Names if target.may_be_list else Name

    MappingSpec = defstruct(
        "MappingSpec",
        [
            *(
                (key, Annotated[_type_of(t) | None, about(t.about)], None)
                for key, t in TARGETS.items()
            ),
            ("action", Annotated[Literal[PLAIN_ACTIONS] | None, about(_PLAIN)], None),
        ],
        bases=(_MappingKeys,),
        module=__name__,
        namespace={"__doc__": "A knob, a pad or a Program Change, and what it does."},
        frozen=True,
    )


class KeyboardSpec(Table, frozen=True):
    """A keyboard that steers voices, and plays through."""

    input: Annotated[Name | None, about("The keyboard's port: part of a port's name")] = None
    channel: Annotated[Channel | None, about("Listen only on: a whole number from 1 to 16")] = None
    thru: Annotated[Name | None, about("Also plays it on: the name of an output")] = None
    thru_channel: Annotated[
        Channel | None, about("The channel there: a whole number from 1 to 16")
    ] = None
    thru_range: KeyRange = None
    wait: _Wait = None


NO_KEYBOARD = KeyboardSpec()  # This stands in if the file has no such table.


class ControlSpec(Table, frozen=True):
    """Knobs, pads and Program Changes."""

    input: Annotated[Name | None, about("The controller's port: part of a port's name")] = None
    channel: Annotated[Channel | None, about("Listen only on: a whole number from 1 to 16")] = None
    map: list[MappingSpec] = []
    feedback: Annotated[bool, about("Lights the pads and moves the rings: true or false")] = False
    pickup: Annotated[
        bool, about("A knob waits until it passes the value that is playing: true or false")
    ] = False
    late_ms: Annotated[
        float,
        Meta(ge=0, le=200),
        about("A scene this soon after a bar line still starts on it: a number from 0 to 200"),
    ] = 0.0


class PerformanceSpec(Table, frozen=True):
    """A subclockd performance, or a set list."""

    title: Annotated[str, about("Shown in status and plots: text in quotes")] = ""
    seed: Annotated[int, about("Decides `chance`: a whole number")] = 0
    middle_c: Annotated[
        Literal["C3", "C4", "C5"], about('The name of note 60: "C3", "C4" or "C5"')
    ] = "C4"
    key: KeyName = None
    progression: _Progression = None
    groove: GrooveKey = None
    setlist: Annotated[
        Annotated[list[Name], Meta(min_length=1, max_length=MOST_PIECES)] | None,
        about(f'Makes this a set list: 1 to {MOST_PIECES} paths, such as ["one.toml", "two.toml"]'),
    ] = None
    clock: ClockSpec = ClockSpec()
    meter: MeterSpec = MeterSpec()
    outputs: Annotated[dict[str, OutputSpec], Meta(max_length=MOST_OUTPUTS)] = {}
    voices: Annotated[dict[str, VoiceSpec], Meta(max_length=MOST_VOICES)] = {}
    scenes: Annotated[dict[str, SceneSpec], Meta(max_length=MOST_SCENES)] = {}
    fills: Annotated[dict[str, FillSpec], Meta(max_length=MOST_FILLS)] = {}
    song: list[SectionSpec] = []
    ending: Annotated[
        Literal["loop", "stop", "hold", "next-piece"],
        about('After the song: "loop", "stop", "hold" or "next-piece"'),
    ] = "loop"
    keyboard: KeyboardSpec = NO_KEYBOARD
    control: ControlSpec = ControlSpec()
