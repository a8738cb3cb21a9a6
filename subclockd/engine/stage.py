"""All the outputs together, and their one outbox."""

from collections import deque
from collections.abc import Iterable
from math import inf
from operator import attrgetter

from subclockd.engine.clock_out import ClockOut
from subclockd.engine.loop_guard import Heard
from subclockd.engine.messages import Outbox, Timed
from subclockd.engine.outlet import Outlet
from subclockd.engine.overrun import ClockOrder
from subclockd.engine.sounding import Release, playable, silence
from subclockd.errors import show
from subclockd.follow.transport import Transport
from subclockd.score.arrangement import Arrangement
from subclockd.score.performance import Performance, Route

UNHURRIED = 0.004  # seconds of the plan left to run while it is made again for one output's sake
_SAME_LOOP = 2.0  # seconds within which a second conviction casts doubt on the first


class Stage:
    def __init__(self, arrangement: Arrangement, transport: Transport, outbox: Outbox) -> None:
        self.outlets: dict[Route, Outlet] = {}
        self.notices: deque[str] = deque(maxlen=64)
        self.wrap_deadline = inf  # until then, the next pulse would be the wrap of a loop
        self._arrangement = arrangement
        self._transport = transport
        self._outbox = outbox
        self._outgoing: list[Timed] = []
        self._anything_waiting = False
        self._dropped_before = 0
        self._firm_until = -inf  # for the last words of outputs that have gone
        self._last_conviction: tuple[float, Outlet, ClockOut] | None = None
        self._pardoned: set[Route] = set()

    @property
    def dropped(self) -> int:
        return self._dropped_before + sum(o.part.sounding.dropped for o in self.outlets.values())

    @property
    def cursor(self) -> int:
        """The first tick that no output has played, once everything is taken back."""
        return max(outlet.cursor for outlet in self.outlets.values())

    def flush(self) -> None:
        if self._outgoing:
            self._outbox.send(sorted(self._outgoing, key=attrgetter("seconds")))
            self._outgoing.clear()
            self._anything_waiting = True

    def take_back(self, keep_until: float = -inf) -> None:
        self.flush()
        if self._anything_waiting:
            firm = max(
                keep_until,
                *(outlet.firm_until for outlet in self.outlets.values()),
                self._firm_until,
            )
            cut = self._outbox.recall(firm)
            for outlet in self.outlets.values():
                outlet.rewind(cut, self._transport)
            self._anything_waiting = False

    def plan(self, now: float) -> None:
        stale = [outlet.is_stale(self._transport, now) for outlet in self.outlets.values()]
        if any(stale):
            self.take_back()
        for outlet in self.outlets.values():
            outlet.plan(self._transport, now)
        self._anything_waiting = True  # rests are planned too, and a change may fill them

    def release(self, now: float) -> None:
        self.take_back()
        for outlet in self.outlets.values():
            outlet.release(now)

    def expect_wrap(self, deadline: float) -> None:
        """The master is stopping or locating, perhaps only because its loop has ended."""
        if self._transport.rolling:
            self.take_back()
            for outlet in self.outlets.values():
                outlet.keep_overrun(self._transport.tick)
        if any(outlet.overrun for outlet in self.outlets.values()):
            self.wrap_deadline = deadline

    def settle_wrap(self, now: float, wrapped_to: int | None = None) -> None:
        if self.wrap_deadline != inf:
            self.wrap_deadline = inf
            for outlet in self.outlets.values():
                outlet.settle_overrun(now, wrapped_to)

    def tell_clocks(self, order: ClockOrder, now: float) -> None:
        for outlet in self.outlets.values():
            outlet.tell_clock(order, now)

    def refresh(self, since: int | None = None) -> None:
        """Have every output look at the arrangement again. Take back first."""
        for outlet in self.outlets.values():
            outlet.part.reader.refresh(outlet.cursor, since)

    def sync_routes(self, now: float) -> None:
        """Keep an outlet for each route of each setting, the waiting one included."""
        performances = [setting.performance for setting in self._arrangement.settings]
        wanted = {output.route: output for p in performances for output in p.outputs.values()}
        if wanted.keys() == self.outlets.keys():
            return
        self.take_back(now + UNHURRIED)
        tick = self.cursor if self.outlets else 0
        for route in wanted:
            if route not in self.outlets:
                outlet = Outlet(self._arrangement, route, self._outgoing)
                outlet.latency = wanted[route].latency
                outlet.locate(tick)
                self.outlets[route] = outlet
        for route in self.outlets.keys() - wanted.keys():
            outlet = self.outlets.pop(route)
            outlet.settle_overrun(now)
            outlet.release(now)
            outlet.set_clock(None, now)
            self._dropped_before += outlet.part.sounding.dropped
            self._firm_until = max(self._firm_until, outlet.firm_until)

    def configure(self, performance: Performance, now: float) -> None:
        """Take up a performance's latencies and clock outputs."""
        self.take_back(now + UNHURRIED * self._transport.rolling)
        outputs = {output.route: output for output in performance.outputs.values()}
        for route, outlet in self.outlets.items():
            output = outputs.get(route)
            outlet.latency = output.latency if output else outlet.latency
            outlet.guard.convicted = False
            outlet.set_clock(output.clock if output else None, now)

    def rejoin(self, route: Route, left_sounding: Iterable[Release], now: float) -> None:
        """A device is back. It may have missed any note-off, and it has lost its place."""
        outlet = self.outlets.get(route)
        if outlet is None:
            return
        self.take_back(now + UNHURRIED)
        touched = outlet.part.sounding.touched
        touched.update(left_sounding)
        outlet.part.sounding.release_all()
        outlet.say(sorted(touched), now)
        if outlet.clock:
            was_running = outlet.clock.running
            outlet.part.set_clock(outlet.clock.pulses)
            if was_running and self._transport.armed:
                outlet.say(outlet.clock.resume(self._transport.tick), now)

    def panic(self, performance: Performance, now: float) -> None:
        self.settle_wrap(now)
        self.release(now)
        for route, outlet in self.outlets.items():
            likely = playable(performance, route.name) | outlet.part.sounding.touched
            outlet.say(silence(likely), now)

    def is_echo(self, arrival: float, data: bytes, now: float) -> bool:
        for outlet in self.outlets.values():
            if outlet.clock or outlet.guard.convicted:
                claimed = outlet.guard.claims(arrival, data, self._transport.counter)
                if outlet.clock and outlet.guard.convicted:
                    self._break_loop(outlet, outlet.clock, now)
                if claimed:
                    return True
        return False

    def acquitted(self, now: float) -> list[Heard]:
        """Messages once taken for echoes, which now have to be acted on."""
        counter = self._transport.counter
        guards = (outlet.guard for outlet in self.outlets.values() if outlet.guard.suspicious)
        return [heard for guard in guards for heard in guard.acquit(now, counter)]

    def _break_loop(self, outlet: Outlet, clock: ClockOut, now: float) -> None:
        self.take_back()
        outlet.part.clock = None  # with no Stop, which would come back too
        self.notices.append(
            f"MIDI loop: the clock input hears the clock of output {show(outlet.route.name)}, "
            "so that clock is now off; turn off the device's MIDI thru or unplug the loop, "
            "then reload"
        )
        # Outputs that pulse together look alike. If the echo outlived the last one to be
        # switched off, that one was probably innocent.
        if self._last_conviction and now - self._last_conviction[0] < _SAME_LOOP:
            _, other, its_clock = self._last_conviction
            if other.route not in self._pardoned and other is not outlet:
                self._pardoned.add(other.route)
                other.guard.convicted, other.part.clock = False, its_clock
                self.notices.append(f"the clock of output {show(other.route.name)} is on again")
        self._last_conviction = now, outlet, clock
