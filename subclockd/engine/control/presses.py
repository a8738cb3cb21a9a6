"""Carries out an action, whether a pad, the page or `ctl` asked for it."""

from collections import deque
from collections.abc import Callable, Hashable, Mapping
from functools import partial

from subclockd.engine.control.live_changes import LiveChanges
from subclockd.engine.control.recording import Recording
from subclockd.engine.control.taps import Taps
from subclockd.engine.playback import Playback
from subclockd.errors import InputError, show
from subclockd.score.checking.mistakes import reported_at
from subclockd.score.controls.mappings import Button
from subclockd.score.controls.names import NO_PATTERN_FOR_A_LIST
from subclockd.score.controls.targets import CLOCK_OWNER
from subclockd.score.live.changes import Change, ChoosePiece, Land, LetGo, Record, Temporary
from subclockd.score.live.effects import EFFECTS, CallOff, Command, Situation
from subclockd.score.live.state import LiveState
from subclockd.score.model.actions import ACTIONS
from subclockd.score.model.values import Wait
from subclockd.timebase.ticks import TICKS_PER_PULSE, TICKS_PER_QUARTER

_MOMENT = 0.001  # seconds
_Hold = tuple[Hashable, str, str]  # who holds it, the action, and its target
_WAIT_WITH_A_PIECE = (
    "scene",
    "next-scene",
    "previous-scene",
    "fire",
    "hold",
    "toggle",
    "mute",
    "unmute",
    "solo",
)


class Presses:
    def __init__(
        self,
        playback: Playback,
        changes: LiveChanges,
        transport: Mapping[str, Callable[[float], None]],
        is_master: Callable[[], bool],
    ) -> None:
        """`transport` has what start, stop and panic do."""
        self.recordings: dict[str, Recording] = {}
        # Another thread writes these to the file.
        self.saves: deque[tuple[LiveState, int]] = deque(maxlen=8)
        self._playback, self._launcher, self._knobs = playback, changes.launcher, changes.knobs
        self._transport, self._is_master, self._taps = transport, is_master, Taps()
        self._held: dict[_Hold, Wait | None] = {}

    def situation(self, tick: int, chosen: LiveState, launch_tick: int) -> Situation:
        arrangement = self._playback.arrangement
        return Situation(
            playing=arrangement.current,
            chosen=chosen,
            build_span=partial(arrangement.span_of, chosen, launch_tick),
            tick=tick,
            launch_tick=launch_tick,
            cues={cue.change.subject: cue for cue in arrangement.waiting},
            rolling=self._playback.transport.rolling,
            recording=self.recordings,
        )

    def press(
        self, button: Button, now: float, arrival: float | None = None, pad: Hashable = None
    ) -> None:
        action, launcher = ACTIONS[button.does], self._launcher
        self._knobs.apply(now)
        wait = None if button.land else button.wait or action.wait
        # A groovebox sends its Program Change with the pattern's first pulse.
        grace = TICKS_PER_PULSE if button.is_program else 0
        launch_tick = launcher.launch_tick(wait, now, grace)
        if wait not in (None, "beat") and button.does in _WAIT_WITH_A_PIECE:
            launch_tick = launcher.with_the_next_piece(launch_tick, now)
        # A recording is of the piece that sounds, though its notes wait.
        waits = (
            wait and self._playback.transport.rolling and button.does not in ("record", "temporary")
        )
        chosen = self._playback.arrangement.chosen_by(launch_tick) if waits else launcher.playing
        if target := action.target:
            with reported_at(()):
                names = (chosen.names.checked(target.kind, each) for each in button.targets)
                button = button._replace(targets=tuple(names))
        if button.land:
            with reported_at(("land",), button.land):
                chosen.performance.names.check_landing(button.target, button.land)
        situation = self.situation(self._playback.place(now), chosen, launch_tick)
        for effect in EFFECTS[button.does](button, situation):
            if isinstance(effect, Land):
                launcher.land(effect, now)
            elif isinstance(effect, Change):
                own = effect.waits_for(wait)
                own_launch_tick = launch_tick if own == wait else launcher.launch_tick(own, now)
                if isinstance(effect, ChoosePiece) and chosen.performance.master_bar:
                    own_launch_tick = launcher.launch_tick(own, now, grace, effect)
                launcher.make(effect, own, own_launch_tick, now)
            elif isinstance(effect, CallOff):
                launcher.call_off(effect.subject, now)
            else:
                self._obey(effect, button, situation, now, now if arrival is None else arrival)
        if action.is_held:
            self._held[pad, button.does, button.target or button.does] = button.wait

    def _obey(
        self, command: Command, button: Button, at: Situation, now: float, arrival: float
    ) -> None:
        if command == "record":
            if (voice := at.span.voices[button.target]).spec.clip:
                raise InputError(f"voice {show(voice.name)} plays a clip, so it cannot be recorded")
            if "pattern" in button.keys and isinstance(voice.spec.steps, list):
                raise InputError(NO_PATTERN_FOR_A_LIST)
            recording = Recording(button, voice.key_range, at.playing.performance.piece)
            self.recordings.setdefault(voice.name, recording)
        elif command == "tap":
            if bpm := self._taps.tap(arrival):
                self._knobs.tweak(CLOCK_OWNER, {"bpm": bpm}, now)
        elif command == "save":
            self.saves.append(self.to_save_as_a_scene(now))
        else:
            self._transport[command](now)

    def to_save(self, now: float) -> tuple[LiveState, int]:
        self._knobs.apply(now)
        return self._launcher.playing, self._playback.place(now)

    def to_save_as_a_scene(self, now: float) -> tuple[LiveState, int]:
        """Return the state and tick to save. As the master, the state includes the tempo."""
        live_state, tick = self.to_save(now)
        if self._is_master():
            live_state = live_state.tweaked(CLOCK_OWNER, {"bpm": live_state.tempo(tick)}, tick)
        return live_state, tick

    def release_pad(self, pad: Hashable, now: float) -> None:
        self._release({each for each in self._held if each[0] == pad}, now)

    def release(self, now: float, name: str = "") -> None:
        """Release what is held under a name, or with no name all that is held, by any pad."""
        wanted = name.casefold()
        self._release({each for each in self._held if wanted in ("", each[2].casefold())}, now)

    def _release(self, holds: set[_Hold], now: float) -> None:
        waits = {each[1:]: self._held.pop(each) for each in holds}
        for does, name in sorted(waits.keys() - {each[1:] for each in self._held}):
            if does == "record":
                self._end_recording(name, now)
            elif does == "temporary":
                wait = waits[does, name]
                self._knobs.apply(now)
                launch_tick = self._launcher.launch_tick(wait, now)
                self._launcher.make(Temporary(is_down=False), wait, launch_tick, now)
            else:
                self._launcher.make(LetGo(name), None, self._playback.place(now), now)

    def record(self, data: bytes, arrival: float) -> None:
        """Give a key that has been struck or let go to each recording."""
        transport = self._playback.transport
        tick = (
            transport.heard_tick(arrival) - self._launcher.playing.origin
            if transport.rolling
            else None
        )
        for recording in self.recordings.values():
            recording.receive(data, arrival, tick)

    def _end_recording(self, voice: str, now: float) -> None:
        recording, playing = self.recordings.pop(voice), self._launcher.playing.performance
        if recording.piece != playing.piece or voice not in playing.voices:
            return
        self._knobs.apply(now)
        live_state, tick = self._launcher.playing, self._playback.place(now)
        played = self._playback.arrangement.span_of(live_state, tick).voices[voice]
        added = live_state.by_hand.added.get(voice, {}).get("notes", 0)
        transport = self._playback.transport
        ticks_a_second = live_state.tempo(tick) * TICKS_PER_QUARTER / 60
        if transport.rolling:
            ticks_a_second = (
                transport.heard_tick(now + _MOMENT) - transport.heard_tick(now)
            ) / _MOMENT
        if keys := recording.keys(played, int(added), now, ticks_a_second):
            wait = recording.button.wait or (None if "pattern" in keys else "bar")
            launch_tick = self._launcher.launch_tick(wait, now)
            chosen = self._playback.arrangement.chosen_by(launch_tick).performance
            if chosen.piece == playing.piece or not self._playback.transport.rolling:
                self._launcher.make(Record(voice, keys), wait, launch_tick, now)
