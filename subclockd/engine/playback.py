"""What every clock source drives: the transport, with the outputs kept in step with it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from math import inf

from subclockd.engine.messages import Outbox
from subclockd.engine.outputs.clock_switch import switch_clocks
from subclockd.engine.outputs.outputs import Outputs
from subclockd.engine.outputs.planner import LOOKAHEAD
from subclockd.follow.transport import Pulse, Transport
from subclockd.score.events import NEVER
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.live.changes import Change, ChoosePiece, SetKeys, Stop
from subclockd.score.live.cues import JumpedBack, Located, Paused, Started
from subclockd.score.live.state import LiveState
from subclockd.score.model.file import ClockSpec
from subclockd.score.reading.correction import Since
from subclockd.score.voices.context import controller_of
from subclockd.timebase.ticks import TICKS_PER_PULSE, TICKS_PER_QUARTER

_WRAP_TIME = 0.005  # Seconds after a Stop in which the master may yet go back and play on.
_WAKE_INTERVAL = LOOKAHEAD / 2
# Ticks. A reload's ports and clocks are set up just before its bar line, so as to start on it.
_SET_UP_EARLY = 100
# The old state is kept for this many ticks, until the latest output is past the bar line too.
_KEEP_OLD_STATE = 2 * TICKS_PER_QUARTER


class Playback:
    def __init__(self, live_state: LiveState, outbox: Outbox) -> None:
        self.performance = live_state.performance  # the piece whose ports are in force
        self.clock = self.performance.clock  # A piece's clock takes over only when it begins.
        self.arrangement = Arrangement(live_state)
        self.transport = Transport(self.performance.clock.bpm)
        self.outputs = Outputs(self.arrangement, self.transport, outbox)
        self.passes = 0  # It grows whenever the position is moved.
        self.untouched = True  # Nothing has started or stopped it since launch.
        self._stop_at = inf
        self._left_at: int | None = None  # the tick at which playing was last broken off
        self._settings: Mapping[str, float] = {}  # The outputs have taken these up.
        self._version = -1  # The outputs have ports for this version of the arrangement.

    @property
    def is_stalled(self) -> bool:
        """Whether no bar line can come, because the clock is lost and nothing plays."""
        transport = self.transport
        return (
            transport.rolling and transport.lost and (transport.resuming or not transport.freewheel)
        )

    def place(self, now: float) -> int:
        """Return the playhead's tick, kept within the live state that is in force."""
        tick, arrangement = self.transport.playhead(now), self.arrangement
        if not self.transport.rolling:
            return tick
        return max(min(tick, arrangement.next_change), arrangement.current.start)

    @contextmanager
    def changing(self, now: float, since: Since | None = None) -> Iterator[None]:
        """Plan again after a block that changes the arrangement, perhaps `since` a tick."""
        with self.outputs.rearranging(now, since):
            yield
        self._reach(now)

    def announce(self, change: Change, now: float) -> None:
        """Send a knob's controller as it is turned, and not only with the voice's next note."""
        if not isinstance(change, SetKeys):
            return
        for key in change.keys:
            if not (number := controller_of(key)):
                continue
            span = self.arrangement.span_of(self.arrangement.current, self.place(now))
            if not (voice := span.voices.get(change.owner)):
                continue
            if isinstance(value := voice.spec.cc.get(number), int):
                route = span.performance.outputs[voice.output].route
                self.outputs.send_controller(route, voice, int(number), value, now)

    def start(self, now: float) -> None:
        """Handle a Start: the next pulse is bar 1."""
        self.untouched = False
        self._move(0, now, is_start=True)
        self.transport.arm()
        self.outputs.order_clocks(lambda clock: clock.start(), now)

    def stop(self, now: float) -> None:
        self.untouched = False
        if self.transport.rolling or self.transport.armed:
            self.outputs.release(now)
            was_rolling = self.transport.rolling
            self.transport.stop(now)
            tick = self.transport.tick
            self._left_at = tick if was_rolling else self._left_at
            # Pulses still owed go first, so that Continue is in phase.
            self.outputs.order_clocks(lambda clock: [*clock.owed(tick), *clock.stop()], now)
            self.arrangement.reschedule(Paused())
            if was_rolling and self.transport.loop_end == self.transport.next_pulse:
                for planner in self.outputs.planners.values():
                    planner.ring_out(tick, self.transport, now + _WRAP_TIME + self.transport.slack)

    def resume(self, now: float) -> None:
        """Handle a Continue: the next pulse is the position that was kept."""
        self.untouched = False
        if self.transport.resuming:
            self._abandon_bookmark("the master stopped meanwhile", now)
        if not self.transport.rolling:
            self.outputs.take_back(now, at_once=True)
            self.transport.arm()
            tick = self.transport.tick
            self.outputs.order_clocks(lambda clock: clock.resume(tick), now)

    def locate(self, pulse: int, now: float) -> None:
        self._move(pulse, now)
        tick = self.transport.tick
        self.outputs.order_clocks(lambda clock: clock.locate(tick), now)

    def _move(self, pulse: int, now: float, is_start: bool = False) -> None:
        self.outputs.release(now)
        if self.transport.state == "playing":
            end = self.transport.tick
            self.outputs.order_clocks(lambda clock: clock.owed(end), now)
        transport, arrangement, tick = self.transport, self.arrangement, pulse * TICKS_PER_PULSE
        self._left_at = transport.tick if transport.rolling else self._left_at
        goes_back = transport.rolling and tick < transport.tick
        # Some DAWs wrap with a Start, which cannot be told until their loop's end is known.
        wraps = goes_back and (not is_start or transport.loop_end == transport.next_pulse)
        arrangement.move(tick, NEVER if transport.rolling else transport.tick)
        if wraps:
            arrangement.reschedule(JumpedBack(tick, arrangement.current))
        else:
            state = arrangement.current
            arrangement.reschedule(Started(state) if is_start else Located(tick, state))
        transport.locate(pulse)
        self.passes += 1
        self.outputs.sync_routes(now)
        for planner in self.outputs.planners.values():
            planner.locate(self.transport.tick, self._left_at)
        self._follow_live_states(now)

    def pulse(self, arrival: float, now: float, exact_period: float | None = None) -> None:
        tick, planners = self.transport.tick, self.outputs.planners.values()
        kind = self.transport.pulse(arrival, exact_period)
        if kind is Pulse.BETWEEN:
            return
        self.outputs.settle_wrap(now, tick if kind is Pulse.FIRST else None)
        if kind is Pulse.FIRST:
            if self.transport.has_jumped_back:
                self.arrangement.reschedule(JumpedBack(tick, self.arrangement.current))
                self.outputs.sync_routes(now)
            for planner in planners:
                planner.begin_pass(tick, self._left_at, self.transport.has_jumped_back, now)
        elif kind is Pulse.RESUMED:
            for planner in planners:
                planner.locate(planner.tick_due(self.transport, now))
        elif kind is Pulse.IDLE:
            for planner in planners:
                planner.pass_idle_pulse(self.transport.follower, now)
        elif kind is Pulse.MISMATCH:
            self._abandon_bookmark("the clock's tempo or phase is not surely what it was", now)
        if self.arrangement.next_change < self.transport.tick:
            self._reach(now)

    def _abandon_bookmark(self, reason: str, now: float) -> None:
        self.transport.stop(now)
        self.outputs.notices.append(f"not resuming: {reason}; press Start on the master")

    def fall_silent(self, now: float) -> None:
        """Release every note, because the position is in doubt. Playing has not been stopped."""
        self.outputs.release(now)
        self.outputs.order_clocks(lambda clock: clock.stop(), now)
        for planner in self.outputs.planners.values():
            planner.sequencer.chase(planner.cursor)

    def catch_up(self, now: float) -> None:
        """Act on what has come about through time alone."""
        if now >= self.transport.loss_time:
            self._lose_clock(now)
        if now >= self.outputs.wrap_deadline:
            self.outputs.settle_wrap(now)
        arrangement = self.arrangement
        if self.transport.lost:
            self._reach(now)
        if self.is_stalled or self.transport.armed:
            self._load_at_once(now)
        if arrangement.end != NEVER or self.transport.last_tick != inf:
            self._follow_ending(now)
        self._follow_live_states(now)
        piece = arrangement.current.performance if self.transport.rolling else self.performance
        if piece.clock is not self.clock:
            self._take_up(piece.clock)
        while arrangement.complaints:
            self.outputs.notices.append(arrangement.complaints.popleft())
        if self._settings or arrangement.current.settings:
            self._follow_settings(now)

    def _reach(self, now: float) -> None:
        """Make the cues whose pulses have arrived. A prediction alone does not make one."""
        transport = self.transport
        if transport.rolling and not transport.resuming:
            is_coasting = transport.lost and transport.freewheel
            tick = transport.playhead(now) + 1 if is_coasting else transport.tick
            for change in self.arrangement.reach(tick):
                self.announce(change, now)

    def _load_at_once(self, now: float) -> None:
        """Make a reload or a load that is waiting for a bar line."""
        for cue in [cue for cue in self.arrangement.waiting if cue.origin == "file"]:
            change = cue.change
            if isinstance(change, ChoosePiece):
                change = replace(change, is_stopped=True)
            with self.changing(now):
                self.arrangement.change([change], self.transport.tick)

    def _follow_ending(self, now: float) -> None:
        transport, end = self.transport, self.arrangement.end
        self._stop_at, transport.last_tick = inf, inf if end == NEVER else end - 1
        is_playing = transport.rolling and not transport.resuming
        if end == NEVER or not is_playing or not (transport.tick >= end or transport.lost):
            return
        stop_at = transport.time_of(end - 0.1) + self.outputs.lag
        if now < stop_at:
            self._stop_at = stop_at
        elif transport.freewheel or not transport.lost:
            if transport.pass_start <= end:  # No device must get the next bar's pulse.
                transport.next_pulse = -(-end // TICKS_PER_PULSE)
            has_played_to_it = transport.pass_start < end
            self.stop(now)
            for planner in self.outputs.planners.values() if has_played_to_it else ():
                planner.ring_out(end, transport, now)
            if (stop := self.arrangement.cue_for(Stop.kind)) and stop.launch_tick <= end:
                self.arrangement.call_off(Stop.kind, end)

    def _follow_settings(self, now: float) -> None:
        live_state = self.arrangement.current
        if live_state.settings != self._settings:
            self._settings = live_state.settings
            outputs = self.performance.outputs.values()
            self.outputs.set_latencies(
                {each.route: live_state.latency(each) for each in outputs}, now
            )
        switch_clocks(self.outputs, self.arrangement, self.transport, now)

    def send_due(self, now: float) -> float:
        """Plan and send what is due soon, and return when to call again."""
        transport, outputs = self.transport, self.outputs
        if transport.armed and (loop := transport.loop_ahead) and now < transport.overdue_at:
            outputs.plan_wrap(loop, now)
        wake = min(transport.loss_time, outputs.wrap_deadline, self._stop_at)
        if transport.rolling and (
            not transport.lost or (transport.freewheel and not transport.resuming)
        ):
            outputs.plan(now)
            wake = min(wake, now + _WAKE_INTERVAL)
        elif outputs.wrap_deadline == inf:
            for planner in outputs.planners.values():
                wake = min(wake, planner.send_while_stopped(transport.tick, now))
        wake = min(wake, outputs.flush(now))
        # This is slow, so it comes after the flush.
        if not transport.rolling and outputs.wrap_deadline == inf:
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

    def _follow_live_states(self, now: float) -> None:
        arrangement, rolling = self.arrangement, self.transport.rolling
        if len(arrangement.live_states) == 1 and self._version == arrangement.version:
            return
        tick = self.transport.playhead(now)
        arrangement.forget_before(tick - _KEEP_OLD_STATE)
        if self._version != arrangement.version:
            self._version = arrangement.version
            self.outputs.sync_routes(now)
        performance = arrangement.live_state_at(
            tick + (_SET_UP_EARLY if rolling else 0)
        ).performance
        if performance is not self.performance and not self._is_set_up_early(tick):
            self.performance = performance
            self.configure(now)

    def _is_set_up_early(self, tick: int) -> bool:
        """Whether the next piece's ports are already set up.

        The estimated playhead can step back a little, which must not undo a reload.
        """
        soon = self.arrangement.live_state_at(tick + 2 * _SET_UP_EARLY).performance
        return self.transport.rolling and soon is self.performance

    def _take_up(self, clock: ClockSpec) -> None:
        self.clock, transport = clock, self.transport
        transport.recover, transport.freewheel = clock.recover, clock.on_loss == "freewheel"
        transport.timeline.straight = clock.swing == "straight"
        transport.follower.set_ppqn(clock.ppqn)

    def configure(self, now: float) -> None:
        transport = self.transport
        if not transport.rolling or self.performance.clock is self.clock:
            self._take_up(self.performance.clock)
        self.outputs.configure(self.performance, now)
        self._settings = {}
        if transport.armed:
            self.outputs.order_clocks(lambda out: out.resume(transport.tick), now)
