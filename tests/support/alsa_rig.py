"""An outside client of the ALSA sequencer. The kernel sends its clock and stamps what returns."""

import random
import threading
import time
from collections import deque

from alsa_midi import (
    READ_PORT,
    WRITE_PORT,
    MidiBytesEvent,
    PortType,
    RealTime,
    SequencerClient,
)
from alsa_midi.queue import QueueTimer, TimerId

from tests.support.music import is_on
from tests.support.processes import wait_for

TIMER_HZ = 6250
AHEAD = 5.0  # seconds of clock kept queued in the kernel


def start_queue(client):
    queue = client.create_queue()
    queue.set_timer(QueueTimer(TimerId(1, 0, -1, 3, 0), queue.queue_id, resolution=TIMER_HZ))
    queue.start()
    client.drain_output()
    return queue


class Rig:
    """Its ports are NAME:drums, which sends, and NAME:synth and NAME:second, which listen."""

    def __init__(self, name="Rig", echoes=False):
        self.echoes = echoes
        self.client = client = SequencerClient(name)
        client.set_client_pool_output(2000)
        client.set_client_pool_input(2000)
        self.queue = start_queue(client)
        self.drums = client.create_port("drums", READ_PORT)
        stamps = {"timestamping": True, "timestamp_real": True, "timestamp_queue": self.queue}
        self.synth = client.create_port("synth", WRITE_PORT, **stamps)
        self.second = client.create_port("second", WRITE_PORT, **stamps)
        self.heard, self.heard_second = [], []
        self._to_send = deque()
        self._closing = False
        self._pump = threading.Thread(target=self._run, daemon=True)
        self._pump.start()

    def now(self):
        return float(self.queue.get_status().real_time)

    def sleep_until(self, seconds):
        time.sleep(max(seconds - self.now(), 0))

    def play(self, arrivals):
        """Send a trace that begins about now. Returns the time of the trace's second 0."""
        origin = self.now() - 0.5
        self._to_send.extend((origin + seconds, data) for seconds, data in arrivals)
        return origin

    def send(self, data):
        self._to_send.appendleft((0, data))

    def notes(self, since=0.0):
        return [seconds for seconds, data in self.heard if is_on(data) and seconds >= since]

    def port(self, client, **direction):
        def find():
            ports = self.client.list_ports(type=PortType.ANY, **direction)
            return [port for port in ports if port.client_name.startswith(client)]

        return wait_for(find)[0]

    def attach(self, client="subclockd"):
        """Connect to a client's virtual ports."""
        self.drums.connect_to(self.port(client, output=True))
        self.synth.connect_from(self.port(client, input=True))

    def _run(self):
        while not self._closing:
            horizon = self.now() + AHEAD
            while self._to_send and self._to_send[0][0] < horizon:
                seconds, data = self._to_send.popleft()
                # The timer sends half a tick late on average.
                at = RealTime(max(seconds - 0.5 / TIMER_HZ, 0.0))
                event = MidiBytesEvent(data, time=at)
                self.client.event_output(event, queue=self.queue, port=self.drums)
            self.client.drain_output()
            while event := self.client.event_input(prefer_bytes=True, timeout=1e-6):
                if isinstance(event, MidiBytesEvent):
                    first = event.dest.port_id == self.synth.port_id
                    heard = self.heard if first else self.heard_second
                    heard.append((float(event.time), bytes(event.midi_bytes)))
                    if self.echoes:
                        self.client.event_output_direct(
                            MidiBytesEvent(heard[-1][1]), port=self.drums
                        )
            time.sleep(0.05)

    def close(self):
        self._closing = True
        self._pump.join()
        for part in (self.drums, self.synth, self.second, self.queue, self.client):
            part.close()


def thru_delays(rig, keys, master):
    """Plays single keys at random times, and times each on its way to the rig's channel 16."""
    dice, hands, seconds = random.Random(1), [], 1.2
    while (seconds := seconds + dice.uniform(0.01, 0.05)) < master.times[-1] - 0.3:
        pitch = 40 + len(hands) // 2 % 40
        hands += [
            (seconds, bytes((0x90, pitch, 64))),
            (seconds := seconds + 0.013, bytes((0x80, pitch, 0))),
        ]
    rig.second.connect_from(keys.drums)  # so that one clock stamps both ends
    origin = rig.play(master.trace())
    keys.play(hands)
    rig.sleep_until(origin + master.times[-1] + 0.2)
    through = [at for at, data in rig.heard if data[0] & 15 == 15]
    assert len(through) == len(hands)
    return [out - at for out, (at, _) in zip(through, rig.heard_second, strict=True)]
