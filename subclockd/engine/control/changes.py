"""Live changes: scenes and reloads on the next bar line, knobs and mutes at once."""

from dataclasses import replace
from math import ceil, inf
from typing import Any

from subclockd.engine.outputs.bank import UNHURRIED, OutputBank
from subclockd.errors import InputError
from subclockd.follow.transport import Transport
from subclockd.score.arrangement import Arrangement, Selection, Span
from subclockd.score.mappings import split_target
from subclockd.score.model import VoiceSpec
from subclockd.score.performance import Performance
from subclockd.score.validate import key_path, validate_key
from subclockd.score.voice_builder import CLIP_KEYS, build_voice, override

# A swept knob sends hundreds of values a second. Only the latest in each such interval is built.
_KNOB_INTERVAL = 0.015


class LiveChanges:
    def __init__(self, arrangement: Arrangement, transport: Transport, outputs: OutputBank) -> None:
        self.count = 0  # of the changes so far
        self._arrangement = arrangement
        self._transport = transport
        self._outputs = outputs
        self._knobs: dict[tuple[str, str], Any] = {}
        self._knobs_free_at = -inf

    @property
    def knobs_due(self) -> float:
        return self._knobs_free_at if self._knobs else inf

    def playing(self, now: float) -> Span:
        return self._arrangement.span_at(self._transport.playhead(now))

    def turn(self, voice: str, key: str, value: Any) -> None:
        self._knobs[voice, key] = value

    def apply_knobs(self, now: float) -> None:
        if not self._knobs:
            return
        if self._transport.rolling:
            self._outputs.take_back()
        for (voice, key), value in self._knobs.items():
            self._arrangement.set_key(voice, key, value, self._transport.playhead(now))
        self._knobs, self._knobs_free_at = {}, now + _KNOB_INTERVAL
        self._outputs.refresh()
        self.count += 1

    def toggle_mute(self, voice: str, now: float) -> None:
        if current := self.playing(now).voices.get(voice):
            self.turn(voice, "mute", not current.spec.mute)
            self.apply_knobs(now)

    def set_key(self, target: str, value: object, now: float) -> None:
        """As a knob would, but a value that does not fit is refused instead of clamped."""
        span = self.playing(now)
        name, key = split_target(target, span.voices)
        checked = validate_key(VoiceSpec, key, value, key_path(name))
        spec, context = override(span.voices[name].spec, {key: checked}), span.performance.context
        if key in CLIP_KEYS or (key == "steps" and span.voices[name].spec.clip):
            raise InputError(f"{key_path(name, key)}: a clip can only be changed in the file")
        build_voice(name, spec, context, key_path(name))
        self.turn(name, key, checked)
        self.apply_knobs(now)

    def choose_scene(self, name: str, now: float) -> None:
        scene = self._arrangement.latest.performance.find_scene(name)
        self.apply_knobs(now)
        latest, transport = self._arrangement.latest, self._transport
        asked_at = None
        # A reload that is waiting has its own bar line, for which its ports are being set up.
        if transport.rolling and latest.performance is self.playing(now).performance:
            late = latest.performance.control.late + transport.slack
            asked_at = max(ceil(round(transport.heard_tick(now - late), 3)), transport.pass_start)
        self._schedule(latest.choosing(scene, self.playing(now).scene), now, asked_at)

    def load(self, performance: Performance, same_piece: bool, now: float) -> None:
        self.apply_knobs(now)
        latest = self._arrangement.latest
        self._schedule(
            latest.reloading(performance) if same_piece else Selection(0, performance), now
        )

    def _schedule(self, selection: Selection, now: float, asked_at: int | None = None) -> None:
        """On the first bar line from `asked_at`, or else the first that no output has reached."""
        start = 0
        if self._transport.rolling:
            self._outputs.take_back(-inf if asked_at is not None else now + UNHURRIED)
            tick = self._outputs.cursor if asked_at is None else asked_at
            start = self._arrangement.next_bar_line(tick)
        self._arrangement.schedule(replace(selection, start=start))
        self._outputs.sync_routes(now)
        self._outputs.refresh(since=start if self._transport.rolling else None)
        self.count += 1
