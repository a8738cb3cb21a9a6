"""One output in time: it plans a little ahead, and can take back what has not gone yet."""

from collections import deque
from collections.abc import Iterable
from math import ceil, floor, inf

from msgspec import Struct

from subclockd.engine.messages import CLOCK, CONTINUE, START, Timed
from subclockd.engine.outputs.cable_order import ROOM
from subclockd.engine.outputs.clock_out import ClockOut
from subclockd.engine.outputs.committed import Committed, OutputMark
from subclockd.engine.outputs.loop_wrap import WrapStep
from subclockd.engine.outputs.overrun import ClockOrder, Overrun, strikes_of
from subclockd.engine.outputs.ring_out import RingOut
from subclockd.engine.outputs.sequencer import Moment, OutputSequencer
from subclockd.follow.follower import Follower
from subclockd.follow.transport import Transport
from subclockd.follow.tuning import LOSS_SECONDS
from subclockd.score.events import NEVER
from subclockd.score.live.arrangement import Arrangement
from subclockd.score.output_clock import OutputClock
from subclockd.score.reading.feel_reader import LateStep
from subclockd.score.route import Route
from subclockd.timebase.ticks import TICKS_PER_PULSE

LOOKAHEAD = 0.060  # the stall that playing can ride out, plus the time between wake-ups
TOO_LATE = 0.030
_LONGEST_MOMENT = 0.004  # a tick at the slowest tempo, or the wait after a Start
# This many late moments are dropped one by one. Past that it is cheaper to locate.
_MOST_LATE_MOMENTS = 256
_AFTER_START = 1.2e-3  # A device needs 1 ms before its first pulse, and timers are not exact.
# The delay leaves room to take the jitter out of a pulse that has already come.
_IDLE_DELAY = 0.002


class _Planned(Struct, frozen=True, gc=False):
    seconds: float  # the time of the moment's first message
    estimate: float  # the tick's time when it was planned
    moment: Moment
    sent: list[Timed]


class OutputPlanner:
    def __init__(self, arrangement: Arrangement, route: Route, committed: Committed) -> None:
        self.route = route
        self.latency = 0.0
        self.sequencer = OutputSequencer(arrangement, route)
        self._was_late = False  # The last moment was too late for its notes and controllers.
        self.cursor = 0  # Every tick before this has been planned.
        self._committed = committed
        self._mark = committed.outputs[route] = OutputMark()
        self._late: deque[LateStep] = deque()  # the end of a pass that may come round again
        self._ring_out: RingOut | None = None
        self.is_din = False
        self._outgoing: list[Timed] = []
        self.planned_until = inf
        self._planned: deque[_Planned] = deque()
        self._gone: deque[Moment] = deque(maxlen=64)
        self.overrun: Overrun | None = None
        self._pulse_from = self._idle_until = -inf
        self._latest = -inf  # Times never run backwards, or a note-off could pass its note-on.

    @property
    def clock(self) -> ClockOut | None:
        return self.sequencer.clock

    def set_clock(self, pulses: OutputClock | None, now: float) -> None:
        if pulses != (self.clock and self.clock.pulses):
            self.send_now(self.clock.stop() if self.clock else (), now)
            self.sequencer.set_clock(pulses)

    def take_outgoing(self) -> list[Timed]:
        messages, self._outgoing = self._outgoing, []
        return messages

    def tick_due(self, transport: Transport, time: float) -> int:
        """Return the first tick that this output would send at or after a time."""
        return ceil(transport.tick_at(time + self.latency))

    def locate(self, tick: int, left_at: int | None = None) -> None:
        """Plan from another tick. `left_at` is the tick at which playing was last broken off."""
        if left_at is not None and tick < left_at:
            self._late = self._late or deque(self.sequencer.reader.take_late_notes(left_at))
        paused_at = self.cursor if tick == left_at else None
        self.cursor = self._mark.tick = tick
        self._mark.last_message = self._latest
        self._planned.clear()
        self._gone.clear()
        self.sequencer.locate(tick, paused_at)

    def begin_pass(self, tick: int, left_at: int | None, is_wrap: bool, now: float) -> None:
        """Begin to play, at the first pulse after a Start, a Continue or a locate."""
        if self._ring_out:
            self.release(now)
        self.locate(tick, left_at)
        late, self._late = self._late, deque()
        if is_wrap:
            self.sequencer.reader.wrap(tick, late)

    def ring_out(self, end: int, transport: Transport, not_before: float) -> None:
        """After stopping at an end, still play the notes that were written before it."""
        reader, sounding = self.sequencer.reader, self.sequencer.sounding
        if late := reader.take_late_notes(end):
            reader.note_sounded(late)
            self._late = deque(late)  # If the loop comes round after all, it plays what is left.
            delay = max(not_before - transport.time_of(end + late[0].past), -self.latency)
            self._ring_out = RingOut(
                self._late, end, lambda at: transport.time_of(at) + delay, sounding
            )

    @property
    def is_ringing_out(self) -> bool:
        return self._ring_out is not None

    def _commit(self) -> None:
        """Put all that has been planned so far beyond recall."""
        self._mark.last_message = self._latest
        self._committed.extend(self._latest)

    def send_now(self, messages: Iterable[bytes], now: float) -> None:
        """Send at once, after whatever is planned, which is then committed too."""
        for data in messages:
            self._send(now, self.cursor, None, data)
            self._commit()

    def send_while_stopped(self, tick: int, now: float) -> float:
        """Send a scene's sounds and returning controllers at once. Returns when to call again."""
        self.send_now((d for _, d in self.sequencer.while_stopped(max(tick, self.cursor))), now)
        if not self._ring_out:
            return inf
        for own_tick, (voice, data) in self._ring_out.take(now):
            self._send(now, own_tick, voice, data)
            self._commit()
        if (due := self._ring_out.due) == inf:
            self._ring_out = None
        return due

    def order_clock(self, order: ClockOrder, now: float) -> None:
        if self.overrun and self.overrun.pulses:
            self.overrun.orders.append(order)
        elif self.clock:
            self.send_now(order(self.clock), now)

    def release(self, now: float) -> None:
        waiting = {release for _, release in self.overrun.strikes} if self.overrun else ()
        for voice, data in self.sequencer.sounding.release_all(but=waiting):
            self._send(now, self.cursor, voice, data)
            self._commit()
        self._planned.clear()
        self._ring_out = None
        self.planned_until = inf

    def keep_overrun(self, end: int) -> None:
        """Remember what has gone from past a tick, in case that tick is the end of a loop."""
        self.overrun = Overrun.find(end, self._gone, self.clock)

    def settle_overrun(self, now: float, wrapped_to: int | None = None) -> None:
        overrun, self.overrun = self.overrun, None
        if overrun is None:
            return
        if wrapped_to is None or wrapped_to == overrun.end:
            self.release(now)
            for order in overrun.orders:
                self.order_clock(order, now)
            return
        self.sequencer.sounding.carry_over(
            {(wrapped_to + at, note) for at, note in overrun.strikes}
        )
        if self.clock and overrun.pulses:
            self.clock.wrap(wrapped_to, overrun.pulses)

    def _send(self, seconds: float, tick: int, voice: str | None, data: bytes) -> None:
        if seconds > self._latest:
            self._latest = seconds
        if voice is None and data[0] >= 0xF0:
            if data == CLOCK:
                self._latest = max(self._latest, self._pulse_from)
            elif data in (START, CONTINUE):
                self._pulse_from = self._latest + _AFTER_START
        self._outgoing.append(Timed(self._latest, tick, self.route, voice, data))

    def pass_idle_pulse(self, follower: Follower, now: float) -> None:
        """Pass a pulse on while stopped, as the device downstream still wants the tempo."""
        if not self.clock or self.clock.first_sent:
            return
        tick, pulses = follower.count * TICKS_PER_PULSE, self.clock.pulses
        end = tick + follower.stride * TICKS_PER_PULSE
        start = (
            follower.arrival if follower.is_suspect else follower.timeline.time_of(follower.count)
        )
        first, last = pulses.first_step_from(tick), pulses.first_step_from(end)
        for pulse in range(first, last):
            into = (pulses.position(pulse) - tick) / TICKS_PER_PULSE * follower.timeline.period
            self._send(max(start + into + _IDLE_DELAY, now), self.cursor, None, CLOCK)
            self._idle_until = self._latest

    def drift(self, transport: Transport, now: float) -> float:
        """Return how far the clock's estimate has moved, in seconds, from the waiting plan."""
        planned, past = self._planned, now - _LONGEST_MOMENT
        while planned and planned[0].seconds < past:
            self._gone.append(moment := planned.popleft().moment)
            if moment.tick >= self._mark.tick and not moment.wrap_step:
                self._mark.tick = moment.tick + 1
        for first in planned:
            if first.seconds > now:
                last, time_of = planned[-1], transport.time_of
                return max(
                    abs(time_of(first.moment.tick) - first.estimate),
                    abs(time_of(last.moment.tick) - last.estimate),
                )
        return 0.0

    def rewind(self, cut: float, transport: Transport) -> None:
        """Forget the plan after `cut`."""
        recalled: deque[Moment] = deque()
        while self._planned and self._planned[-1].seconds > cut:
            recalled.appendleft(self._planned.pop().moment)
        if self._planned:
            ticks = (each.moment.tick + 1 for each in self._planned if not each.moment.wrap_step)
            self._mark.tick = max([self._mark.tick, *ticks])
            self._gone.extend(each.moment for each in self._planned)
            # A tick can be spread in time. Once it has begun, the rest of it goes too.
            self._outgoing += [m for each in self._planned for m in each.sent if m.seconds > cut]
            times = (message.seconds for each in self._planned for message in each.sent)
            self._mark.last_message = max([self._mark.last_message, *times])
            self._planned.clear()
        if transport.rolling:
            reached = self.tick_due(transport, cut)
            first = min(recalled[0].tick, self.cursor) if recalled else self.cursor
            self.cursor = max(min(reached, first), self._mark.tick)
        if recalled:
            self.sequencer.undo(recalled)
        self._latest = max(self._mark.last_message, min(self._idle_until, cut))
        if self._outgoing:
            self._committed.extend(self._latest)
        self._pulse_from = min(self._pulse_from, self._latest + _AFTER_START)

    def plan(self, transport: Transport, now: float) -> None:
        latency, sequencer = self.latency, self.sequencer
        lookahead = LOOKAHEAD + transport.slack + (ROOM if self.is_din else 0)
        ahead = transport.tick_at(now + lookahead + latency)
        limit = min(transport.horizon(max(latency, 0)), ahead)
        if transport.time_of(limit) < now - LOSS_SECONDS:
            return  # A long burst of pulses is still coming in.
        if sequencer.clock:
            self._keep_in_phase(sequencer.clock, transport, now)
        loop = transport.loop_ahead
        sequencer.reader.until = loop[1] if loop else NEVER
        if loop:
            # All that comes before a step is planned first.
            reach = inf if limit >= loop[1] - 1 else limit
            for step in self._wrap_steps(loop, min(ahead, reach), transport):
                self._plan_up_to(min(step.tick, limit), transport, now)
                self._place(
                    sequencer.play_wrap_step(step, loop),
                    transport.time_of(step.tick),
                    transport,
                    now,
                )
        self._plan_up_to(limit, transport, now)
        self.cursor = max(self.cursor, int(limit) + 1)
        if self.is_din:
            self.planned_until = transport.time_of(self.cursor) - latency

    def _wrap_steps(
        self, loop: tuple[int, int], ahead: float, transport: Transport
    ) -> list[WrapStep]:
        """Return the steps that must leave before the pulse at the loop's end arrives."""
        end, lead = loop[1], self.latency + transport.slack
        if ahead < end - self.sequencer.reach:
            return []
        known_at = transport.tick_at(transport.time_of(end) + lead) if lead > 0 else end - 1
        return self.sequencer.wrap_steps(loop, floor(min(known_at, ahead)) - end)

    def plan_wrap(self, loop: tuple[int, int], transport: Transport, now: float) -> None:
        """Plan the loop's first notes, now that the master has gone back to its start."""
        struck = self.overrun.strikes if self.overrun else set()
        for step in self._wrap_steps(loop, inf, transport):
            strikes = strikes_of(step.tick - loop[1], step.events)
            if not strikes <= struck and transport.time_of(step.tick) - self.latency >= now:
                self._place(
                    self.sequencer.play_wrap_step(step, loop),
                    transport.time_of(step.tick),
                    transport,
                    now,
                )
                self.overrun = self.overrun or Overrun(loop[1], struck, 0)
                struck |= strikes
                self._commit()
        self._planned.clear()

    def _plan_up_to(self, limit: float, transport: Transport, now: float) -> None:
        latency, sequencer = self.latency, self.sequencer
        deadline = now - TOO_LATE - transport.slack
        if transport.excused_until >= deadline:
            deadline = -inf
        late_moments = 0
        while (tick := sequencer.next_tick) <= limit:
            estimate = transport.time_of(tick)
            late = estimate - latency < deadline
            if self._was_late and not late:
                self._was_late = False
                sequencer.chase(tick)
            self._was_late, late_moments = late, late_moments + late
            if late_moments > _MOST_LATE_MOMENTS:
                self.release(now)
                self.locate(max(self.tick_due(transport, now), tick))
                late_moments, deadline = 0, -inf
                continue
            self._place(sequencer.play(tick, late), estimate, transport, now)

    def _place(self, moment: Moment, estimate: float, transport: Transport, now: float) -> None:
        tick, first = moment.tick, len(self._outgoing)
        if (seconds := estimate - self.latency) < now:
            seconds = now
        if moment.fractions:
            for fraction, (voice, data) in zip(moment.fractions, moment.messages, strict=True):
                seconds = max(transport.time_of(tick + fraction) - self.latency, now)
                self._send(seconds, tick, voice, data)
        else:
            for voice, data in moment.messages:
                self._send(seconds, tick, voice, data)
        sent = self._outgoing[first:]
        begins = sent[0].seconds if sent else max(seconds, self._latest)
        self._planned.append(_Planned(begins, estimate, moment, sent))

    def _keep_in_phase(self, clock: ClockOut, transport: Transport, now: float) -> None:
        behind = transport.time_of(clock.pulses.position(clock.sent)) < now - LOSS_SECONDS
        if behind or not clock.running:
            tick = max(self.cursor, self.tick_due(transport, now))
            self.send_now(clock.locate(tick) if behind else (), now)
            self.send_now(clock.resume(tick), now)
