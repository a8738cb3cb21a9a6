"""Counting pulses, and deciding which of them the tracker may learn from.

Every pulse counts at once. One that is off its time is a *suspect*, and is kept from the tracker:

    the next is on time            a stray, or a stall that has caught up: forget it
    the next is a little off too   the tracker weighs both
    they are far too late          `surprises` has the accounts, and `losses` the last word

Beside that, `review` looks at the last two bars every beat, to see what kind of clock it is.
"""

from enum import Enum, auto
from itertools import pairwise
from math import inf

from subclockd.follow.character import ROUGH_JITTER, Character, Kind
from subclockd.follow.fit import Fit, fit_line
from subclockd.follow.losses import Losses
from subclockd.follow.review import LEARNING, Review
from subclockd.follow.surprises import Surprise
from subclockd.follow.timeline import Timeline
from subclockd.follow.tracker import LONGEST_PERIOD, SHORTEST_PERIOD, TempoTracker

COAST_PULSES = 3  # how far past the last pulse it is safe to predict

_FAR_LATE = 0.6  # periods
_WITNESSES = 3  # pulses that must agree on what a gap was
_STRICT_WITNESSES = 12
_BLURRED = 0.2  # periods
_MOST_SUSPECTS = 24
_LONG_GAP = 24  # pulses; young fits cannot be stretched this far
_HOLD_UP = 0.13  # seconds that a network may sit on its packets
_SLOWEST_LIKELY = 2.2  # times the period; one longer interval is more likely a gap
_BRAKE_LEAD, _TIGHT_LEAD = 1.35, 1.47  # pulses that notes may be ahead of a slower clock
_EXACT_COAST = 0.1  # seconds
_NOTICEABLE, _DROPOUT = 0.01, 0.5  # seconds that a pulse is off its time
_RESTLESS_STEP = 0.12  # periods


class Verdict(Enum):
    NO_GAP = auto()
    LOST_PULSES = auto()
    NEW_PHASE = auto()
    NEW_TEMPO = auto()


class PulseCounter:
    """Numbers the pulses. Its `timeline` predicts the time of any pulse number."""

    def __init__(self, period: float) -> None:
        self.tracker = TempoTracker(period)
        self.timeline = Timeline(self.tracker)
        self.character = Character()
        self.count = -1  # the latest pulse's number
        self.arrival = 0.0
        self.reach = -1.0  # the last pulse number that may be played
        self.hurried_at = -inf  # when a pulse last made notes due that nobody could have foreseen
        self.verdict = Verdict.NO_GAP  # on the gap that the latest pulse settled
        self.missing = 0  # the pulses that would have fitted in that gap
        self.lost = 0  # the pulses just found to be lost; negative to take a wrong guess back
        self.in_burst = False
        self._losses = Losses()
        self._review = Review()
        self._suspects: list[float] = []
        self._slow_run: list[float] = []  # the intervals since a pulse was last on time
        self._previous = self._before_gap = 0.0
        self._strict = self._uneasy = self._holds_up = False

    @property
    def in_doubt(self) -> bool:
        return bool(self._suspects)

    @property
    def kind(self) -> Kind:
        kind = self.character.kind
        rough = self.tracker.jitter.deviation > ROUGH_JITTER or self._is_unsettled
        return "rough" if kind == "steady" and rough else kind

    @property
    def _is_unsettled(self) -> bool:
        return self._review.is_unsettled(self.count)

    def is_surplus(self, arrival: float) -> bool:
        """Whether a pulse now would be one too many for the present tempo."""
        early = self.timeline.due(self.count + 1) - arrival
        return self.count >= 0 and early > min(self.tracker.gate, self.tracker.period / 2)

    def line(self) -> tuple[int, Fit]:
        """A pulse number and the fit at that pulse: all that `resume` needs."""
        fit, pulse = self.tracker.steadiest(), round(self.timeline.place)
        fit.time = fit.time_after(pulse - self.timeline.place)
        return pulse, fit

    def resume(self, fit: Fit, jitter_variance: float) -> None:
        """Take up another process's fit as pulse 0. The gap since must be beyond doubt."""
        self.tracker.adopt(fit)
        self.tracker.jitter.assume(jitter_variance)
        self.tracker.pulses_seen = _STRICT_WITNESSES
        self._losses.trust()
        self.count, self.arrival, self._strict = 0, fit.time, True

    def dictate(self, time: float, period: float) -> None:
        """Count a pulse of a clock whose times are exact."""
        self.count += 1
        self.arrival, self.verdict, self.missing, self.lost = time, Verdict.NO_GAP, 0, 0
        self.character, self.timeline.groove = Character(), None
        self._review.forget_upsets()
        self.tracker.jitter.assume(0.0)
        self.timeline.release_brake()
        self._settle()
        self.retime(time, period)

    def retime(self, time: float, period: float) -> None:
        """That clock's latest pulse, as it now stands."""
        self.tracker.dictate(time, period)
        self.reach = self.count + max(COAST_PULSES, _EXACT_COAST / period)

    def demand_proof(self) -> None:
        """Pulses may have been thrown away, so the next gap must be beyond doubt."""
        self._strict = True

    def add(self, arrival: float, may_restart: bool = False) -> None:
        """Count a pulse. After a Start, a master `may_restart` its clock at any phase."""
        interval, self._previous, self.arrival = arrival - self.arrival, self.arrival, arrival
        self.count += 1
        self.verdict, self.missing = Verdict.NO_GAP, 0
        self.timeline.release_brake()
        self.lost = -self._losses.note_pulse(arrival, self.tracker.jitter)
        self._review.note_pulse(arrival, interval)
        self._weigh(interval, may_restart)
        if self.count >= self._review.due and not self._strict:
            self._reconsider()
        if self._review.is_unsettled(self.count):
            self.hurried_at = arrival

    def _weigh(self, interval: float, may_restart: bool) -> None:
        tracker, timeline = self.tracker, self.timeline
        if timeline.groove:  # as it would have been without the swing
            step = timeline.even(self.count) - timeline.even(self.count - 1)
            interval -= (step - 1) * tracker.period
        if self.count == 0 or interval > LONGEST_PERIOD:
            tracker.jitter.interrupt()
        else:
            tracker.jitter.add(interval)
        late = self.arrival - timeline.due(self.count)
        if (on_time := abs(late) <= tracker.gate) or len(self._slow_run) > _MOST_SUSPECTS:
            self._slow_run = []
        if _NOTICEABLE < abs(late) < _DROPOUT and self._is_erratic:
            self.hurried_at = self.arrival
        if tracker.pulses_seen < _WITNESSES:
            is_tempo = self.count and SHORTEST_PERIOD <= interval <= LONGEST_PERIOD
            if is_tempo and not may_restart:
                self._track(self.arrival)
            else:
                self._rephase()
            self.hurried_at = self.arrival
        elif may_restart and (self.in_doubt or not on_time):
            self._rephase()
        elif on_time:
            self._uneasy = False
            self._track(self.arrival, may_restart=may_restart)
        else:
            self._suspect(interval, late)

    def _track(self, *arrivals: float, may_restart: bool = False) -> None:
        """Teach the tracker the latest pulses."""
        timeline = self.timeline
        for pulse, arrival in enumerate(arrivals, self.count + 1 - len(arrivals)):
            place = timeline.even(pulse)
            self.tracker.add(arrival, max(place - timeline.place, 0.01), may_restart)
            timeline.place = place
        self._settle()

    def _rephase(self) -> None:
        self.tracker.rephase(self.arrival)
        self._settle()

    def _settle(self) -> None:
        self.timeline.place = self.timeline.even(self.count)
        self.reach = self.count + self._coast()
        self._suspects, self.in_burst, self._strict = [], False, False

    def _coast(self) -> float:
        """A clock that is known to keep its pulses back may be predicted for that much longer."""
        character, period = self.character, self.tracker.period
        if character.batch:
            return COAST_PULSES + 2 * character.batch / period
        if character.groove and self.timeline.straight:
            return COAST_PULSES + max(character.groove.delays)
        if self._holds_up and self.tracker.jitter.deviation > ROUGH_JITTER:
            return max(COAST_PULSES, _HOLD_UP / period)
        return 1 if self._is_unsettled and not character.groove else COAST_PULSES

    def _upset(self) -> None:
        self._review.note_upset(self.count)
        self._losses.note_upset()
        self.hurried_at = self.arrival

    def _suspect(self, interval: float, late: float) -> None:
        period, suspects = self.tracker.period, self._suspects
        if not suspects:
            self._before_gap = self._previous
        suspects.append(self.arrival)
        bunched = interval < min(SHORTEST_PERIOD, period / 2)
        self.in_burst = bunched and late > 0 and len(suspects) > 1
        self._holds_up |= self.in_burst
        if late < 0:
            self.hurried_at = self.arrival
        if self.in_burst or late < COAST_PULSES * period:
            # Playing has not run dry, so go on as if a pulse or two were dropped.
            self.reach = self.count + self._coast()
        self._brake_if_slower(interval, late)
        if self.in_burst:
            del suspects[:-1]
        elif late > _FAR_LATE * period:
            self._gather_witness()
        elif bunched and len(suspects) > 1:
            self._upset()
            self._rephase()
        else:
            self._weigh_near_miss(late)

    @property
    def _is_erratic(self) -> bool:
        return self.kind != "steady" or self.count < LEARNING

    def _weigh_near_miss(self, late: float) -> None:
        """One alone is a stray, and must move nothing."""
        expected = self.character.restless and abs(late) < _RESTLESS_STEP * self.tracker.period
        if len(self._suspects) > 1 or self._uneasy or expected:
            self._uneasy = True
            if not expected:
                self._upset()
            self._track(*self._suspects[-2:])

    def _brake_if_slower(self, interval: float, late: float) -> None:
        """If every interval since the last good pulse is long, the tempo may have dropped."""
        timeline, period, gate = self.timeline, self.tracker.period, self.tracker.gate
        self._slow_run.append(interval)
        periods = self._slow_run
        slower = sum(periods) / len(periods)
        if slower <= period or max(periods) > 1.3 * min(periods) + gate:
            return
        if len(periods) == 1 and abs(late - period) < gate:
            # As likely one dropped pulse, whose notes the jitter must not hold back.
            timeline.brake(self.count, timeline.due(self.count) + period, 2 * period, _TIGHT_LEAD)
        elif len(periods) > 1 or slower < _SLOWEST_LIKELY * period:
            timeline.brake(self.count, self.arrival, slower, _BRAKE_LEAD)

    def _gather_witness(self) -> None:
        tracker, suspects = self.tracker, self._suspects
        # The more the jitter, against the period, the longer it takes to know the tempo again.
        blurred = tracker.jitter.spread > _BLURRED * tracker.period
        needed = _STRICT_WITNESSES if self._strict else _WITNESSES * (2 if blurred else 1)
        if len(suspects) < needed:
            return
        run = [self._before_gap, *suspects]
        pulses = range(self.count - needed, self.count + 1)
        surprise = Surprise(
            tracker.steadiest(),
            tracker.jitter,
            [self.timeline.even(pulse) - self.timeline.place for pulse in pulses],
            run[-needed - 1 :],
            max(later - earlier for earlier, later in pairwise(run)),
        )
        self.missing = surprise.missing
        if surprise.has_old_tempo():
            self._close_gap(surprise)
        elif (jump := surprise.is_jump()) or self._strict or len(suspects) >= _MOST_SUSPECTS:
            self.verdict = Verdict.NEW_TEMPO
            tracker.restart_from(surprise.places[not jump :], surprise.times[not jump :])
            self._upset()
            self._settle()
        elif len(suspects) == 2 * needed:
            self._upset()

    def _close_gap(self, surprise: Surprise) -> None:
        """The old tempo is back, so the gap was either lost pulses or a pause."""
        tracker, fit, places, missing = self.tracker, surprise.fit, surprise.places, self.missing
        lost = 0
        if surprise.is_whole_gap(beyond_doubt=self._strict) and not self._is_unsettled:
            lost = self._losses.judge(surprise, self.count, swung=bool(self.timeline.groove))
        self.lost += lost
        if lost > 0:
            self.verdict = Verdict.LOST_PULSES
            if missing > _LONG_GAP:
                tracker.adopt(fit)
            tracker.add(surprise.times[1], places[1] + missing)
        else:
            self.verdict = Verdict.NEW_PHASE
            tracker.rephase(surprise.times[1])
            self._upset()
        self.timeline.place += places[1]
        self._track(*surprise.times[2:])

    def _reconsider(self) -> None:
        timeline, old = self.timeline, self.character
        if (new := self._review.look(self.count, timeline.shift, old)) is None:
            return
        self.character = new
        self.lost -= self._losses.note_character(new, self.count)
        jitter = self.tracker.jitter
        jitter.override(new.jitter, new.leeway)
        self.tracker.restless = new.restless
        place = self.count - len(self._suspects)
        before, timeline.groove = timeline.even(place), new.groove
        timeline.place += timeline.even(place) - before
        if self._is_news(old, new) or self._review.explains_an_upset(new, self.count):
            self._refit(self._review.evidence(new))

    def _is_news(self, old: Character, new: Character) -> bool:
        if old.groove and new.groove:
            moved = old.groove.distance(new.groove) * self.tracker.period
            return moved > 4 * self.tracker.jitter.deviation
        return bool(old.groove or new.groove or (new.pulses and not old.leeway))

    def _refit(self, times: list[float]) -> None:
        """What the tracker made of these pulses under another account is worthless."""
        tracker = self.tracker
        places = [self.timeline.even(self.count - back) for back in reversed(range(len(times)))]
        period = fit_line(places, times).period
        if not SHORTEST_PERIOD <= period <= LONGEST_PERIOD:
            return
        tracker.jitter.measure([t - p * period for p, t in zip(places, times, strict=True)])
        tracker.take_over(fit_line(places, times, tracker.jitter.allowance))
        self._review.forget_upsets()
        self._uneasy, self.hurried_at = False, self.arrival
        self.timeline.release_brake()
        self._settle()
