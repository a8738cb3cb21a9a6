"""Counts the pulses, and draws the timeline: from the clock model when locked, or else plainly.

    state      notes go by          what comes                           next state
    ACQUIRING  each pulse           a beat of pulses that were foreseen  LOCKED
    LOCKED     the model            a pulse off its time                 SUSPECT
                                    errors that creep up, a new groove   ACQUIRING
    SUSPECT    the model, braked    a pulse on time, or a whole gap      LOCKED
                                    outliers that are a new tempo        ACQUIRING
    VERIFYING  nothing              a pulse on time, or a certain gap    LOCKED or ACQUIRING
                                    anything else, at length             ACQUIRING
    any                             lost input, or another process's     VERIFYING
                                    clock to take up
                                    a Start or Continue out of phase     ACQUIRING

The state is read from the lock detector and the outliers, so it cannot disagree with them. A clock
with exact times, such as Link's, is dictated, and needs none of this.
"""

from enum import Enum, auto
from math import inf
from typing import NamedTuple

from subclockd.follow import tuning
from subclockd.follow.analysis import Analysis
from subclockd.follow.clock_model import ClockModel
from subclockd.follow.delivery.evidence import Delivery, scattered
from subclockd.follow.groove.table import ClockGroove
from subclockd.follow.history import History
from subclockd.follow.lock_detector import LockDetector
from subclockd.follow.losses import Losses
from subclockd.follow.outliers import Gap, HeardPulse, OutlierFit, Outliers, agree_on_a_tempo
from subclockd.follow.pacing import brake, has_even_pulses, plain_period
from subclockd.follow.reading import ClockReading, Kind
from subclockd.follow.tempo.fit import Fit
from subclockd.follow.timeline import Timeline
from subclockd.follow.tuning import LONGEST_PERIOD, SHORTEST_PERIOD, SIGMAS
from subclockd.timebase.ticks import PULSES_PER_QUARTER, pulse_bpm

_NOT_YET = 1e-6  # This share of a pulse keeps a place just short of the pulse.


class State(Enum):
    ACQUIRING = auto()
    LOCKED = auto()
    SUSPECT = auto()
    VERIFYING = auto()


_LEARNING = State.LOCKED, State.ACQUIRING


class Memory(NamedTuple):
    """The follower's state, saved for crash recovery. The fit is as of a pulse."""

    fit: Fit
    delivery: Delivery
    groove: list[float] | None = None
    exact: bool = False


class Follower:
    """Counts and times a master's pulses. It numbers them at 24 to a quarter, whatever is sent."""

    def __init__(self, period: float) -> None:
        self.timeline = Timeline(period)
        self.model = ClockModel(self.timeline)
        self.lock = LockDetector()
        self.count = -1  # the latest pulse's number
        self.arrival = 0.0
        self.reach = -1.0  # the last pulse number that may be played
        self.hurried_at = -inf  # when a pulse last made notes due that nobody could have foreseen
        self.grain = 1.0  # Each of the master's own pulses is worth this many of ours.
        self.stride = 1  # Each pulse that is counted is worth this many.
        self.to_skip = 0  # This many of the master's pulses pass before the next that is counted.
        self.exact = False
        # What the latest pulse settled:
        self.changed = False  # The clock has changed its tempo or its habits.
        self.missing = 0  # pulses that would have fitted in a gap
        # This many lost pulses are now in the count. A negative number takes a guess back.
        self.lost = 0
        self._history = History()
        self._analysis = Analysis(self._history, self.timeline, self.model, self.lock)
        self._losses = Losses()
        self._outliers = Outliers()
        self._heard = self._longest_run = 0
        self._previous = HeardPulse(0, 0.0, 0.0, 0.0)

    def set_ppqn(self, ppqn: int) -> None:
        if (grain := PULSES_PER_QUARTER / ppqn) != self.grain:
            self.grain, self.stride, self.to_skip = grain, max(round(grain), 1), 0
            self._forget()

    @property
    def state(self) -> State:
        if self._outliers.must_verify:
            return State.VERIFYING
        if not self.lock.is_locked:
            return State.ACQUIRING
        return State.SUSPECT if self._outliers.pulses else State.LOCKED

    @property
    def in_burst(self) -> bool:
        return self._outliers.in_burst

    @property
    def predicts(self) -> bool:
        return self.exact or self.lock.is_locked

    @property
    def is_suspect(self) -> bool:
        """Whether the latest pulses were not foreseen, for a reason that is not yet known."""
        return bool(self._outliers.pulses) and self.lock.is_locked

    @property
    def is_doubled(self) -> bool:
        return self._analysis.doubled

    @property
    def period(self) -> float:
        """The seconds between pulses. While following plainly, they are those of the last beat."""
        times = self._history.times[-PULSES_PER_QUARTER - 1 :]
        if self.predicts or len(times) < 2:
            return self.timeline.period
        even = self.timeline.even
        mean = (times[-1] - times[0]) / (even(self.count) - even(self.count + 1 - len(times)))
        return min(max(mean, SHORTEST_PERIOD), LONGEST_PERIOD)

    def reading(self) -> ClockReading:
        delivery, groove = self.model.delivery, self.timeline.groove
        kind: Kind = "rough" if delivery.wait or self.lock.keeps_unlocking else "steady"
        kind = "swung" if groove else "batched" if delivery.batch else kind
        return ClockReading(pulse_bpm(self.period), kind, self.predicts, delivery, groove)

    def is_surplus(self, arrival: float) -> bool:
        """Whether a pulse now would be one too many for the present tempo."""
        early = self.timeline.due(self.count + self.stride - self.to_skip * self.grain) - arrival
        step = self.timeline.period * self.grain
        return self.count >= 0 and early > min(self.model.gate, step / 2)

    def remember(self) -> tuple[int, Memory]:
        """Return a pulse number, and the clock as of that pulse."""
        timeline, model = self.timeline, self.model
        if self.exact:
            fit = Fit(timeline.time, timeline.period)
        else:
            fit = model.tracker.steadiest()
            fit.advance(timeline.even(self.count) - model.place)
        delays = timeline.groove.delays if timeline.groove else None
        return self.count, Memory(fit, model.delivery, delays, self.exact)

    def resume(self, memory: Memory) -> None:
        """Take up another process's clock, as of pulse 0. Set the timeline's shift first."""
        timeline, model, fit = self.timeline, self.model, memory.fit
        timeline.groove = ClockGroove(memory.groove) if memory.groove else None
        model.deliver(memory.delivery)
        model.tracker.take_over(fit)
        model.place = timeline.even(0)
        timeline.draw(model.place, fit.time, fit.period)
        self.count, self.arrival, self._heard = 0, fit.time, tuning.OUTLIERS
        self.lock.lock()
        self.exact = memory.exact
        self.verify_next_gap()

    def verify_next_gap(self) -> None:
        """Demand certainty of the next gap, because pulses may have been thrown away."""
        self._outliers = Outliers(must_verify=True)
        self._history.clear()
        self._analysis.abandon()

    def dictate(self, time: float, period: float) -> None:
        """Count a pulse of a clock whose times are exact, and need no filter."""
        if not self.exact or self._outliers.must_verify:
            self.exact, self.timeline.groove = True, None
            self.model.deliver(scattered(0.0))
            self._forget()
        self.count += 1
        self.arrival, self.changed, self.missing, self.lost = time, False, 0, 0
        self.retime(time, period)

    def retime(self, time: float, period: float) -> None:
        """Correct the time and the period of an exact clock's latest pulse."""
        self.timeline.draw(self.count, time, period)
        self.reach = self.count + max(tuning.COAST_PULSES, tuning.EXACT_COAST / period)

    def _forget(self) -> None:
        self._outliers, self._heard = Outliers(), 0
        self._analysis.doubled, self._losses = False, Losses()
        self._history.clear()
        self._analysis.abandon()
        self.lock.reacquire()

    def add(self, arrival: float, may_restart: bool = False) -> bool:
        """Take a pulse, and return whether it was counted.

        After a rest, a master `may_restart` at any phase.
        """
        if self.to_skip:
            self.to_skip -= 1
            return False
        if self.exact:
            self.exact = False
            self.model.tracker.assume(
                min(max(self.timeline.period, SHORTEST_PERIOD), LONGEST_PERIOD)
            )
        self.to_skip = round(self.stride / self.grain) - 1
        self.count += self.stride
        self._heard += 1
        late = arrival - self.model.due(self.count)
        latest = HeardPulse(self.count, arrival, arrival - self.arrival, late)
        self.arrival, self.changed, self.missing, self.lost = arrival, False, 0, 0
        self._history.add(arrival, self.stride)
        if may_restart:
            self._losses.gap_check = None
        check = self._losses.gap_check
        is_outlier = self._classify(latest, may_restart)
        self._previous = latest
        if check and check is self._losses.gap_check and not self.lost:
            self._renumber(self._losses.check_gap(latest))
        if self.state in _LEARNING:
            self._analysis.step(self.count, self.stride)
            if batch := self.model.delivery.batch:
                self._renumber(-self._losses.note_batch(batch, self._heard))
        self._draw(late if is_outlier else 0.0)
        if self.lost > 0:
            self.hurried_at = -inf  # The steps in the gap are past.
        return True

    def _classify(self, latest: HeardPulse, may_restart: bool) -> bool:
        """Judge a pulse against the prediction, and return whether it is an outlier."""
        model, lock, outliers = self.model, self.lock, self._outliers
        late, gate = latest.late, model.gate
        on_time = abs(late) <= gate
        if self._heard == 1 or (may_restart and (outliers.pulses or not on_time)):
            self._restart(latest)
            return False
        delivery = model.delivery
        if -late > delivery.earliest + gate - SIGMAS * delivery.deviation:
            lock.note_early(latest.pulse)
        if on_time and not (outliers.must_verify and outliers.pulses):
            lock.score(late / delivery.deviation, self.stride)
            self._longest_run = max(self._longest_run, lock.run)
            model.learn(latest.pulse, latest.arrival, may_restart)
            self._outliers.clear()
            return False
        self._add_outlier(latest)
        return True

    def _restart(self, latest: HeardPulse) -> None:
        """Start afresh from this pulse, as the silence before it says nothing about the clock."""
        self._history.clear()
        self._history.add(latest.arrival)
        self._analysis.abandon()
        self.model.rephase(latest.pulse, latest.arrival)
        self.lock.pause()
        self._outliers.clear()

    def _add_outlier(self, latest: HeardPulse) -> None:
        outliers, model, late = self._outliers, self.model, latest.late
        is_close = latest.interval < min(SHORTEST_PERIOD, model.tracker.period * self.stride / 2)
        may_be_a_batch = outliers.must_verify and model.delivery.batch > 0
        outliers.add(latest, is_close and late > 0 and not may_be_a_batch)
        count = len(outliers.pulses)
        if outliers.must_verify:
            self._verify()
        elif outliers.go_on_too_long or self._is_tempo_step(latest):
            self._relearn()
        elif count >= tuning.OUTLIERS or (late < 0 and count > 1):
            self._decide()

    def _is_tempo_step(self, latest: HeardPulse) -> bool:
        model = self.model
        if not (self.lock.is_locked and has_even_pulses(self.timeline, model)):
            return False
        step, first = model.tracker.period * self.stride, self._outliers.pulses[0]
        return agree_on_a_tempo(first, self._previous, latest, step, model.gate)

    def _outlier_fit(self) -> OutlierFit:
        model, even = self.model, self.timeline.even
        origin, fit = model.place, model.tracker.steadiest()
        outliers = self._outliers.pulses if self._outliers.must_verify else self._outliers.latest
        return OutlierFit(
            fit, lambda pulse: even(pulse) - origin, model.delivery, outliers, self.grain
        )

    def _verify(self) -> None:
        if (count := len(self._outliers.pulses)) % tuning.VERIFY_EVERY:
            return
        gap = (outlier_fit := self._outlier_fit()).gap()
        if gap and gap.chance < 1 and gap.in_step:
            self._close_gap(outlier_fit, gap.missing)
        elif (
            not gap or (gap.chance < 1 and not outlier_fit.is_rough) or count >= tuning.VERIFY_MOST
        ):
            self._relearn()

    def _decide(self) -> None:
        outlier_fit = self._outlier_fit()
        gap: Gap | None = outlier_fit.gap()
        lost, step = 0, outlier_fit.fit.period
        if self._outliers.silence < (self.stride + self.grain / 2) * step:
            gap = None  # It fell behind bit by bit.
        elif not gap and self.lock.is_locked and not outlier_fit.is_new_tempo():
            return  # There is a stray or another loss among the outliers.
        if gap:
            self.missing = round(gap.missing * self.grain)
            regular = self.lock.is_locked or self.lock.run >= tuning.REGULAR_FOR_A_LOSS
            if gap.missing and gap.in_step and regular:
                lost = self._losses.judge(outlier_fit, gap, self._heard, self._longest_run)
        if lost > 0:
            self._close_gap(outlier_fit, lost)
        else:
            self._relearn()
            self._renumber(lost)

    def _close_gap(self, outlier_fit: OutlierFit, lost: int) -> None:
        model = self.model
        if lost * self.grain > PULSES_PER_QUARTER:  # Young fits cannot be stretched this far.
            model.tracker.adopt(outlier_fit.fit)
        for each in self._outliers.latest:
            model.learn(each.pulse + lost * self.grain, each.arrival)
        self._count_in(lost)
        self.missing = self.lost
        self._outliers.clear()

    def _renumber(self, lost: int) -> None:
        """Take back a guess. The tempo stays where it is in time."""
        if lost:
            model, even = self.model, self.timeline.even
            before = even(self.count)
            self._count_in(lost)
            model.place += even(self.count + (self.to_skip + 1) * self.grain - self.stride) - before
            self.lock.pause()

    def _count_in(self, lost: int) -> None:
        """Count so many of the master's own pulses that never arrived."""
        each = round(self.stride / self.grain)
        whole, part = divmod(each - 1 - self.to_skip + lost, each)
        self.to_skip = each - 1 - part
        self.count += whole * self.stride
        self.lost += whole * self.stride
        self._history.unbroken = 0
        self._analysis.abandon()

    def _relearn(self) -> None:
        model, outliers = self.model, self._outliers.latest
        first, step = outliers[0], model.tracker.period * self.stride
        if abs(first.arrival - model.due(first.pulse)) > step / 2 + 2 * model.gate:
            model.rephase(first.pulse, outliers.pop(0).arrival)
        for each in outliers:
            model.learn(each.pulse, each.arrival)
        self.lock.unlock()
        self.changed = True
        self._outliers.clear()

    def _draw(self, late: float) -> None:
        timeline, model, count = self.timeline, self.model, self.count
        ahead = timeline.groove.depth if timeline.groove and timeline.straight else 0
        if not self.lock.is_locked:
            times = self._history.times[-2 * PULSES_PER_QUARTER :] or [self.arrival]
            timeline.draw_plainly(count, times, plain_period(timeline, model, count, times))
            self.reach, self.hurried_at = count + self.stride + ahead - _NOT_YET, self.arrival
            return
        period, wait = model.tracker.period, model.delivery.wait
        timeline.draw(model.place, model.tracker.time, period)
        if late < 0 or wait or timeline.groove:
            self.hurried_at = self.arrival
        # While playing has not run dry, go on as if a pulse or two were dropped.
        outliers = self._outliers.pulses
        if not outliers or self.in_burst or late < tuning.COAST_PULSES * period:
            self.reach = count + tuning.COAST_PULSES + ahead + wait / period
        if outliers and late > 0:
            brake(timeline, model, outliers, self.stride)
