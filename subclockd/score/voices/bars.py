"""The bar, or the run of bars, that a tick is in."""

from subclockd.timebase.meter import MeterMap


class Bars:
    """Runs of so many bars, counted from bar 1. It is asked for the same one many times over."""

    def __init__(self, meter: MeterMap, bars: int = 1) -> None:
        self._meter, self._bars = meter, bars
        self._last = 0, 0, 0

    def around(self, tick: int) -> tuple[int, int, int]:
        """Its number from 0, its start and its end."""
        if not (last := self._last)[1] <= tick < last[2]:
            meter, bars = self._meter, self._bars
            number = (meter.position(max(tick, 0)).bar - 1) // bars
            start, end = (
                meter.bar_start(number * bars + 1),
                meter.bar_start(number * bars + bars + 1),
            )
            self._last = last = number, start, end
        return last
