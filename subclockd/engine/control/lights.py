"""Lights the controllers' pads and moves their rings, each on its mapping's own number."""

from math import floor, inf

from subclockd.engine.control.echoes import Echoes
from subclockd.engine.control.knobs import Knobs
from subclockd.engine.control.presses import Presses
from subclockd.engine.playback import Playback
from subclockd.errors import InputError
from subclockd.score.controls.knob import Knob
from subclockd.score.controls.mappings import Button, Input, Mapping
from subclockd.score.events import CONTROL_CHANGE, NOTE_ON
from subclockd.score.live.effects import LIGHTS, Light, Situation
from subclockd.score.model.actions import ACTIONS
from subclockd.score.model.values import SELECTED
from subclockd.score.route import feedback_route

_BLINK = 0.2  # seconds on, then as long off
_LINE_WATCH = 0.03

_Lamp = tuple[Input, bytes]  # A lamp is known by its device and the first two bytes of its message.


class Lights:
    def __init__(self, playback: Playback, presses: Presses, knobs: Knobs, echoes: Echoes) -> None:
        self._playback, self._presses, self._knobs, self._echoes = playback, presses, knobs, echoes
        self._shown: dict[_Lamp, int] = {}
        self._heard: dict[tuple[object, ...], bytes] = {}  # the last message from each pad and knob
        self._seen: tuple[object, ...] = ()
        self._waiting_since = inf

    def receive(self, data: bytes, mappings: list[Mapping], has_come_up: bool) -> None:
        for mapping in (each for each in mappings if each.light):
            self._heard[_control(mapping)], lamp = data, self._lamp(mapping)
            if has_come_up:  # Many pads darken themselves.
                self._shown.pop(lamp, None)
                self._seen = ()
            elif (
                isinstance(knob := mapping.job, Knob) and not knob.relative and lamp in self._shown
            ):
                # Sending the value back would fight the hand on the knob.
                self._shown[lamp] = data[-1]

    def forget(self, controller: Input) -> None:
        """Forget what a controller is showing, because it has come back dark."""
        self._shown = {lamp: value for lamp, value in self._shown.items() if lamp[0] != controller}
        self._seen = ()

    def advance(self, now: float) -> float:
        """Send the lights that have changed, and return when to call again."""
        arrangement = self._playback.arrangement
        playing, waits = arrangement.current, bool(arrangement.waiting)
        if not playing.performance.controls.lit_inputs and not self._shown:
            return inf
        tick = self._playback.place(now)
        self._waiting_since = min(self._waiting_since, now) if waits else inf
        is_bright = not waits or floor((now - self._waiting_since) / _BLINK + 1e-6) % 2 == 0
        down = (*playing.fills_at(tick), *self._presses.recordings)
        rolling, scene = self._playback.transport.rolling, playing.section_at(tick).scene
        seen = arrangement.version, scene, rolling, is_bright, down
        if seen != self._seen and self._knobs.due == inf:
            self._seen = seen
            self._show(self._wanted(self._presses.situation(tick, playing, tick), is_bright), now)
        return now + _LINE_WATCH if waits else inf

    def _lamp(self, mapping: Mapping) -> _Lamp:
        heard, (kind, number) = self._heard.get(_control(mapping)), mapping.source
        channel = (heard[0] & 0x0F if heard else 0) if mapping.channel is None else mapping.channel
        channel = channel if mapping.light_channel is None else mapping.light_channel
        return mapping.input, bytes((kind | channel, number))

    def _wanted(self, at: Situation, is_bright: bool) -> dict[_Lamp, int]:
        wanted: dict[_Lamp, int] = {}
        for mapping in at.playing.performance.controls.mappings:
            if mapping.light and mapping.source[0] in (NOTE_ON, CONTROL_CHANGE):
                if isinstance(job := mapping.job, Knob):
                    value = self._ring(job, self._heard.get(_control(mapping)), at)
                else:
                    value = _colour(job, mapping.light, at, is_bright)
                if value is not None:
                    wanted.setdefault(self._lamp(mapping), value)
        return wanted

    def _ring(self, knob: Knob, heard: bytes | None, at: Situation) -> int | None:
        if not (parts := knob.parts(at.playing.selected_voice)):
            return None
        if (reading := self._knobs.reading(knob := parts[0], at.playing, at.tick)) is None:
            return None
        if heard and not knob.relative and knob.value(heard[-1]) == reading:
            return heard[-1]
        return knob.position(reading)

    def darken(self, now: float) -> None:
        self._show({}, now)

    def _show(self, wanted: dict[_Lamp, int], now: float) -> None:
        gone = {lamp: 0 for lamp, value in self._shown.items() if value and lamp not in wanted}
        for (controller, control), value in (gone | wanted).items():
            if self._shown.get((controller, control)) != value:
                route, data = feedback_route(controller), control + bytes((value,))
                self._playback.outputs.send_at_once(route, data, now)
                self._echoes.device(route, controller).note_sent(data, now, is_light=True)
        self._shown = wanted


def _control(mapping: Mapping) -> tuple[object, ...]:
    return mapping.input, mapping.channel, mapping.source


def _colour(button: Button, colours: tuple[int, ...], at: Situation, is_bright: bool) -> int | None:
    if not (light_of := LIGHTS.get(button.does)):
        return None
    names, target = at.playing.names, ACTIONS[button.does].target
    if target and any(each.startswith(SELECTED) for each in button.targets):
        try:
            button = button._replace(
                targets=tuple(names.checked(target.kind, e) for e in button.targets)
            )
        except InputError:  # It does not suit this voice.
            return colours[Light.DARK]
    light = light_of(button, at)
    if light >= len(colours):  # With no colour for waiting, it blinks.
        light = Light.LIT if is_bright else Light.DARK
    return colours[light]
