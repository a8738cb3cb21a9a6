"""All that the server and the page say to each other. The page's types are made from these."""

from typing import Any, Literal

from msgspec import Struct

from subclockd.ring.messages import Ring, Touch

# These change nothing, so they need not take turns, and may be asked for again.
READING_JOBS = ("open", "check", "preview", "choices", "download", "ring")


class Pad(Struct):
    name: str  # A press gives this name.
    label: str
    is_lit: bool
    is_waiting: bool


class FillPads(Pad):
    """The pad that holds a fill, with those that cue, land and latch it."""

    cue: Pad
    landing: Pad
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
    is_leaving: bool  # Another piece is waiting, so this one's scenes and fills cannot be cued.
    by_hand: str  # It changes whenever a knob or the draft changes a voice.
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
    versions: dict[str, str]  # by the name of each file that a page has opened


class Answer(Struct, omit_defaults=True):
    """The reply to a press."""

    id: str = ""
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


class Asked(Struct):
    """A request for a job. Each job reads only the fields that it needs."""

    id: str = ""  # With one, the job is done at most once.
    name: str | None = None  # the file; by default, the piece that is playing
    text: str = ""  # what has been typed
    was: str = ""  # the text that it was typed into
    prefer: Literal["mine", "theirs"] | None = None
    is_confirmed: bool = False
    scene: str | None = None
    title: str = ""  # the title of a new file
    voice: str = ""
    touch: Touch | None = None
    continues: bool = False  # The touch is a later part of a drag.
    mapping: dict[str, str | int | bool | list[str]] = {}
    number: int = 0  # a mapping's place in the file
    channel: int = 0
    port: str = ""
    write: str | None = None  # the port's selector
    output: str | None = None
    content: bytes = b""


class Live(Struct):
    """What a job needs to know of the daemon."""

    name: str | None = None  # the piece that is playing
    scene: str = ""
    drafts: list[str] = []
    taken_back: dict[str, str] = {}
    is_temporary: bool = False
    tweaks: dict[str, Any] = {}
    added: dict[str, float] = {}
    loop: Any = None  # the tune that the ring's voice has last played, if it evolves


class Order(Struct):
    """What the server sends to a worker."""

    job: str
    folder: str
    root: str
    live: Live
    body: Any


class Audition(Struct):
    """What the daemon is to play for one voice."""

    name: str
    value: dict[str, dict[str, Any]]  # its tables, by scene
    taken_over: list[str] | None = None  # If it was touched, the keys that knobs give up.
    taken_back: str | None = None


class File(Struct):
    name: str
    text: str  # the draft
    version: str
    is_unsaved: bool
    conflict: str  # If there is one, the page asks which side is to stand.


class Done(Struct):
    """What a worker sends back. The page gets the answer, with the file."""

    answer: dict[str, Any]
    file: File | None = None
    auditions: list[Audition] = []


class Refusal(Struct, omit_defaults=True):
    """What any job may give in place of its answer."""

    error: str
    answer: str | None = None  # the label of a second tap that would go ahead


class Opened(Struct):
    name: str | None
    names: list[str]
    unsaved: list[str]


class Written(Struct, omit_defaults=True):
    name: str
    warning: str | None = None
    is_unsaved: bool = False  # The change is in the draft, and not yet in the file.


class LineMessage(Struct):
    line: int | None
    text: str


class Checked(Struct):
    mistakes: list[LineMessage]
    warnings: list[LineMessage]


class Touched(Struct):
    """One voice of the draft."""

    ring: Ring
    scene: str
    scenes: list[str]
    unkept: list[str]  # the scenes in which the voice differs from the file
    can_undo: bool
    is_unheard: bool  # Its piece is playing without these changes, which were typed or are old.
    notice: str | None = None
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


class MappingChoice(Struct, array_like=True):
    heading: str
    words: str
    key: str
    value: str | list[str]


class Choices(Struct):
    choices: list[MappingChoice]
    mappings: list[MappingRow]
