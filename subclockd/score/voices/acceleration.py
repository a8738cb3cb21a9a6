"""`accelerate`: a voice's time speeds up through each cycle, which keeps its length.

What was at the fraction u of the cycle moves to (1 - a ** -u) / (1 - 1 / a). That is worked out in
decimal arithmetic, which is the same on every machine, and kept to a tiny part of a tick, so that
a place which is really on a tick or half way between two is exactly there.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from functools import cached_property, lru_cache
from math import log

from subclockd.score.model.curves import Ratio
from subclockd.score.voices.cycles import Bounds, Cycles, Exact, Slot, Steps
from subclockd.timebase.ticks import divide

STEADY: Ratio = (1, 1)
_DIGITS = Context(prec=40)
_CURVE_BITS, _TICK_BITS = 100, 40

# Cycles that begin before each of these ticks have its ratio, as a knob has been turned since.
EarlierRatios = tuple[tuple[int, Ratio], ...]


@lru_cache(maxsize=512)
def _logarithm(ratio: Ratio) -> Decimal:
    return _DIGITS.ln(_DIGITS.divide(*ratio))


@lru_cache(maxsize=16384)
def _curve(ratio: Ratio, into: int, whole: int) -> int:
    """Return where a fraction of the cycle moves to, in units of 2 ** -`_CURVE_BITS`."""
    power = _DIGITS.exp(_DIGITS.multiply(_logarithm(ratio), _DIGITS.divide(-into, whole)))
    (top, bottom), (over, under) = power.as_integer_ratio(), ratio
    return ((bottom - top) * over << _CURVE_BITS) // (bottom * (over - under))


def _moved(tick: int, parts: int, bounds: Bounds, ratio: Ratio) -> int:
    """Return where an exact tick moves to, in units of 2 ** -`_TICK_BITS`."""
    start, end, whole = bounds
    share = _curve(ratio, tick * whole - start * parts, (end - start) * parts)
    return divide((start << _CURVE_BITS) + (end - start) * share, whole << _CURVE_BITS - _TICK_BITS)


@dataclass(frozen=True)
class AcceleratedSteps:
    steady: Steps
    ratios: tuple[Ratio, ...]  # Each cycle takes the next.
    earlier: EarlierRatios = ()

    @classmethod
    def of(cls, steps: Steps) -> "AcceleratedSteps":
        return steps if isinstance(steps, AcceleratedSteps) else cls(steps, (STEADY,))

    @property
    def cycles(self) -> Cycles:
        return self.steady.cycles

    @property
    def unit(self) -> int:
        return self.steady.unit

    @cached_property
    def longest(self) -> float:
        ratios = {*self.ratios, *(ratio for _, ratio in self.earlier)}
        return self.steady.longest * (1 + max(abs(log(over / under)) for over, under in ratios))

    def ratio_of(self, cycle: int) -> Ratio:
        for until, ratio in self.earlier:
            if self.cycles.start(cycle) < until:
                return ratio
        return self.ratios[cycle % len(self.ratios)]

    def as_it_is_until(self, tick: int) -> EarlierRatios:
        """Return what keeps the cycles that have begun by a tick as they are.

        The one before the last is included, as an output with latency may still be playing it.
        """
        if (cycle := self.cycles.at(max(tick - 1, 0))) < 0 or tick <= 0:
            return ()
        before = ((self.cycles.start(cycle), self.ratio_of(cycle - 1)),) if cycle else ()
        return *before, (tick, self.ratio_of(cycle))

    def from_tick(self, tick: int) -> Steps:
        return replace(self, steady=self.steady.from_tick(tick))

    def slots(self, step: int) -> Iterator[Slot]:
        unit, cycle, parts = self.unit, None, 1 << _TICK_BITS
        whole = unit * parts
        for slot in self.steady.slots(step):
            if slot.cycle != cycle:
                cycle = slot.cycle
                if (ratio := self.ratio_of(cycle)) != STEADY:
                    last = _moved(
                        slot.exact, slot.parts, bounds := self.cycles.bounds(cycle), ratio
                    )
                    end = divide(last, whole) * unit
            if ratio == STEADY:
                yield slot
                continue
            first, last = last, _moved(slot.exact + slot.length, slot.parts, bounds, ratio)
            start, end = end, divide(last, whole) * unit
            yield Slot(cycle, slot.place, slot.steps, start, end, first, last - first, parts)

    def first_step_from(self, tick: int) -> int:
        def start_of(step: int) -> int:
            exact, parts = self.exact_tick(step, 1)
            return divide(exact, parts * self.unit) * self.unit

        cycle = self.cycles.at(tick)
        steps = range(self.first_step_of(cycle), self.first_step_of(cycle + 1))
        return steps.start + bisect_left(steps, tick, key=start_of)

    def first_step_of(self, cycle: int) -> int:
        return self.steady.first_step_of(cycle)

    def cycle_of(self, step: int) -> int:
        return self.steady.cycle_of(step)

    def exact_tick(self, parts: int, parts_per_step: int) -> Exact:
        tick = self.steady.exact_tick(parts, parts_per_step)
        cycle = self.cycle_of(parts // parts_per_step)
        if (ratio := self.ratio_of(cycle)) == STEADY:
            return tick
        return _moved(*tick, self.cycles.bounds(cycle), ratio), 1 << _TICK_BITS
