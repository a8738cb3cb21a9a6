"""All the outputs together, and their one outbox."""

from collections import deque
from collections.abc import Iterable, Sequence
from math import inf
from operator import attrgetter
from typing import Protocol

from subclockd.engine.messages import Outbox, Timed
from subclockd.engine.outputs.clock_out import ClockOut
from subclockd.engine.outputs.overrun import ClockOrder
from subclockd.engine.outputs.planner import OutputPlanner
from subclockd.engine.outputs.sounding import Release, playable, silence
from subclockd.follow.transport import Transport
from subclockd.score.arrangement import Arrangement
from subclockd.score.performance import Performance, Route

UNHURRIED = 0.004  # seconds of the plan left to run while it is made again
_RETIME = 0.05e-3  # a plan this far from the latest estimate is worth making again
_URGENT = 0.3e-3  # a message less far out than this loses more by waiting for the new plan


class Listener(Protocol):
    """Is told what goes out."""

    def note_sent(self, messages: Sequence[Timed]) -> None: ...

    def note_recalled(self, cut: float) -> None: ...

    def note_reloaded(self) -> None: ...


class OutputBank:
    def __init__(self, arrangement: Arrangement, transport: Transport, outbox: Outbox) -> None:
        self.planners: dict[Route, OutputPlanner] = {}
        self.notices: deque[str] = deque(maxlen=64)
        self.wrap_deadline = inf  # until then, the next pulse would be the wrap of a loop
        self.listener: Listener | None = None
        self._arrangement = arrangement
        self._transport = transport
        self._outbox = outbox
        self._outgoing: list[Timed] = []
        self._anything_waiting = False
        self._dropped_before = 0
        self._firm_until = -inf  # for the last words of outputs that have gone

    @property
    def dropped(self) -> int:
        return self._dropped_before + sum(planner.dropped for planner in self.planners.values())

    @property
    def cursor(self) -> int:
        """The first tick that no output has played, once everything is taken back."""
        return max(planner.cursor for planner in self.planners.values())

    @property
    def lead(self) -> float:
        """The most seconds that any output sends ahead."""
        return max(0, *(planner.latency for planner in self.planners.values()))

    def flush(self, now: float | None) -> float:
        """Hand the plans to the outbox. Returns when a cable will have more."""
        wake = inf
        for planner in self.planners.values():
            self._outgoing += planner.take_outgoing(self._transport, now)
            if planner.cable:
                wake = min(wake, planner.next_send - self._transport.slack)
                self._anything_waiting = True
        if self._outgoing:
            self._outbox.send(messages := sorted(self._outgoing, key=attrgetter("seconds")))
            if self.listener:
                self.listener.note_sent(messages)
            self._outgoing.clear()
            self._anything_waiting = True
        return wake

    def finish(self, now: float) -> None:
        """The ports are about to close, so nothing can wait for its turn on a cable."""
        self.settle_wrap(now)
        if any(planner.cable for planner in self.planners.values()):
            self.take_back()
        for planner in self.planners.values():
            planner.set_cable(False, now)
        self.flush(now)

    def take_back(self, keep_until: float = -inf) -> None:
        self.flush(None)
        if self._anything_waiting:
            firm = max(
                keep_until,
                *(planner.firm_until for planner in self.planners.values()),
                self._firm_until,
            )
            cut = self._outbox.recall(firm)
            if self.listener:
                self.listener.note_recalled(cut)
            for planner in self.planners.values():
                planner.rewind(cut, self._transport)
            self._anything_waiting = False

    def take_back_unhurried(self, now: float) -> None:
        """Leave what is about to go, since it would be late by the time it was planned again."""
        times = (time for planner in self.planners.values() for time in planner.sending_times())
        self.take_back(max((time for time in times if time <= now + UNHURRIED), default=-inf))

    def plan(self, now: float) -> None:
        stale = urgent = False
        for planner in self.planners.values():
            first, last = planner.drift(self._transport, now)
            stale |= first > _RETIME or last > _RETIME
            urgent |= first > _URGENT
        if urgent:
            self.take_back()
        elif stale:
            self.take_back_unhurried(now)
        for planner in self.planners.values():
            planner.plan(self._transport, now)
        self._anything_waiting = True  # rests are planned too, and a change may fill them

    def release(self, now: float) -> None:
        self.take_back()
        for planner in self.planners.values():
            planner.release(now)

    def expect_wrap(self, deadline: float) -> None:
        """The master is stopping or locating, perhaps only because its loop has ended."""
        if self._transport.rolling:
            self.take_back()
            for planner in self.planners.values():
                planner.keep_overrun(self._transport.tick)
        if any(planner.overrun for planner in self.planners.values()):
            self.wrap_deadline = deadline

    def settle_wrap(self, now: float, wrapped_to: int | None = None) -> None:
        if self.wrap_deadline != inf:
            self.wrap_deadline = inf
            for planner in self.planners.values():
                planner.settle_overrun(now, wrapped_to)

    def send_at_once(self, route: Route, data: bytes, now: float) -> None:
        """Past the plan, and beyond recall."""
        self._outbox.send([Timed(now, self._transport.playhead(now), route, None, data)])

    def note_held_by_hand(self, route: Route, held: set[Release]) -> None:
        if planner := self.planners.get(route):
            planner.held_by_hand = held
            planner.sequencer.sounding.touched |= held

    def tell_clocks(self, order: ClockOrder, now: float) -> None:
        for planner in self.planners.values():
            planner.tell_clock(order, now)

    def refresh(self, since: int | None = None) -> None:
        """Have every output look at the arrangement again. Take back first."""
        for planner in self.planners.values():
            planner.sequencer.refresh(planner.cursor, since)

    def sync_routes(self, now: float) -> None:
        """Keep a planner for each route of each selection, the waiting one included."""
        performances = [selection.performance for selection in self._arrangement.selections]
        wanted = {output.route: output for p in performances for output in p.outputs.values()}
        if wanted.keys() == self.planners.keys():
            return
        self.take_back(now + UNHURRIED)
        tick = self.cursor if self.planners else 0
        for route in wanted:
            if route not in self.planners:
                planner = OutputPlanner(self._arrangement, route)
                planner.latency = wanted[route].latency
                planner.set_cable(wanted[route].is_din, now)
                planner.locate(tick)
                self.planners[route] = planner
        for route in self.planners.keys() - wanted.keys():
            planner = self.planners.pop(route)
            planner.settle_overrun(now)
            planner.release(now)
            planner.set_clock(None, now)
            planner.set_cable(False, now)
            self._outgoing += planner.take_outgoing(self._transport, now)
            self._dropped_before += planner.dropped
            self._firm_until = max(self._firm_until, planner.firm_until)

    def configure(self, performance: Performance, now: float) -> None:
        """Take up a performance's latencies and clock outputs."""
        self.take_back(now + UNHURRIED * self._transport.rolling)
        if self.listener:
            self.listener.note_reloaded()
        wanted = {output.route: output for output in performance.outputs.values()}
        for route, planner in self.planners.items():
            output = wanted.get(route)
            if output:
                planner.latency = output.latency
                planner.set_cable(output.is_din, now)
            planner.set_clock(output.clock if output else None, now)

    def rejoin(self, route: Route, left_sounding: Iterable[Release], now: float) -> None:
        """A device is back. It may have missed any note-off, and it has lost its place."""
        planner = self.planners.get(route)
        if planner is None:
            return
        self.take_back(now + UNHURRIED)
        touched = planner.sequencer.sounding.touched
        touched.update(left_sounding)
        planner.sequencer.sounding.release_all()
        planner.say(sorted(touched), now)
        planner.sequencer.sends.forget(planner.cursor)
        if planner.clock:
            was_running = planner.clock.running
            planner.sequencer.set_clock(planner.clock.pulses)
            if was_running and self._transport.armed:
                planner.say(planner.clock.resume(self._transport.tick), now)

    def panic(self, performance: Performance, now: float) -> None:
        self.settle_wrap(now)
        self.release(now)
        for route, planner in self.planners.items():
            likely = playable(performance, route.name) | planner.sequencer.sounding.touched
            planner.say(silence(likely), now)

    def swap_clock(self, route: Route, clock: ClockOut | None) -> None:
        """Without a word to the device."""
        self.take_back()
        self.planners[route].sequencer.clock = clock
