"""MIDI clock from a master."""

from math import inf

from subclockd.engine.messages import CLOCK, CONTINUE, HELD_STILL, START, STOP
from subclockd.engine.playback import Playback
from subclockd.engine.sources.echo_guard import EchoGuard
from subclockd.engine.sources.source import ClockSource
from subclockd.follow.delivery.doubled import TWO_PATHS
from subclockd.timebase.ticks import PULSES_PER_SIXTEENTH

_ECHO_WATCH = 0.005
_STOP_TO_CONTINUE = 0.004  # seconds that the three messages of a wrap may take


class MidiSource(ClockSource):
    def __init__(self, playback: Playback) -> None:
        super().__init__(playback)
        self._guard = EchoGuard(playback.outputs, self._transport.follower)
        self._said_doubled = False

    def take_over(self, now: float, wait: bool) -> None:
        self._playback.outputs.dispatch.listener = self._guard

    def advance(self, now: float) -> float:
        if self._guard.is_suspicious:
            self._follow_cleared(now, now)
        return now + _ECHO_WATCH if self._guard.is_suspicious else inf

    def receive(self, arrival: float, data: bytes, now: float) -> None:
        if self._guard.is_suspicious:
            self._follow_cleared(arrival, now)
        if not self._guard.is_echo(arrival, data):
            self._follow(arrival, data, now)

    def note_input_lost(self, now: float) -> None:
        if self._transport.rolling:
            self._playback.fall_silent(now)
            self._transport.verify_position()

    def _follow_cleared(self, until: float, now: float) -> None:
        for arrival, data in self._guard.cleared(until):
            self._follow(max(arrival, self._transport.follower.arrival), data, now)

    def _follow(self, arrival: float, data: bytes, now: float) -> None:
        playback = self._playback
        if data == CLOCK:
            if playback.untouched and playback.performance.clock.autostart:
                (playback.resume if self._transport.next_pulse else playback.start)(now)
            playback.pulse(arrival, now)
            if self._transport.follower.is_doubled and not self._said_doubled:
                self._said_doubled = True
                playback.outputs.notices.append(TWO_PATHS)
            return
        if data == HELD_STILL:
            self._transport.was_held = True
            return
        if data != CONTINUE or not self._transport.rolling:
            self._expect_wrap(data, now)
        if data == START:
            playback.start(now)
        elif data == STOP:
            playback.stop(now)
        elif data == CONTINUE:
            playback.resume(now)
        else:
            playback.locate((data[1] | data[2] << 7) * PULSES_PER_SIXTEENTH, now)

    def _expect_wrap(self, data: bytes, now: float) -> None:
        transport = self._transport
        if not transport.rolling or transport.may_be_loop_end(now):
            goes_on = data in (START, CONTINUE) or (data != STOP and transport.rolling)
            in_a_moment = now + _STOP_TO_CONTINUE + transport.slack
            overdue = transport.overdue_at if goes_on or transport.armed else now
            self._playback.outputs.expect_wrap(max(in_a_moment, overdue), now)
