"""Which selection holds at which tick. Every live change takes effect at one."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

from subclockd.score.events import NEVER
from subclockd.score.layers import Layers, Span
from subclockd.score.model.file import Wait
from subclockd.score.performance import Performance
from subclockd.score.selection import Section, Selection

Change = Callable[[Selection], Selection]


class _Cue(NamedTuple):
    tick: int
    subject: Hashable
    change: Change
    is_repeat: bool = False


class Arrangement:
    """Selections in tick order. Each later one is the one before, with its own cues' changes."""

    def __init__(self, selection: Selection) -> None:
        self.selections: list[Selection] = []
        self.ending: Selection | None = None  # the first that ends before another takes over
        self._hold([selection])
        self._cues: list[_Cue] = []
        # Weak, so that a reload lets go of the old voices and their clips.
        self._layers: WeakKeyDictionary[Performance, Layers] = WeakKeyDictionary()

    @classmethod
    def unattended(cls, selection: Selection) -> "Arrangement":
        """With each piece that follows by itself."""
        arrangement = cls(selection)
        while arrangement.latest.sequel:
            arrangement.go_on(arrangement.latest)
        return arrangement

    @property
    def latest(self) -> Selection:
        return self.selections[-1]

    def selection_at(self, tick: int) -> Selection:
        return next((s for s in reversed(self.selections) if s.start <= tick), self.selections[0])

    def next_bar_line(self, tick: int) -> int:
        return self.next_line(tick, "bar")

    def next_line(self, tick: int, wait: Wait) -> int:
        """The first at or after a tick."""
        selection = self.selection_at(tick)
        meter, own = selection.performance.meter, max(tick - selection.origin, 0)
        bar, beat, into = meter.position(own)
        if wait == "beat":
            return selection.origin + meter.beat_start(meter.beats_before(bar) + beat - (not into))
        every = 1 if wait == "bar" else wait
        bars = bar - (own == meter.bar_start(bar))
        return selection.bar_start(-(-bars // every) * every + 1)

    def section_at(self, tick: int) -> tuple[Selection, Section]:
        """Leaving aside any scene that is held."""
        selection = self.selection_at(tick)
        section = selection.section_at(tick)
        ends = (later.start for later in self.selections[1:] if later.start > tick)
        return selection, section._replace(end=min([section.end, *ends]))

    def span_at(self, tick: int) -> Span:
        selection, section = self.section_at(tick)
        layers = self._layers.setdefault(selection.performance, Layers())
        return layers.span(selection, section, tick)

    def _hold(self, selections: list[Selection]) -> None:
        self.selections = selections
        starts = (*(each.start for each in selections[1:]), NEVER)
        endings = (s for s, until in zip(selections, starts, strict=True) if s.end < until)
        self.ending = next(endings, None)

    def go_on(self, ending: Selection) -> None:
        if sequel := ending.sequel:
            self.cue(ending.end, "piece", lambda s: s.beginning(sequel, ending.end))

    def waiting(self, tick: int) -> dict[Hashable, int]:
        """The subjects of the changes that are still to come, with their ticks."""
        return {
            cue.subject: cue.tick for cue in self._cues if cue.tick > tick and not cue.is_repeat
        }

    def change(self, tick: int, change: Change, subject: Hashable = None) -> None:
        """At once. With a `subject`, it is made again after each waiting change to this piece."""
        current = self.selection_at(tick)
        index = self.selections.index(current) if self._cues else 0
        self.selections[index] = change(current)
        later = self.selections[index + 1 :] if subject else ()
        piece = current.performance.piece
        repeats = (
            _Cue(s.start, subject, change, True) for s in later if s.performance.piece == piece
        )
        self._cues = sorted([*self._cues, *repeats], key=lambda cue: cue.tick)
        self._fold(index)

    def cue(self, tick: int, subject: Hashable, change: Change) -> None:
        """From a tick, and after any other change at that tick."""
        index = self.selections.index(before := self.selection_at(tick))
        if tick <= before.start:
            self.selections[index] = change(before)
        if index or tick > before.start:
            self._cues = sorted(
                [*self._cues, _Cue(tick, subject, change)], key=lambda cue: cue.tick
            )
        self._fold(index)

    def cancel(self, subject: Hashable, tick: int) -> bool:
        """Forget what was cued for after a tick. Returns whether there was any."""
        cues, self._cues = (
            self._cues,
            [c for c in self._cues if c.subject != subject or c.tick <= tick],
        )
        if cancelled := len(cues) != len(self._cues):
            self._fold(self.selections.index(self.selection_at(tick)))
        return cancelled

    def _fold(self, index: int) -> None:
        kept, since = self.selections[: index + 1], self.selections[index].start
        for cue in (cue for cue in self._cues if cue.tick > since):
            changed = cue.change(replace(kept[-1], start=cue.tick))
            kept[len(kept) - (kept[-1].start == cue.tick) :] = [changed]
        self._hold(kept)

    def forget_before(self, tick: int) -> None:
        while len(self.selections) > 1 and self.selections[1].start <= tick:
            self._cues = [cue for cue in self._cues if cue.tick > self.selections[1].start]
            # From tick 0, since a locate may go back to before it began.
            self._hold([replace(self.selections[1], start=0), *self.selections[2:]])

    def settle(self) -> None:
        """Nothing is playing, so nothing has to wait for a bar line."""
        self._cues = []
        self._hold([replace(self.latest, start=0, stops=False)])

    def locate(self, tick: int, reached: int = NEVER) -> None:
        self.settle()
        self._hold([self.latest.located(tick, reached)])
