"""The ports of a MIDI system, with the clock that each input is sending."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from contextlib import suppress
from typing import NamedTuple

from subclockd.engine.messages import CLOCK
from subclockd.follow.summary import summarise
from subclockd.midi.backend import Backend, Device, Direction, MidiError
from subclockd.midi.matching import selector_for


class ScannedPort(NamedTuple):
    direction: Direction
    name: str
    selector: str
    hardware: bool
    bpm: float | None
    doubled: bool = False


def scan_ports(backend: Backend, listen: float | None) -> list[ScannedPort]:
    sides: dict[Direction, list[Device]] = {
        "input": backend.devices("input"),
        "output": backend.devices("output"),
    }
    heard = _listen(backend, sides["input"], listen) if listen else {}
    ports = []
    for direction, devices in sides.items():
        for device in devices:
            bpm, _, doubled = summarise(heard.get(device, []) if direction == "input" else [])
            selector, hardware = selector_for(device, devices), "usb" in device.socket
            bpm = bpm and round(bpm, 2)
            ports.append(ScannedPort(direction, device.name, selector, hardware, bpm, doubled))
    return ports


def _listen(
    backend: Backend, devices: Sequence[Device], seconds: float
) -> dict[Hashable, list[float]]:
    for device in devices:
        with suppress(MidiError):  # A busy device is still worth listing.
            backend.open(device, "listening", "input", virtual=False)
            backend.connect(device, device)
    pulses: defaultdict[Hashable, list[float]] = defaultdict(list)
    until = backend.now() + seconds
    while (left := until - backend.now()) > 0:
        for arrival, port, data in backend.receive(left):
            if data == CLOCK:
                pulses[port].append(arrival)
    return pulses
