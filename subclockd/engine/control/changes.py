"""Live changes to what plays: scenes, fills, pieces, reloads and the keyboard's chords."""

from dataclasses import replace
from functools import partial

from subclockd.engine.control.cues import Cues
from subclockd.engine.control.knobs import Knobs
from subclockd.engine.outputs.bank import OutputBank
from subclockd.errors import InputError, Mistakes, find_name
from subclockd.follow.transport import Transport
from subclockd.score.arrangement import Arrangement
from subclockd.score.hands import Hands
from subclockd.score.layers import Span
from subclockd.score.model.file import Wait
from subclockd.score.performance import Performance
from subclockd.score.selection import Overlay, Selection


class LiveChanges:
    def __init__(self, arrangement: Arrangement, transport: Transport, outputs: OutputBank) -> None:
        self._arrangement, self._transport, self._outputs = arrangement, transport, outputs
        self.cues = Cues(arrangement, transport, outputs)
        self.knobs = Knobs(arrangement, self.cues)

    def playing(self, now: float) -> Span:
        return self._arrangement.span_at(self._transport.playhead(now))

    def _line(self, wait: Wait | None, now: float) -> int | None:
        return self.cues.line(wait, now) if wait else None

    def play_keys(self, later: Hands, now: float) -> None:
        """What the keyboard has done since the last call."""
        arrangement, rolling = self._arrangement, self._transport.rolling
        selections, wait = arrangement.selections, self.cues.playing(now).performance.keyboard.wait
        by_hand = any({"keys", "latch"} & {*each} for s in selections for each in s.tweaks.values())
        hear = (
            s.performance.hears_keys if later.strokes else s.performance.hears_releases
            for s in selections
        )
        is_heard, line = by_hand or any(hear), self._line(wait, now)
        if is_heard and rolling:
            self._outputs.revise(now)
        since = self._outputs.cursor if rolling else self._transport.tick
        hands = arrangement.latest.hands.then(later, since if line is None else line)
        if is_heard:
            self.cues.make("hands", lambda s: replace(s, hands=hands), line, now)
        elif not wait:
            arrangement.change(self._transport.playhead(now), lambda s: replace(s, hands=hands))

    def hold(self, name: str, now: float, wait: Wait | None = None) -> None:
        playing = self.cues.playing(now)
        names = [*playing.performance.fills, *playing.performance.scenes]
        name = find_name(name, names, "fill or scene" if playing.performance.fills else "scene")
        if playing.held[-1:] != [name]:
            overlay = Overlay(name, self.cues.line(wait, now))
            self.cues.make(
                ("hold", name), lambda s: s.overlaid(overlay), self._line(wait, now), now
            )

    def let_go(self, now: float, name: str | None = None) -> None:
        """Of one held fill or scene, or of all."""
        tick, held = self._transport.playhead(now), self._arrangement.latest.held
        for each in (each for each in held if name is None or each.casefold() == name.casefold()):
            self.cues.make(
                ("hold", each), partial(Selection.letting_go, name=each, tick=tick), None, now
            )

    def fire(self, name: str, now: float, wait: Wait | None = None) -> None:
        line = self.cues.line(wait or "bar", now)
        selection = self._arrangement.selection_at(line)
        name = find_name(name, selection.performance.fills, "fill")
        bar = selection.bar_at(line)
        end = selection.bar_start(bar + selection.performance.fills[name].bars)
        overlay = Overlay(name, line, end + line - selection.bar_start(bar))
        self.cues.make(("fire", name), lambda s: s.overlaid(overlay), line, now)

    def _scene_line(self, wait: Wait | None, now: float) -> int:
        """A reload that is waiting has its own bar line, for which its ports are being set up."""
        is_reloading = (
            self._arrangement.latest.performance is not self.cues.playing(now).performance
        )
        return (self.cues.free_line if is_reloading else self.cues.line)(wait or "bar", now)

    def choose_scene(self, name: str, now: float, wait: Wait | None = None) -> None:
        line = self._scene_line(wait, now)
        scene = self._arrangement.selection_at(line).performance.find_scene(name)
        self.knobs.apply(now)
        tick = line if self._transport.rolling else self._transport.tick
        self.cues.make("scene", lambda s: s.choosing(scene, tick), line, now)

    def step_scene(self, by: int, now: float, wait: Wait | None = None) -> None:
        """In the file's order, round and round, and from the one that is waiting."""
        tick, waiting = self._transport.playhead(now), self._arrangement.waiting
        tick = max(tick, *(waiting(tick).get(subject, 0) for subject in ("scene", "piece", None)))
        latest = self._arrangement.selection_at(tick)
        scenes, current = list(latest.performance.scenes), latest.section_at(tick).scene
        self.choose_scene(scenes[(scenes.index(current) + by) % len(scenes)], now, wait)

    def step_piece(self, by: int, now: float, wait: Wait | None = None) -> None:
        current = self._arrangement.latest.performance
        pieces = current.pieces
        if not current.set_list:
            raise InputError("this is not a set list, so there is no other piece")
        if not 0 <= (index := pieces.index(current) + by) < len(pieces):
            raise InputError(f"this is the {'last' if by > 0 else 'first'} piece of the set")
        self._begin_piece(pieces[index], now, wait)

    def choose_piece(self, name: str, now: float, wait: Wait | None = None) -> None:
        self._begin_piece(self._arrangement.latest.performance.find_piece(name), now, wait)

    def _begin_piece(self, performance: Performance, now: float, wait: Wait | None = None) -> None:
        self.knobs.apply(now)
        if performance is self.cues.playing(now).performance and self.cues.cancel("piece", now):
            return  # a step back, before the change has come
        line = self.cues.free_line(wait or "bar", now)

        is_new_set = performance not in self._arrangement.latest.performance.pieces

        def begin(selection: Selection) -> Selection:
            """In the set as it then stands, which a reload may have changed."""
            piece = None if is_new_set else selection.performance.counterpart(performance.piece)
            return selection.beginning(piece or performance, line)

        self.cues.make("piece", begin, line, now)

    def stop_at(self, wait: Wait, now: float) -> None:
        if self._transport.rolling:
            self.cues.make("stop", lambda s: replace(s, stops=True), self.cues.line(wait, now), now)

    def load(self, performance: Performance, same_file: bool, now: float) -> None:
        self.knobs.apply(now)
        line = self.cues.free_line("bar", now)
        piece, set_list = (
            self._arrangement.selection_at(line).performance.piece,
            performance.set_list,
        )
        if same_file and performance.counterpart(piece):

            def reload(selection: Selection) -> Selection:
                same = performance.counterpart(selection.performance.piece)
                return selection.reloading(same) if same else selection.beginning(performance, line)

            self.cues.make(None, reload, line, now)
        elif not set_list:
            self.cues.make("piece", lambda s: s.beginning(performance, s.origin), line, now)
        elif same_file and piece and piece.path in set_list.broken:
            raise Mistakes(set_list.broken[piece.path])
        else:
            self._begin_piece(performance, now)
