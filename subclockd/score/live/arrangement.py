"""Which live state holds at which tick: the one in force, and what the waiting cues make of it.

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
from subclockd.score.live.state import LiveState, Section
from subclockd.score.performance import Performance
from subclockd.timebase.ticks import TICKS_PER_QUARTER

# Endings are worked out this many ticks ahead, for the earliest output.
_FORESIGHT = 2 * TICKS_PER_QUARTER


class _Upcoming(NamedTuple):
    """A cue that has yet to come, with the state that it makes and the cues left waiting."""

    cue: Cue
    live_state: LiveState
    left: list[Cue]


def _outlasting(
    change: Change, before: LiveState, now: LiveState, cues: list[Cue], asked_since: list[Cue]
) -> list[Cue]:
    """Return the cues that go on waiting once a change has been made."""
    if isinstance(change, ChoosePiece) or now.performance.piece != before.performance.piece:
        return all_after(PieceChanged(), cues)
    if revert := change.reverting(now.performance):
        return all_after(Reverted(revert, asked_since), cues)
    if before.under_temporary and not now.under_temporary:
        return all_after(TemporaryEnded(), cues)
    return all_after(Reloaded(now.performance), cues) if isinstance(change, Reload) else cues


def _upcoming(live_state: LiveState, cues: list[Cue], endings_until: int) -> Iterator[_Upcoming]:
    """Cues on one line come in the order in which they were asked for, and an ending last."""
    is_far = False
    while True:
        ready = (cue for cue in cues if not cue.is_for_next_piece)
        cue = min(ready, key=lambda cue: cue.launch_tick, default=None)
        sequel = None if any(each.calls_off_the_ending for each in cues) else live_state.sequel
        if (
            sequel
            and endings_until >= 0
            and (cue is None or live_state.sequel_start < cue.launch_tick)
        ):
            if is_far:
                return
            cue = Cue(ChoosePiece(sequel), live_state.sequel_start, origin="ending")
            is_far = cue.launch_tick > endings_until
        if cue is None:
            return
        before, launch_tick = live_state, max(cue.launch_tick, live_state.start)
        live_state = replace(live_state, start=launch_tick)
        own = Later(cue.change, cue.is_temporary)
        for change, is_temporary in (own, *cue.then):
            live_state = change.make(live_state, launch_tick, is_temporary)
        place = next((n for n, each in enumerate(cues) if each is cue), len(cues))
        earlier, since, piece = cues[:place], cues[place + 1 :], live_state.performance
        earlier = [_keeping(c, own, piece) if c.change.reverting(piece) else c for c in earlier]
        cues = _outlasting(cue.change, before, live_state, [*earlier, *since], since)
        yield _Upcoming(cue._replace(launch_tick=launch_tick), live_state, cues)


class Arrangement:
    def __init__(self, live_state: LiveState, reached: int = 0) -> None:
        # Notices of changes that could not be built.
        self.complaints: deque[str] = deque(maxlen=16)
        self.current = live_state  # the state in force
        # In tick order, beginning with those that a late output still needs.
        self.live_states = [live_state]
        self.end = NEVER  # the tick at which playing stops by itself
        self.next_change = NEVER
        self.version = 0
        self._reached = reached
        self._past: list[LiveState] = []
        self._cues: list[Cue] = []  # The cues are in the order in which they were asked for.
        self._upcoming: list[_Upcoming] = []
        self._last_span: tuple[tuple[int, int], Span] | None = None
        # Weak, so that a reload lets go of the old voices and their clips.
        self._layers: WeakKeyDictionary[Performance, Layers] = WeakKeyDictionary()
        self._work_out()

    @classmethod
    def unattended(cls, live_state: LiveState) -> "Arrangement":
        """Return an arrangement that includes every piece that follows by itself."""
        return cls(live_state, NEVER)

    def _work_out(self) -> None:
        self._upcoming = list(_upcoming(self.current, self._cues, self._reached + _FORESIGHT))
        self.live_states = [*self._past, self.current, *(due.live_state for due in self._upcoming)]
        self.next_change = self._upcoming[0].cue.launch_tick if self._upcoming else NEVER
        stops = (cue.launch_tick for cue in self._cues if isinstance(cue.change, Stop))
        self.end = min([self._last_bar_line(), *stops])
        self.version += 1

    def _last_bar_line(self) -> int:
        """Return the tick at which a song stops, or the last piece of a set ends."""
        live_state, cues = self.current, self._cues
        for due in self._upcoming:
            is_called_off = any(cue.calls_off_the_ending for cue in cues)
            if live_state.end < due.cue.launch_tick and not is_called_off:
                break
            live_state, cues = due.live_state, due.left
        return NEVER if live_state.sequel else live_state.end

    @property
    def feel_reach(self) -> int:
        """The most ticks by which the files, with any knob, move a note from its place."""
        pieces = {piece for each in self.live_states for piece in each.performance.pieces}
        return max(piece.feel_reach for piece in pieces)

    @property
    def waiting(self) -> list[Cue]:
        """What has been asked for, and is still to come."""
        return self._cues

    @property
    def next_piece(self) -> Cue | None:
        """The cue for the next piece, whether it was chosen or follows by itself."""
        return next((t.cue for t in self._upcoming if isinstance(t.cue.change, ChoosePiece)), None)

    def cue_for(self, subject: Hashable) -> Cue | None:
        return next((cue for cue in self._cues if cue.change.subject == subject), None)

    def chosen_by(self, tick: int) -> LiveState:
        """Return the live state with all that has been asked for up to a tick, and no ending."""
        upcoming = (
            due for due in _upcoming(self.current, self._cues, -1) if due.cue.launch_tick <= tick
        )
        return [self.current, *(due.live_state for due in upcoming)][-1]

    def live_state_at(self, tick: int) -> LiveState:
        return next((s for s in reversed(self.live_states) if s.start <= tick), self.live_states[0])

    def next_bar_line(self, tick: int) -> int:
        return self.live_state_at(tick).next_line(tick, "bar")

    def section_at(self, tick: int) -> tuple[LiveState, Section]:
        """Return the live state and the section at a tick, leaving aside any scene that is held."""
        live_state = self.live_state_at(tick)
        section = live_state.section_at(tick)
        ends = (later.start for later in self.live_states[1:] if later.start > tick)
        return live_state, section._replace(end=min([section.end, *ends]))

    def span_at(self, tick: int) -> Span:
        """The last answer is kept, as each output asks the same at a change."""
        if not (last := self._last_span) or last[0] != (self.version, tick):
            last = self._last_span = (self.version, tick), self._span_at(tick)
        return last[1]

    def _span_at(self, tick: int) -> Span:
        live_state, section = self.section_at(tick)
        span, end = self._span(live_state, section, tick), self.end
        if live_state.performance.master_bar and not self._plays_past_its_end(live_state):
            end = min(end, live_state.end)  # It rests until the master's bar line.
        if tick >= end:
            return span._replace(resting=frozenset(span.voices))
        return span._replace(end=end) if end < span.end else span

    def _plays_past_its_end(self, live_state: LiveState) -> bool:
        """Whether a scene that has been chosen holds off the end of the piece."""
        same = (each for each in self.live_states if each.origin == live_state.origin)
        return any(each.song_since > live_state.song_since for each in same)

    def span_of(self, live_state: LiveState, tick: int) -> Span:
        """Return the voices of a live state, ignoring its cues."""
        return self._span(live_state, live_state.section_at(tick), tick)

    def _span(self, live_state: LiveState, section: Section, tick: int) -> Span:
        return self._layers_of(live_state).span(live_state, section, tick)

    def _layers_of(self, live_state: LiveState) -> Layers:
        if not (layers := self._layers.get(live_state.performance)):
            layers = self._layers[live_state.performance] = Layers(self.complaints.append)
        return layers

    def prepare_fills(self, tick: int) -> None:
        """Build ahead what a fill would need, in this section and the next.

        This alone may be called from another thread.
        """
        for each in {tick, self.section_at(tick)[1].end} - {NEVER}:
            live_state = self.live_state_at(each)
            self._layers_of(live_state).prepare_fills(live_state, each)

    def change(self, changes: Iterable[Change], tick: int) -> None:
        """Make changes at once. Each takes the place of a waiting one with the same subject."""
        for change in changes:
            before, cues = self.current, self._without(change.subject)
            later = Later(change, change.is_by_hand and before.under_temporary is not None)
            self.current = change.make(before, tick, later.is_temporary)
            cues = _outlasting(change, before, self.current, cues, [])
            self._cues = [_keeping(cue, later, before.performance) for cue in cues]
        self._work_out()

    def cue(self, cue: Cue) -> None:
        self._cues = self._without(cue.change.subject)
        piece = self.cue_for(ChoosePiece.kind)
        follows = (
            piece is not None
            and piece.launch_tick <= cue.launch_tick
            and cue.change.is_of_the_piece
        )
        follows = follows and not isinstance(cue.change, Land)
        is_temporary = cue.change.is_by_hand and self.current.under_temporary is not None
        self._cues = [
            *self._cues,
            cue._replace(is_for_next_piece=follows, is_temporary=is_temporary),
        ]
        self._work_out()

    def call_off(self, subject: Hashable, tick: int) -> None:
        """Drop a cue. An ending that it had held off, and whose bar line has passed, comes on the
        next.
        """
        cue = self.cue_for(subject)
        if cue and cue.calls_off_the_ending and self.current.end < tick:
            self.current = replace(self.current, song_since=tick)
        self._cues = self._without(subject)
        self._work_out()

    def _without(self, subject: Hashable) -> list[Cue]:
        cues = [cue for cue in self._cues if cue.change.subject != subject]
        return all_after(PieceCalledOff(), cues) if subject == ChoosePiece.kind else cues

    def reschedule(self, event: Event) -> None:
        """Reschedule the cues after a Start, a Stop or a locate.

        Nothing is sounding, so no output needs the past.
        """
        self._past, self.current = [], replace(self.current, start=0)
        self._cues = all_after(event, self._cues)
        self._work_out()

    def move(self, tick: int, unplayed: int) -> None:
        """Go to another position.

        Call `reschedule` next. A fill fired at `unplayed` has yet to sound.
        """
        self.current = in_both_layers(self.current, lambda each: each.located(tick, unplayed))
        self._reached, self._last_span = tick, None

    def after_a_wrap(self, tick: int) -> "Arrangement":
        """Return this arrangement as it would be if the master went back to a tick now."""
        wrapped = copy(self)
        wrapped.move(tick, NEVER)
        wrapped.reschedule(JumpedBack(tick, wrapped.current))
        return wrapped

    def reach(self, tick: int) -> list[Change]:
        """Note that all before a tick has been played, and return the changes that have come."""
        came: list[Change] = []
        self._reached = tick
        while self.next_change < min(tick, self.end):
            cue, live_state, left = self._upcoming[0]
            self._past.append(self.current)
            self.current, self._cues = live_state, left
            came.append(cue.change)
            self._work_out()
        return came

    def forget_before(self, tick: int) -> None:
        while self._past and self.live_states[1].start <= tick:
            del self._past[0]
            self._work_out()


def _keeping(cue: Cue, later: Later, performance: Performance) -> Cue:
    """Have a waiting scene or reload keep a change that was asked for after it."""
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
