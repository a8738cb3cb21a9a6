"""A clock output. It keeps count of where the device downstream is, so as to keep it in phase."""

from collections.abc import Callable

from subclockd.engine.messages import CLOCK, CONTINUE, START, STOP, song_position
from subclockd.score.events import NEVER
from subclockd.score.output_clock import OutputClock
from subclockd.timebase.ticks import PULSES_PER_SIXTEENTH

_MOST_OWED = 48  # pulses; further behind than this, a Song Position is the better way


def clock_out(pulses: OutputClock, next_bar_line: Callable[[int], int]) -> "ClockOut":
    kind = {"full": ClockOut, "start": StartOnly, "none": PulsesOnly}[pulses.transport]
    return kind(pulses, next_bar_line)


class ClockOut:
    """The clock for a device that obeys all of the transport. Each method returns what to send."""

    def __init__(self, pulses: OutputClock, next_bar_line: Callable[[int], int]) -> None:
        self.pulses = pulses
        self.sent = 0  # the device's position, in its own pulses
        self.running = False
        self.first_sent = 0  # Pulses before this one are counted, but not sent.
        self._next_bar_line = next_bar_line
        self._placed = False  # The device has been told its position.
        self._fresh = False  # It has been placed, and no pulse has moved it since.
        # Transport that waits for a pulse. It follows the pulse before, which leaves a good gap.
        self._cue: tuple[int, list[bytes]] = -1, []

    @property
    def next_tick(self) -> int:
        return self.pulses.position(self.sent) if self.running else NEVER

    def pulse(self) -> list[bytes]:
        self.sent += 1
        self._fresh = False
        if self.sent <= self.first_sent:
            return []
        return [CLOCK, *self._cue[1]] if self.sent == self._cue[0] else [CLOCK]

    def ahead_of(self, tick: int) -> int:
        """Count the pulses sent for a tick or later.

        The count is negative if some are still owed.
        """
        return self.sent - self.pulses.first_step_from(tick) if self.running else 0

    def owed(self, tick: int) -> list[bytes]:
        """Return the pulses before a tick that have yet to go, as on a late output."""
        owed = max(-self.ahead_of(tick), 0)
        if owed > _MOST_OWED:
            self._placed, owed = False, 0
        return [data for _ in range(owed) for data in self.pulse()]

    def _drop_cue(self) -> None:
        if self.sent < self._cue[0]:
            self._placed = False
        self._cue = -1, []

    def start(self) -> list[bytes]:
        self._drop_cue()
        # Never repeating what the device already knows also starves an echo of the transport.
        if self.running and self._placed and self._fresh and self.sent == 0:
            return []
        self.sent, self.running, self._placed, self._fresh = 0, True, True, True
        return [START]

    def stop(self) -> list[bytes]:
        self._drop_cue()
        was_running, self.running = self.running, False
        return [STOP] if was_running else []

    def resume(self, tick: int) -> list[bytes]:
        if self.running:
            return []
        messages = [] if self._placed else self.locate(tick)
        self.running = True
        return [*messages, CONTINUE]

    def locate(self, tick: int) -> list[bytes]:
        """Send the device to its next sixteenth, where it waits for the pulses to arrive."""
        self._drop_cue()
        sixteenths = -(-self.pulses.first_step_from(tick) // PULSES_PER_SIXTEENTH)
        if self._placed and self._fresh and self.sent == sixteenths * PULSES_PER_SIXTEENTH:
            return []
        self.sent, self._placed, self._fresh = sixteenths * PULSES_PER_SIXTEENTH, True, True
        position = song_position(sixteenths)
        return [STOP, position, CONTINUE] if self.running else [position]

    def wrap(self, tick: int, ahead: int) -> None:
        """Note that a loop has wrapped to a tick.

        The first pulses from `tick` have gone already, as pulses past the end of a loop.

        Sending them again would be a surplus, so the device runs on, and is moved a little later.
        """
        self.sent = self.pulses.first_step_from(tick) + ahead
        sixteenths = self.sent // PULSES_PER_SIXTEENTH + 1
        self._cue = sixteenths * PULSES_PER_SIXTEENTH, [STOP, song_position(sixteenths), CONTINUE]


class StartOnly(ClockOut):
    """The clock for a device that ignores Continue and Song Position.

    It joins with Start, on a bar line.
    """

    def resume(self, tick: int) -> list[bytes]:
        if self.running:
            return []
        self.sent, self.running = self.pulses.first_step_from(tick), True
        self._placed = self._fresh = True
        return self._start_from(tick)

    def locate(self, tick: int) -> list[bytes]:
        if not self.running or (self._fresh and not self.ahead_of(tick)):
            return []
        return [*self.stop(), *self.resume(tick)]

    def wrap(self, tick: int, ahead: int) -> None:
        self.sent = self.pulses.first_step_from(tick) + ahead
        self._start_from(self.pulses.position(self.sent) + 1)

    def _start_from(self, tick: int) -> list[bytes]:
        pulse = self.pulses.first_step_from(self._next_bar_line(tick))
        self._cue = pulse, [START]
        return [START] if pulse == self.sent else []


class PulsesOnly(ClockOut):
    def start(self) -> list[bytes]:
        self.sent, self.running = 0, True
        return []

    def stop(self) -> list[bytes]:
        self.running = False
        return []

    def resume(self, tick: int) -> list[bytes]:
        if not self.running:
            self.sent, self.running = self.pulses.first_step_from(tick), True
        return []

    def locate(self, tick: int) -> list[bytes]:
        self.sent = self.pulses.first_step_from(tick)
        return []

    def wrap(self, tick: int, ahead: int) -> None:
        self.sent = self.pulses.first_step_from(tick) + ahead


class StoppedByHand(PulsesOnly):
    """A device that has been stopped. It gets the tempo, unless pulses are all that it obeys."""

    def __init__(self, playing: ClockOut, next_bar_line: Callable[[int], int]) -> None:
        super().__init__(playing.pulses, next_bar_line)
        self.sent, self.running = playing.sent, playing.running
        self.line: int | None = None  # the tick at which the device is to come back
        self.come_back_at(None)

    def come_back_at(self, line: int | None) -> None:
        self.line, self._cue = line, (-1, [])
        kind, first = self.pulses.transport, NEVER
        if line is not None:
            first = self.pulses.first_step_from(line)
        if line is not None and kind == "start":
            self._cue = first, [START]
        elif line is not None and kind == "full":
            sixteenths = -(-first // PULSES_PER_SIXTEENTH)
            self._cue = sixteenths * PULSES_PER_SIXTEENTH, [song_position(sixteenths), CONTINUE]
        self.first_sent = first if kind == "none" else 0
        if self._cue[0] <= self.sent:  # It is too late for the device to be told by then.
            self._cue = -1, []

    def playing_again(self, is_rolling: bool) -> ClockOut:
        """Return the clock output to use once it is switched back on.

        A device that was not told its place starts from nothing.
        """
        clock = clock_out(self.pulses, self._next_bar_line)
        if is_rolling and self.running and (self._cue[1] or self.first_sent):
            clock.sent, clock.running, clock._placed, clock._cue = self.sent, True, True, self._cue
        return clock
