"""What a restart needs after a crash: the notes that may sound, the scene, and the position."""

import time
from collections.abc import Callable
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
from subclockd.score.events import NEVER
from subclockd.score.live.state import LiveState
from subclockd.score.live.storing import restored, stored
from subclockd.score.performance import Performance, PlaceInSet
from subclockd.score.route import Route

RESUME_WITHIN = 10.0  # seconds
# The last checkpoint is a little older than the crash, and starting Python takes a while.
_SLACK = 2.0


class Checkpoint(msgspec.Struct, frozen=True):
    """What a restarted daemon needs to carry on. Its times are on the system's monotonic clock."""

    written: float
    started_with: str
    playing: str  # another file, after `ctl load`
    state: State
    releases: list[tuple[Route, list[bytes]]]
    bookmark: Bookmark | None
    piece: PlaceInSet | None = None
    live: dict[str, Any] = msgspec.field(default_factory=dict)  # the stored live state

    def is_recent(self, at: float) -> bool:
        return 0 <= at - self.written <= RESUME_WITHIN + _SLACK

    def live_state(self, loaded: Performance) -> LiveState:
        if not (performance := loaded.counterpart(self.piece)):
            raise InputError("its piece is no longer in the set")
        return restored(self.live, performance)

    def bookmark_for(self, backend: Backend) -> Bookmark | None:
        return _shifted(self.bookmark, -backend.monotonic_lead())


def _shifted(bookmark: Bookmark | None, seconds: float) -> Bookmark | None:
    if not bookmark:
        return None
    fit = replace(bookmark.clock.fit, time=bookmark.clock.fit.time + seconds)
    return replace(bookmark, clock=bookmark.clock._replace(fit=fit))


def capture(
    engine: Engine, backend: Backend, started_with: Path, playing: Path
) -> Callable[[], Checkpoint]:
    """Call this on the player thread. It returns the slower rest of the work, for another one."""
    # The cues' bar lines will have passed before a restart.
    live_state = engine.arrangement.chosen_by(NEVER)
    checkpoint = Checkpoint(
        written=time.monotonic(),
        started_with=str(started_with),
        playing=str(playing),
        state=engine.transport.state,
        releases=[
            (r, list(o.sequencer.sounding.touched)) for r, o in engine.outputs.planners.items()
        ],
        piece=live_state.performance.piece,
        bookmark=_shifted(engine.transport.bookmark(), backend.monotonic_lead()),
    )
    return lambda: msgspec.structs.replace(checkpoint, live=stored(live_state))


def save(checkpoint: Checkpoint, path: Path) -> None:
    with replacing(path) as file:
        file.write(msgspec.json.encode(checkpoint))


def load(path: Path) -> Checkpoint | None:
    with suppress(OSError, msgspec.DecodeError):
        return msgspec.json.decode(path.read_bytes(), type=Checkpoint)
    return None
