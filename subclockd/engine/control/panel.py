"""What each button does, whether a pad or `ctl` pressed it."""

from collections import deque
from collections.abc import Callable, Mapping

from subclockd.engine.control.changes import LiveChanges
from subclockd.engine.control.recording import Recording
from subclockd.engine.control.taps import Taps
from subclockd.errors import InputError, find_name, show
from subclockd.score.mappings import Button
from subclockd.score.selection import Selection


class Panel:
    def __init__(
        self, changes: LiveChanges, transport: Mapping[str, Callable[[float], None]]
    ) -> None:
        """`transport` has what start, stop and panic do."""
        self.recordings: dict[str, Recording] = {}
        self.saves: deque[tuple[Selection, int]] = deque(maxlen=8)  # for another thread to write
        self._changes, self._transport, self._taps = changes, transport, Taps()

    def press(self, button: Button, now: float, arrival: float | None = None) -> None:
        changes, (does, target, wait, _) = self._changes, button
        step = -1 if does.startswith("previous") else 1
        match does:
            case "toggle":
                changes.knobs.toggle_mute(target, now, wait)
            case "scene":
                changes.choose_scene(target, now, wait)
            case "hold":
                changes.hold(target, now, wait)
            case "fire":
                changes.fire(target, now, wait)
            case "piece":
                changes.choose_piece(target, now, wait)
            case "next-scene" | "previous-scene":
                changes.step_scene(step, now, wait)
            case "next-piece" | "previous-piece":
                changes.step_piece(step, now, wait)
            case "record":
                self._record(button, now)
            case "tap":
                if bpm := self._taps.tap(now if arrival is None else arrival):
                    changes.knobs.tweak("clock", {"bpm": bpm}, now)
            case "save":
                self.saves.append(self.to_save(now))
            case "stop" if wait:
                changes.stop_at(wait, now)
            case _:
                self._transport[does](now)

    def to_save(self, now: float) -> tuple[Selection, int]:
        self._changes.knobs.apply(now)
        return self._changes.cues.playing(now), self._changes.cues.line(None, now)

    def _record(self, button: Button, now: float) -> None:
        voices = self._changes.playing(now).voices
        voice = voices[name := find_name(button.target, voices, "voice")]
        if voice.spec.clip:
            raise InputError(f"voice {show(name)} plays a clip, so it cannot be recorded")
        self.recordings.setdefault(name, Recording(button, voice.key_range))

    def release(self, now: float, button: Button | None = None) -> None:
        """One button, or all that are down."""
        if not button or button.does == "hold":
            self._changes.let_go(now, button.target if button else None)
        for name in list(self.recordings) if not button or button.does == "record" else ():
            if not button or name.casefold() == button.target.casefold():
                recording = self.recordings.pop(name)
                if keys := recording.keys():
                    self._changes.knobs.tweak(name, keys, now, recording.button.wait or "bar")
