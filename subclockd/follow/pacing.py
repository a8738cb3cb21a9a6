"""How fast to play while the account cannot say: when following plainly, and when in doubt."""

from collections.abc import Sequence

from subclockd.follow.account import Account
from subclockd.follow.delivery.evidence import SIGMAS, middle
from subclockd.follow.doubt import Witness
from subclockd.follow.tempo.tracker import LONGEST_PERIOD, SHORTEST_PERIOD
from subclockd.follow.timeline import Timeline

_BRAKE_LEAD = 1.47  # pulses that notes may be ahead of a slower clock: just within 1.5
_SLOWEST_LIKELY = 2.2  # times the period; one longer interval is more likely a gap


def plain_period(timeline: Timeline, account: Account, pulse: int, times: Sequence[float]) -> float:
    """The middle of the last three intervals, unless that differs from the tempo only by noise."""
    even, period = timeline.even, account.tracker.period
    paces = [
        (times[-1 - n] - times[-2 - n]) / (even(pulse - n) - even(pulse - n - 1))
        for n in range(min(len(times) - 1, 3))
    ]
    pace = middle(paces or [period])
    if pace < SHORTEST_PERIOD or abs(pace - period) <= SIGMAS * account.delivery.deviation:
        return period
    return min(pace, LONGEST_PERIOD)


def brake(timeline: Timeline, account: Account, witnesses: Sequence[Witness], stride: int) -> None:
    """If every interval since the last good pulse is long, the tempo may have dropped."""
    even, period, gate = timeline.even, account.tracker.period, account.gate
    paces = [each.interval / (even(each.pulse) - even(each.pulse - stride)) for each in witnesses]
    slower, (pulse, arrival, _), alone = sum(paces) / len(paces), witnesses[-1], len(paces) == 1
    if min(paces) <= period + (0 if alone else gate / 2):
        return
    if alone and abs(arrival - account.due(pulse) - period) < gate:
        # As likely one dropped pulse, whose notes the jitter must not hold back.
        timeline.brake(even(pulse) + _BRAKE_LEAD, account.due(pulse) + period, 2 * period)
    elif not alone or slower < _SLOWEST_LIKELY * period:
        timeline.brake(even(pulse) + _BRAKE_LEAD, arrival + account.delivery.earliest / 2, slower)
