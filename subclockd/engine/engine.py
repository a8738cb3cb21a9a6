"""The engine: timestamped messages in, timed messages out.

Give it each message that arrives, then call `advance`, and call that again by the time it returns.
One thread only. `arrival` is a message's own timestamp; `now` is when it is being handled.
"""

from math import ceil, inf
from typing import NamedTuple

from subclockd.engine.controller import Controller
from subclockd.engine.desk import Desk
from subclockd.engine.messages import CLOCK, CONTINUE, RESET, START, STOP, Outbox, is_clock_message
from subclockd.engine.outlet import LOOKAHEAD
from subclockd.engine.stage import Stage
from subclockd.errors import InputError
from subclockd.follow.character import Kind
from subclockd.follow.transport import Bookmark, Pulse, State, Transport
from subclockd.score.arrangement import Arrangement, Setting, Span
from subclockd.score.mappings import Button, Knob
from subclockd.score.performance import Performance
from subclockd.timebase.ticks import (
    PULSES_PER_SIXTEENTH,
    TICKS_PER_QUARTER,
    pulse_bpm,
    pulse_period,
)

_WAKE_INTERVAL = LOOKAHEAD / 2
_ECHO_WATCH = 0.005
_STOP_TO_CONTINUE = 0.004  # seconds that the three messages of a wrap may take
_INTERNAL_LEAD = 0.020
# Ticks. A reload's ports and clocks are set up just before its bar line, so as to start on it.
_SET_UP_EARLY = 100
_KEEP_OLD_SETTING = 2 * TICKS_PER_QUARTER  # until the latest output is past the bar line too


class Snapshot(NamedTuple):
    state: State
    armed: bool
    bpm: float
    jitter: float
    kind: Kind
    swing: float | None
    last_pulse: float | None
    tick: int
    span: Span
    asked_for: Setting
    dropped: int


class Engine:
    def __init__(self, setting: Setting, outbox: Outbox) -> None:
        self.performance = setting.performance
        self.arrangement = Arrangement(setting)
        self.transport = Transport(self.performance.clock.bpm)
        self.stage = Stage(self.arrangement, self.transport, outbox)
        self.desk = Desk(self.arrangement, self.transport, self.stage)
        self.passes = 0  # grows whenever the position is moved
        self._may_autostart = True
        self._own_pulse_at = inf  # when the internal clock next pulses
        self._own_period = 0.0
        self._controller = Controller()

    def begin(self, now: float, bookmark: Bookmark | None = None, wait: bool = False) -> None:
        """With `wait`, neither autostart nor the internal clock starts it."""
        self.stage.sync_routes(now)
        if bookmark:
            self.transport.resume(bookmark)
        self._may_autostart = not (bookmark or wait)
        self._configure(now, wait)

    def receive_clock(self, arrival: float, data: bytes, now: float) -> None:
        if self._own_pulse_at == inf and is_clock_message(data):
            self._follow_acquitted(arrival, now)
            if not self.stage.is_echo(arrival, data, now):
                self._follow(arrival, data, now)

    def doubt_input(self, now: float) -> None:
        """The input has overflowed, and a Stop may have been lost with the rest."""
        self.stage.notices.append("MIDI came in faster than it could be read, and some was lost")
        if self._own_pulse_at == inf and self.transport.rolling:
            self.stage.release(now)
            self.stage.tell_clocks(lambda clock: clock.stop(), now)
            self.transport.doubt()

    def receive_control(self, data: bytes, now: float) -> None:
        if data == RESET:
            self.stop(now)
        for request in self._controller.requests(data, self.performance.control):
            if isinstance(request, Knob):
                self.desk.turn(request.voice, request.key, request.value(data[-1]))
            else:
                self._press(request, now)

    def advance(self, now: float) -> float:
        """Send what is due soon. Returns when to call again if nothing arrives."""
        transport, stage = self.transport, self.stage
        while self._own_pulse_at <= now:
            self._own_pulse(now)
        self._follow_acquitted(now, now)
        if now >= self.desk.knobs_due:
            self.desk.apply_knobs(now)
        if now >= transport.loss_time:
            self._lose_clock(now)
        if now >= stage.wrap_deadline:
            stage.settle_wrap(now)
        self._follow_settings(now)
        wake = min(self._own_pulse_at, self.desk.knobs_due, transport.loss_time)
        wake = min(wake, stage.wrap_deadline)
        if transport.rolling and (not transport.lost or transport.horizon() == inf):
            stage.plan(now)
            wake = min(wake, now + _WAKE_INTERVAL)
        if any(outlet.guard.suspicious for outlet in stage.outlets.values()):
            wake = min(wake, now + _ECHO_WATCH)
        stage.flush()
        return wake

    def start(self, now: float) -> None:
        """The next pulse is bar 1."""
        self._may_autostart = False
        self._locate(0, now)
        self.transport.arm()
        self.stage.tell_clocks(lambda clock: clock.start(), now)
        if self._own_pulse_at != inf:
            # As master it knows the future, so even the first note can be early by its latency.
            lead = max(0, *(outlet.latency for outlet in self.stage.outlets.values()))
            self._own_pulse_at = max(now + lead + _INTERNAL_LEAD, self.transport.counter.arrival)
            self._own_pulse(now)

    def stop(self, now: float) -> None:
        self._may_autostart = False
        if self.transport.rolling or self.transport.armed:
            self.stage.release(now)
            self.transport.stop(now)
            tick = self.transport.tick
            # Pulses still owed go first, so that Continue is in phase.
            self.stage.tell_clocks(lambda clock: [*clock.owed(tick), *clock.stop()], now)

    def panic(self, now: float) -> None:
        self.stage.panic(self.performance, now)

    def finish(self, now: float) -> None:
        """Leave nothing sounding and no device running."""
        self.stop(now)
        self.stage.settle_wrap(now)
        self.stage.flush()

    def snapshot(self, now: float) -> Snapshot:
        transport, counter = self.transport, self.transport.counter
        return Snapshot(
            state=transport.state,
            armed=transport.armed,
            bpm=pulse_bpm(counter.tracker.period),
            jitter=counter.tracker.jitter.rms,
            kind=counter.kind,
            swing=counter.character.groove.percent if counter.character.groove else None,
            last_pulse=counter.arrival if counter.count >= 0 else None,
            tick=transport.playhead(now),
            span=self.desk.playing(now),
            asked_for=self.arrangement.latest,
            dropped=self.stage.dropped,
        )

    def _follow_acquitted(self, until: float, now: float) -> None:
        for arrival, data in self.stage.acquitted(until):
            self._follow(max(arrival, self.transport.counter.arrival), data, now)

    def _follow(self, arrival: float, data: bytes, now: float) -> None:
        if data == CLOCK:
            if self._may_autostart and self.performance.clock.autostart:
                (self._resume if self.transport.next_pulse else self.start)(now)
            self._pulse(arrival, now)
            return
        if data != CONTINUE or not self.transport.rolling:
            self._expect_wrap(data, now)
        if data == START:
            self.start(now)
        elif data == STOP:
            self.stop(now)
        elif data == CONTINUE:
            self._resume(now)
        else:
            self._locate((data[1] | data[2] << 7) * PULSES_PER_SIXTEENTH, now)
            tick = self.transport.tick
            self.stage.tell_clocks(lambda clock: clock.locate(tick), now)

    def _expect_wrap(self, data: bytes, now: float) -> None:
        transport = self.transport
        if not transport.rolling or transport.may_be_loop_end(now):
            goes_on = data in (START, CONTINUE) or (data != STOP and transport.rolling)
            in_a_moment = now + _STOP_TO_CONTINUE + transport.slack
            overdue = transport.overdue_at if goes_on or transport.armed else now
            self.stage.expect_wrap(max(in_a_moment, overdue))

    def _resume(self, now: float) -> None:
        self._may_autostart = False
        if self.transport.resuming:
            self._abandon_bookmark("the master stopped meanwhile", now)
        if not self.transport.rolling:
            self.stage.take_back()
            self.transport.arm()
            tick = self.transport.tick
            self.stage.tell_clocks(lambda clock: clock.resume(tick), now)

    def _locate(self, pulse: int, now: float) -> None:
        self.stage.release(now)
        if self.transport.state == "playing":
            end = self.transport.tick
            self.stage.tell_clocks(lambda clock: clock.owed(end), now)
        self.transport.locate(pulse)
        self.passes += 1
        for outlet in self.stage.outlets.values():
            outlet.locate(self.transport.tick)
        self._follow_settings(now)

    def _pulse(self, arrival: float, now: float) -> None:
        tick = self.transport.tick
        kind = self.transport.pulse(arrival)
        self.stage.settle_wrap(now, tick if kind is Pulse.FIRST else None)
        if kind is Pulse.FIRST:
            for outlet in self.stage.outlets.values():
                outlet.locate(max(outlet.cursor, tick))  # what sounded before a Stop stays played
        elif kind is Pulse.RESUMED:
            for outlet in self.stage.outlets.values():
                outlet.locate(outlet.tick_due(self.transport, now))
        elif kind is Pulse.IDLE:
            for outlet in self.stage.outlets.values():
                outlet.pass_idle_pulse(self.transport.counter, now)
        elif kind is Pulse.MISMATCH:
            self._abandon_bookmark("the clock's tempo or phase is not surely what it was", now)

    def _abandon_bookmark(self, reason: str, now: float) -> None:
        self.transport.stop(now)
        self.stage.notices.append(f"not resuming: {reason}; press Start on the master")

    def _own_pulse(self, now: float) -> None:
        at = self._own_pulse_at
        setting = self.arrangement.setting_at(self.transport.tick)
        period = pulse_period(setting.performance.clock.bpm)
        self._pulse(at, now)
        if period != self._own_period and not self.transport.resuming:
            self.transport.counter.tracker.assume(period)
            self._own_period = period
        self._own_pulse_at = at + period

    def _lose_clock(self, now: float) -> None:
        self.transport.lost = True
        if self.transport.freewheel:
            self.stage.notices.append("the clock is lost; playing on at the last tempo")
            return
        self.stage.release(now)
        self.stage.tell_clocks(lambda clock: clock.stop(), now)
        self.stage.notices.append("the clock is lost; check the master and its cable")

    def _follow_settings(self, now: float) -> None:
        arrangement, tick = self.arrangement, self.transport.playhead(now)
        if len(arrangement.settings) > 1:
            if self.transport.rolling:
                arrangement.forget_before(tick - _KEEP_OLD_SETTING)
            else:
                arrangement.settle()
            self.stage.sync_routes(now)
        performance = arrangement.setting_at(tick + _SET_UP_EARLY).performance
        if performance is not self.performance and not self._is_past(performance):
            self.performance = performance
            self._configure(now)

    def _is_past(self, performance: Performance) -> bool:
        """The estimated playhead can step back a little; that must not undo a reload."""
        order = [setting.performance for setting in self.arrangement.settings]
        return self.performance in order and performance in order[: order.index(self.performance)]

    def _configure(self, now: float, wait: bool = False) -> None:
        clock, transport = self.performance.clock, self.transport
        transport.recover, transport.freewheel = clock.recover, clock.on_loss == "freewheel"
        transport.timeline.straight = clock.swing == "straight"
        self.stage.configure(self.performance, now)
        if transport.armed:
            self.stage.tell_clocks(lambda out: out.resume(transport.tick), now)
        if clock.source == "external":
            self._own_pulse_at = inf
        elif self._own_pulse_at == inf and transport.rolling:
            counter = transport.counter
            self._own_pulse_at = counter.timeline.time_of(
                max(ceil(counter.timeline.pulse_at(now)), counter.count + 1)
            )
        elif self._own_pulse_at == inf:
            self._own_pulse_at = now
            if not wait:
                self.start(now)

    def _press(self, button: Button, now: float) -> None:
        if button.does == "toggle":
            self.desk.toggle_mute(button.target, now)
        elif button.does == "scene":
            try:
                self.desk.choose_scene(button.target, now)
            except InputError as error:  # a reload that is waiting for its bar has removed it
                self.stage.notices.append(str(error))
        else:
            {"start": self.start, "stop": self.stop, "panic": self.panic}[button.does](now)
