"""Live changes: scenes, pieces and reloads on the next bar line, and all else at once."""

from dataclasses import replace
from math import ceil, inf
from typing import Any

from subclockd.engine.outputs.bank import OutputBank
from subclockd.errors import InputError, Mistakes, find_name
from subclockd.follow.transport import Transport
from subclockd.score.arrangement import Arrangement, Span
from subclockd.score.harmony import Keys
from subclockd.score.mapping_builder import split_target
from subclockd.score.mappings import Knob
from subclockd.score.model.voice import VoiceSpec
from subclockd.score.performance import Performance
from subclockd.score.selection import Selection
from subclockd.score.validate import key_path, validate_key
from subclockd.score.voices.builder import build_voice
from subclockd.score.voices.context import CLIP_KEYS, override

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

    def turn(self, knob: Knob, message: int, now: float) -> None:
        key = knob.voice, knob.key
        if not knob.relative:
            self._knobs[key] = knob.value(message)
        elif key in self._knobs:
            self._knobs[key] = knob.turned(self._knobs[key], message)
        elif voice := self.playing(now).voices.get(knob.voice):
            self._knobs[key] = knob.turned(knob.reading(voice), message)

    def apply_knobs(self, now: float) -> None:
        if self._knobs:
            for (voice, key), value in self._knobs.items():
                self._arrangement.set_key(voice, key, value, self._transport.playhead(now))
            self._knobs, self._knobs_free_at = {}, now + _KNOB_INTERVAL
            self._replan(now)

    def _replan(self, now: float) -> None:
        if self._transport.rolling:
            self._outputs.revise(now)
        self._outputs.refresh()
        self.count += 1

    def toggle_mute(self, voice: str, now: float) -> None:
        if current := self.playing(now).voices.get(voice):
            self._set_at_once(voice, "mute", not current.spec.mute, now)

    def _set_at_once(self, voice: str, key: str, value: object, now: float) -> None:
        self._knobs[voice, key] = value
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
        self._set_at_once(name, key, checked, now)

    def set_keys(self, keys: Keys, now: float) -> None:
        self._arrangement.keys = keys
        selections = self._arrangement.selections
        set_by_hand = any("keys" in each for s in selections for each in s.tweaks.values())
        if set_by_hand or any(selection.performance.hears_keys for selection in selections):
            self._replan(now)

    def hold(self, name: str, now: float) -> None:
        scene = find_name(name, self.playing(now).performance.scenes, "scene")
        held = self._arrangement.held
        if next(reversed(held), None) != scene:
            held.pop(scene, None)
            held[scene] = self._transport.playhead(now)
            self._replan(now)

    def let_go(self, now: float, scene: str | None = None) -> None:
        """Of one held scene, or of all."""
        held = self._arrangement.held
        if held and (scene is None or scene in held):
            self._arrangement.held = {s: at for s, at in held.items() if scene not in (None, s)}
            self._replan(now)

    def choose_scene(self, name: str, now: float) -> None:
        scene = self._arrangement.latest.performance.find_scene(name)
        self.apply_knobs(now)
        latest, transport = self._arrangement.latest, self._transport
        playing, section = self._arrangement.section_at(transport.playhead(now))
        # A reload that is waiting has its own bar line, for which its ports are being set up.
        if transport.rolling and latest.performance is playing.performance:
            heard = transport.heard_tick(now - latest.performance.control.late - transport.slack)
            line = self._arrangement.next_bar_line(max(ceil(round(heard, 3)), transport.pass_start))
            self._outputs.revise(now)
        else:
            line = self._free_bar_line(now)
        bar = latest.bar_at(line if transport.rolling else transport.tick)
        self._schedule(replace(latest.choosing(scene, section.scene), first_bar=bar), line, now)

    def step_scene(self, by: int, now: float) -> None:
        """In the file's order, round and round, and from the one that is waiting."""
        latest = self._arrangement.latest
        scenes = list(latest.performance.scenes)
        current = latest.section_at(max(self._transport.playhead(now), latest.start)).scene
        self.choose_scene(scenes[(scenes.index(current) + by) % len(scenes)], now)

    def step_piece(self, by: int, now: float) -> None:
        current = self._arrangement.latest.performance
        pieces = current.pieces
        if not current.set_list:
            raise InputError("this is not a set list, so there is no other piece")
        if not 0 <= (index := pieces.index(current) + by) < len(pieces):
            raise InputError(f"this is the {'last' if by > 0 else 'first'} piece of the set")
        self._begin_piece(pieces[index], now)

    def choose_piece(self, name: str, now: float) -> None:
        self._begin_piece(self._arrangement.latest.performance.find_piece(name), now)

    def _begin_piece(self, performance: Performance, now: float) -> None:
        self.apply_knobs(now)
        line, arrangement = self._free_bar_line(now), self._arrangement
        playing = arrangement.selection_at(self._transport.playhead(now))
        if performance is playing.performance and arrangement.latest.performance is not performance:
            self._schedule(playing, line, now)  # a step back, before the change has come
        else:
            self._schedule(Selection(0, performance, origin=line), line, now)

    def load(self, performance: Performance, same_file: bool, now: float) -> None:
        self.apply_knobs(now)
        latest = self._arrangement.latest
        same_piece = performance.counterpart(latest.performance.piece) if same_file else None
        if same_piece:
            self._schedule(latest.reloading(same_piece), self._free_bar_line(now), now)
        elif not performance.set_list:
            selection = Selection(0, performance, origin=latest.origin)
            self._schedule(selection, self._free_bar_line(now), now)
        elif (
            same_file
            and (piece := latest.performance.piece)
            and piece.path in performance.set_list.broken
        ):
            raise Mistakes(performance.set_list.broken[piece.path])
        else:
            self._begin_piece(performance, now)

    def _free_bar_line(self, now: float) -> int:
        """The first that no output has reached."""
        if not self._transport.rolling:
            return self._arrangement.next_bar_line(self._transport.tick)
        self._outputs.revise(now)
        return self._arrangement.next_bar_line(self._outputs.cursor)

    def _schedule(self, selection: Selection, line: int, now: float) -> None:
        rolling = self._transport.rolling
        self._arrangement.schedule(replace(selection, start=line if rolling else 0))
        self._outputs.sync_routes(now)
        self._outputs.refresh(since=line if rolling else None)
        self.count += 1
