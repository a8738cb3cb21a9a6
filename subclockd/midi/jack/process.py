"""The process that is JACK's client.

JACK's callback needs the interpreter lock, and the whole graph waits while it does. So it has an
interpreter to itself, in which nothing else happens but a rare request about ports.
"""

import ctypes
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
from math import inf
from operator import itemgetter
from typing import Any

from subclockd.midi.backend import CLIENT_NAME
from subclockd.midi.jack import wire
from subclockd.midi.jack.clock import CycleClock
from subclockd.midi.jack.program import ProgramInput
from subclockd.midi.jack.releases import RecentReleases
from subclockd.midi.priority import lock_memory

_READ_SIZE = 4096 * wire.EVENT.size
_SWITCH_INTERVAL = 50e-6
_TO_CLOSE = 3  # seconds
_MOST_UNSENT = 2**24  # bytes; a master that is freewheeling sends an hour's pulses in seconds
_IN_FLIGHT = 3  # cycles before a dropout, whose messages may have gone down with it
_TOO_LATE = 0.75  # A callback that is this share of a cycle late has missed it.
_PRETTY_NAME = "http://jackaudio.org/metadata/pretty-name"


class JackClient:
    def __init__(self, jack: Any, outgoing: int, incoming: int, memory: int) -> None:
        self._jack, self._error = jack, jack.JackError
        self._client = client = jack.Client(CLIENT_NAME, no_start_server=True)
        self._outgoing, self._incoming = outgoing, incoming
        self._shared = memoryview(mmap.mmap(memory, 0)).cast("d")
        # Replaced, never changed in place, as the callback reads them.
        self._inputs: dict[int, Any] = {}
        self._outputs: dict[int, Any] = {}
        self._programs: dict[int, ProgramInput] = {}
        self._waiting: list[tuple[float, int, int, bytes]] = []
        self._serial, self._unread, self._unsent = count(), b"", bytearray()
        self._clock, self._releases = CycleClock(time.monotonic()), RecentReleases()
        self._freewheeling = self._xrun = False
        self._unsure_since, self._last_heard = inf, 0.0
        self._shared[wire.PERIOD] = client.blocksize / client.samplerate
        self._shared[wire.MONOTONIC_LEAD] = self._clock.lead
        client.set_process_callback(self._process)
        client.set_shutdown_callback(lambda *_: os._exit(1))  # Closing it could hang.
        self._end_with_pipewire()
        client.set_freewheel_callback(lambda starting: setattr(self, "_freewheeling", starting))
        client.set_xrun_callback(lambda _: setattr(self, "_xrun", True))
        client.set_graph_order_callback(self._note_change)
        client.set_port_registration_callback(self._note_change, only_available=False)
        client.set_port_connect_callback(self._note_change, only_available=False)
        gc.disable()  # Nothing here makes cycles.
        client.activate()
        lock_memory()

    def _end_with_pipewire(self) -> None:
        """Register the older of JACK's two shutdown callbacks.

        It is the only one that PipeWire calls, and JACK-Client does not offer it.
        """
        with suppress(OSError, AttributeError):  # The daemon then finds out by the silence.
            client = int(self._jack._ffi.cast("uintptr_t", self._client._ptr))
            register = ctypes.CDLL(self._jack._libname).jack_on_shutdown
            register(ctypes.c_void_p(client), ctypes.CDLL(None)._exit, ctypes.c_void_p(1))

    def _note_change(self, *_: object) -> None:
        self._shared[wire.GRAPH_CHANGES] += 1

    def _process(self, frames: int) -> None:
        shared, client, clock, racing = self._shared, self._client, self._clock, self._freewheeling
        rate, before = client.samplerate, clock.start - _IN_FLIGHT * shared[wire.PERIOD]
        since = 0 if racing else client.frames_since_cycle_start
        woke = time.monotonic() - (since / rate if since < rate else 0)
        broke = clock.begin(frame := client.last_frame_time, frames, rate, woke, racing)
        if broke or self._xrun:
            self._unsure_since, self._xrun = min(self._unsure_since, before), False
        elif self._unsure_since != inf:
            for number, data in self._releases.since(self._unsure_since):
                heappush(self._waiting, (-inf, next(self._serial), number, data))
            self._unsure_since = inf
        shared[wire.BEGUN] = clock.end  # This must be set before reading, as `recall` relies on it.
        shared[wire.PERIOD], shared[wire.MONOTONIC_LEAD] = frames / rate, clock.lead
        self._take_orders(shared[wire.FINISHED] - 0.5 / rate)
        self._write(frames, rate, racing)
        shared[wire.FINISHED] = clock.end
        # PipeWire reports no xrun when a cycle is too late for the clients that come after us.
        if client.frames_since_cycle_start > _TOO_LATE * frames or client.last_frame_time != frame:
            self._xrun = True
        self._read()

    def _write(self, frames: int, rate: int, racing: bool) -> None:
        outputs, waiting, start = self._outputs, self._waiting, self._clock.start
        for port in outputs.values():
            port.clear_buffer()
        due = self._clock.end - 0.5 / rate
        while waiting and waiting[0][0] < due:
            seconds, _, number, data = waiting[0]
            # Nobody is listening in real time while it races, so no note begins.
            if (port := outputs.get(number)) and not (racing and data[0] & 0xF0 == 0x90):
                offset = min(round(max(seconds - start, 0) * rate), frames - 1)
                try:
                    port.write_midi_event(offset, data)
                except self._error:
                    break  # The buffer is full, so the rest wait for the next period.
                self._releases.note(start if seconds > -inf else -inf, number, data)
            heappop(waiting)

    def _read(self) -> None:
        clock, least, unsent = self._clock, self._last_heard, self._unsent
        heard: list[tuple[float, int, int, bytes]] = []
        for number, port in self._inputs.items():
            events = [(at, bytes(data)) for at, data in port.incoming_midi_events()]
            events = [event for event in events if 0 < len(event[1]) <= 3]
            if program := self._programs.get(number):
                timed = program.receive(clock, events, least)
            else:
                timed = [(max(clock.time_of(offset), least), data) for offset, data in events]
            heard += [(at, number, len(data), data) for at, data in timed]
        if heard and len(unsent) < _MOST_UNSENT:
            heard.sort(key=itemgetter(0))
            self._last_heard = heard[-1][0]
            unsent += b"".join(wire.EVENT.pack(*each) for each in heard)
            if len(unsent) >= _MOST_UNSENT:
                unsent += wire.EVENT.pack(self._last_heard, 0, 0, b"")
        if unsent:
            with suppress(OSError):
                del unsent[: os.write(self._incoming, unsent)]

    def _take_orders(self, written_until: float) -> None:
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
                self._shared[wire.RECALLED_AT] = written_until
                self._shared[wire.RECALLS] += 1

    def devices(self, direction: str) -> list[tuple[str, list[str], str]]:
        """Return each port's name, aliases and pretty name."""
        sources = direction == "input"
        ports = self._client.get_ports(is_midi=True, is_output=sources, is_input=not sources)
        found = []
        for port in ports:
            with suppress(UnicodeError, self._error):  # One odd or vanishing port hides no other.
                if not self._client.owns(port):
                    found.append((port.name, port.aliases, self._pretty_name(port)))
        return found

    def _pretty_name(self, port: Any) -> str:
        with suppress(AttributeError, self._error):  # Older libraries have no metadata.
            if found := self._jack.get_property(port.uuid, _PRETTY_NAME):
                return str(found[0].decode(errors="replace"))
        return ""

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
        self.peers(number)

    def peers(self, number: int) -> list[str]:
        peers = (self._inputs | self._outputs)[number].connections
        is_program = number in self._inputs and peers and not any(p.is_physical for p in peers)
        if not is_program:
            self._programs = _without(self._programs, number)
        elif number not in self._programs:
            self._programs = self._programs | {number: ProgramInput()}
        return [port.name for port in peers]

    def close_port(self, number: int) -> None:
        port = (self._inputs | self._outputs)[number]
        self._programs = _without(self._programs, number)
        self._inputs = _without(self._inputs, number)
        self._outputs = _without(self._outputs, number)
        time.sleep(2 * self._shared[wire.PERIOD])  # Wait until no callback can be using the port.
        port.unregister()

    def close(self) -> None:
        time.sleep(2 * self._shared[wire.PERIOD])  # Wait for the last releases to go.
        self._client.deactivate()
        self._client.close()


def _without(ports: dict[int, Any], number: int) -> dict[int, Any]:
    return {n: each for n, each in ports.items() if n != number}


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
    signal.alarm(_TO_CLOSE)  # Closing can hang, and the daemon may no longer be there to end us.
    client.close()


if __name__ == "__main__":
    _main()
