"""When a live change takes effect: at once, or on a line that is still to come."""

from collections.abc import Hashable, Sequence
from math import ceil

from subclockd.engine.playback import Playback
from subclockd.score.live.changes import Change, Chord, Land
from subclockd.score.live.cues import Cue, Origin
from subclockd.score.live.state import LiveState
from subclockd.score.model.values import Wait
from subclockd.score.reading.correction import Since

_ANY = Change()


class Launcher:
    def __init__(self, playback: Playback) -> None:
        self._playback, self._arrangement = playback, playback.arrangement
        self._transport, self._outputs = playback.transport, playback.outputs

    @property
    def playing(self) -> LiveState:
        return self._arrangement.current

    def launch_tick(
        self, wait: Wait | None, now: float, grace: int = 0, change: Change = _ANY
    ) -> int:
        """Return the tick from which a change asked for now counts.

        `late_ms` may put it just behind.
        """
        transport, playing = self._transport, self.playing
        if not wait or not transport.rolling:
            return self._playback.place(now)
        if any(cue.origin == "file" for cue in self._arrangement.waiting):
            # The change must not come ahead of the reload.
            return self.free_launch_tick(wait, now, change)
        return change.launch_tick_from(playing, self.counts_from(now, grace), wait)

    def counts_from(self, time: float, grace: int) -> int:
        """Return the earliest tick for which a press counts: `late_ms` or so many ticks before."""
        transport, playing = self._transport, self.playing
        heard = min(
            transport.heard_tick(time - playing.performance.control.late - transport.slack),
            transport.heard_tick(time - transport.slack) - grace,
        )
        return max(ceil(round(heard, 3)), transport.pass_start, playing.start)

    def free_launch_tick(self, wait: Wait | None, now: float, change: Change = _ANY) -> int:
        """Return the first beat, bar line or tick that no output has reached."""
        if not self._transport.rolling:
            return self._transport.tick
        unplayed = self._outputs.take_back(now)
        return change.launch_tick_from(self.playing, unplayed, wait) if wait else unplayed

    def make(
        self,
        change: Change,
        wait: Wait | None,
        launch_tick: int,
        now: float,
        origin: Origin = "player",
    ) -> None:
        """Cue a change for its launch tick. With no `wait`, or while stopped, make it at once."""
        if wait and self._transport.rolling:
            with self._playback.changing(now, Since(launch_tick, change.kind == Chord.kind)):
                self._arrangement.cue(Cue(change, launch_tick, wait, origin))
        else:
            self.make_at_once([change], launch_tick, now)

    def land(self, fill: Land, now: float) -> None:
        """Cue a fill that lands, even while stopped. If its start has passed, it comes at once."""
        tick = self._playback.place(now)
        launch_tick = fill.launch_tick_from(self.playing, tick, "bar")
        if launch_tick == tick and self._transport.rolling:
            self.make_at_once([fill], tick, now)
        else:
            with self._playback.changing(now, Since(launch_tick)):
                self._arrangement.cue(Cue(fill, launch_tick))

    def with_the_next_piece(self, launch_tick: int, now: float) -> int:
        """Move a bar line to where the next piece begins, if that is waiting for the master's."""
        piece, playing = self._arrangement.next_piece, self.playing
        if not (piece and playing.performance.master_bar and self._transport.rolling):
            return launch_tick
        if piece.origin == "ending":
            if launch_tick < playing.end or playing.end == piece.launch_tick:
                return launch_tick
            with self._playback.changing(now):  # From now on, cues can be for that piece.
                self._arrangement.cue(piece._replace(origin="player"))
        return piece.launch_tick

    def make_at_once(self, changes: Sequence[Change], tick: int, now: float) -> None:
        """Make several changes with one new plan."""
        with self._playback.changing(now):
            self._arrangement.change(changes, tick)
            for change in changes:
                self._playback.announce(change, now)

    def call_off(self, subject: Hashable, now: float) -> None:
        if self._arrangement.cue_for(subject):
            with self._playback.changing(now):
                self._arrangement.call_off(subject, self._transport.tick)
