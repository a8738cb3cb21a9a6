"""What every clock source drives: the transport, with the outputs kept in step with it."""

from collections.abc import Mapping
from math import inf

from subclockd.engine.messages import Outbox
from subclockd.engine.outputs.bank import OutputBank
from subclockd.engine.outputs.planner import LOOKAHEAD
from subclockd.follow.transport import Pulse, Transport
from subclockd.score.arrangement import Arrangement
from subclockd.score.events import NEVER
from subclockd.score.performance import Performance
from subclockd.score.selection import Selection
from subclockd.timebase.ticks import TICKS_PER_PULSE, TICKS_PER_QUARTER

_WAKE_INTERVAL = LOOKAHEAD / 2
# Ticks. A reload's ports and clocks are set up just before its bar line, so as to start on it.
_SET_UP_EARLY = 100
_KEEP_OLD_SELECTION = 2 * TICKS_PER_QUARTER  # until the latest output is past the bar line too
_CUE_SEQUEL = 2 * TICKS_PER_QUARTER  # before the earliest output gets to a piece's end


class Playback:
    def __init__(self, selection: Selection, outbox: Outbox) -> None:
        self.performance = selection.performance  # whose clock and ports are in force
        self.arrangement = Arrangement(selection)
        self.transport = Transport(self.performance.clock.bpm)
        self.outputs = OutputBank(self.arrangement, self.transport, outbox)
        self.passes = 0  # grows whenever the position is moved
        self.untouched = True  # nothing has started or stopped it since launch
        self._stop_at = inf
        self._settings: Mapping[str, float] = {}  # that the outputs have taken up

    def start(self, now: float) -> None:
        """The next pulse is bar 1."""
        self.untouched = False
        self._move(0, now)
        self.transport.arm()
        self.outputs.tell_clocks(lambda clock: clock.start(), now)

    def stop(self, now: float) -> None:
        self.untouched = False
        if self.transport.rolling or self.transport.armed:
            self.outputs.release(now)
            self.transport.stop(now)
            tick = self.transport.tick
            # Pulses still owed go first, so that Continue is in phase.
            self.outputs.tell_clocks(lambda clock: [*clock.owed(tick), *clock.stop()], now)

    def resume(self, now: float) -> None:
        """The next pulse is the kept position."""
        self.untouched = False
        if self.transport.resuming:
            self._abandon_bookmark("the master stopped meanwhile", now)
        if not self.transport.rolling:
            self.outputs.take_back(now)
            self.transport.arm()
            tick = self.transport.tick
            self.outputs.tell_clocks(lambda clock: clock.resume(tick), now)

    def locate(self, pulse: int, now: float) -> None:
        self._move(pulse, now)
        tick = self.transport.tick
        self.outputs.tell_clocks(lambda clock: clock.locate(tick), now)

    def _move(self, pulse: int, now: float) -> None:
        self.outputs.release(now)
        if self.transport.state == "playing":
            end = self.transport.tick
            self.outputs.tell_clocks(lambda clock: clock.owed(end), now)
        reached = NEVER if self.transport.rolling else self.transport.tick
        self.transport.locate(pulse)
        self.passes += 1
        self.arrangement.locate(self.transport.tick, reached)
        self.outputs.sync_routes(now)
        for planner in self.outputs.planners.values():
            planner.locate(self.transport.tick)
        self._follow_selections(now)

    def pulse(self, arrival: float, now: float, exact_period: float | None = None) -> None:
        tick, planners = self.transport.tick, self.outputs.planners.values()
        kind = self.transport.pulse(arrival, exact_period)
        if kind is Pulse.BETWEEN:
            return
        self.outputs.settle_wrap(now, tick if kind is Pulse.FIRST else None)
        if kind is Pulse.FIRST:
            for planner in planners:
                planner.locate(max(planner.cursor, tick))  # what sounded before a Stop stays played
        elif kind is Pulse.RESUMED:
            for planner in planners:
                planner.locate(planner.tick_due(self.transport, now))
        elif kind is Pulse.IDLE:
            for planner in planners:
                planner.pass_idle_pulse(self.transport.follower, now)
        elif kind is Pulse.MISMATCH:
            self._abandon_bookmark("the clock's tempo or phase is not surely what it was", now)

    def _abandon_bookmark(self, reason: str, now: float) -> None:
        self.transport.stop(now)
        self.outputs.notices.append(f"not resuming: {reason}; press Start on the master")

    def fall_silent(self, now: float) -> None:
        """The position is in doubt, but playing has not been stopped."""
        self.outputs.release(now)
        self.outputs.tell_clocks(lambda clock: clock.stop(), now)

    def catch_up(self, now: float) -> None:
        """Act on what has come about through time alone."""
        if now >= self.transport.loss_time:
            self._lose_clock(now)
        if now >= self.outputs.wrap_deadline:
            self.outputs.settle_wrap(now)
        if self.arrangement.ending or self.transport.last_tick != inf:
            self._follow_ending(now)
        self._follow_selections(now)
        if self._settings or self.arrangement.latest.settings:
            self._follow_latencies(now)

    def _follow_ending(self, now: float) -> None:
        arrangement, transport, outputs = self.arrangement, self.transport, self.outputs
        is_playing, self._stop_at = transport.rolling and not transport.resuming, inf
        while is_playing and (ending := arrangement.ending) and ending.sequel:
            if transport.playhead(now) < ending.end - _CUE_SEQUEL:
                break
            outputs.revise(now)
            arrangement.go_on(ending)
            outputs.sync_routes(now)
            outputs.refresh()
        ending = arrangement.ending
        transport.last_tick = ending.end - 1 if ending and not ending.sequel else inf
        if (
            is_playing
            and ending
            and not ending.sequel
            and (transport.tick >= ending.end or transport.lost)
        ):
            self._stop_at = transport.time_of(ending.end - 0.1) + outputs.lag
            if now >= self._stop_at and (transport.freewheel or not transport.lost):
                if transport.pass_start < ending.end:  # so that no device gets the next bar's pulse
                    transport.next_pulse = -(-ending.end // TICKS_PER_PULSE)
                self.stop(now)
            self._stop_at = self._stop_at if self._stop_at > now else inf

    def _follow_latencies(self, now: float) -> None:
        selection = self.arrangement.selection_at(self.transport.playhead(now))
        if selection.settings != self._settings:
            self._settings = selection.settings
            outputs = self.performance.outputs.values()
            self.outputs.set_latencies(
                {each.route: selection.latency(each) for each in outputs}, now
            )

    def send_due(self, now: float) -> float:
        """Returns when to call again."""
        transport, outputs = self.transport, self.outputs
        wake = min(transport.loss_time, outputs.wrap_deadline, self._stop_at)
        if transport.rolling and (
            not transport.lost or (transport.freewheel and not transport.resuming)
        ):
            outputs.plan(now)
            wake = min(wake, now + _WAKE_INTERVAL)
        elif outputs.wrap_deadline == inf:
            for planner in outputs.planners.values():
                planner.send_scene(transport.tick, now)
        wake = min(wake, outputs.flush(now))
        if not transport.rolling and outputs.wrap_deadline == inf:  # after the flush: it is slow
            for planner in outputs.planners.values():
                planner.sequencer.reader.prepare(max(planner.cursor, transport.tick))
        return wake

    def _lose_clock(self, now: float) -> None:
        self.transport.lost = True
        if self.transport.freewheel:
            self.outputs.notices.append("the clock is lost; playing on at the last tempo")
        else:
            self.fall_silent(now)
            self.outputs.notices.append("the clock is lost; check the master and its cable")

    def _follow_selections(self, now: float) -> None:
        arrangement = self.arrangement
        if len(arrangement.selections) == 1 and arrangement.latest.performance is self.performance:
            return
        tick = self.transport.playhead(now)
        if self.transport.rolling:
            arrangement.forget_before(tick - _KEEP_OLD_SELECTION)
        else:
            arrangement.settle()
        self.outputs.sync_routes(now)
        performance = arrangement.selection_at(tick + _SET_UP_EARLY).performance
        if performance is not self.performance and not self._is_past(performance):
            self.performance = performance
            self.configure(now)

    def _is_past(self, performance: Performance) -> bool:
        """The estimated playhead can step back a little; that must not undo a reload."""
        order = [selection.performance for selection in self.arrangement.selections]
        return self.performance in order and performance in order[: order.index(self.performance)]

    def configure(self, now: float) -> None:
        clock, transport = self.performance.clock, self.transport
        transport.recover, transport.freewheel = clock.recover, clock.on_loss == "freewheel"
        transport.timeline.straight = clock.swing == "straight"
        transport.follower.set_ppqn(clock.ppqn)
        self.outputs.configure(self.performance, now)
        self._settings = {}
        if transport.armed:
            self.outputs.tell_clocks(lambda out: out.resume(transport.tick), now)
