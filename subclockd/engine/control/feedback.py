"""Lights the controller's pads and moves its rings, each on its mapping's own number."""

from math import floor, inf

from subclockd.engine.control.changes import LiveChanges
from subclockd.engine.control.echoes import Echoes
from subclockd.engine.control.panel import Panel
from subclockd.engine.playback import Playback
from subclockd.score.events import CONTROL_CHANGE, NOTE_OFF, NOTE_ON
from subclockd.score.layers import Span
from subclockd.score.mappings import Button, Knob, Source, source_of
from subclockd.score.model.values import SONG_SCENE
from subclockd.score.performance import Route, feedback_route

_LIT = 127
_BLINK = 0.2  # seconds on, then as long off
_ECHO = 0.15  # seconds
_BAR_LINE_WATCH = 0.03


class Feedback:
    def __init__(self, playback: Playback, changes: LiveChanges, panel: Panel) -> None:
        self._playback, self._changes, self._panel = playback, changes, panel
        self._shown: dict[tuple[Route, bytes], int] = {}
        self._heard: dict[Source, bytes] = {}  # the last message from each pad and knob
        self._echoes = Echoes(_ECHO)
        self._seen: tuple[object, ...] = ()
        self._waiting_since = inf

    def is_echo(self, data: bytes, now: float) -> bool:
        if not self._shown or not NOTE_OFF <= data[0] < 0xF0:
            return False
        if self._echoes.claims(data, now):
            return True
        self._heard[source_of(data)] = data
        return False

    def forget(self, route: Route) -> None:
        """Its device has come back dark."""
        self._shown = {key: value for key, value in self._shown.items() if key[0] != route}
        self._seen = ()

    def advance(self, now: float) -> float:
        """Returns when to call again."""
        playback = self._playback
        if not playback.performance.lit_controls and not self._shown:
            return inf
        tick, arrangement = playback.transport.playhead(now), playback.arrangement
        waits = bool(waiting := arrangement.waiting(tick))
        self._waiting_since = min(self._waiting_since, now) if waits else inf
        blinks = floor((now - self._waiting_since) / _BLINK + 1e-6) if waits else None
        rolling, (selection, section) = playback.transport.rolling, arrangement.section_at(tick)
        down = (*selection.fills_at(tick), *self._panel.recordings, *waiting)
        seen = playback.performance, self._changes.cues.count, section.scene, rolling, blinks, down
        if seen != self._seen:
            self._seen = seen
            self._show(self._wanted(tick, blinks), now)
        return now + _BAR_LINE_WATCH if waits else inf

    def _wanted(self, tick: int, blinks: int | None) -> dict[tuple[Route, bytes], int]:
        wanted, span = {}, self._playback.arrangement.span_at(tick)
        for control in self._playback.performance.lit_controls:
            for (kind, number), bindings in control.bindings.items():
                heard, channel = self._heard.get((kind, number)), control.channel
                if channel is None:
                    channel = heard[0] & 0x0F if heard else 0
                value = self._value(bindings[0], span, tick, blinks, heard)
                if value is not None and kind in (NOTE_ON, CONTROL_CHANGE):
                    wanted[feedback_route(control), bytes((kind | channel, number))] = value
        return wanted

    def darken(self, now: float) -> None:
        self._show({}, now)

    def _show(self, wanted: dict[tuple[Route, bytes], int], now: float) -> None:
        gone = {key: 0 for key, value in self._shown.items() if value and key not in wanted}
        for (route, control), value in (gone | wanted).items():
            data = control + bytes((value,))
            # A knob is not told what it has just said: that would fight the hand on it.
            is_news = self._shown.get((route, control)) != value
            if is_news and not (self._is_turned(data) and (route, control) in self._shown):
                self._playback.outputs.send_at_once(route, data, now)
                self._echoes.expect(data, now)
        self._shown = wanted

    def _is_turned(self, data: bytes) -> bool:
        bindings = (each for c in self._playback.performance.controls for each in c.lookup(data))
        is_knob = any(isinstance(each, Knob) and not each.relative for each in bindings)
        return is_knob and self._heard.get(source_of(data)) == data

    def _value(
        self, binding: Knob | Button, span: Span, tick: int, blinks: int | None, heard: bytes | None
    ) -> int | None:
        if isinstance(binding, Button):
            lit = self._is_lit(binding, span, tick, blinks)
            return None if lit is None else _LIT * lit
        if (reading := self._changes.knobs.reading(binding, tick)) is None:
            return None
        if heard and not binding.relative and binding.value(heard[-1]) == reading:
            return heard[-1]
        return binding.position(reading)

    def _is_lit(self, button: Button, span: Span, tick: int, blinks: int | None) -> bool | None:
        arrangement, blink = self._playback.arrangement, blinks is not None and blinks % 2 == 0
        asked, playing = arrangement.latest, arrangement.selection_at(tick)
        waiting, target = arrangement.waiting(tick), button.target
        same_piece = asked.performance.piece == span.performance.piece
        match button.does:
            case "toggle" if ("set", target, "mute") in waiting:
                return blink
            case "toggle":
                return target in span.voices and span.voices[target].spec.mute
            case "hold" | "fire" if (button.does, target) in waiting:
                return blink
            case "hold" | "fire":
                return target in playing.held or target in playing.fills_at(tick)
            case "record":
                is_due = any(
                    each[:3] == ("set", target, "notes")
                    for each in waiting
                    if isinstance(each, tuple)
                )
                return target in self._panel.recordings or (is_due and blink)
            case "piece":
                is_asked = not same_piece and asked.performance.is_called(target)
                return span.performance.is_called(target) or (is_asked and blink)
            case "stop" if "stop" in waiting:
                return blink
            case "scene" if button.target == span.scene:
                return True
            case "scene" if button.target == (asked.scene or SONG_SCENE) and same_piece:
                return blink if "scene" in waiting else asked.scene is None
            case "scene":
                return False
            case "next-piece" | "previous-piece":
                return blink and not same_piece
            case "start" | "stop":
                return self._playback.transport.rolling == (button.does == "start")
        return None
