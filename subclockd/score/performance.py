"""A performance that is checked and ready to play."""

from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

from subclockd.errors import InputError, find_name, show
from subclockd.score.controller_names import ControllerNames
from subclockd.score.controls.mappings import ControlMap, Input
from subclockd.score.controls.names import Names
from subclockd.score.events import PEDALS
from subclockd.score.model.file import ClockSpec, SendSpec
from subclockd.score.model.values import BASE_SCENE, SONG_SCENE, Wait
from subclockd.score.model.voice import VoiceSpec
from subclockd.score.output_clock import OutputClock
from subclockd.score.voices.context import VoiceContext, given_keys
from subclockd.score.voices.voice import Voice
from subclockd.timebase.meter import MeterMap, TimeSignature

Overrides = dict[str, dict[str, Any]]  # The values are kept by voice, and then by key.


class Route(NamedTuple):
    """An output's name and its device. A reload that changes either makes a new route."""

    name: str
    port: str | None

    @property
    def socket(self) -> object:
        """A value that is the same for outputs that surely reach the same port."""
        return self.port.strip().casefold() if self.port else self


def second_clock(first: Route, other: Route) -> str:
    return (
        f"outputs {show(first.name)} and {show(other.name)} share a port, which can carry only "
        f"one clock; {show(first.name)} sends it"
    )


@dataclass(frozen=True)
class Output:
    route: Route
    latency: float  # seconds
    clock: OutputClock | None
    is_din: bool
    channel: int | None = None  # This channel counts from 1, as in the file.
    gave_up_clock: bool = False  # An earlier output on its port sends the clock instead.
    send_ahead: int | None = None  # ticks of notice that its device needs
    pedals: tuple[int, ...] = PEDALS
    cc_names: ControllerNames | None = None


@dataclass(frozen=True, eq=False)
class Scene:
    name: str
    voices: dict[str, Voice]  # They lack the scene's own groove, which is applied as it plays.
    overrides: Overrides
    context: VoiceContext
    sends: tuple[tuple[Route, bytes], ...] = ()
    bpm: float | None = None
    send_specs: tuple[SendSpec, ...] = ()  # These are the sends as they were written.
    shared: dict[str, Any] = field(default_factory=dict)  # its own key, progression and groove
    as_written: bool = False


@dataclass(frozen=True, eq=False)
class Fill:
    bars: int
    # These are the voices that it changes, as they are over the base scene.
    voices: dict[str, Voice]
    overrides: Overrides
    over_knobs: bool = False


@dataclass(frozen=True)
class Song:
    """A song's scenes in order. `ends` holds the bars played by the end of each section."""

    scenes: tuple[str, ...]
    ends: tuple[int, ...]
    ending: str = "loop"

    def section_at(self, bar: int) -> tuple[str, int, int | None]:
        """Return the scene of a bar, the first bar of its section, and that of the next, if any."""
        if self.ending != "loop" and bar > self.ends[-1]:
            bars_before = self.ends[-2] if len(self.ends) > 1 else 0
            return self.scenes[-1], bars_before + 1, None
        loops, into = divmod(bar - 1, self.ends[-1])
        section = bisect_right(self.ends, into)
        first = loops * self.ends[-1] + 1
        before = self.ends[section - 1] if section else 0
        return self.scenes[section], first + before, first + self.ends[section]


class KeyboardPlan(NamedTuple):
    input: str | None
    channel: int | None  # Channels count from 0 here.
    thru: Route | None
    thru_channel: int | None
    thru_range: range
    wait: Wait | None
    takes_drum_channel: bool  # Notes on the drums' channel count as keys too.


class PlaceInSet(NamedTuple):
    """A place in a set list."""

    number: int
    path: str  # This is the path as the list has it.


@dataclass(eq=False)
class SetList:
    title: str
    pieces: list["Performance"] = field(default_factory=list)  # the pieces that can be played
    # This says why each of the other pieces cannot be played.
    broken: dict[str, list[object]] = field(default_factory=dict)


def feedback_route(controller: Input) -> Route:
    return Route("feedback", controller)


def names_in(
    scenes: dict[str, Scene], fills: dict[str, Fill], song: Song | None, outputs: dict[str, Output]
) -> Names:
    voices = list(scenes[BASE_SCENE].voices)
    clips = (name for name in voices if all(s.voices[name].spec.clip for s in scenes.values()))
    clocks = {name: bool(output.clock) for name, output in outputs.items()}
    tables = {n: outputs[v.output].cc_names for n, v in scenes[BASE_SCENE].voices.items()}
    song_name = [SONG_SCENE] if song else []
    base, bars = scenes[BASE_SCENE].voices, {name: fill.bars for name, fill in fills.items()}
    return Names(
        voices, frozenset(clips), list(scenes), song_name, list(fills), clocks, tables, base, bars
    )


@dataclass(frozen=True, eq=False)
class Performance:
    title: str
    clock: ClockSpec
    outputs: dict[str, Output]
    scenes: dict[str, Scene]  # The base scene comes first.
    fills: dict[str, Fill]
    song: Song | None
    control: ControlMap
    context: VoiceContext
    keyboard: KeyboardPlan
    feel_reach: int
    set_control: ControlMap | None = None  # the set list's mappings, beside its own
    piece: PlaceInSet | None = None
    set_list: SetList | None = None
    file: str = ""  # the path that it was read from

    @cached_property
    def controls(self) -> ControlMap:
        return self.control.joined(self.set_control) if self.set_control else self.control

    @property
    def inputs(self) -> tuple[Input, ...]:
        return self.clock.input, *self.controls.inputs, self.keyboard.input

    @cached_property
    def names(self) -> Names:
        pieces = tuple(each.piece.path for each in self.pieces if each.piece)
        return names_in(self.scenes, self.fills, self.song, self.outputs)._replace(pieces=pieces)

    @cached_property
    def ports(self) -> dict[str, list[Output]]:
        """The outputs that share each port, by their names together."""
        ports: dict[object, list[Output]] = {}
        for output in self.outputs.values():
            ports.setdefault(output.route.socket, []).append(output)
        return {" + ".join(each.route.name for each in port): port for port in ports.values()}

    @cached_property
    def master_bar(self) -> int | None:
        """The length in ticks of the master's own bar, if `[clock]` gives one."""
        return TimeSignature.parse(self.clock.meter).bar_ticks if self.clock.meter else None

    @cached_property
    def follows_keys(self) -> bool:
        return any(spec.follows_keys for spec in self._written_specs())

    @cached_property
    def follows_releases(self) -> bool:
        return not all(spec.latch for spec in self._written_specs())

    @property
    def voices(self) -> dict[str, Voice]:
        return self.scenes[BASE_SCENE].voices

    def written_keys(self, scene: str, voice: str) -> dict[str, Any]:
        """Return what a scene says of a voice.

        For `base`, that is each key that is not at its default.
        """
        if scene != BASE_SCENE:
            return self.scenes[scene].overrides.get(voice, {})
        return given_keys(self.voices[voice].spec)

    def _written_specs(self) -> Iterator[VoiceSpec]:
        """Yield the keys of each voice, and of each version of it that a scene or a fill writes."""
        yield from (voice.spec for voice in self.voices.values())
        layers: list[Scene | Fill] = [*self.scenes.values(), *self.fills.values()]
        yield from (layer.voices[name].spec for layer in layers for name in layer.overrides)

    def versions(self) -> set[Voice]:
        """Return every voice, as it is in every scene and fill."""
        layers: list[Scene | Fill] = [*self.scenes.values(), *self.fills.values()]
        return {voice for layer in layers for voice in layer.voices.values()}

    @property
    def pieces(self) -> list["Performance"]:
        """The pieces of its set, or this piece alone."""
        return self.set_list.pieces if self.set_list else [self]

    def placed(self, piece: PlaceInSet | None, set_list: SetList) -> "Performance":
        """Return this piece, at a place in a set."""
        return replace(self, piece=piece, set_list=set_list)

    def changed(self, change: Callable[["Performance"], "Performance"]) -> "Performance":
        """Return this piece, with a change made to it and to all of its set."""
        if not self.set_list:
            return change(self)
        set_list = replace(self.set_list, pieces=[])
        set_list.pieces += [replace(change(each), set_list=set_list) for each in self.pieces]
        return set_list.pieces[self.pieces.index(self)]

    def find_piece(self, name: str) -> "Performance":
        """Find a piece by its number in the set, its file's name, or its title."""
        if not self.set_list:
            raise InputError(f"this is not a set list, so there is no piece {show(name)}")
        known = self._places_by_name
        return self.pieces[
            known[name if name in known else find_name(name, sorted(known), "piece")]
        ]

    @cached_property
    def _places_by_name(self) -> dict[str, int]:
        places = {}
        for place, each in reversed(list(enumerate(self.pieces))):
            number, path = each.piece or (0, "")
            for alias in filter(None, (each.title, path.removesuffix(".toml"), path, str(number))):
                places[alias] = place
        return places

    def is_called(self, name: str) -> bool:
        with suppress(InputError):
            return self.find_piece(name) is self
        return False

    def counterpart(self, piece: PlaceInSet | None) -> "Performance | None":
        """Find in this new version of a file what was that piece of the old version."""
        if not piece:
            return None if self.set_list else self
        same = [each for each in self.pieces if each.piece and each.piece.path == piece.path]
        return next((each for each in same if each.piece == piece), next(iter(same), None))

    @property
    def meter(self) -> MeterMap:
        return self.context.meter

    def find_scene(self, name: str) -> str:
        """Return a scene's name as the file spells it. "song" goes back to the song."""
        return find_name(name, [*self.scenes, *([SONG_SCENE] if self.song else [])], "scene")

    def pitches(self, output: str) -> set[tuple[int, int]]:
        """Return every (channel, pitch) that any scene or fill can strike on an output."""
        return {
            key for voice in self.versions() if voice.output == output for key in voice.pitches()
        }
