"""What a restart needs after a crash: the notes that may sound, the scene, and the position."""

import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec

from subclockd.engine.engine import Engine
from subclockd.errors import InputError
from subclockd.files.disk import replacing
from subclockd.follow.transport import Bookmark, State
from subclockd.midi.backend import Backend
from subclockd.score.compiling.mapping_builder import checked_value
from subclockd.score.events import NEVER
from subclockd.score.live.saving import as_written
from subclockd.score.live.selection import Overlay, Selection
from subclockd.score.model.values import BASE_SCENE
from subclockd.score.performance import Performance, Piece, Route
from subclockd.score.voices.evolution import Turns

RESUME_WITHIN = 10.0  # seconds
# The last checkpoint is a little older than the crash, and starting Python takes a while.
_SLACK = 2.0


class Checkpoint(msgspec.Struct, frozen=True):
    """Times are on the system's monotonic clock, which all processes share."""

    written: float
    started_with: str
    playing: str  # another file, after `ctl load`
    state: State
    scene: str | None
    tweaks: dict[str, dict[str, Any]]
    releases: list[tuple[Route, list[bytes]]]
    bookmark: Bookmark | None
    piece: Piece | None = None
    origin: int = 0
    first_bar: int = 1
    settings: dict[str, float | bool] = msgspec.field(default_factory=dict)
    fired: list[Overlay] = msgspec.field(default_factory=list)  # a held pad may be up by then
    solo: frozenset[str] = frozenset()
    turns: dict[str, Turns] = msgspec.field(default_factory=dict)

    def is_recent(self, at: float) -> bool:
        return 0 <= at - self.written <= RESUME_WITHIN + _SLACK

    def selection(self, loaded: Performance) -> Selection:
        if not (performance := loaded.counterpart(self.piece)):
            raise InputError("its piece is no longer in the set")
        voices = performance.scenes[BASE_SCENE].voices
        tweaks = {
            voice: {key: checked_value(voice, key, value) for key, value in keys.items()}
            for voice, keys in self.tweaks.items()
            if voice in voices
        }
        scene = self.scene if self.scene in performance.scenes else None
        fired = tuple(each for each in self.fired if each.name in performance.fills)
        return Selection(
            0,
            performance,
            scene,
            tweaks,
            self.origin,
            self.first_bar,
            self.settings,
            fired,
            solo=self.solo.intersection(voices),
            turns=self.turns,
        )

    def bookmark_for(self, backend: Backend) -> Bookmark | None:
        return _shifted(self.bookmark, -backend.monotonic_lead())


def _shifted(bookmark: Bookmark | None, seconds: float) -> Bookmark | None:
    if not bookmark:
        return None
    fit = replace(bookmark.clock.fit, time=bookmark.clock.fit.time + seconds)
    return replace(bookmark, clock=bookmark.clock._replace(fit=fit))


def capture(engine: Engine, backend: Backend, started_with: Path, playing: Path) -> Checkpoint:
    """Call on the playing thread."""
    selection = engine.arrangement.chosen_by(NEVER)  # those lines will pass before a restart
    fired = [each for each in selection.overlays if each.is_fired]
    return Checkpoint(
        written=time.monotonic(),
        started_with=str(started_with),
        playing=str(playing),
        state=engine.transport.state,
        scene=selection.scene,
        tweaks=as_written(selection.tweaks),
        releases=[
            (r, list(o.sequencer.sounding.touched)) for r, o in engine.outputs.planners.items()
        ],
        piece=selection.performance.piece,
        origin=selection.origin,
        first_bar=selection.first_bar,
        settings=dict(selection.settings),
        fired=fired,
        solo=selection.solo,
        turns=dict(selection.turns),
        bookmark=_shifted(engine.transport.bookmark(), backend.monotonic_lead()),
    )


def save(checkpoint: Checkpoint, path: Path) -> None:
    with replacing(path) as file:
        file.write(msgspec.json.encode(checkpoint))


def load(path: Path) -> Checkpoint | None:
    with suppress(OSError, msgspec.DecodeError):
        return msgspec.json.decode(path.read_bytes(), type=Checkpoint)
    return None
