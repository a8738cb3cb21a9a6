"""The engine in simulated time: what it would have sent, given messages that arrive."""

from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count
from math import inf

from subclockd.engine.engine import Engine
from subclockd.engine.messages import CLOCK, STOP, Timed, is_clock_message
from subclockd.errors import show
from subclockd.follow.tuning import LOSS_SECONDS
from subclockd.score.controls.mappings import ANY_INPUT, Input, listens_to
from subclockd.score.live.state import LiveState

# A trace is written in microseconds. A message due at the same one as an arrival is still waiting.
_SAME_MOMENT = 2e-6

Arrival = tuple[float, bytes] | tuple[float, bytes, Input]


class Replay:
    """An engine with a perfect outbox, and a clock that moves only when told to."""

    reaction = 0.0

    def __init__(self, live_state: LiveState) -> None:
        self.engine = Engine(live_state, self)
        self.now = -inf
        self.notices: list[str] = []  # They are filled in once the replay has finished.
        self._wake = inf
        self._gone = -inf
        self._waiting: list[tuple[float, int, Timed]] = []
        self._serial = count()
        self._unknown: dict[str, None] = {}  # inputs that the trace has, and the file has not

    def send(self, messages: Sequence[Timed]) -> None:
        for message in messages:
            heappush(self._waiting, (message.seconds, next(self._serial), message))
            if message.seconds <= self.now:
                self._gone = self.now

    def recall(self, keep_until: float, to_replace: bool = False) -> float:
        cut = max(self.now - _SAME_MOMENT, self._gone, keep_until)
        self._waiting = sorted(entry for entry in self._waiting if entry[0] <= cut)
        return cut

    def wait_until(self, time: float) -> Iterator[Timed]:
        """Let time pass with nothing arriving."""
        if self.now == -inf:
            self.now = time
            self.engine.begin(time)
            self.advance()
        while self._wake < time:
            self.now = max(self._wake, self.now)
            self.advance()
            yield from self._sent(self.now - _SAME_MOMENT)
        self.now = max(time, self.now)
        yield from self._sent(self.now - _SAME_MOMENT)

    def receive(self, data: bytes, came_from: Input = ANY_INPUT) -> None:
        came_from = came_from and self._own_name(came_from)
        if not is_clock_message(data):
            self.engine.receive_control(data, self.now, came_from)
        elif listens_to(self.engine.clock.input, came_from):
            self.engine.receive_clock(self.now, data, self.now)
        self.advance()

    def _own_name(self, name: str) -> str:
        """Return the file's name for a trace's input, which may be shorter or longer than the
        trace's.
        """
        inputs = [each for piece in self.engine.performance.pieces for each in piece.inputs if each]
        folded = name.casefold()
        alike = (each for each in inputs if each.casefold() in folded or folded in each.casefold())
        if (own := name if name in inputs else next(alike, None)) is None:
            self._unknown[name] = None
        return own or name

    def advance(self) -> None:
        self._wake = self.engine.advance(self.now)

    def finish(self) -> Iterator[Timed]:
        """Run on until the clock is missed, then shut down."""
        if self.now == -inf:
            return
        # The trace's end does not count as a lost clock.
        self.notices = list(self.engine.outputs.notices)
        if self.engine.presses.saves:
            self.notices.append("save was pressed, but only `run` saves")
        self.notices += [
            f"the file has no input {show(n)}, so that was ignored" for n in self._unknown
        ]
        if not self.engine.is_master and not self.engine.link:
            yield from self.wait_until(self.now + LOSS_SECONDS + _SAME_MOMENT)
        self.engine.finish(self.now)
        yield from self._sent(inf)

    def play(self, arrivals: Iterable[Arrival]) -> Iterator[Timed]:
        for time, data, *came_from in arrivals:
            yield from self.wait_until(time)
            self.receive(data, *came_from)
        yield from self.finish()

    def _sent(self, until: float) -> Iterator[Timed]:
        while self._waiting and self._waiting[0][0] <= until:
            yield heappop(self._waiting)[2]


def first_bars(replay: Replay, arrivals: Iterable[Arrival], bars: int) -> Iterator[Arrival]:
    """Yield the arrivals, ended by a Stop just before the bar after that many."""
    transport = replay.engine.transport
    end = replay.engine.performance.meter.bar_start(bars + 1)
    for arrival in arrivals:
        time, data = arrival[:2]
        stop = transport.time_of(end - 0.5)
        # An early pulse would start the next bar before its predicted time.
        if (
            transport.rolling
            and transport.horizon() >= end
            and (stop < time or (data == CLOCK and transport.tick >= end))
        ):
            yield min(stop, time), STOP
            return
        yield arrival
