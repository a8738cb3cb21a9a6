"""python-rtmidi on ALSA.

Its calls keep the interpreter lock, so one that waited on a device would freeze every thread.
All its ports are therefore virtual ones, and `alsa_links` connects and disconnects them.
"""

from collections.abc import Hashable
from functools import partial
from typing import cast

from subclockd.midi.alsa.devices import other_ports
from subclockd.midi.alsa.links import Address, AlsaLinks
from subclockd.midi.backend import Device, Direction, MidiError
from subclockd.midi.rtmidi.backend import RtMidiBackend


class RtMidiOnAlsa(RtMidiBackend):
    def __init__(self) -> None:
        super().__init__()
        self._links = AlsaLinks()
        self._own: dict[Hashable, tuple[Address, Direction]] = {}

    def devices(self, direction: Direction) -> list[Device]:
        own = {address for address, _ in self._own.values()}
        return [d for d in other_ports(self._links.lister, direction) if d.address not in own]

    def open(self, key: Hashable, name: str, direction: Direction, virtual: bool) -> None:
        def ours() -> set[Hashable]:
            side: Direction = "input" if direction == "output" else "output"
            return {d.address for d in other_ports(self._links.lister, side, this_process=True)}

        before = ours()
        super().open(key, name, direction, virtual=True)
        if not (new := ours() - before):
            super().close_port(key)
            raise MidiError("its port could not be made")
        self._own[key] = cast(Address, new.pop()), direction

    def connect(self, key: Hashable, device: Device) -> None:
        self._links.connect(*self._own[key], cast(Address, device.address))

    def peers(self, key: Hashable) -> set[Hashable]:
        return set(self._links.peers(*self._own[key]))

    def close_port(self, key: Hashable) -> None:
        with self._sending:
            port = self._ports.pop(key)
        self._links.retire(*self._own.pop(key), partial(self._discard, port.handle))

    def close(self) -> None:
        super().close()
        self._links.close()
