"""Which selection holds at which tick: the one in force, and what the waiting cues make of it.

A piece's ending is not kept among the cues. It is worked out afresh after every change, so that
nothing has to take it back.
"""

from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from copy import copy
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

from subclockd.score.events import NEVER
from subclockd.score.live.changes import (
    Audition,
    Change,
    ChoosePiece,
    ChooseScene,
    Reload,
    SetKeys,
    Stop,
)
from subclockd.score.live.cues import (
    Cue,
    Event,
    JumpedBack,
    PieceCalledOff,
    PieceChanged,
    Reloaded,
    all_after,
)
from subclockd.score.live.layers import Layers, Span
from subclockd.score.live.selection import Section, Selection
from subclockd.score.performance import Performance
from subclockd.score.voices.voice import KNOB_REACH
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_FORESIGHT = 2 * TICKS_PER_QUARTER  # for the earliest output, should a piece be shorter than that


class _Turn(NamedTuple):
    """A cue that has yet to come, with the selection that it makes and the cues that outlast it."""

    cue: Cue
    selection: Selection
    left: list[Cue]


def _outlasting(change: Change, before: Selection, now: Selection, cues: list[Cue]) -> list[Cue]:
    if isinstance(change, ChoosePiece) or now.performance.piece != before.performance.piece:
        return all_after(PieceChanged(), cues)
    return all_after(Reloaded(now.performance), cues) if isinstance(change, Reload) else cues


def _turns(selection: Selection, cues: list[Cue], endings_until: int) -> Iterator[_Turn]:
    """Launcher on one line come in the order in which they were asked for, and an ending last."""
    is_far = False
    while True:
        ready = (cue for cue in cues if not cue.is_for_next_piece)
        cue = min(ready, key=lambda cue: cue.line, default=None)
        sequel = None if any(each.calls_off_the_ending for each in cues) else selection.sequel
        if sequel and endings_until >= 0 and (cue is None or selection.end < cue.line):
            if is_far:
                return
            cue = Cue(ChoosePiece(sequel), selection.end, origin="ending")
            is_far = cue.line > endings_until
        if cue is None:
            return
        before, line = selection, max(cue.line, selection.start)
        selection = replace(selection, start=line)
        for change in (cue.change, *cue.then):
            selection = change.apply(selection, line)
        cues = _outlasting(cue.change, before, selection, [c for c in cues if c is not cue])
        yield _Turn(cue._replace(line=line), selection, cues)


class Arrangement:
    def __init__(self, selection: Selection, reached: int = 0) -> None:
        self.complaints: deque[str] = deque(maxlen=16)  # about changes that could not be built
        self.current = selection  # in force
        self.selections = [selection]  # in tick order, from those that a late output still needs
        self.end = NEVER  # the tick at which playing stops by itself
        self.next_change = NEVER
        self.version = 0
        self._reached = reached
        self._past: list[Selection] = []
        self._cues: list[Cue] = []  # in the order asked for
        self._turns: list[_Turn] = []
        # Weak, so that a reload lets go of the old voices and their clips.
        self._layers: WeakKeyDictionary[Performance, Layers] = WeakKeyDictionary()
        self._work_out()

    @classmethod
    def unattended(cls, selection: Selection) -> "Arrangement":
        """With each piece that follows by itself."""
        return cls(selection, NEVER)

    def _work_out(self) -> None:
        self._turns = list(_turns(self.current, self._cues, self._reached + _FORESIGHT))
        self.selections = [*self._past, self.current, *(turn.selection for turn in self._turns)]
        self.next_change = self._turns[0].cue.line if self._turns else NEVER
        stops = (cue.line for cue in self._cues if isinstance(cue.change, Stop))
        self.end = min([self._last_bar_line(), *stops])
        self.version += 1

    def _last_bar_line(self) -> int:
        """Of a song that stops, or of the last piece of a set."""
        selection, cues = self.current, self._cues
        for turn in self._turns:
            is_called_off = any(cue.calls_off_the_ending for cue in cues)
            if selection.end < turn.cue.line and not is_called_off:
                break
            selection, cues = turn.selection, turn.left
        return NEVER if selection.sequel else selection.end

    @property
    def feel_reach(self) -> int:
        """The most ticks between where a note is written and where it sounds."""
        pieces = {piece for each in self.selections for piece in each.performance.pieces}
        by_hand = any(each.has_feel_by_hand for each in self.selections)
        return max(KNOB_REACH if by_hand else 0, *(piece.feel_reach for piece in pieces))

    @property
    def waiting(self) -> list[Cue]:
        """What has been asked for, and is still to come."""
        return self._cues

    @property
    def next_piece(self) -> Cue | None:
        """Chosen, or else following by itself."""
        return next((t.cue for t in self._turns if isinstance(t.cue.change, ChoosePiece)), None)

    def cue_for(self, subject: Hashable) -> Cue | None:
        return next((cue for cue in self._cues if cue.change.subject == subject), None)

    def chosen_by(self, tick: int) -> Selection:
        """With all that has been asked for up to a tick, and no ending."""
        turns = (turn for turn in _turns(self.current, self._cues, -1) if turn.cue.line <= tick)
        return [self.current, *(turn.selection for turn in turns)][-1]

    def selection_at(self, tick: int) -> Selection:
        return next((s for s in reversed(self.selections) if s.start <= tick), self.selections[0])

    def next_bar_line(self, tick: int) -> int:
        return self.selection_at(tick).next_line(tick, "bar")

    def section_at(self, tick: int) -> tuple[Selection, Section]:
        """Leaving aside any scene that is held."""
        selection = self.selection_at(tick)
        section = selection.section_at(tick)
        ends = (later.start for later in self.selections[1:] if later.start > tick)
        return selection, section._replace(end=min([section.end, *ends]))

    def span_at(self, tick: int) -> Span:
        selection, section = self.section_at(tick)
        span = self._span(selection, section, tick)
        if tick >= self.end:
            return span._replace(resting=frozenset(span.voices))
        return span._replace(end=self.end) if self.end < span.end else span

    def span_of(self, selection: Selection, tick: int) -> Span:
        """Whatever may be waiting."""
        return self._span(selection, selection.section_at(tick), tick)

    def _span(self, selection: Selection, section: Section, tick: int) -> Span:
        return self._layers_of(selection).span(selection, section, tick)

    def _layers_of(self, selection: Selection) -> Layers:
        if not (layers := self._layers.get(selection.performance)):
            layers = self._layers[selection.performance] = Layers(self.complaints.append)
        return layers

    def prepare_fills(self, tick: int) -> None:
        """Build ahead what a fill would need. This alone may be called from another thread."""
        selection = self.current
        self._layers_of(selection).prepare_fills(selection, tick)

    def change(self, changes: Iterable[Change], tick: int) -> None:
        """Make changes at once. Each takes the place of a waiting one with the same subject."""
        for change in changes:
            before, cues = self.current, self._without(change.subject)
            self.current = change.apply(before, tick)
            self._cues = _outlasting(change, before, self.current, cues)
            if isinstance(change, SetKeys | Audition):
                self._cues = [_keeping(cue, change) for cue in self._cues]
        self._work_out()

    def cue(self, cue: Cue) -> None:
        self._cues = self._without(cue.change.subject)
        piece = self.cue_for(ChoosePiece.kind)
        follows = piece is not None and piece.line <= cue.line and cue.change.is_of_the_piece
        self._cues = [*self._cues, cue._replace(is_for_next_piece=follows)]
        self._work_out()

    def call_off(self, subject: Hashable, tick: int) -> None:
        """An ending that it had held off, and whose line has passed, comes on the next."""
        cue = self.cue_for(subject)
        if cue and cue.calls_off_the_ending and self.current.end < tick:
            self.current = replace(self.current, song_since=tick)
        self._cues = self._without(subject)
        self._work_out()

    def _without(self, subject: Hashable) -> list[Cue]:
        cues = [cue for cue in self._cues if cue.change.subject != subject]
        return all_after(PieceCalledOff(), cues) if subject == ChoosePiece.kind else cues

    def tell(self, event: Event) -> None:
        """Of the transport. Nothing is sounding, so no output needs the past."""
        self._past, self.current = [], replace(self.current, start=0)
        self._cues = all_after(event, self._cues)
        self._work_out()

    def move(self, tick: int, unplayed: int) -> None:
        """To another position; `tell` why next. A fill fired at `unplayed` has yet to sound."""
        self.current, self._reached = self.current.located(tick, unplayed), tick

    def after_a_wrap(self, tick: int) -> "Arrangement":
        """What this would be, if the master went back to a tick now."""
        wrapped = copy(self)
        wrapped.move(tick, NEVER)
        wrapped.tell(JumpedBack(tick))
        return wrapped

    def reach(self, tick: int) -> list[Change]:
        """All before a tick has been played. Returns the changes that have come."""
        came: list[Change] = []
        self._reached = tick
        while self.next_change < min(tick, self.end):
            cue, selection, left = self._turns[0]
            self._past.append(self.current)
            self.current, self._cues = selection, left
            came.append(cue.change)
            self._work_out()
        return came

    def forget_before(self, tick: int) -> None:
        while self._past and self.selections[1].start <= tick:
            del self._past[0]
            self._work_out()


def _keeping(cue: Cue, knob: Change) -> Cue:
    """A scene or a reload clears knobs, but not one that is turned after it was asked for."""
    if cue.is_for_next_piece or not isinstance(cue.change, ChooseScene | Reload):
        return cue
    return cue._replace(then=(*(each for each in cue.then if each.subject != knob.subject), knob))
