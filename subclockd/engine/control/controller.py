"""Turns messages from knobs and pads into turns, presses and releases."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

from subclockd.engine.control.knobs import Knobs
from subclockd.engine.control.presses import Presses
from subclockd.errors import InputError
from subclockd.score.controls.knob import Knob
from subclockd.score.controls.mappings import Button, Input, Mapping, Source, source_of
from subclockd.score.events import CONTROL_CHANGE, NOTE_OFF, NOTE_ON, PROGRAM_CHANGE, is_note_off
from subclockd.score.model.actions import ACTIONS

_MIDDLE, _TOP = 64, 127
_MAY_BE_LET_GO = (NOTE_OFF, NOTE_ON, CONTROL_CHANGE)
_BOUNCE = 0.020  # seconds in which a switch's contacts may open and close again


class DeviceControl(NamedTuple):
    """One pad or knob on one device."""

    input: Input
    channel: int
    source: Source


class Controller:
    def __init__(self, presses: Presses, knobs: Knobs, log: Callable[[str], None]) -> None:
        self._presses, self._knobs, self._log = presses, knobs, log
        self._positions: dict[DeviceControl, int] = {}
        self._switched_at: dict[DeviceControl, float] = {}
        self._programs: dict[tuple[Input, int], Source] = {}
        self._down: set[DeviceControl] = set()
        self._picked_up: dict[tuple[DeviceControl, Knob], object] = {}  # in which selection

    def receive(
        self, data: bytes, came_from: Input, mappings: list[Mapping], now: float, arrival: float
    ) -> bool:
        """Act on a mapped message.

        Return whether a button has come up, even one no longer mapped.
        """
        pad, kind = DeviceControl(came_from, data[0] & 0x0F, source_of(data)), data[0] & 0xF0
        is_repeat = self._programs.get(pad[:2]) == pad.source
        if kind == PROGRAM_CHANGE:
            self._programs[pad[:2]] = pad.source
        if not mappings and pad not in self._down:
            return False
        is_down = is_press = not is_note_off(data)
        before, is_bounce = self._positions.get(pad), False
        if kind == CONTROL_CHANGE:
            # A knob presses once, as it rises to the middle. Some buttons send nothing but 127.
            self._positions[pad] = value = data[2]
            is_down = value >= _MIDDLE
            is_press = is_down and ((before or 0) < _MIDDLE or before == value == _TOP)
            is_bounce = arrival - self._switched_at.get(pad, -inf) < _BOUNCE
            if is_press or is_down != ((before or 0) >= _MIDDLE):
                self._switched_at[pad] = arrival
        has_come_up = not is_down and pad in self._down
        if has_come_up:
            self._down.remove(pad)
            self._presses.release_pad(pad, now)
        for job, mapping in {each.job: each for each in mappings}.items():
            if isinstance(job, Knob):
                if kind == CONTROL_CHANGE or is_down:
                    self._turn(job, mapping, pad, before, data[2] if data[2:] else _TOP, now)
            elif is_press or (mapping.latching and not ACTIONS[job.does].is_held):
                if ACTIONS[job.does].is_held or not is_bounce:
                    self._press(job._replace(is_repeat=is_repeat), pad, now, arrival)
                has_come_up |= mapping.latching
                if is_down and kind in _MAY_BE_LET_GO:
                    self._down.add(pad)
        return has_come_up

    def _turn(
        self,
        knob: Knob,
        mapping: Mapping,
        pad: DeviceControl,
        before: int | None,
        to: int,
        now: float,
    ) -> None:
        playing, knobs = self._knobs.playing, self._knobs
        if not (parts := knob.parts(playing.selected_voice)):
            return
        must_pick_up, selection = mapping.pickup, (playing.performance.piece, playing.selections)
        if any(each.by_voice for each in (knob, *knob.others)):
            is_absolute = pad.source[0] == CONTROL_CHANGE and not knob.relative
            has_been_left = playing.selections and self._picked_up.get((pad, knob)) != selection
            must_pick_up |= bool(is_absolute and has_been_left)
            must_pick_up = must_pick_up and knobs.has_one_place_for(parts[0], now)
        if not must_pick_up or knobs.picks_up(parts[0], before, to, now):
            if playing.selections:
                self._picked_up[pad, knob] = selection
            knobs.turn(parts, to, now)

    def _press(self, button: Button, pad: DeviceControl, now: float, arrival: float) -> None:
        try:
            self._presses.press(button, now, arrival, pad)
        except InputError as error:  # A waiting reload may have removed its scene, for example.
            self._log(str(error))

    def let_go(self, is_gone: Callable[[Input], bool], now: float) -> None:
        """Release every pad that is down on an input that has gone."""
        self._positions = {pad: at for pad, at in self._positions.items() if not is_gone(pad.input)}
        for pad in [each for each in self._down if is_gone(each.input)]:
            self._down.remove(pad)
            self._presses.release_pad(pad, now)
