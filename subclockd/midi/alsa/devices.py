"""Lists the ALSA sequencer's ports.

alsa-midi's own listing fails as a whole on one name that is not UTF-8, and ALSA cuts long names in
mid-character.
"""

import os
from collections.abc import Iterator
from typing import Any

from alsa_midi import READ_PORT, WRITE_PORT, PortCaps, alsa, ffi

from subclockd.midi.backend import Device, Direction
from subclockd.midi.matching import usb_socket

_SYSTEM_CLIENT = 0


def allocate(kind: str) -> Any:
    """Allocate one of libasound's opaque structures, which is freed when it is no longer used."""
    pointer = ffi.new(f"snd_seq_{kind}_t **")
    getattr(alsa, f"snd_seq_{kind}_malloc")(pointer)
    return ffi.gc(pointer[0], getattr(alsa, f"snd_seq_{kind}_free"))


def _text(name: Any) -> str:
    return str(ffi.string(name).decode(errors="ignore"))


def other_ports(own: Any, direction: Direction, this_process: bool = False) -> Iterator[Device]:
    """Yield the ports of all clients but `own`, or of those in this process only."""
    needed = READ_PORT if direction == "input" else WRITE_PORT
    client, port = allocate("client_info"), allocate("port_info")
    alsa.snd_seq_client_info_set_client(client, _SYSTEM_CLIENT)
    while alsa.snd_seq_query_next_client(own.handle, client) >= 0:
        number = alsa.snd_seq_client_info_get_client(client)
        if number == own.client_id:
            continue
        if this_process and alsa.snd_seq_client_info_get_pid(client) != os.getpid():
            continue
        name = _text(alsa.snd_seq_client_info_get_name(client))
        socket = usb_socket(alsa.snd_seq_client_info_get_card(client))
        alsa.snd_seq_port_info_set_client(port, number)
        alsa.snd_seq_port_info_set_port(port, -1)
        while alsa.snd_seq_query_next_port(own.handle, port) >= 0:
            abilities = alsa.snd_seq_port_info_get_capability(port)
            if abilities & (needed | PortCaps.NO_EXPORT) == needed:
                address = number, alsa.snd_seq_port_info_get_port(port)
                port_name = _text(alsa.snd_seq_port_info_get_name(port))
                yield Device(name, port_name, address, number, socket)
