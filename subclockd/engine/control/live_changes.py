"""The live changes that no button asks for: reloads, and the keyboard's chords."""

from dataclasses import replace

from subclockd.engine.control.knobs import Knobs
from subclockd.engine.control.launcher import Launcher
from subclockd.engine.playback import Playback
from subclockd.errors import Mistakes
from subclockd.score.events import NEVER
from subclockd.score.live.changes import Change, ChoosePiece, Chord, Reload
from subclockd.score.live.keyboard_state import KeyboardState
from subclockd.score.performance import Performance
from subclockd.score.reading.correction import Since
from subclockd.timebase.ticks import TICKS_PER_PULSE


class LiveChanges:
    def __init__(self, playback: Playback) -> None:
        self._playback, self._arrangement = playback, playback.arrangement
        self.launcher = Launcher(playback)
        self.knobs = Knobs(self._arrangement, self.launcher)

    def play_keys(self, played: KeyboardState, began: float, now: float) -> None:
        """Pass on to the voices what the keyboard has done, in a chord that `began` just now."""
        playback, launcher = self._playback, self.launcher
        if (waiting := self._arrangement.cue_for(Chord.kind)) and isinstance(waiting.change, Chord):
            played = waiting.change.played.then(played, 0)
        wait, tick = launcher.playing.performance.keyboard.wait, playback.place(now)
        grace = TICKS_PER_PULSE if played.strokes else 0
        launch_tick = launcher.launch_tick(wait, began if wait else now, grace)
        if not waiting and not self._is_heard(played, launch_tick):
            self._arrangement.change([Chord(played)], tick)
        elif wait or not playback.transport.rolling:
            launcher.make(Chord(played), wait, launch_tick, now)
        elif played.strokes:
            since = min(launcher.counts_from(began, grace), tick)
            with playback.changing(now, Since(since, is_of_keys=True)):
                self._arrangement.change([Chord(played, tick - since)], tick)
        else:
            launcher.make(Chord(played), None, tick, now)

    def _is_heard(self, played: KeyboardState, tick: int) -> bool:
        """Whether any voice follows these keys. If none does, nothing has to be planned again."""
        for live_state in self._arrangement.live_states:
            piece = live_state.performance
            if piece.follows_keys if played.strokes else piece.follows_releases:
                return True
        specs = (voice.spec for voice in self._arrangement.span_at(tick).voices.values())
        return any(spec.follows_keys if played.strokes else not spec.latch for spec in specs)

    def load(self, performance: Performance, same_file: bool, now: float) -> None:
        self.knobs.apply(now)
        launch_tick = self.launcher.free_launch_tick("bar", now)
        change = self._reload(performance, launch_tick) if same_file else None
        if change is None:
            self.launcher.call_off(Reload.kind, now)
            change = ChoosePiece(
                performance, is_new_file=True, is_stopped=not self._playback.transport.rolling
            )
        if isinstance(change, ChoosePiece) and performance.set_list and performance.master_bar:
            launch_tick = self.launcher.free_launch_tick("bar", now, change)
        self.launcher.make(change, "bar", launch_tick, now, origin="file")

    def _reload(self, performance: Performance, launch_tick: int) -> Change | None:
        """Return the change to a new version, or None if the playing piece has left it."""
        waiting = self._arrangement.cue_for(ChoosePiece.kind)
        if waiting and isinstance(waiting.change, ChoosePiece) and waiting.change.is_new_file:
            chosen = self._arrangement.chosen_by(NEVER).performance.piece
            return replace(
                waiting.change, performance=performance.counterpart(chosen) or performance
            )
        piece = self._arrangement.chosen_by(launch_tick).performance.piece
        if performance.counterpart(piece):
            return Reload(performance)
        if piece and performance.set_list and piece.path in performance.set_list.broken:
            raise Mistakes(performance.set_list.broken[piece.path])
        return None
