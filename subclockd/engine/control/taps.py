"""A tempo from taps."""

from subclockd.timebase.ticks import FASTEST_BPM, SLOWEST_BPM

_FEWEST, _MOST = 3, 8
_UNLIKE = 1.5  # A tap after this many times the last interval begins a new count.


class Taps:
    def __init__(self) -> None:
        self._times: list[float] = []

    def tap(self, time: float) -> float | None:
        """Take a tap, and return the tempo once there have been three."""
        times = self._times
        interval = time - times[-1] if times else 0.0
        if times and interval < 30 / FASTEST_BPM:
            return None  # The pad has bounced.
        if interval > 60 / SLOWEST_BPM * 1.1:
            times = []
        elif times[1:] and not 1 / _UNLIKE < interval / (times[-1] - times[-2]) < _UNLIKE:
            times = times[-1:]
        self._times = times = [*times[1 - _MOST :], time]
        if len(times) < _FEWEST:
            return None
        bpm = 60 * (len(times) - 1) / (times[-1] - times[0])
        return round(min(max(bpm, SLOWEST_BPM), FASTEST_BPM), 2)
