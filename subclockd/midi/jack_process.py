"""The process that is JACK's client.

JACK's callback needs the interpreter lock, and the whole graph waits while it does. So it has an
interpreter to itself, in which nothing else happens but a rare request about ports.
"""

import gc
import json
import mmap
import os
import signal
import sys
import time
from contextlib import suppress
from heapq import heappop, heappush
from itertools import count
from typing import Any

from subclockd.midi import jack_wire as wire
from subclockd.midi.backend import CLIENT_NAME
from subclockd.midi.priority import lock_memory

_FRAME_WRAP = 2**32
_READ_SIZE = 4096 * wire.EVENT.size
_SWITCH_INTERVAL = 50e-6
_TO_CLOSE = 3  # seconds


class JackClient:
    def __init__(self, jack: Any, outgoing: int, incoming: int, memory: int) -> None:
        self._error = jack.JackError
        self._client = client = jack.Client(CLIENT_NAME, no_start_server=True)
        self._outgoing, self._incoming = outgoing, incoming
        self._shared = memoryview(mmap.mmap(memory, 0)).cast("d")
        # Replaced, never changed in place, as the callback reads them.
        self._inputs: dict[int, Any] = {}
        self._outputs: dict[int, Any] = {}
        self._waiting: list[tuple[float, int, int, bytes]] = []
        self._serial, self._unread = count(), b""
        self._frame, self._rate = client.frame_time, client.samplerate
        self._shared[wire.BEGUN] = self._shared[wire.FINISHED] = self._frame / self._rate
        self._shared[wire.PERIOD] = client.blocksize / self._rate
        client.set_process_callback(self._process)
        client.set_shutdown_callback(lambda *_: os._exit(1))  # closing it could hang
        client.set_graph_order_callback(self._note_change)
        client.set_port_registration_callback(self._note_change, only_available=False)
        gc.disable()  # nothing here makes cycles
        client.activate()
        lock_memory()

    def _note_change(self, *_: object) -> None:
        self._shared[wire.GRAPH_CHANGES] += 1

    def _process(self, frames: int) -> None:
        shared, rate, half = self._shared, self._rate, _FRAME_WRAP // 2
        self._frame += (self._client.last_frame_time - self._frame + half) % _FRAME_WRAP - half
        start, inputs, outputs = self._frame, self._inputs, self._outputs
        shared[wire.BEGUN] = end = (start + frames) / rate  # before reading: `recall` relies on it
        shared[wire.PERIOD] = frames / rate
        shared[wire.MONOTONIC_LEAD] = time.monotonic() - start / rate
        self._take_orders(start / rate)
        for port in outputs.values():
            port.clear_buffer()
        waiting, due = self._waiting, end - 0.5 / rate
        while waiting and waiting[0][0] < due:
            seconds, _, number, data = waiting[0]
            if port := outputs.get(number):
                offset = min(max(round(seconds * rate) - start, 0), frames - 1)
                try:
                    port.write_midi_event(offset, data)
                except self._error:
                    break  # the buffer is full, so the rest wait for the next period
            heappop(waiting)
        shared[wire.FINISHED] = end
        heard = b"".join(
            wire.EVENT.pack((start + offset) / rate, number, len(data), bytes(data))
            for number, port in inputs.items()
            for offset, data in port.incoming_midi_events()
            if 0 < len(data) <= 3
        )
        if heard:
            with suppress(OSError):
                os.write(self._incoming, heard)

    def _take_orders(self, start: float) -> None:
        try:
            orders = self._unread + os.read(self._outgoing, _READ_SIZE)
        except BlockingIOError:
            return
        whole = len(orders) - len(orders) % wire.EVENT.size
        self._unread = orders[whole:]
        for seconds, number, length, data in wire.EVENT.iter_unpack(orders[:whole]):
            if length:
                heappush(self._waiting, (seconds, next(self._serial), number, data[:length]))
            else:
                self._waiting = sorted(each for each in self._waiting if each[0] <= seconds)
                self._shared[wire.RECALLED_AT] = start - 0.5 / self._rate
                self._shared[wire.RECALLS] += 1

    def devices(self, direction: str) -> list[str]:
        sources = direction == "input"
        ports = self._client.get_ports(is_midi=True, is_output=sources, is_input=not sources)
        return [port.name for port in ports if not self._client.owns(port)]

    def open(self, number: int, name: str, direction: str) -> None:
        taken = {port.shortname for port in (self._inputs | self._outputs).values()}
        name = f"{name} {number}" if name in taken else name
        if direction == "input":
            self._inputs = self._inputs | {number: self._client.midi_inports.register(name)}
        else:
            self._outputs = self._outputs | {number: self._client.midi_outports.register(name)}

    def connect(self, number: int, other: str) -> None:
        if other not in self.peers(number):
            (self._inputs | self._outputs)[number].connect(other)

    def peers(self, number: int) -> list[str]:
        return [port.name for port in (self._inputs | self._outputs)[number].connections]

    def close_port(self, number: int) -> None:
        port = (self._inputs | self._outputs)[number]
        self._inputs = {n: each for n, each in self._inputs.items() if n != number}
        self._outputs = {n: each for n, each in self._outputs.items() if n != number}
        time.sleep(2 * self._shared[wire.PERIOD])  # until no callback can be using it
        port.unregister()

    def close(self) -> None:
        time.sleep(2 * self._shared[wire.PERIOD])  # for the last releases
        self._client.deactivate()
        self._client.close()


def _tell(**reply: object) -> None:
    os.write(1, json.dumps(reply).encode() + b"\n")


def _main() -> None:
    sys.setswitchinterval(_SWITCH_INTERVAL)
    try:
        import jack
    except (ImportError, OSError) as error:
        _tell(missing=str(error))
        return
    try:
        client = JackClient(jack, *map(int, sys.argv[1:]))
    except jack.JackError as error:
        _tell(error=str(error))
        return
    _tell(result=None)
    for line in sys.stdin:
        serial, request, *arguments = json.loads(line)
        try:
            _tell(serial=serial, result=getattr(client, request)(*arguments))
        except (jack.JackError, KeyError, UnicodeError) as error:
            _tell(serial=serial, error=str(error))
    signal.alarm(_TO_CLOSE)  # closing can hang, and the daemon may no longer be there to end us
    client.close()


if __name__ == "__main__":
    _main()
