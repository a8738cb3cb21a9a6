"""The latest pulses, as they came."""

from operator import sub

from subclockd.follow import tuning


class History:
    def __init__(self) -> None:
        self.times: list[float] = []
        self.unbroken = 0  # the number of latest pulses that had none lost between them

    def add(self, arrival: float, stride: int = 1) -> None:
        """Add an arrival. If the master sends only every `stride`th pulse, the others lie in
        proportion.
        """
        times = self.times
        if stride > 1 and times:
            before = times[-1]
            times += [before + (arrival - before) * n / stride for n in range(1, stride)]
        times.append(arrival)
        if self.unbroken < tuning.HISTORY:
            self.unbroken = min(self.unbroken + stride, len(times), tuning.HISTORY)
        if len(times) > 2 * tuning.HISTORY:
            del times[: -tuning.HISTORY]

    def clear(self) -> None:
        self.times, self.unbroken = [], 0

    def run(self) -> list[float]:
        return self.times[len(self.times) - self.unbroken :]

    def intervals(self, stride: int = 1) -> list[float]:
        """Return the intervals between the pulses that really arrived."""
        times = self.times[: -tuning.HISTORY - 1 : -stride][::-1]
        return list(map(sub, times[1:], times))
