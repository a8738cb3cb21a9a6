"""Keeps subclockd's own clock from being followed, and switches off the output that loops.

It stands on the way in. The outputs tell it what they have sent, and know nothing else of it.
"""

from collections.abc import Sequence

from subclockd.engine.messages import Timed
from subclockd.engine.outputs.clock_out import ClockOut
from subclockd.engine.outputs.outputs import Outputs
from subclockd.engine.sources.echo_watch import EchoWatch, Heard
from subclockd.errors import show
from subclockd.follow.follower import Follower
from subclockd.score.route import Route

_SAME_LOOP = 2.0  # seconds within which a second loop may mean that the first was none


class EchoGuard:
    def __init__(self, outputs: Outputs, follower: Follower) -> None:
        self._outputs, self._follower = outputs, follower
        self._watches: dict[Route, EchoWatch] = {}
        self._last_loop: tuple[float, Route, ClockOut] | None = None
        self._switched_back_on: set[Route] = set()

    def note_sent(self, messages: Sequence[Timed]) -> None:
        for message in messages:
            if message.data[0] >= 0xF0:
                if message.route not in self._watches:
                    self._watches[message.route] = EchoWatch()
                self._watches[message.route].note_sent(message.seconds, message.data)

    def note_recalled(self, cut: float) -> None:
        for watch in self._watches.values():
            watch.forget_after(cut)

    def note_reloaded(self) -> None:
        for watch in self._watches.values():
            watch.is_looped = False

    @property
    def is_suspicious(self) -> bool:
        return bool(self._watches) and any(watch.suspicious for watch in self._watches.values())

    def is_echo(self, arrival: float, data: bytes) -> bool:
        for route, planner in self._outputs.planners.items() if self._watches else ():
            if (watch := self._watches.get(route)) and (planner.clock or watch.is_looped):
                claimed = watch.claims(arrival, data, self._follower)
                if planner.clock and watch.is_looped:
                    self._break_loop(route, planner.clock, arrival)
                if claimed:
                    return True
        return False

    def cleared(self, now: float) -> list[Heard]:
        """Return the messages that were taken for echoes, and now have to be acted on."""
        watches = (watch for watch in self._watches.values() if watch.suspicious)
        return [heard for watch in watches for heard in watch.clear(now, self._follower)]

    def _break_loop(self, route: Route, clock: ClockOut, now: float) -> None:
        outputs = self._outputs
        outputs.swap_clock(route, None, now)  # No Stop is sent, as it would come back too.
        outputs.notices.append(
            f"MIDI loop: the clock input hears the clock of output {show(route.name)}, "
            "so that clock is now off; turn off the device's MIDI thru or unplug the loop, "
            "then reload"
        )
        # Outputs that pulse together look alike. If the echo outlived the last one to be
        # switched off, that one was probably not looped.
        if self._last_loop and now - self._last_loop[0] < _SAME_LOOP:
            _, other, its_clock = self._last_loop
            if other not in self._switched_back_on and other != route and other in outputs.planners:
                self._switched_back_on.add(other)
                self._watches[other].is_looped = False
                outputs.swap_clock(other, its_clock, now)
                outputs.notices.append(f"the clock of output {show(other.name)} is on again")
        self._last_loop = now, route, clock
