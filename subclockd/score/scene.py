"""Scenes and fills, checked and ready to play."""

from dataclasses import dataclass, field
from typing import Any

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


@dataclass(frozen=True, eq=False)
class Fill:
    bars: int
    voices: dict[str, Voice]  # the voices that it changes, as they are over the base scene
    overrides: Overrides
    over_knobs: bool | None = None
