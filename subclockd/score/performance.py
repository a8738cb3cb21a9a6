"""A performance that is checked and ready to play."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

from subclockd.errors import InputError, find_name, show
from subclockd.score.controls.mappings import ControlMap, Input
from subclockd.score.controls.names import Names
from subclockd.score.model.file import ClockSpec
from subclockd.score.model.values import BASE_SCENE, SONG_SCENE, Wait, entries_of
from subclockd.score.route import Output, Route
from subclockd.score.scene import Fill, Scene
from subclockd.score.song import Song
from subclockd.score.voices.context import VoiceContext, given_keys
from subclockd.score.voices.cycle_builder import in_cycle
from subclockd.score.voices.linking import Links
from subclockd.score.voices.voice import Voice
from subclockd.timebase.meter import MeterMap, TimeSignature

_BEATS = 16  # For a knob's range, `steps = "beats"` counts as this many.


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
    path: str  # the path as the list has it


@dataclass(eq=False)
class SetList:
    title: str
    pieces: list["Performance"] = field(default_factory=list)  # the pieces that can be played
    # Why each of the other pieces cannot be played.
    broken: dict[str, list[object]] = field(default_factory=dict)


def names_in(
    scenes: dict[str, Scene], fills: dict[str, Fill], song: Song | None, outputs: dict[str, Output]
) -> Names:
    voices = list(scenes[BASE_SCENE].voices)
    clips = (name for name in voices if all(s.voices[name].spec.clip for s in scenes.values()))
    clocks = {name: bool(output.clock) for name, output in outputs.items()}
    tables = {n: outputs[v.output].cc_names for n, v in scenes[BASE_SCENE].voices.items()}
    song_name = [SONG_SCENE] if song else []
    base, bars = scenes[BASE_SCENE].voices, {name: fill.bars for name, fill in fills.items()}
    listed = (
        n for n in voices if all(type(s.voices[n].spec.steps) is list for s in scenes.values())
    )
    return Names(
        voices,
        frozenset(clips),
        frozenset(listed),
        list(scenes),
        song_name,
        list(fills),
        clocks,
        tables,
        base,
        bars,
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
    links: Links  # all the voices that each one names, anywhere in the file
    set_control: ControlMap | None = None  # the set list's mappings, beside its own
    piece: PlaceInSet | None = None
    set_list: SetList | None = None
    file: str = ""  # the path that it was read from

    @cached_property
    def controls(self) -> ControlMap:
        both = self.control.joined(self.set_control) if self.set_control else self.control
        return self.with_ranges(both)

    def with_ranges(self, control: ControlMap) -> ControlMap:
        """Return mappings with the ranges that depend on the whole piece."""
        most_steps = cache(self.most_steps)
        return control.with_knobs(lambda knob: knob.within(most_steps))

    def most_steps(self, voice: str) -> int:
        """Return the most steps that the file gives a voice, in any scene, fill or knob's range."""
        layers: list[Scene | Fill] = [*self.scenes.values(), *self.fills.values()]
        specs = (each.voices[voice].spec for each in layers if voice in each.voices)
        given = [
            n for spec in specs for n in entries_of(spec.steps or in_cycle(spec, 0).steps) if n
        ]
        all_knobs = (*self.control.knobs(), *(self.set_control.knobs() if self.set_control else ()))
        knobs = [each for each in all_knobs if (each.voice, each.key) == (voice, "steps")]
        given += [n for knob in knobs for value in knob.values for n in entries_of(value)]
        ends = [int(max(k.low, k.high)) for k in knobs if not k.adds and not k.values]
        added = max([0, *(int(max(knob.low, knob.high)) for knob in knobs if knob.adds)])
        return (
            max([*(n if isinstance(n, int) else _BEATS for n in given), *ends], default=0) + added
        )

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
        return any(voice.spec.follows_keys for voice in self._written_voices())

    @cached_property
    def set_by_voices(self) -> frozenset[bytes]:
        """What any voice can set on a synth, in any scene or fill."""
        return frozenset[bytes]().union(*(voice.settings for voice in self._written_voices()))

    @cached_property
    def sets_anything(self) -> bool:
        return bool(self.set_by_voices) or any(scene.sends for scene in self.scenes.values())

    @cached_property
    def follows_releases(self) -> bool:
        return not all(voice.spec.latch for voice in self._written_voices())

    @property
    def voices(self) -> dict[str, Voice]:
        return self.scenes[BASE_SCENE].voices

    def written_keys(self, scene: str, voice: str) -> dict[str, Any]:
        """Return what a scene says of a voice.

        For `base`, that is each key that is not at its default.
        """
        if scene != BASE_SCENE:
            return self.scenes[scene].overrides.get(voice, {})
        own = self.voices[voice]
        return dict(own.copied.own) if own.copied else given_keys(own.spec)

    def changed_with(self, voices: Collection[str]) -> set[str]:
        """Return some voices, and all that copy them or listen to them, however indirectly."""
        found = set(voices)
        while more := {n for n, named in self.links.items() if not found.isdisjoint(named)} - found:
            found |= more
        return found

    @cached_property
    def generations(self) -> list[frozenset[str]]:
        """The voices that are no copies, then the copies of those, and so on."""
        depths = {name: len(voice.lineage) for name, voice in self.voices.items()}
        return [
            frozenset(name for name in depths if depths[name] == depth)
            for depth in range(1, max(depths.values(), default=1) + 1)
        ]

    def _written_voices(self) -> Iterator[Voice]:
        """Yield each voice, and each version of it that a scene or a fill writes."""
        yield from self.voices.values()
        layers: list[Scene | Fill] = [*self.scenes.values(), *self.fills.values()]
        copies = [name for generation in self.generations[1:] for name in generation]
        for layer in layers:
            yield from (layer.voices[name] for name in layer.overrides)
            yield from (layer.voices[name] for name in copies if name in layer.voices)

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
