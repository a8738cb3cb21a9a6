"""The bar, or the run of bars, that a tick is in."""

from subclockd.timebase.meter import MeterMap


class Bars:
    """Runs of so many bars. The last answer is kept, as the same run is asked for many times."""

    def __init__(self, meter: MeterMap, bars: int = 1, first_bar: int = 1) -> None:
        self._meter, self._bars, self._first_bar = meter, bars, first_bar
        self._last = 0, 0, 0

    def from_tick(self, tick: int) -> "Bars":
        """Return the same runs, counted from the bar that a tick is in."""
        return Bars(self._meter, self._bars, self._meter.position(tick).bar)

    def end_from(self, tick: int) -> int:
        """Return the tick that is one run later than a tick."""
        bar, start = self._meter.position(tick).bar, self._meter.bar_start
        return start(bar + self._bars) + tick - start(bar)

    def around(self, tick: int) -> tuple[int, int, int]:
        """Return the run that a tick is in: its number from 0, its start and its end."""
        if not (last := self._last)[1] <= tick < last[2]:
            meter, bars = self._meter, self._bars
            number = max(meter.position(max(tick, 0)).bar - self._first_bar, 0) // bars
            first = number * bars + self._first_bar
            self._last = last = number, meter.bar_start(first), meter.bar_start(first + bars)
        return last
