"""A performance that is checked and ready to play."""

from bisect import bisect_right
from dataclasses import dataclass
from typing import Any, NamedTuple

from subclockd.errors import find_name
from subclockd.score.events import Voice
from subclockd.score.mappings import ControlMap
from subclockd.score.model import SONG_SCENE, ClockSpec
from subclockd.score.output_clock import OutputClock
from subclockd.score.voice_builder import VoiceContext
from subclockd.timebase.meter import MeterMap


class Route(NamedTuple):
    """An output's name and its device. A reload that changes either makes a new route."""

    name: str
    port: str | None


@dataclass(frozen=True)
class Output:
    route: Route
    latency: float  # seconds
    clock: OutputClock | None
    is_din: bool


@dataclass(frozen=True, eq=False)
class Scene:
    name: str
    voices: dict[str, Voice]
    overrides: dict[str, dict[str, Any]]  # by voice, then key


@dataclass(frozen=True)
class Song:
    """Scenes in order, looping. `ends` holds the bars played by the end of each section."""

    scenes: tuple[str, ...]
    ends: tuple[int, ...]

    def section_at(self, bar: int) -> tuple[str, int]:
        """The scene of a bar, and the bar that begins the next section."""
        loops, into = divmod(bar - 1, self.ends[-1])
        section = bisect_right(self.ends, into)
        return self.scenes[section], loops * self.ends[-1] + self.ends[section] + 1


@dataclass(frozen=True, eq=False)
class Performance:
    title: str
    clock: ClockSpec
    outputs: dict[str, Output]
    scenes: dict[str, Scene]  # with the base scene first
    song: Song | None
    control: ControlMap
    context: VoiceContext

    @property
    def meter(self) -> MeterMap:
        return self.context.meter

    def find_scene(self, name: str) -> str:
        """A scene's name as the file spells it. "song" goes back to the song."""
        return find_name(name, [*self.scenes, *([SONG_SCENE] if self.song else [])], "scene")

    def pitches(self, output: str) -> set[tuple[int, int]]:
        """Every (channel, pitch) that any scene can strike on an output."""
        voices = {voice for scene in self.scenes.values() for voice in scene.voices.values()}
        return {key for voice in voices if voice.output == output for key in voice.pitches()}
