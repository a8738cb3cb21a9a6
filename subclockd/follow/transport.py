"""The transport: Start, Stop, Continue and Song Position turn counted pulses into a position."""

from dataclasses import dataclass
from enum import Enum, auto
from math import ceil, inf
from typing import Literal

from subclockd.follow import tuning
from subclockd.follow.follower import Follower, Memory
from subclockd.follow.tuning import LOSS_SECONDS
from subclockd.timebase.ticks import PULSES_PER_SIXTEENTH, TICKS_PER_PULSE, pulse_period

State = Literal["stopped", "playing", "lost"]


class Pulse(Enum):
    """What a pulse turned out to be."""

    IDLE = auto()  # It came while stopped.
    # It lies between two that are counted, from a master with more than 24 to a quarter.
    BETWEEN = auto()
    FIRST = auto()  # It is the first pulse of a pass, or after a Continue.
    PLAYED = auto()
    RESUMED = auto()  # It confirms the bookmarked clock.
    MISMATCH = auto()  # It does not continue the bookmarked clock.


@dataclass(frozen=True)
class Bookmark:
    """A playing position, tied to the clock firmly enough to find it again after a crash."""

    pulse: int
    clock: Memory


class Transport:
    def __init__(self, bpm: float) -> None:
        self.follower = Follower(pulse_period(bpm))
        self.timeline = self.follower.timeline
        self.slack = 0.0  # seconds by which the back end hears each pulse late, and must send early
        self.loop_end: int | None = None  # the pulse at which the master last went back
        self.loop_start = 0  # the pulse that the loop goes back to
        self.last_tick = inf  # the last tick of a piece that ends
        self.recover = True
        self.freewheel = False
        self.armed = False  # The next pulse will start the playing.
        self.rolling = False
        self.lost = False
        # Playing is resuming from a bookmark that the clock has yet to confirm.
        self.resuming = False
        self.was_held = False  # The master's host has held it up since the last pulse.
        # The position went back at the last pulse, with no break in the pulses.
        self.has_jumped_back = False
        self.next_pulse = 0
        self.pass_start = 0  # the tick from which it has played without a break
        self._started_at = -inf
        self._guessed = 0  # pulses added in this pass, for having been lost
        self._left_at: int | None = None  # where playing was broken off, since the last pulse
        self._gap_in_pass = False
        self._rested = False  # It has been stopped since the last pulse.
        self._kept_skip = 0  # the master's own pulses between the kept position and `next_pulse`

    @property
    def state(self) -> State:
        return "stopped" if not self.rolling else "lost" if self.lost else "playing"

    @property
    def tick(self) -> int:
        """The tick of the next pulse: the kept position, when stopped."""
        return self.next_pulse * TICKS_PER_PULSE

    def horizon(self, lead: float = 0.0) -> float:
        """Return the last tick that an output may play before another pulse, if it is `lead` s
        early.
        """
        if self.resuming:
            return -inf
        pulses = self.follower.reach + (lead + self.slack) / self.follower.timeline.period
        last = inf if self.freewheel else (pulses + self.timeline.shift) * TICKS_PER_PULSE
        if last > self.last_tick:
            last = self.last_tick
        if self.loop_end is not None and self.next_pulse <= self.loop_end and not self.lost:
            return min(last, self.loop_end * TICKS_PER_PULSE - 1)
        return last

    @property
    def loop_ahead(self) -> tuple[int, int] | None:
        """The ticks of a loop, for as long as the next pulses may be its wrap."""
        if self.loop_end is None or self.lost:
            return None
        is_wrapping = self.armed and (self._left_at, self.next_pulse) == (
            self.loop_end,
            self.loop_start,
        )
        if is_wrapping or (self.rolling and self.next_pulse <= self.loop_end):
            return self.loop_start * TICKS_PER_PULSE, self.loop_end * TICKS_PER_PULSE
        return None

    @property
    def excused_until(self) -> float:
        """The time before which steps could not have been foreseen, and so do not count as late."""
        return max(self._started_at, self.follower.hurried_at)

    def time_of(self, tick: float) -> float:
        return self.timeline.time_of(tick / TICKS_PER_PULSE - self.timeline.shift)

    def tick_at(self, time: float) -> float:
        return (self.timeline.pulse_at(time) + self.timeline.shift) * TICKS_PER_PULSE

    def playhead(self, now: float) -> int:
        if not self.rolling or self.resuming:
            return self.tick
        return max(int(min(self.tick_at(now), self.horizon())), 0)

    def arm(self) -> None:
        self.armed, self.follower.to_skip = True, self._kept_skip

    def locate(self, pulse: int) -> None:
        """Move the position. If playing, wait for the next pulse to play it."""
        self._break_off()
        self.armed = self.armed or self.rolling
        self.rolling = self.lost = self.resuming = self._gap_in_pass = False
        self.next_pulse, self._guessed, self._kept_skip = pulse, 0, 0
        if self.armed:
            self.arm()

    def _break_off(self) -> None:
        if self.state == "playing":
            self._left_at = self.next_pulse

    def stop(self, now: float) -> None:
        if self.lost and self.freewheel and not self.resuming:
            self.locate(ceil(self.tick_at(now) / TICKS_PER_PULSE))
        elif self.rolling or self.armed:
            self._kept_skip = self.follower.to_skip
        self._break_off()
        self._rested = True
        self.armed = self.rolling = self.lost = self.resuming = False

    def pulse(self, arrival: float, exact_period: float | None = None) -> Pulse:
        follower = self.follower
        if not follower.is_suspect:
            self._gap_in_pass = self.rolling
        stride = 1 if exact_period else follower.stride
        if follower.to_skip and not exact_period:
            follower.add(arrival)
            return Pulse.BETWEEN
        self.has_jumped_back = False
        if self.armed:
            self.timeline.shift = self.next_pulse - follower.count - stride
        if exact_period:
            self.loop_end = None
            follower.dictate(arrival, exact_period)
        else:
            self._watch_loop(arrival)
            rested = (
                self._rested and arrival > follower.arrival + tuning.REST * stride * follower.period
            )
            follower.add(arrival, may_restart=self.armed or rested or self.was_held)
        self._rested = self.was_held = False
        if self.armed:
            self.armed, self.rolling, self._started_at = False, True, arrival
            self.pass_start = self.tick
            self.next_pulse += stride
            return Pulse.FIRST
        if self.resuming and follower.changed:
            self.stop(arrival)
            return Pulse.MISMATCH
        if self._gap_in_pass and (follower.missing or follower.lost):
            self._skip_gap()
        if not self.rolling:
            return Pulse.IDLE
        self.next_pulse += stride
        if self.resuming and not follower.is_suspect:
            self.lost = self.resuming = False
            return Pulse.RESUMED
        if not self.resuming and (follower.in_burst or not follower.is_suspect):
            self.lost = False
        return Pulse.PLAYED

    @property
    def overdue_at(self) -> float:
        """The time after which a next pulse has broken the run."""
        follower = self.follower
        margin = follower.timeline.period + follower.model.delivery.batch + self.slack
        return self.timeline.due(follower.count + follower.stride) + margin

    def may_be_loop_end(self, now: float) -> bool:
        on_sixteenth = self.next_pulse % PULSES_PER_SIXTEENTH == 0
        return self.state == "playing" and on_sixteenth and now < self.overdue_at

    def heard_tick(self, time: float) -> float:
        """Return the position as heard: the estimate may be past a pulse that is not in yet."""
        tick = self.tick_at(time)
        return min(tick, self.tick) if tick < self.tick + TICKS_PER_PULSE else tick

    def _watch_loop(self, arrival: float) -> None:
        """Notice a loop's wrap: the position goes back with no break in the pulses."""
        left_at, self._left_at = self._left_at, None
        if self.armed and left_at is not None and self.next_pulse < left_at:
            self.has_jumped_back = arrival < self.overdue_at
            if self.has_jumped_back and left_at % PULSES_PER_SIXTEENTH == 0:
                self.loop_start, self.loop_end = self.next_pulse, left_at
        elif self.rolling and self.loop_end is not None and self.next_pulse >= self.loop_end:
            self.loop_end, self._started_at = None, arrival  # The loop has been switched off.

    def _skip_gap(self) -> None:
        pulses = max(self.follower.lost, -self._guessed) if self.recover or self.resuming else 0
        if self.lost and self.freewheel:
            pulses = self.follower.missing  # They have been played: going back would mean silence.
        else:
            self._guessed += pulses
        self.timeline.shift += pulses - self.follower.lost
        self.next_pulse += pulses

    @property
    def loss_time(self) -> float:
        """The time at which the clock will count as lost, if nothing comes."""
        if not self.rolling or self.lost:
            return inf
        if self.timeline.groove:  # A slow, deep swing can leave a gap that long.
            due = self.timeline.due(self.follower.count + self.follower.stride)
            return max(self.follower.arrival + LOSS_SECONDS, due + LOSS_SECONDS / 2)
        return self.follower.arrival + LOSS_SECONDS

    def bookmark(self) -> Bookmark | None:
        if self.state != "playing":
            return None
        pulse, clock = self.follower.remember()
        return Bookmark(pulse + self.timeline.shift, clock)

    def verify_position(self) -> None:
        """After lost messages, play on only if the clock shows that it never stopped."""
        if self.rolling:
            self.follower.verify_next_gap()
            self.lost = self.resuming = True

    def resume(self, bookmark: Bookmark) -> None:
        self.timeline.shift, self.next_pulse = bookmark.pulse, bookmark.pulse + self.follower.stride
        self.follower.resume(bookmark.clock)
        self.rolling = self.lost = self.resuming = True
