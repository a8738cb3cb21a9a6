"""Looks back over the latest pulses, to keep the model's delivery and groove up to date.

A whole look would hold up a note, so it takes one step with each pulse. Looks come often while the
model is unlocked, and ever more seldom while it is locked.
"""

from collections.abc import Iterator
from itertools import pairwise
from math import sqrt

from subclockd.follow import tuning
from subclockd.follow.clock_model import ClockModel
from subclockd.follow.delivery import recognise
from subclockd.follow.delivery.doubled import is_doubled
from subclockd.follow.delivery.evidence import Delivery, Evidence
from subclockd.follow.groove.search import CYCLES, GrooveFinding, PulseRun, better
from subclockd.follow.groove.table import ClockGroove, distance
from subclockd.follow.history import History
from subclockd.follow.lock_detector import LockDetector
from subclockd.follow.timeline import Timeline
from subclockd.follow.tuning import SIGMAS


def _evidence(
    history: History, timeline: Timeline, pulse: int, stride: int, known: Delivery
) -> Evidence:
    intervals = history.intervals(stride)
    even = intervals[-tuning.BAR :]
    if timeline.groove:
        places = map(timeline.even, range(pulse - len(even) * stride, pulse + 1, stride))
        steps = [after - before for before, after in pairwise(places)]
        period = sum(even) / sum(steps)
        even = [each - (step - stride) * period for each, step in zip(even, steps, strict=True)]
    return Evidence(intervals, even, known)


class Analysis:
    def __init__(
        self, history: History, timeline: Timeline, model: ClockModel, lock: LockDetector
    ) -> None:
        self.doubled = False
        self._history, self._timeline = history, timeline
        self._model, self._lock = model, lock
        self._known = GrooveFinding(0.0, None, 0, 0)
        self._look: Iterator[None] | None = None
        self._pulse, self._stride, self._since, self._run = 0, 1, 0, 0

    def abandon(self) -> None:
        """Drop the analysis that is under way, because the pulses have been numbered anew."""
        self._look = None

    def step(self, pulse: int, stride: int) -> None:
        self._pulse, self._stride = pulse, stride
        self._since += stride
        if self._lock.run < tuning.SOONEST_ANALYSIS and self._run > 1.5 * CYCLES[-1]:
            # The model foresaw any groove's whole cycle. So the clock has changed just now.
            self._history.unbroken, self._look = min(self._history.unbroken, stride), None
        self._run = self._lock.run
        if self._look:
            if next(self._look, True):
                self._look = None
        elif self._since >= tuning.SOONEST_ANALYSIS and self._is_time():
            self._since, self._look = 0, self._looking()

    def _is_time(self) -> bool:
        pulses = len(self._history.times)
        calm = min(max(self._lock.run, 2 * tuning.SOONEST_ANALYSIS), pulses) // 2
        return pulses >= tuning.SOONEST_ANALYSIS and self._since >= min(
            calm, tuning.LATEST_ANALYSIS
        )

    def _looking(self) -> Iterator[None]:
        history, model, before = self._history, self._model, self._model.delivery
        yield from self._look_at_delivery()
        changed, explained = model.delivery.deviation > tuning.NEW_DELIVERY * before.deviation, True
        best = None
        if (pulses := history.unbroken) > CYCLES[-1]:
            run = PulseRun(history.run(), self._pulse + self._timeline.shift)
            for cycle in (cycle for cycle in CYCLES if pulses >= 4 * cycle):
                yield
                if fold := run.fold(cycle, model.delivery):
                    yield from self._rest()
                    best = better(best, fold, model.delivery)
            yield from self._rest()
        if regrooved := bool(best and self._take_groove(best)):
            explained = self._known.score < 1  # What is left is about the delivery's own noise.
        if (changed or regrooved) and history.unbroken >= tuning.SOONEST_ANALYSIS:
            # What the tracker made of these pulses under another model is worthless.
            self._lock.reacquire(forget_unlocks=explained)
            yield from self._rest()
            model.refit(self._pulse, history.run()[-tuning.LATEST_ANALYSIS :])
            self._lock.reacquire(forget_unlocks=False)
        if regrooved:
            yield
            yield from self._look_at_delivery()  # The old groove may have blurred the delivery.

    def _rest(self) -> Iterator[None]:
        """End this pulse's share of the analysis, unless there is little to look at."""
        if len(self._history.times) > tuning.BAR:
            yield

    def _look_at_delivery(self) -> Iterator[None]:
        model = self._model
        evidence = _evidence(
            self._history, self._timeline, self._pulse, self._stride, model.delivery
        )
        if len(evidence.even) >= 4:
            self.doubled = is_doubled(evidence.intervals)
            yield from self._rest()
            model.deliver(recognise(evidence))
            yield from self._rest()

    def _take_groove(self, found: GrooveFinding) -> bool:
        """Take up a groove. Return whether it is new, and not the same one measured better."""
        known, timeline, model = self._known, self._timeline, self._model
        noise = model.delivery.deviation / model.tracker.period
        apart = distance(timeline.groove, found.groove)
        error = noise * sqrt(max(found.numbers, known.numbers, 1) / found.pulses)
        groove = found.groove
        if apart <= SIGMAS * error:
            if found.pulses < min(known.pulses, tuning.HISTORY // 2):
                return False
            if groove and timeline.groove and found.numbers == known.numbers:
                groove = _blend(timeline.groove, groove, known.pulses / found.pulses)
        self._known = found
        place = round(model.place)
        before, timeline.groove = timeline.even(place), groove
        if is_new := apart > noise / 2:
            model.place += timeline.even(place) - before
        return is_new


def _blend(old: ClockGroove, new: ClockGroove, weight: float) -> ClockGroove:
    """Average a groove with its earlier measure, which improves it once the history is full."""
    if old.cycle != new.cycle or weight < 0.9:
        return new
    return ClockGroove([(2 * a + b) / 3 for a, b in zip(old.delays, new.delays, strict=True)])
