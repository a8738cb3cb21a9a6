"""Sorts what the player's devices send: our own echoes, pads and knobs, and the keyboard."""

from math import inf

from subclockd.engine.control.controller import Controller
from subclockd.engine.control.echoes import Echoes
from subclockd.engine.control.keyboard import Keyboard
from subclockd.engine.control.lights import Lights
from subclockd.engine.control.live_changes import LiveChanges
from subclockd.engine.control.presses import Presses
from subclockd.engine.messages import ACTIVE_SENSING
from subclockd.engine.playback import Playback
from subclockd.score.controls.knob import Knob
from subclockd.score.controls.mappings import ANY_INPUT, KINDS, Input, Mapping, listens_to
from subclockd.score.events import is_note_off
from subclockd.score.route import Route, feedback_route

# A chord is whole once no key has come for this many seconds. On a DIN cable, each takes 0.001.
_STRUM = 0.0013
_LONGEST_CHORD = 0.020


class Inputs:
    def __init__(self, playback: Playback, changes: LiveChanges, presses: Presses) -> None:
        self._arrangement, self._changes, self._presses = playback.arrangement, changes, presses
        self._outputs = playback.outputs
        self._echoes = Echoes()
        self.keyboard = Keyboard(playback.outputs, self._echoes, playback.performance.keyboard)
        self.lights = Lights(playback, presses, changes.knobs, self._echoes)
        self._controller = Controller(presses, changes.knobs, playback.outputs.notices.append)
        self._keys_due = self._chord_began = inf
        self._has_told_of_drums = False

    def _mappings(self, data: bytes, came_from: Input) -> list[Mapping]:
        found = self._arrangement.current.performance.controls.lookup(data, came_from)
        heard = [each for each in found if each.hears(data[0] & 0x0F)]
        if len(heard) < len(found) and not self._has_told_of_drums:
            self._has_told_of_drums = True
            self._outputs.notices.append(
                f"{KINDS[found[0].source[0]]} {data[1]} came on channel 10 of the clock's port, "
                "which is the drum machine's, so it was ignored; if it is a pad or a knob, give "
                "its mapping channel = 10"
            )
        return heard

    def receive(self, data: bytes, came_from: Input, now: float, arrival: float) -> bool:
        """Act on a message. Return whether it only turned a knob, so that planning can wait."""
        keyboard = self.keyboard
        is_keyboard = listens_to(keyboard.plan.input, came_from)
        if is_keyboard:
            keyboard.note_alive(arrival, data == ACTIVE_SENSING)
        if data[0] >= 0xF0 or self._echoes.is_echo(data, came_from, arrival):
            return False
        mappings = self._mappings(data, came_from)
        is_pad = any(each.input == keyboard.plan.input for each in mappings)
        if is_key := is_keyboard and (not is_pad or keyboard.is_release(data)):
            recordings = self._presses.recordings
            if is_struck := keyboard.receive(data, now, steers=not recordings):
                self._chord_began = min(self._chord_began, arrival)
                self._keys_due = min(arrival + _STRUM, self._chord_began + _LONGEST_CHORD)
            if recordings and (is_struck or is_note_off(data)):
                self._presses.record(data, arrival)
        has_come_up = self._controller.receive(data, came_from, mappings, now, arrival)
        self.lights.receive(data, mappings, has_come_up)
        return not (is_key or has_come_up) and all(type(each.job) is Knob for each in mappings)

    def let_go(self, gone: Input, now: float) -> None:
        if listens_to(self.keyboard.plan.input, gone):
            self.keyboard.let_go(now)
        self._controller.let_go(lambda own: own == ANY_INPUT or listens_to(own, gone), now)

    def note_replugged(self, port: Input | Route) -> None:
        """Forget what is known of a port. It may now be another device, and its lights are out."""
        if isinstance(port, Route):
            self._echoes.forget_output(port)
            self._outputs.note_replugged(port)
            if port == feedback_route(port.port):
                self.lights.forget(port.port)
        else:
            self._echoes.forget_input(port)
            self.lights.forget(port)

    def advance(self, now: float) -> float:
        """Make the changes that are due. Returns when to call again."""
        keyboard, knobs = self.keyboard, self._changes.knobs
        keyboard.follow(self._arrangement.current.performance.keyboard, now)
        if now >= keyboard.gone_at:
            keyboard.let_go(now)
        if now >= knobs.due:
            knobs.apply(now)
        if keyboard.news and self._keys_due == inf:
            self._keys_due = now + _STRUM
        if now >= self._keys_due:
            news, began = keyboard.news, min(self._chord_began, now)
            self._keys_due, self._chord_began, keyboard.news = inf, inf, None
            if news:
                self._changes.play_keys(news, began, now)
        return min(knobs.due, self._keys_due, keyboard.gone_at)
