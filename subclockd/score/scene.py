"""Scenes and fills, checked and ready to play."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from subclockd.score.events import setting_of
from subclockd.score.model.file import SendSpec
from subclockd.score.route import Route
from subclockd.score.voices.context import VoiceContext
from subclockd.score.voices.voice import Voice

Overrides = dict[str, dict[str, Any]]  # by voice, and then by key


@dataclass(frozen=True, eq=False)
class Scene:
    name: str
    voices: dict[str, Voice]  # They lack the scene's own groove, which is applied as it plays.
    overrides: Overrides
    context: VoiceContext
    sends: tuple[tuple[Route, bytes], ...] = ()
    bpm: float | None = None
    send_specs: tuple[SendSpec, ...] = ()  # the sends as they were written
    shared: dict[str, Any] = field(default_factory=dict)  # its own key, progression and groove
    as_written: bool = False

    @cached_property
    def settings(self) -> frozenset[bytes]:
        """What its sends and its voices can set, on any output."""
        sent = frozenset(setting_of(data) for _, data in self.sends)
        return sent.union(*(voice.settings for voice in self.voices.values()))


@dataclass(frozen=True, eq=False)
class Fill:
    bars: int
    voices: dict[str, Voice]  # the voices that it changes, as they are over the base scene
    overrides: Overrides
    over_knobs: bool | None = None
    ticks: int | None = None  # its length, if it gives `beats`; `bars` is then rounded up
