"""All the outputs together, on their ports, and their one way out.

Planned messages are taken back in one way, by `take_back`. Each method here that needs the plan
taken back does that itself, so they can be called in any order. Only the player thread calls them.
"""

from collections import deque
from collections.abc import Container, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from math import inf
from operator import attrgetter

from subclockd.engine.messages import Outbox, Timed
from subclockd.engine.outputs.clock_out import ClockOut
from subclockd.engine.outputs.committed import Committed
from subclockd.engine.outputs.dispatch import Dispatch
from subclockd.engine.outputs.overrun import ClockOrder
from subclockd.engine.outputs.planner import OutputPlanner
from subclockd.engine.outputs.port import Port
from subclockd.engine.outputs.sounding import Release, playable, release_of, silence
from subclockd.follow.transport import Transport
from subclockd.score.events import CONTROL_CHANGE, PEDALS
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.parameters import DATA_ENTRY
from subclockd.score.performance import Performance
from subclockd.score.reading.correction import Since
from subclockd.score.route import Output, Route, second_clock
from subclockd.score.voices.voice import Voice

_RETIME = 0.05e-3  # A plan this far from the latest estimate is worth making again.


class Outputs:
    def __init__(self, arrangement: Arrangement, transport: Transport, outbox: Outbox) -> None:
        self.planners: dict[Route, OutputPlanner] = {}
        self.notices: deque[str] = deque(maxlen=64)
        self.wrap_deadline = inf  # Until then, the next pulse would be the wrap of a loop.
        self._committed = Committed()
        self.dispatch = Dispatch(outbox, self._committed, self.pedals_of)
        self._arrangement = arrangement
        self._transport = transport
        self._outbox = outbox
        self._ports: list[Port] = []
        self._devices: Mapping[Route, Hashable] = {}
        self._outputs: dict[Route, Output] = {}
        self._outgoing: list[Timed] = []
        self._anything_waiting = False
        self._dropped_before = 0
        self._now = -inf

    @property
    def dropped(self) -> int:
        late = sum(planner.sequencer.sounding.dropped for planner in self.planners.values())
        return self._dropped_before + late + sum(port.dropped for port in self._ports)

    @property
    def lead(self) -> float:
        """The most seconds that any output sends ahead."""
        return max(0, *(planner.latency for planner in self.planners.values()))

    @property
    def lag(self) -> float:
        """The most seconds that any output sends behind."""
        return max(0, *(-planner.latency for planner in self.planners.values()))

    def pedals_of(self, route: Route | None) -> tuple[int, ...]:
        planner = self.planners.get(route) if route else None
        return planner.sequencer.sounding.pedals if planner else PEDALS

    def at_rest_of(self, route: Route | None) -> Mapping[int, int]:
        return self._outputs[route].at_rest if route in self._outputs else {}

    def _port_of(self, route: Route) -> Port | None:
        planner = self.planners.get(route)
        return next((port for port in self._ports if planner in port.planners), None)

    def set_latencies(self, latencies: Mapping[Route, float], now: float) -> None:
        for route, planner in self.planners.items():
            if (latency := latencies.get(route, planner.latency)) != planner.latency:
                self.take_back(now)
                planner.latency = latency

    def flush(self, now: float) -> float:
        """Hand the plans to the outbox. Returns when a cable will have more."""
        self._now, wake = now, inf
        for port in self._ports:
            self._outgoing += port.take_outgoing(self._transport, now)
            if port.cable:
                wake = min(wake, port.next_send - self._transport.slack)
                self._anything_waiting = True
        self._send()
        return wake

    def _send(self) -> None:
        messages, self._outgoing = self._outgoing, []
        if messages:
            messages.sort(key=attrgetter("seconds"))
            self._anything_waiting = True
        self.dispatch.send(messages, self._now, self._has_passed)

    def _has_passed(self, message: Timed) -> bool:
        planner = self.planners.get(message.route)
        return planner is None or planner.cursor > message.tick

    def finish(self, now: float) -> None:
        """Send all that is left at once, as the ports are about to close."""
        self.settle_wrap(now)
        if any(planner.is_ringing_out for planner in self.planners.values()):
            self.release(now)
        if any(port.cable for port in self._ports):
            self.take_back(now, at_once=True)
            for port in self._ports:
                port.set_cable(False, now)
        self.flush(now)

    def take_back(self, now: float, at_once: bool = False) -> int:
        """Take back what is planned, so that the caller can change what plays.

        Return the first tick that no output has played. As a rule the old plan plays on until
        `flush` swaps the new one for it, so a change counts from when that can be ready. With
        `at_once`, as for a Stop, the old plan is recalled now, and none of it goes.
        """
        if at_once:
            self._recall(now)
        else:
            self._withdraw(now + (self._outbox.reaction if self._transport.rolling else 0))
        return max((planner.cursor for planner in self.planners.values()), default=0)

    @contextmanager
    def rearranging(self, now: float, since: Since | None = None) -> Iterator[None]:
        """Let the block change the arrangement, perhaps `since` a tick that has just passed."""
        transport = self._transport
        is_late = since is not None and transport.rolling and since.tick <= transport.playhead(now)
        if is_late and not self.dispatch.has_any_between(now, now + self._outbox.reaction):
            self._withdraw(now)  # The correction need not wait, as it can hold nothing up.
        elif transport.rolling:
            self.take_back(now)
        yield
        self.sync_routes(now)
        for planner in self.planners.values():
            planner.sequencer.refresh(planner.cursor, since if transport.rolling else None)

    def _gather(self) -> None:
        for port in self._ports:
            self._outgoing += port.take_outgoing(self._transport, None)

    def _recall(self, now: float) -> None:
        self._gather()
        self._send()
        if self._anything_waiting:
            self._rewind(self.dispatch.recall())
            self._anything_waiting = False
            for route in self.dispatch.abandon(now):
                if route in self.planners and (clock := self.planners[route].clock):
                    clock.pulse()

    def _withdraw(self, since: float) -> None:
        self._gather()
        cut = max(since, self._committed.until)
        self._outgoing = [message for message in self._outgoing if message.seconds <= cut]
        self.dispatch.withdraw(cut)
        self._rewind(cut)

    def _rewind(self, cut: float) -> None:
        self._committed.extend(cut)
        for port in self._ports:
            port.rewind(cut, self._transport)

    def plan(self, now: float) -> None:
        for planner in self.planners.values():
            if planner.drift(self._transport, now) > _RETIME:
                self._withdraw(now)
                break
        for planner in self.planners.values():
            planner.plan(self._transport, now)
        self._anything_waiting = True  # Rests are planned too, and a change may fill them.

    def release(self, now: float) -> None:
        self.take_back(now, at_once=True)
        for planner in self.planners.values():
            planner.release(now)

    def expect_wrap(self, deadline: float, now: float) -> None:
        """Allow until a deadline for a Stop or a locate to turn out to be a loop's wrap."""
        if self._transport.rolling:
            self.take_back(now, at_once=True)
            for planner in self.planners.values():
                planner.keep_overrun(self._transport.tick)
        if any(planner.overrun for planner in self.planners.values()):
            self.wrap_deadline = deadline

    def plan_wrap(self, loop: tuple[int, int], now: float) -> None:
        for planner in self.planners.values():
            planner.plan_wrap(loop, self._transport, now)
            if planner.overrun:
                self.wrap_deadline = self._transport.overdue_at

    def settle_wrap(self, now: float, wrapped_to: int | None = None) -> None:
        if self.wrap_deadline != inf:
            self.wrap_deadline = inf
            for planner in self.planners.values():
                planner.settle_overrun(now, wrapped_to)

    def send_at_once(self, route: Route, data: bytes, now: float) -> None:
        """Send a message now, outside the plan. It cannot be recalled."""
        self._outbox.send([Timed(now, self._transport.playhead(now), route, None, data)])

    def play_through(self, route: Route, data: bytes, now: float) -> list[bytes]:
        """Send a message from the keyboard at once, as far as the voices' own notes allow."""
        message = Timed(now, self._transport.playhead(now), route, None, data)
        messages = [message]
        if port := self._port_of(route):
            self._gather()
            release, holds = release_of(data, self.pedals_of(route))
            self.planners[route].sequencer.sounding.touched.update([release] if holds else ())
            for planner in port.planners if data[0] & 0xF0 == CONTROL_CHANGE else ():
                planner.sequencer.sounding.from_thru[data[:2]] = data
            if port.channels.is_planned(message):
                self.take_back(now)
                self._gather()
            messages = port.channels.through(message)
        if messages and messages[0].seconds > now:  # It has to follow a voice's own message.
            self._committed.extend(messages[0].seconds)
            self._outgoing += messages
        elif messages:
            self._outbox.send(messages)
        return [each.data for each in messages]

    def send_controller(
        self, route: Route, voice: Voice, number: int, value: int, now: float
    ) -> None:
        """Send a knob's value as soon as can be, and after any older one that is beyond recall."""
        if planner := self.planners.get(route):
            self.take_back(now)
            for channel in sorted(voice.channels()):
                for each in (
                    *_address(voice, number, planner.sequencer.sounding.named),
                    (number, value),
                ):
                    data = bytes((CONTROL_CHANGE | channel, *each))
                    sent = planner.sequencer.turn(voice.name, data)
                    planner.send_now((data for _, data in sent), now)

    def note_replugged(self, route: Route) -> None:
        if port := self._port_of(route):
            port.channels.forget()

    def order_clocks(self, order: ClockOrder, now: float) -> None:
        for planner in self.planners.values():
            planner.order_clock(order, now)

    def sync_routes(self, now: float) -> None:
        """Keep a planner for each route of each live state, the waiting one included."""
        performances = [live_state.performance for live_state in self._arrangement.live_states]
        wanted = {output.route: output for p in performances for output in p.outputs.values()}
        if wanted.keys() == self.planners.keys():
            return
        tick = self.take_back(now)
        for route in wanted:
            if route not in self.planners:
                self.planners[route] = planner = OutputPlanner(
                    self._arrangement, route, self._committed
                )
                self._outputs[route], planner.latency = wanted[route], wanted[route].latency
                planner.sequencer.sounding.take_up(wanted[route])
                planner.locate(tick)
        for route in self.planners.keys() - wanted.keys():
            planner = self.planners.pop(route)
            del self._outputs[route]
            planner.settle_overrun(now)
            planner.release(now)
            planner.set_clock(None, now)
            self._dropped_before += planner.sequencer.sounding.dropped
            del self._committed.outputs[route]
        self._join_ports(now)

    def note_devices(self, devices: Mapping[Route, Hashable], now: float) -> None:
        """Note which device each output has reached. Until then, its `port` text stands for it."""
        self._devices = devices
        if self._groups() != [port.planners for port in self._ports]:
            self.take_back(now)
            self._join_ports(now)

    def _groups(self) -> list[list[OutputPlanner]]:
        devices = {route.socket: device for route, device in self._devices.items()}
        groups: dict[Hashable, list[OutputPlanner]] = {}
        for route, planner in self.planners.items():
            groups.setdefault(devices.get(route.socket, route.socket), []).append(planner)
        return list(groups.values())

    def _join_ports(self, now: float) -> None:
        groups = self._groups()
        kept = [port for port in self._ports if port.planners in groups]
        for port in self._ports:
            if port not in kept:
                port.set_cable(False, now)
                self._outgoing += (last_words := port.take_outgoing(self._transport, now))
                self._dropped_before += port.dropped
                for message in last_words:
                    self._committed.extend(message.seconds)
        self._ports = [
            next((port for port in kept if port.planners == group), None) or Port(group)
            for group in groups
        ]
        thru = {
            p.keyboard.thru
            for each in self._arrangement.live_states
            for p in each.performance.pieces
        }
        for port in self._ports:
            if any(each.route in thru for each in port.planners):
                port.share_notes()
            port.set_cable(any(self._outputs[each.route].is_din for each in port.planners), now)
            clocks = [planner for planner in port.planners if planner.clock]
            for planner in clocks[1:]:
                # No Stop is sent, as it would stop the first output's clock too.
                planner.sequencer.clock = None
                self.notices.append(second_clock(clocks[0].route, planner.route))

    def configure(self, performance: Performance, now: float) -> None:
        """Take up a performance's latencies, cables and clock outputs."""
        self.take_back(now)
        if self.dispatch.listener:
            self.dispatch.listener.note_reloaded()
        wanted = {output.route: output for output in performance.outputs.values()}
        for route, planner in self.planners.items():
            if output := wanted.get(route):
                self._outputs[route], planner.latency = output, output.latency
                planner.sequencer.sounding.take_up(output)
            planner.set_clock(output.clock if output else None, now)
        self._join_ports(now)

    def rejoin(self, route: Route, left_sounding: Iterable[Release], now: float) -> None:
        """Send a returned device its missed note-offs, its sounds and its place."""
        planner = self.planners.get(route)
        if planner is None:
            return
        self.take_back(now)
        touched = planner.sequencer.sounding.touched
        touched.update(left_sounding)
        self.note_replugged(route)
        planner.sequencer.sounding.release_all()
        planner.send_now(sorted(touched), now)
        planner.sequencer.sends.forget(planner.cursor)
        planner.sequencer.chase(planner.cursor)
        if planner.clock:
            was_running = planner.clock.running
            planner.sequencer.set_clock(planner.clock.pulses)
            if was_running and self._transport.armed:
                planner.send_now(planner.clock.resume(self._transport.tick), now)

    def panic(self, performance: Performance, now: float) -> None:
        self.settle_wrap(now)
        self.release(now)
        for route, planner in self.planners.items():
            likely = playable(performance, route.name) | planner.sequencer.sounding.touched
            planner.send_now(silence(likely, self.pedals_of(route)), now)

    def swap_clock(self, route: Route, clock: ClockOut | None, now: float) -> None:
        """Replace the clock output without sending Start or Stop."""
        self.take_back(now, at_once=True)
        self.planners[route].sequencer.clock = clock


def _address(voice: Voice, number: int, named: Container[int]) -> list[tuple[int, int]]:
    """Return the voice's own controllers that say which parameter a data entry is for."""
    is_data_entry = number in DATA_ENTRY and number not in named
    lanes = {n: voice.spec.cc.get(str(n)) for n in (99, 98, 101, 100) if is_data_entry}
    firsts = {n: lane[0] if isinstance(lane, list) else lane for n, lane in lanes.items()}
    found = [(n, value) for n, value in firsts.items() if isinstance(value, int)]
    return [each for each in found if each[0] < 100] or found
