"""`loop` and `evolve`: which time round each step of a loop had its random choices drawn.

A step draws as it would have with no loop, in the last lap in which it was drawn anew. Laps are
grouped so that about one in each group draws anew, so finding it costs the same anywhere.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from math import ceil, inf, log, log1p
from typing import NamedTuple

from subclockd.score.voices.conditions import dice_from, roll
from subclockd.score.voices.cycles import Slot, Steps
from subclockd.timebase.ticks import TICKS_PER_QUARTER

_MOST_STRETCHES = 64
_MOST_KNOWN = 8192
_RAREST = 1e-12


class Stretch(NamedTuple):
    since: int
    until: int
    share: float


class Turns(NamedTuple):
    """What a knob has done to `evolve`: its earlier shares, and since when it has this one."""

    earlier: tuple[Stretch, ...] = ()
    since: int = 0

    def turned(self, share_before: float, tick: int) -> "Turns":
        if self.earlier and 0 <= tick - self.since < TICKS_PER_QUARTER:
            return self  # one sweep of the knob
        earlier = (*self.earlier, Stretch(self.since, tick, share_before))
        return Turns((earlier[0], *earlier[1:][1 - _MOST_STRETCHES :]), tick)


@dataclass(frozen=True)
class Evolution:
    steps: Steps  # from bar 1, whatever restarts the voice
    loop: int  # cycles
    share: float
    dice: int
    draws: tuple[int, ...]  # the lap of each step's draw, to begin with
    turns: Turns = Turns()  # noqa: RUF009
    first_lap: int = 0
    # By place in the loop: the step that it draws as, and the laps for which that holds.
    _known: dict[int, tuple[int, int, float]] = field(default_factory=dict, compare=False)

    def from_tick(self, tick: int) -> "Evolution":
        return replace(self, first_lap=-(-max(self.steps.cycles.at(tick), 0) // self.loop))

    def after(self, turns: Turns) -> "Evolution":
        return replace(self, turns=turns, _known={})

    def drawn_as(self, step: int, slot: Slot, own_steps: Steps) -> int:
        lap = slot.cycle // self.loop
        place, lap = step - own_steps.first_step_of(lap * self.loop), lap + self.first_lap
        known = self._known.get(place)
        if known is None or not known[1] <= lap < known[2]:
            drawn, until = self._lap_of_draw(place, lap)
            if len(self._known) > _MOST_KNOWN:
                self._known.clear()
            known = self.steps.first_step_of(drawn * self.loop) + place, lap, until
            self._known[place] = known
        return known[0]

    def draws_at(self, tick: int, most: int) -> list[int]:
        """The loop as it was last heard."""
        lap = max(self.steps.cycles.at(tick), 0) // self.loop
        first, following = (self.steps.first_step_of(n * self.loop) for n in (lap, lap + 1))
        places = range(min(following - first, most))
        return [self._lap_of_draw(place, self._last_lap(place, tick))[0] for place in places]

    def _last_lap(self, place: int, tick: int) -> int:
        """In which a step has come before a tick. Lap 0 is never drawn anew."""
        steps, tick = self.steps, max(tick, 0)
        lap = steps.cycles.at(tick) // self.loop
        reached = steps.first_step_from(tick) - steps.first_step_of(lap * self.loop)
        return max(lap if place < reached else lap - 1, 0)

    def _lap_of_draw(self, place: int, lap: int) -> tuple[int, float]:
        """And the next lap that might change it."""
        dice, after = dice_from(self.dice, place + 1), self._last_lap(place, self.turns.since)
        drawn, until = _last_redraw(dice, self.share, after, lap)
        for since, ended, share in reversed(self.turns.earlier):
            if drawn:
                break
            laps = self._last_lap(place, since), self._last_lap(place, ended)
            drawn = _last_redraw(dice, share, *laps)[0]
        return drawn or (self.draws[place] if place < len(self.draws) else 0), until


def _last_redraw(dice: int, share: float, after: int, lap: int) -> tuple[int, float]:
    """The last one after a lap and up to another, or 0; and the next lap that might have one."""
    if share < _RAREST:
        return 0, inf
    if share >= 1 or lap <= after:
        return lap if lap > after else 0, lap + 1
    size = ceil(1 / share)
    until = (lap // size + 1) * size
    for group in range(lap // size, after // size - 1, -1):
        last = 0
        for each in _redraws(dice_from(dice, group + 1), share, group * size, size):
            if each > lap:
                until = each
                break
            last = each
        if last:
            return last if last > after else 0, until
    return 0, until


def _redraws(dice: int, share: float, first: int, size: int) -> Iterator[int]:
    """Each lap has that chance, so the gaps between them are geometric."""
    lap = first - 1
    while (lap := lap + 1 + int(log(1 - roll(dice, lap)) / log1p(-share))) < first + size:
        yield lap
