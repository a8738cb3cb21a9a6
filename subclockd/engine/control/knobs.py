"""Tweaks by hand: knobs, mutes, taps and recorded notes."""

from collections.abc import Mapping
from math import inf
from typing import Any

from subclockd.engine.control.cues import Cues
from subclockd.score.arrangement import Arrangement
from subclockd.score.mapping_builder import checked_value, split_target
from subclockd.score.mappings import SETTINGS, Knob
from subclockd.score.mistakes import Mistake
from subclockd.score.model.file import Wait
from subclockd.score.selection import Selection
from subclockd.score.voices.builder import build_voice
from subclockd.score.voices.context import CLIP_KEYS, override

# A swept knob sends hundreds of values a second. Only the latest in each such interval is built.
_INTERVAL = 0.015


class Knobs:
    def __init__(self, arrangement: Arrangement, cues: Cues) -> None:
        self._arrangement, self._cues = arrangement, cues
        self._turned: dict[tuple[str, str], tuple[Any, Wait | None]] = {}
        self._free_at = -inf

    @property
    def due(self) -> float:
        return self._free_at if self._turned else inf

    def reading(self, knob: Knob, tick: int) -> float | None:
        if knob.key in SETTINGS:
            return self._arrangement.selection_at(tick).setting(knob.voice, knob.key, tick)
        voice = self._arrangement.span_at(tick).voices.get(knob.voice)
        return knob.reading(voice) if voice else None

    def turn(self, knob: Knob, message: int, now: float) -> None:
        if knob.relative:
            self.click(knob, knob.clicks(message), now)
        else:
            self._turned[knob.voice, knob.key] = knob.value(message), knob.wait

    def click(self, knob: Knob, clicks: int, now: float) -> None:
        turned = self._turned.get(key := (knob.voice, knob.key))
        value = turned[0] if turned else self.reading(knob, self._cues.line(knob.wait, now))
        if value is not None:
            self._turned[key] = knob.turned(value, clicks), knob.wait

    def apply(self, now: float) -> None:
        turned, self._turned = self._turned, {}
        for (owner, key), (value, wait) in turned.items():
            self.tweak(owner, {key: value}, now, wait)
            self._free_at = now + _INTERVAL

    def tweak(
        self, owner: str, keys: Mapping[str, Any], now: float, wait: Wait | None = None
    ) -> None:
        tick = self._cues.line(wait, now)

        def change(selection: Selection) -> Selection:
            return selection.tweaked(owner, keys, tick)

        self._cues.make(("set", owner, *keys), change, tick if wait else None, now, lasts=True)

    def toggle_mute(self, name: str, now: float, wait: Wait | None = None) -> None:
        """A second press while it waits calls it off."""
        voice = self._arrangement.span_at(self._cues.line(wait, now)).voices.get(name)
        if voice and not (wait and self._cues.cancel(("set", name, "mute"), now)):
            self.tweak(name, {"mute": not voice.spec.mute}, now, wait)

    def target(self, target: str, now: float) -> tuple[str, str]:
        performance = self._cues.playing(now).performance
        return split_target(target, performance.voices, performance.outputs)

    def set_key(self, target: str, value: object, now: float, wait: Wait | None = None) -> None:
        """As a knob would, but a value that does not fit is refused instead of clamped."""
        name, key = self.target(target, now)
        checked = checked_value(name, key, value)
        if key not in SETTINGS:
            span = self._arrangement.span_at(self._cues.line(None, now))
            spec = span.voices[name].spec
            if key in CLIP_KEYS or (key == "steps" and spec.clip):
                raise Mistake((name, key), "a clip can only be changed in the file")
            build_voice(name, override(spec, {key: checked}), span.performance.context, (name,))
        self.apply(now)
        self.tweak(name, {key: checked}, now, wait)
