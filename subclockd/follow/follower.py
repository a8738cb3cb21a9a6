"""Counts the pulses, and draws the timeline: from the account if it is trusted, or else plainly."""

from math import inf
from typing import NamedTuple

from subclockd.follow.account import Account
from subclockd.follow.delivery.evidence import SIGMAS, Delivery, scattered
from subclockd.follow.doubt import Gap, Surprise, Witness
from subclockd.follow.groove.table import Groove
from subclockd.follow.history import History
from subclockd.follow.losses import Losses
from subclockd.follow.pacing import brake, plain_period
from subclockd.follow.reading import Kind, Reading
from subclockd.follow.referee import Referee
from subclockd.follow.study import Study
from subclockd.follow.tempo.fit import Fit
from subclockd.follow.tempo.tracker import LONGEST_PERIOD, SHORTEST_PERIOD
from subclockd.follow.timeline import Timeline
from subclockd.timebase.ticks import PULSES_PER_QUARTER, pulse_bpm

COAST_PULSES = 3  # how far past the last pulse it is safe to predict

_EXACT_COAST = 0.1  # seconds; more than is ever planned ahead
_WITNESSES = 3  # two late pulses may be strays
_PROOF = 12, 96  # the fewest and the most witnesses to a gap that must be beyond doubt
_NOT_YET = 1e-6  # of a pulse


class Memory(NamedTuple):
    """All that another process needs to know this clock again. The fit is as of a pulse."""

    fit: Fit
    delivery: Delivery
    groove: list[float] | None = None
    exact: bool = False


class Follower:
    """Pulse numbers are always of 24 to a quarter, whatever the master sends."""

    def __init__(self, period: float) -> None:
        self.timeline = Timeline(period)
        self.account = Account(self.timeline)
        self.referee = Referee()
        self.count = -1  # the latest pulse's number
        self.arrival = 0.0
        self.reach = -1.0  # the last pulse number that may be played
        self.hurried_at = -inf  # when a pulse last made notes due that nobody could have foreseen
        self.grain = 1.0  # pulses in each of the master's own
        self.stride = 1  # pulses in each that is counted
        self.to_skip = 0  # the master's own, before the next that is counted
        self.exact = False
        self.in_burst = False
        # What the latest pulse settled:
        self.changed = False  # the clock is not what it was
        self.missing = 0  # pulses would have fitted in a gap
        self.lost = 0  # pulses were lost, and are now in the count; negative to take a guess back
        self._history = History()
        self._study = Study(self._history, self.timeline, self.account, self.referee)
        self._losses = Losses()
        self._witnesses: list[Witness] = []
        self._heard = self._longest_run = 0
        self._needs_proof = False
        self._silence, self._waits = 0.0, 0

    def set_ppqn(self, ppqn: int) -> None:
        if (grain := PULSES_PER_QUARTER / ppqn) != self.grain:
            self.grain, self.stride, self.to_skip = grain, max(round(grain), 1), 0
            self._forget()

    @property
    def predicts(self) -> bool:
        return self.exact or self.referee.trusts

    @property
    def in_doubt(self) -> bool:
        return bool(self._witnesses) and self.referee.trusts

    @property
    def is_doubled(self) -> bool:
        return self._study.doubled

    @property
    def period(self) -> float:
        """The tempo. While following plainly, that is the last beat's."""
        times = self._history.times[-PULSES_PER_QUARTER - 1 :]
        if self.predicts or len(times) < 2:
            return self.timeline.period
        even = self.timeline.even
        mean = (times[-1] - times[0]) / (even(self.count) - even(self.count + 1 - len(times)))
        return min(max(mean, SHORTEST_PERIOD), LONGEST_PERIOD)

    def reading(self) -> Reading:
        delivery, groove = self.account.delivery, self.timeline.groove
        kind: Kind = "rough" if delivery.wait or self.referee.is_wary else "steady"
        kind = "swung" if groove else "batched" if delivery.batch else kind
        return Reading(pulse_bpm(self.period), kind, self.predicts, delivery, groove)

    def is_surplus(self, arrival: float) -> bool:
        """Whether a pulse now would be one too many for the present tempo."""
        early = self.timeline.due(self.count + self.stride - self.to_skip * self.grain) - arrival
        step = self.timeline.period * self.grain
        return self.count >= 0 and early > min(self.account.gate, step / 2)

    def remember(self) -> tuple[int, Memory]:
        """A pulse number, and the clock as of that pulse."""
        timeline, account = self.timeline, self.account
        if self.exact:
            fit = Fit(timeline.time, timeline.period)
        else:
            fit = account.tracker.steadiest()
            fit.advance(timeline.even(self.count) - account.place)
        delays = timeline.groove.delays if timeline.groove else None
        return self.count, Memory(fit, account.delivery, delays, self.exact)

    def resume(self, memory: Memory) -> None:
        """Take up another process's clock, as of pulse 0. Set the timeline's shift first."""
        timeline, account, fit = self.timeline, self.account, memory.fit
        timeline.groove = Groove(memory.groove) if memory.groove else None
        account.deliver(memory.delivery)
        account.tracker.take_over(fit)
        account.place = timeline.even(0)
        timeline.draw(account.place, fit.time, fit.period)
        self.count, self.arrival, self._heard = 0, fit.time, _WITNESSES
        self.referee.trust()
        self.exact = memory.exact
        self.demand_proof()

    def demand_proof(self) -> None:
        """Pulses may have been thrown away, so the next gap must be beyond doubt."""
        self._needs_proof, self._witnesses = True, []
        self._history.clear()
        self._study.abandon()

    def dictate(self, time: float, period: float) -> None:
        """Count a pulse of a clock whose times are exact, and need no filter."""
        if not self.exact or self._needs_proof:
            self.exact, self.timeline.groove = True, None
            self.account.deliver(scattered(0.0))
            self._forget()
        self.count += 1
        self.arrival, self.changed, self.missing, self.lost = time, False, 0, 0
        self.retime(time, period)

    def retime(self, time: float, period: float) -> None:
        """That clock's latest pulse, as it now stands."""
        self.timeline.draw(self.count, time, period)
        self.reach = self.count + max(COAST_PULSES, _EXACT_COAST / period)

    def _forget(self) -> None:
        self._witnesses, self._heard, self._needs_proof, self.in_burst = [], 0, False, False
        self._study.doubled, self._losses = False, Losses()
        self._history.clear()
        self._study.abandon()
        self.referee.retry()

    def add(self, arrival: float, may_restart: bool = False) -> bool:
        """Returns whether it was counted. After a rest, a master `may_restart` at any phase."""
        if self.to_skip:
            self.to_skip -= 1
            return False
        if self.exact:
            self.exact = False
            self.account.tracker.assume(
                min(max(self.timeline.period, SHORTEST_PERIOD), LONGEST_PERIOD)
            )
        self.to_skip = round(self.stride / self.grain) - 1
        self.count += self.stride
        self._heard += 1
        latest = Witness(self.count, arrival, arrival - self.arrival)
        self.arrival, self.changed, self.missing, self.lost = arrival, False, 0, 0
        self._history.add(arrival, self.stride)
        if may_restart:
            self._losses.trial = None
        trial = self._losses.trial
        late = self._weigh(latest, may_restart)
        if trial and trial is self._losses.trial and not self.lost:
            self._renumber(self._losses.hear(latest))
        if not self._needs_proof and not (self._witnesses and self.referee.trusts):
            self._study.step(self.count, self.stride)
            if batch := self.account.delivery.batch:
                self._renumber(-self._losses.note_batch(batch, self._heard))
        self._draw(late)
        if self.lost > 0:
            self.hurried_at = -inf  # the steps in the gap are past
        return True

    def _weigh(self, latest: Witness, may_restart: bool) -> float:
        """Returns how late the pulse is."""
        account, referee = self.account, self.referee
        late, gate = latest.arrival - account.due(latest.pulse), account.gate
        on_time = abs(late) <= gate
        if self._heard == 1 or (may_restart and (self._witnesses or not on_time)):
            self._restart(latest)
            return 0.0
        delivery = account.delivery
        if -late > delivery.earliest + gate - SIGMAS * delivery.deviation:
            referee.note_early(latest.pulse)
        if on_time and not (self._needs_proof and self._witnesses):
            referee.score(late / delivery.deviation, self.stride)
            self._longest_run = max(self._longest_run, referee.run)
            account.learn(latest.pulse, latest.arrival, may_restart)
            self._witnesses, self.in_burst, self._needs_proof = [], False, False
            return 0.0
        self._doubt(latest, late)
        return late

    def _restart(self, latest: Witness) -> None:
        """The silence before this pulse says nothing about the clock."""
        self._history.clear()
        self._history.add(latest.arrival)
        self._study.abandon()
        self.account.rephase(latest.pulse, latest.arrival)
        self.referee.pause()
        self._witnesses, self.in_burst, self._needs_proof = [], False, False

    def _doubt(self, latest: Witness, late: float) -> None:
        witnesses, account = self._witnesses, self.account
        step = account.tracker.period * self.stride
        bunched = latest.interval < min(SHORTEST_PERIOD, step / 2) and late > 0 and bool(witnesses)
        self.in_burst = bunched and not (self._needs_proof and account.delivery.batch)
        self._silence = max(self._silence * bool(witnesses), latest.interval)
        self._waits = self._waits * bool(witnesses) + (not self.in_burst)
        if self.in_burst:
            witnesses.clear()
        witnesses.append(latest)
        if self._needs_proof:
            self._seek_proof()
        elif self._waits > 2 * _WITNESSES + (not self.in_burst):
            self._relearn()  # no stall and no loss goes on like this
        elif len(witnesses) >= _WITNESSES or (late < 0 and len(witnesses) > 1):
            self._decide()

    def _surprise(self) -> Surprise:
        account, even = self.account, self.timeline.even
        origin, fit = account.place, account.tracker.steadiest()
        witnesses = self._witnesses if self._needs_proof else self._witnesses[-_WITNESSES:]
        return Surprise(
            fit, lambda pulse: even(pulse) - origin, account.delivery, witnesses, self.grain
        )

    def _seek_proof(self) -> None:
        fewest, most = _PROOF
        if len(self._witnesses) % fewest:
            return
        gap = (surprise := self._surprise()).gap()
        if gap and gap.chance < 1 and gap.in_step:
            self._close_gap(surprise, gap.missing)
        elif not gap or (gap.chance < 1 and not surprise.is_rough) or len(self._witnesses) >= most:
            self._relearn()

    def _decide(self) -> None:
        surprise = self._surprise()
        gap: Gap | None = surprise.gap()
        lost, step = 0, surprise.fit.period
        if self._silence < (self.stride + self.grain / 2) * step:
            gap = None  # it fell behind bit by bit
        elif not gap and self.referee.trusts and not surprise.is_new_tempo():
            return  # a stray or another loss among the witnesses
        if gap:
            self.missing = round(gap.missing * self.grain)
            regular = self.referee.trusts or self.referee.run >= 2 * PULSES_PER_QUARTER
            if gap.missing and gap.in_step and regular:
                lost = self._losses.judge(surprise, gap, self._heard, self._longest_run)
        if lost > 0:
            self._close_gap(surprise, lost)
        else:
            self._relearn()
            self._renumber(lost)

    def _close_gap(self, surprise: Surprise, lost: int) -> None:
        account, witnesses = self.account, self._witnesses
        if lost * self.grain > PULSES_PER_QUARTER:  # young fits cannot be stretched this far
            account.tracker.adopt(surprise.fit)
        for pulse, arrival, _ in witnesses[-_WITNESSES:]:
            account.learn(pulse + lost * self.grain, arrival)
        self._count_in(lost)
        self.missing = self.lost
        self._witnesses, self.in_burst, self._needs_proof = [], False, False

    def _renumber(self, lost: int) -> None:
        """Take back a guess. The tempo stays where it is in time."""
        if lost:
            account, even = self.account, self.timeline.even
            before = even(self.count)
            self._count_in(lost)
            account.place += (
                even(self.count + (self.to_skip + 1) * self.grain - self.stride) - before
            )
            self.referee.pause()

    def _count_in(self, lost: int) -> None:
        """That many of the master's own pulses came unheard."""
        each = round(self.stride / self.grain)
        whole, part = divmod(each - 1 - self.to_skip + lost, each)
        self.to_skip = each - 1 - part
        self.count += whole * self.stride
        self.lost += whole * self.stride
        self._history.unbroken = 0
        self._study.abandon()

    def _relearn(self) -> None:
        account, witnesses = self.account, self._witnesses[-_WITNESSES:]
        first, step = witnesses[0], account.tracker.period * self.stride
        if abs(first.arrival - account.due(first.pulse)) > step / 2 + 2 * account.gate:
            account.rephase(first.pulse, witnesses.pop(0).arrival)
        for pulse, arrival, _ in witnesses:
            account.learn(pulse, arrival)
        self.referee.upset()
        self.changed = True
        self._witnesses, self.in_burst, self._needs_proof = [], False, False

    def _draw(self, late: float) -> None:
        timeline, account, count = self.timeline, self.account, self.count
        ahead = timeline.groove.depth if timeline.groove and timeline.straight else 0
        if not self.referee.trusts:
            times = self._history.times[-2 * PULSES_PER_QUARTER :] or [self.arrival]
            timeline.draw_plainly(count, times, plain_period(timeline, account, count, times))
            self.reach, self.hurried_at = count + self.stride + ahead - _NOT_YET, self.arrival
            return
        period, wait = account.tracker.period, account.delivery.wait
        timeline.draw(account.place, account.tracker.time, period)
        if late < 0 or wait or timeline.groove:
            self.hurried_at = self.arrival
        # While playing has not run dry, go on as if a pulse or two were dropped.
        if not self._witnesses or self.in_burst or late < COAST_PULSES * period:
            self.reach = count + COAST_PULSES + ahead + wait / period
        if self._witnesses and late > 0:
            brake(timeline, account, self._witnesses, self.stride)
