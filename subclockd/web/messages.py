"""All that the server and the page say to each other. The page's types are made from these."""

from typing import Any, Literal

from msgspec import Struct

from subclockd.ring.messages import Ring, Touch


class Pad(Struct):
    name: str  # A press gives this name.
    label: str
    is_lit: bool
    is_waiting: bool


class FillPads(Pad):
    """The pad that holds a fill, with the one that latches it."""

    latch: Pad
    land: int  # the bars that Land goes by


class VoicePads(Struct):
    name: str
    label: str  # shown in the middle of the voice's ring
    hits: list[float]
    playhead: float | None
    mute: Pad
    solo: Pad
    is_recording: bool


class Awaited(Struct):
    """The reason that no notes are going out, and what a button could do about it."""

    words: str
    cure: Literal["", "start", "master", "ports"] = ""


class Show(Struct):
    """The Play view and the transport, ready to be drawn."""

    title: str
    bar: int
    beat: int
    beats: int
    time: str
    state: Literal["playing", "stopped", "lost"]  # the colour of `state_words`
    state_words: str
    is_rolling: bool
    is_stopping: bool
    awaited: Awaited | None
    tempo: str
    sets_tempo: bool
    health: str
    waiting: str
    troubles: list[str]
    scene: str
    loads: int
    drafts: list[str]  # the voices that are played from a draft
    reverts: dict[str, int]  # how often each voice's draft has been reverted
    is_temporary: bool
    revert: Pad
    pieces: list[Pad]
    scenes: list[Pad]
    fills: list[FillPads]
    voices: list[VoicePads]


class News(Struct):
    """What a page is told whenever something changes."""

    show: Show | None
    problem: str | None
    playing: str | None


class Answer(Struct, omit_defaults=True):
    """The reply to a press."""

    id: int
    error: str | None = None
    warning: str | None = None
    notice: str | None = None


class LearntControl(Struct):
    """A knob or a pad as Learn understands it."""

    words: str
    mapping: dict[str, str | int | bool]  # the keys that name the control in a file
    refusal: str = ""  # why the control cannot be learnt


class Heard(Struct):
    age: float
    port: str
    bytes: list[int]
    words: str
    source: tuple[str, int] | None
    control: LearntControl | None


class Plugged(Struct):
    direction: str
    name: str
    write: str  # what a file would call the port


class PortRow(Struct):
    name: str
    detail: str
    mark: str


class RackReport(Struct):
    plugged: list[Plugged]
    problem: str
    clocks: list[str]
    messages: list[Heard]
    own_rows: list[PortRow]
    other_rows: list[PortRow]


class Run(Struct):
    """A run of taps on one pair of buttons. Each is applied to the text from before the first."""

    text: str
    key: str
    by: int
    is_confirmed: bool


class Asked(Struct):
    """A request for a job. Each job reads only the fields that it needs."""

    name: str | None = None  # the file; by default, the piece that is playing
    text: str | None = None  # the draft; by default, the file's own text
    version: str = ""  # the version that the draft was edited from
    saved: str | None = None  # the text of that version
    is_unsaved: bool = False  # If set, the change goes into the draft, and not onto the disk.
    scene: str | None = None
    title: str = ""  # the title of a new file
    voice: str = ""
    touch: Touch | None = None
    run: Run | None = None
    undo: tuple[str, str] | None = None  # the draft before and after a change
    loop: dict[str, Any] | None = None  # the tune that the daemon has last played
    mapping: dict[str, str | int | bool] = {}
    number: int = 0  # a mapping's place in the file
    channel: int = 0
    port: str = ""
    write: str | None = None  # the port's selector
    output: str | None = None
    content: bytes = b""


class Refusal(Struct, omit_defaults=True):
    """What any job may give in place of its answer."""

    error: str
    version: str | None = None  # the new version of a file that has been changed elsewhere
    names: list[str] | None = None  # the files that could be opened instead
    answer: str | None = None  # the label of a second tap that would go ahead


class Opened(Struct, omit_defaults=True):
    name: str | None
    names: list[str]
    text: str | None = None
    version: str | None = None


class Written(Struct, omit_defaults=True):
    name: str
    text: str
    version: str
    warning: str | None = None
    voice: str | None = None  # the voice that was added
    is_unsaved: bool = False


class Kept(Struct):
    """The draft after Keep, and the text and the version that it now counts as edited from."""

    draft: str
    text: str
    version: str
    notice: str
    warning: str | None


class LineMessage(Struct):
    line: int | None
    text: str


class Checked(Struct):
    mistakes: list[LineMessage]
    warnings: list[LineMessage]


class Touched(Struct):
    """The draft after a touch, and the ring that shows it."""

    text: str
    ring: Ring
    scene: str
    scenes: list[str]
    unkept: list[str]  # the scenes in which the voice differs from the file
    run: Run | None
    tables: dict[str, dict[str, Any]]  # The daemon plays these tables.
    warning: str | None = None


class PreviewVoice(Struct):
    name: str
    steps: int | str | None
    mute: bool
    hits: list[float]
    seconds: float


class PreviewNote(Struct):
    voice: str | None
    at: float
    length: float
    pitch: int
    velocity: int
    drum: bool


class Preview(Struct):
    scenes: list[str]
    has_song: bool
    input: str | None
    outputs: dict[str, str | None]
    voices: list[PreviewVoice]
    bars: list[float]
    notes: list[PreviewNote]


class Playable(Struct):
    path: str
    set_list: str  # It is the piece's own path, if the piece is in no set.
    number: int


class Download(Struct, omit_defaults=True):
    name: str
    content: bytes
    warning: str | None = None


class MappingRow(Struct):
    name: str  # the name of the piece's file
    number: int
    control: str
    input: str | None
    channel: int | None
    does: str


class Choices(Struct):
    choices: list[tuple[str, str, str]]  # a heading, and a mapping's key and value
    mappings: list[MappingRow]
