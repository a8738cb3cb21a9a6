"""How fast to play while the model cannot say: when following plainly, and among outliers."""

from collections.abc import Sequence

from subclockd.follow import tuning
from subclockd.follow.clock_model import ClockModel
from subclockd.follow.delivery.evidence import middle
from subclockd.follow.outliers import HeardPulse
from subclockd.follow.timeline import Timeline
from subclockd.follow.tuning import LONGEST_PERIOD, SHORTEST_PERIOD, SIGMAS


def has_even_pulses(timeline: Timeline, model: ClockModel) -> bool:
    """Whether one interval says something of the tempo, as there is no groove, batch or hold-up."""
    return not (timeline.groove or model.delivery.wait)


def plain_period(
    timeline: Timeline, model: ClockModel, pulse: int, times: Sequence[float]
) -> float:
    """Return the last interval, or else the middle of three, unless only noise parts it from the
    tempo.
    """
    even, period = timeline.even, model.tracker.period
    paces = [
        (times[-1 - n] - times[-2 - n]) / (even(pulse - n) - even(pulse - n - 1))
        for n in range(min(len(times) - 1, 3))
    ]
    if not paces:
        return period
    # A gap is a lost pulse, or an empty buffer.
    is_a_gap = abs(paces[0] - 2 * middle(paces)) <= model.gate
    pace = paces[0] if has_even_pulses(timeline, model) and not is_a_gap else middle(paces)
    if pace < SHORTEST_PERIOD or abs(pace - period) <= SIGMAS * model.delivery.deviation:
        return period
    return min(pace, LONGEST_PERIOD)


def brake(
    timeline: Timeline, model: ClockModel, outliers: Sequence[HeardPulse], stride: int
) -> None:
    """Slow the timeline if every interval since the last good pulse is long, as the tempo may have
    dropped.
    """
    even, period, gate = timeline.even, model.tracker.period, model.gate
    paces = [each.interval / (even(each.pulse) - even(each.pulse - stride)) for each in outliers]
    slower, alone = sum(paces) / len(paces), len(paces) == 1
    pulse, arrival = outliers[-1].pulse, outliers[-1].arrival
    if min(paces) <= period + (0 if alone else gate / 2):
        return
    if alone and abs(arrival - model.due(pulse) - period) < gate:
        # As likely one dropped pulse, whose notes the jitter must not hold back.
        timeline.brake(even(pulse) + tuning.BRAKE_LEAD, model.due(pulse) + period, 2 * period)
    elif not alone or slower < tuning.SLOWEST_LIKELY * period:
        timeline.brake(
            even(pulse) + tuning.BRAKE_LEAD, arrival + model.delivery.earliest / 2, slower
        )
