"""A groove bends time: even parts of a period get uneven lengths, and notes go along."""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate
from math import lcm

from subclockd.score.model.voice import GrooveSpec
from subclockd.score.voices.bars import Bars
from subclockd.timebase.meter import MeterMap
from subclockd.timebase.ticks import TICKS_PER_QUARTER, exact, round_ties_down

_SIXTEENTH = TICKS_PER_QUARTER // 4


@dataclass(frozen=True)
class Groove:
    period: int  # ticks
    # Each is the sum of the shares before a part. The last is the sum of them all.
    edges: tuple[int, ...]
    bars: Bars = field(compare=False)

    def bend(self, numerator: int, denominator: int) -> tuple[int, int]:
        """Return where the groove moves an exact tick to."""
        period, edges, tick = self.period, self.edges, numerator // denominator
        _, bar_start, bar_end = self.bars.around(tick)
        start = tick - (tick - bar_start) % period
        if start + period > bar_end:  # The bar line cuts this stretch short.
            return numerator, denominator
        whole = period * denominator
        part, within = divmod((numerator - start * denominator) * (len(edges) - 1), whole)
        before, denominator = edges[part], denominator * edges[-1]
        return start * denominator + whole * before + (
            edges[part + 1] - before
        ) * within, denominator

    @property
    def swing(self) -> float:
        """The groove as a percentage, as a knob would show it."""
        return 100 * self.edges[1] / self.edges[2] if len(self.edges) == 3 else 50.0

    @cached_property
    def reach(self) -> int:
        """The most ticks by which it moves anything."""
        parts, total = len(self.edges) - 1, self.edges[-1]
        most = max(abs(edge * parts - n * total) for n, edge in enumerate(self.edges))
        return -(-self.period * most // (total * parts))


def groove_of(spec: float | GrooveSpec | None, meter: MeterMap) -> Groove | None:
    """Build a groove from its key, or return None if it is straight."""
    if spec is None:
        return None
    if isinstance(spec, GrooveSpec):
        shares = [exact(share) for share in spec.shares]
        period = round_ties_down(spec.beats * TICKS_PER_QUARTER) if spec.beats else 0
    else:
        shares, period = [exact(spec), 100 - exact(spec)], 0
    if len(set(shares)) == 1:
        return None
    unit = lcm(*(share.denominator for share in shares))
    edges = accumulate((int(share * unit) for share in shares), initial=0)
    return Groove(period or len(shares) * _SIXTEENTH, tuple(edges), Bars(meter))
