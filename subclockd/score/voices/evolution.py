"""`loop` and `evolve`: which time round each step of a loop had its random choices drawn.

A step draws as it would have with no loop, in the last lap in which it was drawn anew. Laps are
grouped so that about one in each group draws anew, so finding it costs the same anywhere.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import ceil, inf, log, log1p
from typing import NamedTuple

from subclockd.score.voices.bars import Bars
from subclockd.score.voices.chance import roll, seed_from
from subclockd.score.voices.cycles import Slot, Steps

_MOST_STRETCHES = 512
_MOST_KNOWN = 8192
_RAREST = 1e-12


class Stretch(NamedTuple):
    since: int
    until: int
    share: float


class EvolveHistory(NamedTuple):
    """What a knob has done to `evolve`: its earlier shares, and since when it has this one."""

    earlier: tuple[Stretch, ...] = ()
    since: int = 0
    began: int = 0  # the tick from which a scene's saved draws count their laps

    def turned(self, share_before: float, tick: int) -> "EvolveHistory":
        """Note a turn of the knob.

        Each value is kept, as a step may have been drawn under any of them.
        """
        if tick <= self.since and self.earlier:
            return self
        kept = tuple(each for each in self.earlier if each.since < self.since)
        earlier = (*kept, Stretch(self.since, tick, share_before))
        if len(earlier) > _MOST_STRETCHES:
            earlier = (earlier[0]._replace(until=earlier[1].until), *earlier[2:])
        return EvolveHistory(earlier, tick)


@dataclass(frozen=True)
class Evolution:
    steps: Steps  # counted from bar 1, whatever restarts the voice
    loop: int  # cycles
    share: float
    seed: int
    draws: tuple[int, ...]  # At first, each step has the draw that was made in this lap.
    phrase: Bars | None = None  # It is set if the voice restarts every few bars.
    history: EvolveHistory = EvolveHistory()  # noqa: RUF009
    start: int = 0  # the tick at which the voice last restarted
    # By the step's place as heard and as drawn: the step that it draws as, and for which laps.
    _known: dict[tuple[int, int], tuple[int, int, float]] = field(
        default_factory=dict, compare=False
    )

    def from_tick(self, tick: int) -> "Evolution":
        return replace(self, start=tick, _known={})

    def after(self, history: EvolveHistory) -> "Evolution":
        return replace(self, history=history, _known={})

    def _restarted(self, start: int) -> tuple[Steps, int]:
        """Return the voice's steps when it begins at a tick, and its first lap's number."""
        if not start:
            return self.steps, 0
        return self.steps.from_tick(start), -(-max(self.steps.cycles.at(start), 0) // self.loop)

    @cached_property
    def _own(self) -> tuple[Steps, int]:
        return self._restarted(self.start)

    def drawn_as(self, step: int, slot: Slot, offset: int) -> int:
        """Return the step whose random choices this one takes. `offset` turns the loop."""
        (steps, first_lap), lap = self._own, slot.cycle // self.loop
        first = steps.first_step_of(lap * self.loop)
        place = heard = step - first
        if offset:
            place = (heard + offset) % (steps.first_step_of((lap + 1) * self.loop) - first)
        known, lap = self._known.get((heard, place)), lap + first_lap
        if known is None or not known[1] <= lap < known[2]:
            drawn, until = self._lap_of_draw(heard, place, lap)
            if len(self._known) > _MOST_KNOWN:
                self._known.clear()
            known = self.steps.first_step_of(drawn * self.loop) + place, lap, until
            self._known[heard, place] = known
        return known[0]

    def draws_at(self, tick: int, offset: int, most: int) -> list[int]:
        """Return the lap of each step's draw, for the loop as it was last heard."""
        steps = self._own[0]
        lap = max(steps.cycles.at(tick), 0) // self.loop
        size = steps.first_step_of((lap + 1) * self.loop) - steps.first_step_of(lap * self.loop)
        places = ((place, (place - offset) % size) for place in range(min(size, most)))
        return [self._lap_of_draw(at, place, self._last_lap(at, tick))[0] for place, at in places]

    def _last_lap(self, heard: int, tick: int) -> int:
        """Return the last lap in which the step at that place came before a tick, or -1 if none
        did.
        """
        for _ in range(2):  # A step that has not come since a restart is looked for before it.
            start = self.start if tick >= self.start else 0
            start = self.phrase.around(tick)[1] if self.phrase else start
            steps, first_lap = self._own if start == self.start else self._restarted(start)
            lap = steps.cycles.at(tick := max(tick, 0)) // self.loop
            reached = steps.first_step_from(tick) - steps.first_step_of(lap * self.loop)
            if heard < reached or lap or not start:
                return first_lap + lap - (heard >= reached)
            tick = start - 1
        return first_lap - 1

    def _lap_of_draw(self, heard: int, place: int, lap: int) -> tuple[int, float]:
        """Return the lap in which a step was last drawn, and the next that might redraw it."""
        seed, history = seed_from(self.seed, place + 1), self.history
        first = self._last_lap(heard, history.began) + 1 if history.began else 0

        def lap_before(tick: int) -> int:
            """Return the last lap before a tick, counting from the saved tune's own."""
            return max(self._last_lap(heard, tick) - first, 0)

        drawn, until = _last_redraw(
            seed, self.share, after := lap_before(history.since), lap - first
        )
        earlier, left = history.earlier, len(history.earlier)
        while after and left and not drawn:
            # Stretches in which this step never came are passed over.
            left = bisect_left(earlier, after, 0, left, key=lambda each: lap_before(each.until))
            if left == len(earlier):
                break
            last, after = after, lap_before(earlier[left].since)
            drawn = _last_redraw(seed, earlier[left].share, after, last)[0]
        return drawn or (self.draws[place] if place < len(self.draws) else 0), until + first


def _last_redraw(seed: int, share: float, after: int, lap: int) -> tuple[int, float]:
    """Return the last redraw after one lap and up to another, or 0; and the next lap that might
    have one.
    """
    if share < _RAREST:
        return 0, inf
    if share >= 1 or lap <= after:
        return lap if lap > after else 0, lap + 1
    size = ceil(1 / share)
    until = (lap // size + 1) * size
    for group in range(lap // size, after // size - 1, -1):
        last = 0
        for each in _redraws(seed_from(seed, group + 1), share, group * size, size):
            if each > lap:
                until = each
                break
            last = each
        if last:
            return last if last > after else 0, until
    return 0, until


def _redraws(seed: int, share: float, first: int, size: int) -> Iterator[int]:
    """Yield the laps of a group that are drawn anew. The gaps between them are geometric."""
    lap = first - 1
    while (lap := lap + 1 + int(log(1 - roll(seed, lap)) / log1p(-share))) < first + size:
        yield lap
