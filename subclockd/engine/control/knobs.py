"""Keys that are set by hand: knobs, encoders, taps and `ctl set`."""

from collections.abc import Container, Mapping
from dataclasses import replace
from math import inf
from typing import Any

from subclockd.engine.control.launcher import Launcher
from subclockd.errors import InputError
from subclockd.score.checking.mistakes import Mistake, reported_at
from subclockd.score.compiling.knob_builder import adding_knob, checked_amount, checked_value
from subclockd.score.controls.knob import Knob
from subclockd.score.controls.targets import is_setting
from subclockd.score.events import NEVER
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.live.changes import Accelerate, AddAmounts, SetKeys
from subclockd.score.live.state import LiveState
from subclockd.score.model.values import Wait
from subclockd.score.voices.acceleration import AcceleratedSteps
from subclockd.score.voices.builder import overridden
from subclockd.score.voices.context import CLIP_KEYS, controller_of
from subclockd.score.voices.step_voice import StepVoice
from subclockd.score.voices.voice import Voice

# A swept knob sends hundreds of values a second. Only the latest in each such interval is built.
# It is longer if other voices have to be built again with the knob's own.
_INTERVAL, _LONGEST_INTERVAL = 0.015, 0.060


class Knobs:
    def __init__(self, arrangement: Arrangement, launcher: Launcher) -> None:
        self._arrangement, self._launcher = arrangement, launcher
        self._turned: dict[tuple[str, str, bool], tuple[Knob, float]] = {}
        self._free_at = -inf

    @property
    def due(self) -> float:
        return self._free_at if self._turned else inf

    def reading(self, knob: Knob, live_state: LiveState, tick: int) -> float | None:
        if knob.adds:
            amount: float = live_state.by_hand.added.get(knob.voice, {}).get(knob.key, 0)
            return amount
        if is_setting(knob.voice, knob.key):
            setting = live_state.setting(knob.voice, knob.key, tick)
            return knob.place_of(setting) if knob.values else setting
        voice = self._under(knob, live_state, tick)
        if voice and controller_of(knob.key) and controller_of(knob.key) not in voice.spec.cc:
            unplayed: float | None = live_state.by_hand.tweaks.get(knob.voice, {}).get(knob.key)
            return knob.place_of(unplayed) if knob.values else unplayed
        return knob.reading(voice) if voice else None

    def _under(self, knob: Knob, live_state: LiveState, tick: int) -> Voice | None:
        """A `set` knob stands at the value under any amount, and under a held or a fired fill."""
        under = live_state.without_fills(but_latched=True).with_by_hand(added={})
        return self._arrangement.span_of(under, tick).voices.get(knob.voice)

    def has_one_place_for(self, knob: Knob, now: float) -> bool:
        voice = None if knob.adds else self._under(knob, *self._chosen(knob.wait, now))
        return not voice or knob.has_one_place_for(voice)

    @property
    def playing(self) -> LiveState:
        return self._launcher.playing

    def _chosen(self, wait: Wait | None, now: float) -> tuple[LiveState, int]:
        launch_tick = self._launcher.launch_tick(wait, now)
        return self._arrangement.chosen_by(
            launch_tick
        ) if wait else self._launcher.playing, launch_tick

    def _latest(self, knob: Knob, now: float) -> float | None:
        turned = self._turned.get((knob.voice, knob.key, knob.adds))
        return turned[1] if turned else self.reading(knob, *self._chosen(knob.wait, now))

    def picks_up(self, knob: Knob, before: int | None, position: int, now: float) -> bool:
        """Whether a move from `before` reaches or passes the value that is playing."""
        if (playing := self._latest(knob, now)) is None:
            return True
        before = position if before is None else before
        low, high = sorted((before, position))
        asked = self._chosen(knob.wait, now)[0].by_hand.tweaks.get(knob.voice, {}).get(knob.key)
        asked = None if knob.adds or knob.values else asked
        has_it = knob.value(before) in (playing, asked) or knob.value(position) == playing
        return has_it or low <= knob.position(playing) <= high

    def turn(self, parts: list[Knob], message: int, now: float) -> None:
        for each in parts:
            if each.relative:
                self.click(each, each.clicks(message), now)
            else:
                self._turned[each.voice, each.key, each.adds] = each, each.value(message)

    def click(self, knob: Knob, clicks: int, now: float) -> None:
        if clicks:
            value = self._latest(knob, now)
            before_the_first = knob.low - 1 if knob.values else knob.low
            turned = knob.turned(before_the_first if value is None else value, clicks)
            self._turned[knob.voice, knob.key, knob.adds] = knob, turned

    def apply(self, now: float) -> None:
        """Build the latest value of each knob that has been turned."""
        turned, self._turned, at_once = self._turned, {}, []
        for knob, value in turned.values():
            keys = {knob.key: knob.written(value)}
            try:
                if knob.key == "when":
                    self._arrangement.chosen_by(NEVER).check_when(knob.voice, [keys["when"]])
            except InputError:
                continue  # On this voice, it would close a circle.
            change = (
                AddAmounts(knob.voice, keys)
                if knob.adds
                else self._setting(knob.voice, keys, knob.wait, now)
            )
            if knob.wait:
                self._launcher.make(
                    change, knob.wait, self._launcher.launch_tick(knob.wait, now), now
                )
            else:
                at_once.append(change)
        if voices := {knob.voice for knob, _ in turned.values()}:
            work = len(self.playing.performance.changed_with(voices)) / len(voices)
            self._free_at = now + min(_INTERVAL * work, _LONGEST_INTERVAL)
        if at_once:
            changed = [key for change in at_once for key in change.keys]
            self._launcher.make_at_once(at_once, self._launch_tick(None, changed, now), now)

    def _setting(
        self, owner: str, keys: Mapping[str, Any], wait: Wait | None, now: float
    ) -> SetKeys:
        if "accelerate" not in keys:
            return SetKeys(owner, keys)
        # What has been sent cannot be taken back, so its cycle counts as begun.
        tick = max(
            self._launcher.launch_tick(wait, now), self._launcher.free_launch_tick(None, now)
        )
        span = self._arrangement.span_at(max(tick - 1, 0))
        tick -= span.origin
        if owner in span.voices and isinstance(
            own := span.voices[owner].at(max(tick - 1, 0)), StepVoice
        ):
            return Accelerate(
                owner, keys, AcceleratedSteps.of(own.rhythm.steps).as_it_is_until(tick)
            )
        return SetKeys(owner, keys)

    def tweak(
        self, owner: str, keys: Mapping[str, Any], now: float, wait: Wait | None = None
    ) -> None:
        change = self._setting(owner, keys, wait, now)
        self._launcher.make(change, wait, self._launch_tick(wait, keys, now), now)

    def _launch_tick(self, wait: Wait | None, keys: Container[str], now: float) -> int:
        """Return the launch tick for these keys.

        A turn of `evolve` counts only from the first step that can still be recalled, as earlier
        ones have been drawn.
        """
        launch_tick = self._launcher.launch_tick(wait, now)
        if wait or "evolve" not in keys:
            return launch_tick
        return max(launch_tick, self._launcher.free_launch_tick(None, now))

    def target(self, target: str) -> tuple[str, str]:
        with reported_at(()):
            return self._launcher.playing.names.split(target)

    def set_key(self, target: str, value: object, now: float, wait: Wait | None = None) -> None:
        """Set a key as a knob would, but refuse a value that does not fit."""
        name, key = self.target(target)
        checked = checked_value(name, key, value)
        if key == "groove" and not name and not isinstance(checked, float):
            raise Mistake((key,), "shares can only be changed in the file")
        if not is_setting(name, key):
            span = self._arrangement.span_of(*self._chosen(None, now))
            spec = (voice := span.voices[name]).spec
            if key in CLIP_KEYS or (key == "steps" and spec.clip):
                raise Mistake((name, key), "a clip can only be changed in the file")
            if not controller_of(key):
                overridden(
                    voice, {key: checked}, span.performance.scenes[span.scene].context, (name,)
                )
            if key == "when":
                self._arrangement.chosen_by(NEVER).check_when(name, [checked])
        self.apply(now)
        self.tweak(name, {key: checked}, now, wait)

    def add_amount(self, target: str, amount: object, now: float, wait: Wait | None = None) -> None:
        owner, key = self.target(target)
        with reported_at(()):
            knob = adding_knob(owner, key, self._launcher.playing.performance.names)
            checked = checked_amount(knob, amount)
        self._turned[owner, key, True] = replace(knob, wait=wait), checked
        self.apply(now)
