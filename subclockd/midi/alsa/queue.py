"""An ALSA queue: the kernel stamps what arrives and sends our messages on time."""

import errno
import os
import select
from collections import deque
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from alsa_midi import RealTime, RemoveCondition, alsa, ffi
from alsa_midi.queue import QueueTimer, TimerId

from subclockd.midi.alsa import events as alsa_events
from subclockd.midi.alsa.devices import allocate
from subclockd.midi.alsa.events import SIZE, Received

_HRTIMER = TimerId(dev_class=1, dev_sclass=0, card=-1, device=3, subdevice=0)
_TIMER_HZ = 6250  # the kernel's finest timer
_MEAN_DELAY = 0.5 / _TIMER_HZ  # An event leaves on the first timer tick after its time.
_POOL = 2000  # events in the kernel's largest pool
_READ_SIZE = 65536
# What is due within this time is not recalled, as the kernel may be sending it.
_RECALL_GUARD = 0.3e-3
_MOST_WITNESSES = 48
_RETRY = 0.002


class AlsaQueue:
    def __init__(self, client: Any) -> None:
        self._client = client
        client.set_client_pool_output(_POOL)
        client.set_client_pool_input(_POOL)
        self._queue = client.create_queue()
        self.id: int = self._queue.queue_id
        self._queue.set_timer(QueueTimer(_HRTIMER, self.id, resolution=_TIMER_HZ))
        self._queue.start()
        client.drain_output()
        self.echo_port = 0

        descriptor = ffi.new("struct pollfd[]", 1)
        alsa.snd_seq_poll_descriptors(client.handle, descriptor, 1, select.POLLIN)
        self._fd: int = descriptor[0].fd
        self._alarm = os.eventfd(0, os.EFD_NONBLOCK | os.EFD_CLOEXEC)
        self._poll = select.poll()
        self._poll.register(self._fd, select.POLLIN)
        self._poll.register(self._alarm, select.POLLIN)

        self._status = allocate("queue_status")
        self._time = alsa.snd_seq_queue_status_get_real_time(self._status)

        # events that wait while the pool is full
        self._unwritten: deque[tuple[float, bytes]] = deque()
        self._times: deque[float] = deque()  # `recall` needs the time of each queued event.
        self._unread: list[Received] = []
        # Uncompiled, alsa-midi parses C types on first use, which would delay the first Stop.
        self.recall()

    @staticmethod
    def has_fine_timer() -> bool:
        timers = Path("/proc/asound/timers")
        return not timers.exists() or "G3:" in timers.read_text(errors="replace")

    def now(self) -> float:
        alsa.snd_seq_get_queue_status(self._client.handle, self.id, self._status)
        return float(self._time.tv_sec + self._time.tv_nsec / 1e9)

    def wake(self) -> None:
        os.eventfd_write(self._alarm, 1)

    def wait(self, timeout: float) -> list[Received]:
        if self._unread:
            timeout = 0
        elif self._unwritten:
            timeout = min(timeout, _RETRY)
        for descriptor, _ in self._poll.poll(max(timeout, 0) * 1000):
            if descriptor == self._alarm:
                os.eventfd_read(self._alarm)
            else:
                self._read()
        self._write()
        received, self._unread = self._unread, []
        return received

    def _read(self) -> None:
        try:
            self._unread += alsa_events.unpack(os.read(self._fd, _READ_SIZE))
        except OSError as error:
            if error.errno == errno.ENOSPC:  # The kernel has cleared all that was waiting.
                self._unread.append(Received(alsa_events.OVERFLOW, self.now(), 0, b""))
            elif error.errno != errno.EAGAIN:
                raise

    def send(self, messages: Iterable[tuple[float, int, bytes]]) -> None:
        """Queue messages, each of which is a time, one of our ports and MIDI bytes."""
        times, latest = self._times, None
        for seconds, port, data in messages:
            event = alsa_events.pack(data, seconds - _MEAN_DELAY, self.id, port)
            self._unwritten.append((seconds, event))
            if seconds != latest:
                times.append(latest := seconds)
        while times and latest and times[0] < latest - 1:
            times.popleft()
        self._write()

    def _write(self) -> None:
        while self._unwritten:
            try:
                done = os.write(self._fd, b"".join(event for _, event in self._unwritten)) // SIZE
            except BlockingIOError:
                return
            except OSError:
                done = 1  # The event's port has just been closed.
            for _ in range(done):
                self._unwritten.popleft()

    def recall(self, keep_until: float = 0.0, margin: float = 0.0) -> float:
        """Remove the waiting events, and return the time up to which they had gone.

        The kernel does not say what it removed, and we may be stalled at any point here.

        So a witness is queued behind each waiting time, addressed to ourselves. Those that come
        back, instead of being removed, show how far the queue got.
        """
        cut = max(self.now() + max(_RECALL_GUARD, margin), keep_until)
        waiting = sorted({seconds for seconds in self._times if seconds > cut})[:_MOST_WITNESSES]
        self._times = deque(seconds for seconds in self._times if seconds <= cut)
        address = self.id, self._client.client_id, self.echo_port
        witnesses = b"".join(alsa_events.pack_echo(t - _MEAN_DELAY, *address) for t in waiting)
        if witnesses:
            with suppress(BlockingIOError):
                os.write(self._fd, witnesses)
        first_removed = RealTime(*alsa_events.split_seconds(cut - _MEAN_DELAY + 1e-9))
        self._client.remove_events(RemoveCondition.OUTPUT, self.id, first_removed)
        if witnesses:
            before = len(self._unread)
            self._read()
            came_back = sum(event.kind == alsa_events.ECHO for event in self._unread[before:])
            cut = max([cut, *waiting[:came_back]])
        self._unwritten = deque(each for each in self._unwritten if each[0] <= cut)
        return cut

    def close(self) -> None:
        self._queue.close()
        os.close(self._alarm)
