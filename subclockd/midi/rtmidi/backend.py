"""python-rtmidi, as it is for CoreMIDI and Windows. `on_alsa` adds what Linux needs.

Inputs are polled. A callback would deadlock with closing its port, and polling costs no precision,
because the times come from the driver's own deltas.
"""

import sys
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import rtmidi

from subclockd.midi.backend import (
    CLIENT_NAME,
    OVERFLOW,
    Arrival,
    Device,
    Direction,
    MidiError,
    Outgoing,
)
from subclockd.midi.rtmidi.scheduler import ScheduledBackend

_POLL = 0.001
_SCAN = 0.25  # seconds; unplugging is silent
_QUEUE = 8192
_CLOCK_DRIFT = 1e-4  # how fast the driver's clock may part from ours
_SLOWEST_DELIVERY = 0.05
_ENCODING = "utf-8"  # RtMidi gives this on every system, though python-rtmidi guesses otherwise.
# On Windows, closing an input whose device has gone frees its buffers twice. So it is kept here.
_abandoned: list[object] = []


class InputClock:
    """Turns the driver's deltas into times on our clock, by the quickest delivery."""

    def __init__(self) -> None:
        self._stamp = inf

    def stamp(self, delta: float, now: float, last_poll: float) -> float:
        stamp = self._stamp + delta * (1 + _CLOCK_DRIFT)
        self._stamp = now if not last_poll - _SLOWEST_DELIVERY <= stamp <= now else stamp
        return self._stamp


@dataclass
class _Port:
    name: str
    direction: Direction
    clock: InputClock
    handle: Any = None
    address: Hashable = None


class RtMidiBackend(ScheduledBackend):
    name = "rtmidi"
    _missing = "no MIDI system can be opened" + (
        "; run `sudo modprobe snd-seq`" if sys.platform == "linux" else ""
    )

    def __init__(self) -> None:
        apis = {"darwin": rtmidi.API_MACOSX_CORE, "win32": rtmidi.API_WINDOWS_MM}
        self._api = apis.get(sys.platform, rtmidi.API_LINUX_ALSA)
        if self._api not in rtmidi.get_compiled_api():
            raise MidiError(f"this build of python-rtmidi cannot serve the {self.name} back end")
        self._scanners = {side: self._create(side, "scan") for side in ("input", "output")}
        self._ports: dict[Hashable, _Port] = {}
        self._polled = self._scanned = -inf
        super().__init__()

    def _create(self, direction: str, purpose: str = "") -> Any:
        client = f"{CLIENT_NAME} {purpose}".strip()
        try:
            if direction == "output":
                return rtmidi.MidiOut(self._api, client)
            handle = rtmidi.MidiIn(self._api, client, _QUEUE)
        except (rtmidi.RtMidiError, SystemError):
            raise MidiError(self._missing) from None
        # Filter nothing: a filtered message can take its delta with it.
        handle.ignore_types(sysex=False, timing=False, active_sense=False)
        return handle

    def receive(self, timeout: float) -> list[Arrival]:
        deadline = self.now() + timeout
        while not (arrivals := self._poll()):
            if self.now() >= deadline or self._sleep(min(_POLL, deadline - self.now())):
                break
        return arrivals

    def _poll(self) -> list[Arrival]:
        arrivals: list[Arrival] = []
        with self._sending:
            for key, port in self._ports.items():
                while (
                    port.direction == "input" and port.handle and (got := port.handle.get_message())
                ):
                    arrivals.append(
                        (port.clock.stamp(got[1], self.now(), self._polled), key, bytes(got[0]))
                    )
        self._polled = self.now()
        if len(arrivals) >= _QUEUE - 1:  # It has been throwing the newest away.
            return [*(each for each in arrivals if each[2]), (self._polled, None, OVERFLOW)]
        return [arrival for arrival in arrivals if arrival[2]]

    def _emit(self, message: Outgoing) -> None:
        port = self._ports.get(message.route)
        if port and port.handle:
            # The device is unplugged, as the next scan will see. The rest play on.
            with suppress(Exception):
                port.handle.send_message(message.data)

    def _names(self, direction: Direction) -> list[str]:
        try:
            return list(self._scanners[direction].get_ports(_ENCODING))
        except (rtmidi.RtMidiError, UnicodeError):
            return []

    def devices(self, direction: Direction) -> list[Device]:
        own = {port.name for port in self._ports.values()}
        found = self._describe(self._names(direction))
        return [
            d for d in found if d.port and not (d.client.startswith(CLIENT_NAME) and d.port in own)
        ]

    def _describe(self, listed: list[str]) -> list[Device]:
        """Turn port names into devices.

        An address is a name, with how many equal names come before it.
        """
        names = listed
        if self._api == rtmidi.API_WINDOWS_MM:  # RtMidi adds each port's place in the list
            names = [name.removesuffix(f" {place}") for place, name in enumerate(listed)]
        addresses = [(name, names[:place].count(name)) for place, name in enumerate(names)]
        return [
            Device("", address[0], address, address, listed_as=name)
            for name, address in zip(listed, addresses, strict=True)
        ]

    def open(self, key: Hashable, name: str, direction: Direction, virtual: bool) -> None:
        port = _Port(name, direction, InputClock())
        if virtual:
            port.handle, port.address = self._create(direction), "virtual"
            try:
                port.handle.open_virtual_port(name)
            except (rtmidi.RtMidiError, NotImplementedError):
                self._discard(port.handle)
                raise MidiError(
                    "this system has no virtual ports; name a port in the file"
                ) from None
        with self._sending:
            self._ports[key] = port

    def connect(self, key: Hashable, device: Device) -> None:
        old = self._ports[key]
        self.close_port(key)
        self.open(key, old.name, old.direction, virtual=False)
        same = (
            p
            for p in self._ports.values()
            if (p.direction, p.address) == ("output", device.address)
        )
        if old.direction == "output" and (twin := next(same, None)):  # Windows opens it only once
            with self._sending:
                self._ports[key] = replace(twin, name=old.name)
            return
        handle = self._create(old.direction)
        try:
            addresses = [each.address for each in self._describe(handle.get_ports(_ENCODING))]
            handle.open_port(addresses.index(device.address), old.name)
        except (rtmidi.RtMidiError, ValueError) as error:
            self._discard(handle)
            raise MidiError(str(error)) from None
        with self._sending:
            self._ports[key] = _Port(old.name, old.direction, InputClock(), handle, device.address)

    def peers(self, key: Hashable) -> set[Hashable]:
        port = self._ports[key]
        if port.address == "virtual":
            return {port.address}
        return {port.address} & {device.address for device in self.devices(port.direction)}

    def close_port(self, key: Hashable) -> None:
        with self._sending:
            port = self._ports.pop(key)
        if not port.handle or any(each.handle is port.handle for each in self._ports.values()):
            return
        is_fragile = self._api == rtmidi.API_WINDOWS_MM and port.direction == "input"
        if is_fragile and port.address not in [each.address for each in self.devices("input")]:
            _abandoned.append(port.handle)
        else:
            self._discard(port.handle)

    def _discard(self, handle: Any) -> None:
        handle.close_port()
        handle.delete()  # Otherwise its ALSA client and queue would leak.

    def ports_changed(self) -> bool:
        if self.now() < self._scanned + _SCAN:
            return False
        self._scanned = self.now()
        return True

    def close(self) -> None:
        super().close()
        for key in list(self._ports):
            self.close_port(key)
        for scanner in self._scanners.values():
            self._discard(scanner)
