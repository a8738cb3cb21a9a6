"""The transport: Start, Stop, Continue and Song Position turn counted pulses into a position."""

from dataclasses import dataclass
from enum import Enum, auto
from math import ceil, inf
from typing import Literal

from subclockd.follow.counter import PulseCounter, Verdict
from subclockd.follow.fit import Fit
from subclockd.timebase.ticks import PULSES_PER_SIXTEENTH, TICKS_PER_PULSE, pulse_period

LOSS_SECONDS = 0.5

State = Literal["stopped", "playing", "lost"]


class Pulse(Enum):
    """What a pulse turned out to be."""

    IDLE = auto()  # it came while stopped
    FIRST = auto()  # of a pass, or after a Continue
    PLAYED = auto()
    RESUMED = auto()  # it confirms the bookmarked clock
    MISMATCH = auto()  # it does not continue the bookmarked clock


@dataclass(frozen=True)
class Bookmark:
    """A playing position, tied to the clock firmly enough to find it again after a crash."""

    pulse: int
    fit: Fit
    jitter_variance: float


class Transport:
    def __init__(self, bpm: float) -> None:
        self.counter = PulseCounter(pulse_period(bpm))
        self.timeline = self.counter.timeline
        self.slack = 0.0  # seconds by which the back end hears each pulse late, and must send early
        self.loop_end: int | None = None  # the pulse at which the master last went back
        self.recover = True
        self.freewheel = False
        self.armed = False  # the next pulse will play
        self.rolling = False
        self.lost = False
        self.resuming = False  # from a bookmark that the clock has yet to confirm
        self.next_pulse = 0
        self.pass_start = 0  # the tick from which it has played without a break
        self._started_at = -inf
        self._guessed = 0  # pulses added in this pass, for having been lost
        self._left_at: int | None = None  # where playing was broken off, since the last pulse
        self._gap_in_pass = False

    @property
    def state(self) -> State:
        return "stopped" if not self.rolling else "lost" if self.lost else "playing"

    @property
    def tick(self) -> int:
        """The tick of the next pulse: the kept position, when stopped."""
        return self.next_pulse * TICKS_PER_PULSE

    def horizon(self, lead: float = 0.0) -> float:
        """The last tick that an output may play before another pulse, if it is `lead` s early."""
        if self.resuming:
            return -inf
        pulses = self.counter.reach + (lead + self.slack) / self.counter.tracker.period
        last = inf if self.freewheel else (pulses + self.timeline.shift) * TICKS_PER_PULSE
        if self.loop_end is not None and self.next_pulse <= self.loop_end and not self.lost:
            return min(last, self.loop_end * TICKS_PER_PULSE - 1)
        return last

    @property
    def excused_until(self) -> float:
        """Steps due before this could not have been foreseen, so they are not late."""
        return max(self._started_at, self.counter.hurried_at)

    def time_of(self, tick: float) -> float:
        return self.timeline.time_of(tick / TICKS_PER_PULSE - self.timeline.shift)

    def tick_at(self, time: float) -> float:
        return (self.timeline.pulse_at(time) + self.timeline.shift) * TICKS_PER_PULSE

    def playhead(self, now: float) -> int:
        if not self.rolling or self.resuming:
            return self.tick
        return max(int(min(self.tick_at(now), self.horizon())), 0)

    def arm(self) -> None:
        self.armed = True

    def locate(self, pulse: int) -> None:
        """Move the position. If playing, wait for the next pulse to play it."""
        self._break_off()
        self.armed = self.armed or self.rolling
        self.rolling = self.lost = self.resuming = self._gap_in_pass = False
        self.next_pulse, self._guessed = pulse, 0

    def _break_off(self) -> None:
        if self.state == "playing":
            self._left_at = self.next_pulse

    def stop(self, now: float) -> None:
        if self.lost and self.freewheel and not self.resuming:
            self.locate(ceil(self.tick_at(now) / TICKS_PER_PULSE))
        self._break_off()
        self.armed = self.rolling = self.lost = self.resuming = False

    def pulse(self, arrival: float, exact_period: float | None = None) -> Pulse:
        counter = self.counter
        if not counter.in_doubt:
            self._gap_in_pass = self.rolling
        if self.armed:
            self.timeline.shift = self.next_pulse - counter.count - 1
        if exact_period:
            self.loop_end = None
            counter.dictate(arrival, exact_period)
        else:
            self._watch_loop(arrival)
            counter.add(arrival, may_restart=self.armed)
        if self.armed:
            self.armed, self.rolling, self._started_at = False, True, arrival
            self.pass_start = self.tick
            self.next_pulse += 1
            return Pulse.FIRST
        if self.resuming and counter.verdict in (Verdict.NEW_PHASE, Verdict.NEW_TEMPO):
            self.stop(arrival)
            return Pulse.MISMATCH
        if self._gap_in_pass and (counter.missing or counter.lost):
            self._skip_gap()
        if not self.rolling:
            return Pulse.IDLE
        self.next_pulse += 1
        if self.resuming and not counter.in_doubt:
            self.lost = self.resuming = False
            return Pulse.RESUMED
        if not self.resuming and (counter.in_burst or not counter.in_doubt):
            self.lost = False
        return Pulse.PLAYED

    @property
    def overdue_at(self) -> float:
        """A next pulse that comes after this has broken the run."""
        counter = self.counter
        margin = counter.tracker.period + counter.character.batch + self.slack
        return self.timeline.due(counter.count + 1) + margin

    def may_be_loop_end(self, now: float) -> bool:
        on_sixteenth = self.next_pulse % PULSES_PER_SIXTEENTH == 0
        return self.state == "playing" and on_sixteenth and now < self.overdue_at

    def heard_tick(self, time: float) -> float:
        """The position as heard: the estimate may be past a pulse that is not in yet."""
        tick = self.tick_at(time)
        return min(tick, self.tick) if tick < self.tick + TICKS_PER_PULSE else tick

    def _watch_loop(self, arrival: float) -> None:
        """A loop wraps when the position goes back with no break in the pulses."""
        left_at, self._left_at = self._left_at, None
        if self.armed and left_at is not None and self.next_pulse < left_at:
            if arrival < self.overdue_at and left_at % PULSES_PER_SIXTEENTH == 0:
                self.loop_end = left_at
        elif self.rolling and self.loop_end is not None and self.next_pulse >= self.loop_end:
            self.loop_end, self._started_at = None, arrival  # the loop has been switched off

    def _skip_gap(self) -> None:
        pulses = max(self.counter.lost, -self._guessed) if self.recover or self.resuming else 0
        if self.lost and self.freewheel:
            pulses = self.counter.missing  # they have been played: going back would mean silence
        else:
            self._guessed += pulses
        self.timeline.shift += pulses
        self.next_pulse += pulses

    @property
    def loss_time(self) -> float:
        """When the clock will count as lost if nothing comes."""
        if not self.rolling or self.lost:
            return inf
        if self.timeline.groove:  # a slow, deep swing can leave a gap that long
            due = self.timeline.due(self.counter.count + 1)
            return max(self.counter.arrival + LOSS_SECONDS, due + LOSS_SECONDS / 2)
        return self.counter.arrival + LOSS_SECONDS

    def bookmark(self) -> Bookmark | None:
        if self.state != "playing":
            return None
        pulse, fit = self.counter.line()
        return Bookmark(pulse + self.timeline.shift, fit, self.counter.tracker.jitter.variance)

    def doubt(self) -> None:
        """Messages have been lost. Play on only if the clock shows that it never stopped."""
        if self.rolling:
            self.counter.demand_proof()
            self.lost = self.resuming = True

    def resume(self, bookmark: Bookmark) -> None:
        self.counter.resume(bookmark.fit, bookmark.jitter_variance)
        self.timeline.shift, self.next_pulse = bookmark.pulse, bookmark.pulse + 1
        self.rolling = self.lost = self.resuming = True
