"""JACK, exact to the frame in both directions. `process` is the client itself.

The clock here is a `CycleClock`. `now` is the first frame that can still be written, so it
moves a period at a time, and all that has arrived lies before it.
"""

import fcntl
import json
import mmap
import os
import select
import subprocess
import tempfile
import time
from collections.abc import Hashable, Sequence
from contextlib import suppress
from itertools import count
from typing import Any

from subclockd.children import python_child
from subclockd.midi.backend import (
    OVERFLOW,
    SWAP,
    Arrival,
    Backend,
    Device,
    Direction,
    MidiError,
    Outgoing,
)
from subclockd.midi.jack import wire
from subclockd.midi.jack.names import lasting_names

_PIPE_SIZE = 2**20
_READ_SIZE = 4096 * wire.EVENT.size
_TO_START, _PATIENCE, _TO_END = 20.0, 2.0, 1.0
_LONGEST_CALLBACK = 0.05
_GONE = "the JACK server has gone; start it again, then subclockd"
_HUNG = 5.0  # seconds; changing a driver or a buffer size can take two
_SILENT = "the JACK server has stopped running its clients; start it again, then subclockd"
_NO_SERVER = (
    "no JACK server is running; start one, or on PipeWire put `pw-jack` before this command"
)


class JackBackend(Backend):
    name = "jack"

    def __init__(self) -> None:
        (theirs, self._outgoing), (self._incoming, back) = _pipe(), _pipe()
        self._alarm, self._bell = _pipe()
        with tempfile.TemporaryFile(dir="/dev/shm" if os.path.isdir("/dev/shm") else None) as file:
            file.truncate(8 * wire.SLOTS)
            self._shared = memoryview(mmap.mmap(file.fileno(), 0)).cast("d")
            given = theirs, back, file.fileno()
            self._process = python_child(
                "subclockd.midi.jack.process",
                *map(str, given),
                pass_fds=given,
                stdin=subprocess.PIPE,
                stderr=subprocess.DEVNULL,  # Libjack prints its own failures.
                bufsize=0,
            )
        os.close(theirs)
        os.close(back)
        self._numbers: dict[Hashable, int] = {}
        self._keys: dict[int, Hashable] = {}
        self._serial = count(1)
        self._unwritten = self._unread = self._replies = b""
        self._recalls, self._changes = 0, -1.0
        self._last_look, self._silent_for = (0.0, time.monotonic()), 0.0
        greeting = self._reply(_TO_START)
        if "result" not in greeting:
            self.close()
            raise (
                ImportError(greeting["missing"]) if "missing" in greeting else MidiError(_NO_SERVER)
            )

    @property
    def slack(self) -> float:
        return self._shared[wire.PERIOD]

    def now(self) -> float:
        return self._shared[wire.BEGUN]

    def monotonic_lead(self) -> float:
        return self._shared[wire.MONOTONIC_LEAD]

    def wake(self) -> None:
        with suppress(BlockingIOError):
            os.write(self._bell, b"!")

    def receive(self, timeout: float) -> list[Arrival]:
        self._write(b"")
        timeout = max(timeout, self.slack / 4) if timeout > 0 else 0
        ready = select.select([self._incoming, self._alarm], [], [], timeout)[0]
        self._watch_the_server()
        if self._alarm in ready:
            os.read(self._alarm, _READ_SIZE)
        if self._incoming not in ready:
            return []
        if not (more := os.read(self._incoming, _READ_SIZE)):
            raise MidiError(_why_it_ended(self._process))
        heard = self._unread + more
        whole = len(heard) - len(heard) % wire.EVENT.size
        self._unread = heard[whole:]
        return [
            (seconds, self._keys.get(number), data[:length] or OVERFLOW)
            for seconds, number, length, data in wire.EVENT.iter_unpack(heard[:whole])
            if number in self._keys or not length
        ]

    def _watch_the_server(self) -> None:
        """Notice a server that has hung.

        A stall of the whole computer does not count against it.
        """
        now, (begun, looked) = time.monotonic(), self._last_look
        self._last_look = self.now(), now
        self._silent_for = self._silent_for + min(now - looked, 0.5) if self.now() == begun else 0.0
        if self._silent_for > _HUNG:
            raise MidiError(_SILENT)

    def send(self, messages: Sequence[Outgoing]) -> None:
        self._write(
            b"".join(
                wire.EVENT.pack(message.seconds, number, len(message.data), message.data)
                for message in messages
                if (number := self._numbers.get(message.route))
            )
        )

    def _write(self, events: bytes) -> None:
        self._unwritten += events
        if self._unwritten:
            with suppress(BlockingIOError, BrokenPipeError):  # `receive` reports its end.
                self._unwritten = self._unwritten[os.write(self._outgoing, self._unwritten) :]

    def recall(self, keep_until: float = 0.0, to_replace: bool = False) -> float:
        shared, cut = self._shared, max(self.now() + self._about_to_go() * to_replace, keep_until)
        self._write(wire.EVENT.pack(cut, 0, 0, b""))
        self._recalls += 1
        if self.now() <= cut:
            return cut
        # A period began meanwhile, and may or may not have seen the order.
        deadline = time.monotonic() + _LONGEST_CALLBACK
        while (begun := self.now()) != shared[wire.FINISHED] and time.monotonic() < deadline:
            time.sleep(50e-6)
        seen = shared[wire.RECALLS] == self._recalls
        return max(cut, shared[wire.RECALLED_AT]) if seen else begun

    def _about_to_go(self) -> float:
        """Return the end of the next period, if that may begin before a replacement is there."""
        begins = self.now() + self.monotonic_lead()
        return self.slack if time.monotonic() > begins - 2 * SWAP else 0.0

    def _reply(self, patience: float) -> dict[str, Any]:
        replies = self._process.stdout
        assert replies
        while b"\n" not in self._replies:
            if not select.select([replies], [], [], patience)[0]:
                return {"error": "the JACK server is not answering", "serial": None}
            if not (more := replies.read(_READ_SIZE)):
                return {"error": _why_it_ended(self._process), "serial": None}
            self._replies += more
        line, _, self._replies = self._replies.partition(b"\n")
        reply: dict[str, Any] = json.loads(line)
        return reply

    def _ask(self, request: str, *arguments: object) -> Any:
        assert self._process.stdin
        serial = next(self._serial)
        with suppress(BrokenPipeError):
            self._process.stdin.write(json.dumps([serial, request, *arguments]).encode() + b"\n")
        while (reply := self._reply(_PATIENCE))["serial"] not in (serial, None):
            pass  # This is a late answer to an earlier request.
        if "error" in reply:
            raise MidiError(reply["error"])
        return reply["result"]

    def devices(self, direction: Direction) -> list[Device]:
        # A bridge such as a2j puts every instrument under one client, so each port stands alone.
        found = []
        for name, aliases, pretty in self._ask("devices", direction):
            client, _, port = name.partition(":")
            stable_names = lasting_names(name, aliases, pretty)
            found.append(Device(client, port, name, name, "", (*aliases, pretty), stable_names))
        return found

    def open(self, key: Hashable, name: str, direction: Direction, virtual: bool) -> None:
        number = next(n for n in count(1) if n not in self._keys)
        self._ask("open", number, name.encode()[:120].decode(errors="ignore"), direction)
        self._numbers[key], self._keys[number] = number, key

    def connect(self, key: Hashable, device: Device) -> None:
        self._ask("connect", self._numbers[key], device.address)

    def peers(self, key: Hashable) -> set[Hashable]:
        return set(self._ask("peers", self._numbers[key]))

    def close_port(self, key: Hashable) -> None:
        del self._keys[number := self._numbers.pop(key)]
        self._ask("close_port", number)

    def ports_changed(self) -> bool:
        before, self._changes = self._changes, self._shared[wire.GRAPH_CHANGES]
        return before != self._changes

    def close(self) -> None:
        assert self._process.stdin
        self._write(b"")
        with self._process:
            self._process.stdin.close()
            try:
                self._process.wait(_TO_END)
            except subprocess.TimeoutExpired:
                self._process.kill()
        for descriptor in (self._outgoing, self._incoming, self._alarm, self._bell):
            os.close(descriptor)


def _pipe() -> tuple[int, int]:
    ends = os.pipe()
    for end in ends:
        os.set_blocking(end, False)
    with suppress(OSError, AttributeError):
        fcntl.fcntl(ends[0], fcntl.F_SETPIPE_SZ, _PIPE_SIZE)
    return ends


def _why_it_ended(client: "subprocess.Popen[bytes]") -> str:
    with suppress(subprocess.TimeoutExpired):
        if (status := client.wait(_TO_END)) < 0:
            return f"our own JACK client was killed by signal {-status}; start subclockd again"
    return _GONE
