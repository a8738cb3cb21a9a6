"""Starting again after a crash, and leaving checkpoints for the next start."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from msgspec.structs import replace

from subclockd.daemon.recovery import checkpoint
from subclockd.daemon.recovery.checkpoint import RESUME_WITHIN, Checkpoint
from subclockd.engine.outputs.sounding import Release, playable
from subclockd.errors import UserError
from subclockd.files.performance.loaded import Loaded
from subclockd.files.performance.loading import load_performance
from subclockd.follow.transport import Bookmark
from subclockd.midi.backend import Backend
from subclockd.score.live.state import LiveState
from subclockd.score.route import Route


class Recovery:
    def __init__(
        self, state_file: Path | None, loaded: Loaded, launched: float, log: Callable[[str], None]
    ) -> None:
        """With no `state_file`, nothing is recovered or saved."""
        self.started_with = loaded.path.resolve()
        self._loaded = loaded
        self._live_state = LiveState(0, loaded.performance)
        # They are kept until each output has had them.
        self.releases: dict[Route, set[Release]] = {}
        self._state_file, self._log = state_file, log
        self._is_failing = False
        self._resumable: Checkpoint | None = None
        if state_file and (found := checkpoint.load(state_file)):
            self._recover(found, launched)

    def _recover(self, found: Checkpoint, launched: float) -> None:
        reason = None
        if found.started_with != str(self.started_with):
            reason = "that was another performance"
        elif not found.is_recent(launched):
            reason = f"that was more than {RESUME_WITHIN:.0f} s ago"
        else:
            try:
                if Path(found.playing).resolve() != self.started_with:
                    self._loaded = load_performance(Path(found.playing))
                self._live_state, self._resumable = (
                    found.live_state(self._loaded.performance),
                    found,
                )
            except UserError as error:
                reason = str(error)
        if not reason and not found.bookmark:
            reason = "it was stopped" if found.state == "stopped" else "its clock was lost"
        recorded, performance = dict(found.releases), self._live_state.performance
        for output in performance.outputs.values():
            # The checkpoint is a moment old, so anything in the piece may have been struck since.
            in_piece = playable(performance, output.route.name)
            self.releases[output.route] = in_piece.union(recorded.get(output.route, ()))
        then = f"not resuming, as {reason}" if reason else "looking for its clock"
        self._log(f"the last run did not end cleanly; releasing its notes and {then}")

    def hand_over(self) -> tuple[Loaded, LiveState]:
        """Return what to play, and let go of it, so that a reload can free it. Call this once."""
        found = self._loaded, self._live_state
        del self._loaded, self._live_state
        return found

    @property
    def is_mid_show(self) -> bool:
        """Whether a crash broke off the playing.

        Starting from bar 1 would then be worse than silence.
        """
        return self._resumable is not None

    def bookmark(self, backend: Backend) -> Bookmark | None:
        return self._resumable.bookmark_for(backend) if self._resumable else None

    def save(self, state: Checkpoint) -> None:
        if not self._state_file:
            return
        owed = [(route, [*{*own, *self.releases.get(route, ())}]) for route, own in state.releases]
        try:
            checkpoint.save(replace(state, releases=owed), self._state_file)
        except UserError as error:
            self.forget()  # The older one would bring back a state that has passed.
            if not self._is_failing:
                self._log(f"{error}; until it can be, a crash would not be recovered from")
            self._is_failing = True
        else:
            self._is_failing = False

    def forget(self) -> None:
        """Remove the checkpoint, as when the run has ended cleanly."""
        if self._state_file:
            with suppress(OSError):
                self._state_file.unlink()
