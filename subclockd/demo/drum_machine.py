"""A built-in drum machine with a jittery clock, as a back end. It times what is played to it."""

import random
import threading
import time
from collections import deque
from collections.abc import Hashable, Sequence

from subclockd.daemon.ports.patchbay import Inlet
from subclockd.engine.messages import CLOCK, START, STOP, Timed
from subclockd.midi.backend import Arrival, Backend, Device, Direction, MidiError, Outgoing
from subclockd.midi.priority import SCHEDULER_PRIORITY, ask_for_real_time
from subclockd.midi.rtmidi.scheduler import ScheduledBackend
from subclockd.timebase.ticks import PULSES_PER_QUARTER, TICKS_PER_PULSE, pulse_period

JITTER = 0.001  # Pulses are up to this many seconds off either way, as over USB.
_COUNT_IN = 2 * PULSES_PER_QUARTER


class DrumMachine(ScheduledBackend):
    name = "the built-in drum machine"

    def __init__(
        self, bpm: float, ticks: int, speaker: Backend | None, synth: Device | None = None
    ) -> None:
        """`speaker` is a real MIDI system to pass the notes on to, if there is one."""
        self.finished = False
        self.played: list[tuple[float, Outgoing]] = []
        self.pulse_errors: list[float] = []
        self._period, self._pulses = pulse_period(bpm), ticks // TICKS_PER_PULSE
        self._speaker, self._synth = speaker, synth
        self._arrivals: deque[Arrival] = deque()
        self._origin = 0.0
        self._drummer = threading.Thread(target=self._drum, name="drum machine", daemon=True)
        super().__init__()

    def true_time(self, tick: float) -> float:
        return self._origin + tick / TICKS_PER_PULSE * self._period

    def _drum(self) -> None:
        ask_for_real_time(SCHEDULER_PRIORITY)
        self._origin = self.now() + (_COUNT_IN + 1) * self._period
        for pulse in range(-_COUNT_IN, self._pulses):
            if pulse == 0:
                self._send(START, self.true_time(-TICKS_PER_PULSE / 2))
            due = self.true_time(pulse * TICKS_PER_PULSE)
            self.pulse_errors.append(random.uniform(-JITTER, JITTER))
            self._send(CLOCK, due + self.pulse_errors[-1])
        self._send(STOP, self.true_time((self._pulses - 0.5) * TICKS_PER_PULSE))
        self.finished = True

    def _send(self, data: bytes, at: float) -> None:
        """Send a message to the daemon.

        As in the kernel, its stamp is when it was due, and not when a thread woke.
        """
        time.sleep(max(at - self.now(), 0))
        self._arrivals.append((at, Inlet(None), data))
        self.wake()

    def receive(self, timeout: float) -> list[Arrival]:
        if self._drummer.ident is None:
            self._drummer.start()
        self._sleep(timeout)
        return [self._arrivals.popleft() for _ in range(len(self._arrivals))]

    def _emit(self, message: Outgoing) -> None:
        self.played.append((self.now(), message))
        if self._speaker and isinstance(message, Timed):
            now: Sequence[Outgoing] = [Timed(0, message.tick, message.route, None, message.data)]
            self._speaker.send(now)

    def devices(self, direction: Direction) -> list[Device]:
        return []

    def open(self, key: Hashable, name: str, direction: Direction, virtual: bool) -> None:
        if self._speaker and direction == "output":
            self._speaker.open(key, name, direction, virtual=not self._synth)
            if self._synth:
                self._speaker.connect(key, self._synth)

    def connect(self, key: Hashable, device: Device) -> None:
        raise MidiError("the drum machine has only virtual ports")

    def peers(self, key: Hashable) -> set[Hashable]:
        return set()

    def close_port(self, key: Hashable) -> None:
        """Do nothing, as the drum machine's ports last as long as it does."""

    def ports_changed(self) -> bool:
        return False

    def close(self) -> None:
        super().close()
        if self._speaker:
            self._speaker.close()
