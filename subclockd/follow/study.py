"""Looks back over the latest pulses, to keep the account's delivery and groove up to date.

A whole look would hold up a note, so it takes one step with each pulse. Looks come often while the
account is not trusted, and ever more seldom while it is.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import sqrt

from subclockd.follow.account import Account
from subclockd.follow.delivery import recognise
from subclockd.follow.delivery.doubled import is_doubled
from subclockd.follow.delivery.evidence import SIGMAS, Delivery, Evidence
from subclockd.follow.groove.search import CYCLES, Finding, Run, better
from subclockd.follow.groove.table import Groove, distance
from subclockd.follow.history import LONGEST, History
from subclockd.follow.referee import Referee
from subclockd.follow.timeline import Timeline
from subclockd.timebase.ticks import PULSES_PER_QUARTER

_BAR = 4 * PULSES_PER_QUARTER
_SOONEST, _SELDOMEST = PULSES_PER_QUARTER // 2, 2 * _BAR  # pulses from one look to the next


def _evidence(
    history: History, timeline: Timeline, pulse: int, stride: int, known: Delivery
) -> Evidence:
    intervals = history.intervals(stride)
    even = intervals[-_BAR:]
    if timeline.groove:
        places = map(timeline.even, range(pulse - len(even) * stride, pulse + 1, stride))
        steps = [after - before for before, after in pairwise(places)]
        period = sum(even) / sum(steps)
        even = [each - (step - stride) * period for each, step in zip(even, steps, strict=True)]
    return Evidence(intervals, even, known)


class Study:
    def __init__(
        self, history: History, timeline: Timeline, account: Account, referee: Referee
    ) -> None:
        self.doubled = False
        self._history, self._timeline = history, timeline
        self._account, self._referee = account, referee
        self._known = Finding(0.0, None, 0, 0)
        self._look: Iterator[None] | None = None
        self._pulse, self._stride, self._since, self._run = 0, 1, 0, 0

    def abandon(self) -> None:
        """The pulses have been numbered anew."""
        self._look = None

    def step(self, pulse: int, stride: int) -> None:
        self._pulse, self._stride = pulse, stride
        self._since += stride
        if self._referee.run < _SOONEST and self._run > 1.5 * CYCLES[-1]:
            # The account foresaw any groove's whole cycle. So the clock has changed just now.
            self._history.unbroken, self._look = min(self._history.unbroken, stride), None
        self._run = self._referee.run
        if self._look:
            if next(self._look, True):
                self._look = None
        elif self._since >= _SOONEST and self._is_time():
            self._since, self._look = 0, self._looking()

    def _is_time(self) -> bool:
        pulses = len(self._history.times)
        calm = min(max(self._referee.run, 2 * _SOONEST), pulses) // 2
        return pulses >= _SOONEST and self._since >= min(calm, _SELDOMEST)

    def _looking(self) -> Iterator[None]:
        history, account, before = self._history, self._account, self._account.delivery
        yield from self._look_at_delivery()
        changed, explained = account.delivery.deviation > 2 * before.deviation, True
        best = None
        if (pulses := history.unbroken) > CYCLES[-1]:
            run = Run(history.run(), self._pulse + self._timeline.shift)
            for cycle in (cycle for cycle in CYCLES if pulses >= 4 * cycle):
                yield
                if fold := run.fold(cycle, account.delivery):
                    yield from self._rest()
                    best = better(best, fold, account.delivery)
            yield from self._rest()
        if regrooved := bool(best and self._take_groove(best)):
            explained = self._known.score < 1  # down to about the delivery's own noise
        if (changed or regrooved) and history.unbroken >= _SOONEST:
            # What the tracker made of these pulses under another account is worthless.
            self._referee.retry(forgive=explained)
            yield from self._rest()
            account.refit(self._pulse, history.run()[-_SELDOMEST:])
            self._referee.retry(forgive=False)
        if regrooved:
            yield
            yield from self._look_at_delivery()  # which the old groove may have blurred

    def _rest(self) -> Iterator[None]:
        """A step ends here, unless there is little to look at."""
        if len(self._history.times) > _BAR:
            yield

    def _look_at_delivery(self) -> Iterator[None]:
        account = self._account
        evidence = _evidence(
            self._history, self._timeline, self._pulse, self._stride, account.delivery
        )
        if len(evidence.even) >= 4:
            self.doubled = is_doubled(evidence.intervals)
            yield from self._rest()
            account.deliver(recognise(evidence))
            yield from self._rest()

    def _take_groove(self, found: Finding) -> bool:
        """Returns whether it is another groove, and not only a better measure of the same."""
        known, timeline, account = self._known, self._timeline, self._account
        noise = account.delivery.deviation / account.tracker.period
        apart = distance(timeline.groove, found.groove)
        error = noise * sqrt(max(found.numbers, known.numbers, 1) / found.pulses)
        groove = found.groove
        if apart <= SIGMAS * error:
            if found.pulses < min(known.pulses, LONGEST // 2):
                return False
            if groove and timeline.groove and found.numbers == known.numbers:
                groove = _blend(timeline.groove, groove, known.pulses / found.pulses)
        self._known = found
        place = round(account.place)
        before, timeline.groove = timeline.even(place), groove
        if is_new := apart > noise / 2:
            account.place += timeline.even(place) - before
        return is_new


def _blend(old: Groove, new: Groove, weight: float) -> Groove:
    """Once the history is full, a groove's measure can only get better by remembering."""
    if old.cycle != new.cycle or weight < 0.9:
        return new
    return Groove([(2 * a + b) / 3 for a, b in zip(old.delays, new.delays, strict=True)])
