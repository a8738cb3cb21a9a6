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
    Land,
    Reload,
    SetKeys,
    Stop,
)
from subclockd.score.live.cues import (
    Cue,
    Event,
    JumpedBack,
    Later,
    PieceCalledOff,
    PieceChanged,
    Reloaded,
    Reverted,
    TemporaryEnded,
    all_after,
)
from subclockd.score.live.layers import Layers, Span
from subclockd.score.live.reverting import in_both_layers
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


def _outlasting(
    change: Change, before: Selection, now: Selection, cues: list[Cue], asked_since: list[Cue]
) -> list[Cue]:
    """Return the cues that go on waiting once a change has been made."""
    if isinstance(change, ChoosePiece) or now.performance.piece != before.performance.piece:
        return all_after(PieceChanged(), cues)
    if revert := change.reverting(now.performance):
        return all_after(Reverted(revert, asked_since), cues)
    if before.lasting and not now.lasting:
        return all_after(TemporaryEnded(), cues)
    return all_after(Reloaded(now.performance), cues) if isinstance(change, Reload) else cues


def _turns(selection: Selection, cues: list[Cue], endings_until: int) -> Iterator[_Turn]:
    """Cues on one line come in the order in which they were asked for, and an ending last."""
    is_far = False
    while True:
        ready = (cue for cue in cues if not cue.is_for_next_piece)
        cue = min(ready, key=lambda cue: cue.line, default=None)
        sequel = None if any(each.calls_off_the_ending for each in cues) else selection.sequel
        if sequel and endings_until >= 0 and (cue is None or selection.sequel_start < cue.line):
            if is_far:
                return
            cue = Cue(ChoosePiece(sequel), selection.sequel_start, origin="ending")
            is_far = cue.line > endings_until
        if cue is None:
            return
        before, line = selection, max(cue.line, selection.start)
        selection = replace(selection, start=line)
        own = Later(cue.change, cue.is_temporary)
        for change, is_temporary in (own, *cue.then):
            selection = change.make(selection, line, is_temporary)
        place = next((n for n, each in enumerate(cues) if each is cue), len(cues))
        earlier, since, piece = cues[:place], cues[place + 1 :], selection.performance
        earlier = [_keeping(c, own, piece) if c.change.reverting(piece) else c for c in earlier]
        cues = _outlasting(cue.change, before, selection, [*earlier, *since], since)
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
        span, end = self._span(selection, section, tick), self.end
        if selection.performance.master_bar and not self._plays_past_its_end(selection):
            end = min(end, selection.end)  # It rests until the master's bar line.
        if tick >= end:
            return span._replace(resting=frozenset(span.voices))
        return span._replace(end=end) if end < span.end else span

    def _plays_past_its_end(self, selection: Selection) -> bool:
        """Whether a scene that has been chosen holds off the end of the piece."""
        same = (each for each in self.selections if each.origin == selection.origin)
        return any(each.song_since > selection.song_since for each in same)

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
            later = Later(change, change.is_by_hand and before.lasting is not None)
            self.current = change.make(before, tick, later.is_temporary)
            cues = _outlasting(change, before, self.current, cues, [])
            self._cues = [_keeping(cue, later, before.performance) for cue in cues]
        self._work_out()

    def cue(self, cue: Cue) -> None:
        self._cues = self._without(cue.change.subject)
        piece = self.cue_for(ChoosePiece.kind)
        follows = piece is not None and piece.line <= cue.line and cue.change.is_of_the_piece
        follows = follows and not isinstance(cue.change, Land)
        is_temporary = cue.change.is_by_hand and self.current.lasting is not None
        self._cues = [
            *self._cues,
            cue._replace(is_for_next_piece=follows, is_temporary=is_temporary),
        ]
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
        self.current = in_both_layers(self.current, lambda each: each.located(tick, unplayed))
        self._reached = tick

    def after_a_wrap(self, tick: int) -> "Arrangement":
        """What this would be, if the master went back to a tick now."""
        wrapped = copy(self)
        wrapped.move(tick, NEVER)
        wrapped.tell(JumpedBack(tick, wrapped.current))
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


def _keeping(cue: Cue, later: Later, performance: Performance) -> Cue:
    """A scene or a reload clears knobs, but not one that is turned after it was asked for."""
    if cue.is_for_next_piece or not isinstance(cue.change, ChooseScene | Reload):
        return cue
    revert = cue.change.reverting(performance)
    if not isinstance(later.change, SetKeys | Audition) and not (
        revert and revert.drops(later.change)
    ):
        return cue
    same = later.change.subject, later.is_temporary
    others = (each for each in cue.then if (each.change.subject, each.is_temporary) != same)
    return cue._replace(then=(*others, later))
