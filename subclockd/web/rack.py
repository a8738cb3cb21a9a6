"""The Rack view. Inputs that the daemon does not use are listened to here, while it is open."""

import threading
import time
from collections.abc import Hashable
from contextlib import closing, suppress

from subclockd.daemon.control.connection import Json
from subclockd.daemon.ports.traffic import KEPT, Traffic
from subclockd.errors import UserError, show
from subclockd.midi import BACKENDS
from subclockd.midi.backend import CLIENT_NAME, Backend, Device, MidiError
from subclockd.midi.choose import open_backend
from subclockd.midi.matching import selector_for
from subclockd.web.controls import control_of
from subclockd.web.messages import Heard, Plugged, PortRow, RackReport
from subclockd.web.stage import Stage
from subclockd.web.words import in_words, source

_LINGER, _ROUND, _LOOK_AGAIN = 3.0, 0.1, 1.0  # seconds
_QUIET: Json = {"clocks": [], "messages": []}


class Rack:
    def __init__(self, stage: Stage) -> None:
        self._stage, self._until = stage, 0.0
        self._is_wanted = threading.Event()
        self._devices: list[Plugged] = []
        self._plugged: list[Plugged] = []  # The devices that are in use are listed too.
        self._heard, self._problem = _QUIET, ""
        # CoreMIDI tells of new ports only on the thread that first opened it, so that thread stays.
        threading.Thread(target=self._listen_when_wanted, daemon=True).start()

    def report(self) -> RackReport:
        self._until = time.monotonic() + _LINGER
        self._is_wanted.set()
        used = _QUIET
        with suppress(UserError):
            used = self._stage.ask({"command": "traffic"}) if self._stage.status else _QUIET
        messages = sorted([*used["messages"], *self._heard["messages"]], key=lambda m: -m["age"])
        clocks = used["clocks"] + self._heard["clocks"]

        def mark(direction: str, name: str, otherwise: str) -> str:
            return "♩ clock" if direction == "input" and name in clocks else otherwise

        own = [
            PortRow(
                port["device"] or port["port"] or "Virtual port",
                f"{port['direction']}: {port['name']}",
                mark(port["direction"], port["device"] or port["name"], "✓ ready")
                if port["connected"]
                else "✕ missing",
            )
            for port in (self._stage.status or {}).get("ports", ())
        ]
        others = [
            PortRow(
                each.name,
                f"{each.direction}; in the file, write {show(each.write, whole=True)}",
                mark(each.direction, each.name, ""),
            )
            for each in self._devices
        ]
        heard = [_heard(messages[: last + 1]) for last in range(len(messages))[::-1][:KEPT]]
        return RackReport(self._plugged, self._problem, clocks, heard, own, others)

    def _listen_when_wanted(self) -> None:
        while self._is_wanted.wait():
            self._listen()
            self._is_wanted.clear()

    def _listen(self) -> None:
        name = (self._stage.status or {}).get("backend")
        try:
            with closing(
                open_backend(name if name in BACKENDS else self._stage.backend)
            ) as backend:
                self._problem, traffic, look_at = "", Traffic(), 0.0
                names: dict[Hashable, str] = {}
                while (now := time.monotonic()) < self._until:
                    if now > look_at:
                        look_at = now + _LOOK_AGAIN
                        self._patch(backend, names)
                    time.sleep(_ROUND)
                    traffic.receive(backend.receive(0))
                    self._heard = traffic.report(names, backend.now())
        except Exception as error:  # Whatever a driver does, the next visit tries again.
            self._problem = str(error)
            time.sleep(_LINGER)
        self._heard, self._devices, self._plugged = _QUIET, [], []

    def _patch(self, backend: Backend, names: dict[Hashable, str]) -> None:
        ports = (self._stage.status or {}).get("ports", ())
        used = {(port["direction"], port["device"]) for port in ports}
        spare: list[Device] = []
        plugged = []
        for direction in ("input", "output"):
            devices = backend.devices(direction)
            for each in devices:
                if not each.client.startswith(CLIENT_NAME):
                    write = selector_for(each, devices)
                    plugged.append(Plugged(direction, each.name, write))
                    if direction == "input" and (direction, each.name) not in used:
                        spare.append(each)
        self._plugged = plugged
        self._devices = [each for each in plugged if (each.direction, each.name) not in used]
        for gone in [key for key in names if key not in spare or not backend.peers(key)]:
            backend.close_port(gone)
            del names[gone]
        for each in (each for each in spare if each not in names):
            with suppress(MidiError):  # A busy device is still worth listing.
                backend.open(each, "listening", "input", virtual=False)
                names[each] = each.name
                backend.connect(each, each)


def _heard(messages: list[Json]) -> Heard:
    """Describe the last of these messages, in the light of those that came before it."""
    age, port, numbers = (messages[-1][key] for key in ("age", "port", "bytes"))
    same_port = [bytes(each["bytes"]) for each in messages if each["port"] == port]
    data = same_port[-1]
    return Heard(age, port, numbers, in_words(data), source(data), control_of(same_port))
