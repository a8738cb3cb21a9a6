"""The ALSA sequencer: the default on Linux, and the tuned path."""

import errno
import time
from collections.abc import Hashable, Sequence
from typing import Any, cast

from alsa_midi import (
    READ_PORT,
    SYSTEM_ANNOUNCE,
    WRITE_PORT,
    ALSAError,
    PortCaps,
    PortType,
    SequencerClient,
)

from subclockd.midi.alsa import events as alsa_events
from subclockd.midi.alsa.devices import other_ports
from subclockd.midi.alsa.links import Address, AlsaLinks
from subclockd.midi.alsa.queue import AlsaQueue
from subclockd.midi.backend import (
    CLIENT_NAME,
    OVERFLOW,
    SWAP,
    Arrival,
    Backend,
    Device,
    Direction,
    MidiError,
    Outgoing,
)

_LAST_WORDS = 0.03  # The kernel discards what a client has queued when it closes.
_PORT_TYPE = PortType.MIDI_GENERIC | PortType.APPLICATION


class AlsaBackend(Backend):
    name = "alsa"

    def __init__(self) -> None:
        try:
            self._client = SequencerClient(CLIENT_NAME)
            self._queue = AlsaQueue(self._client)
            self._links = AlsaLinks()
            notices = self._client.create_port("notices", PortCaps.WRITE | PortCaps.NO_EXPORT, 0)
            notices.connect_from(SYSTEM_ANNOUNCE)
        except ALSAError as error:
            raise MidiError(_explain(error)) from None
        self._notices = notices
        self._queue.echo_port = notices.port_id
        self._ports: dict[Hashable, tuple[Any, Direction]] = {}
        self._outputs: dict[Hashable, int] = {}
        self._inputs: dict[int, Hashable] = {}
        self._changed = True
        if not AlsaQueue.has_fine_timer():
            self.advice = ["notes may be up to 4 ms late; run `sudo modprobe snd-hrtimer`"]

    def now(self) -> float:
        return self._queue.now()

    def wake(self) -> None:
        self._queue.wake()

    def receive(self, timeout: float) -> list[Arrival]:
        arrivals: list[Arrival] = []
        for kind, seconds, port, payload in self._queue.wait(timeout):
            if kind in alsa_events.ANNOUNCEMENTS:
                self._changed = True
            elif kind == alsa_events.OVERFLOW:
                self._changed = True  # Notices of hot-plugging went with the rest.
                arrivals.append((seconds, None, OVERFLOW))
            elif (key := self._inputs.get(port)) and (data := alsa_events.decode(kind, payload)):
                arrivals.append((seconds, key, data))
        return arrivals

    def send(self, messages: Sequence[Outgoing]) -> None:
        self._queue.send(
            (message.seconds, port, message.data)
            for message in messages
            if (port := self._outputs.get(message.route)) is not None
        )

    def recall(self, keep_until: float = 0.0, to_replace: bool = False) -> float:
        return self._queue.recall(keep_until, SWAP if to_replace else 0.0)

    def devices(self, direction: Direction) -> list[Device]:
        return [
            d
            for d in other_ports(self._links.lister, direction)
            if d.unit != self._client.client_id
        ]

    def open(self, key: Hashable, name: str, direction: Direction, virtual: bool) -> None:
        name = name.encode()[:63].decode(errors="ignore")  # ALSA would cut it mid-character
        try:
            if direction == "output":
                port = self._client.create_port(name, READ_PORT, _PORT_TYPE)
                self._outputs[key] = port.port_id
            else:
                stamps = {"timestamping": True, "timestamp_real": True}
                port = self._client.create_port(
                    name, WRITE_PORT, _PORT_TYPE, timestamp_queue=self._queue.id, **stamps
                )
                self._inputs[port.port_id] = key
        except ALSAError as error:
            raise MidiError(str(error)) from None
        self._ports[key] = port, direction

    def connect(self, key: Hashable, device: Device) -> None:
        self._links.connect(*self._own(key), cast(Address, device.address))

    def _own(self, key: Hashable) -> tuple[Address, Direction]:
        port, direction = self._ports[key]
        return (port.client_id, port.port_id), direction

    def peers(self, key: Hashable) -> set[Hashable]:
        return set(self._links.peers(*self._own(key)))

    def close_port(self, key: Hashable) -> None:
        own = self._own(key)
        port, _ = self._ports.pop(key)
        self._outputs.pop(key, None)
        self._inputs.pop(port.port_id, None)
        self._links.retire(*own, port.close)

    def ports_changed(self) -> bool:
        changed, self._changed = self._changed, False
        return changed

    def close(self) -> None:
        self._queue.wait(0)
        time.sleep(_LAST_WORDS)
        for key in list(self._ports):
            self.close_port(key)
        if self._links.close():
            self._notices.close()
            self._queue.close()
            self._client.close()


def _explain(error: Any) -> str:
    if -error.errnum in (errno.EACCES, errno.EPERM):
        return (
            "no permission to use the ALSA sequencer (/dev/snd/seq); "
            "run `sudo usermod -aG audio $USER` and log in again"
        )
    if -error.errnum in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        return "there is no ALSA sequencer (/dev/snd/seq); run `sudo modprobe snd-seq`"
    return f"the ALSA sequencer cannot be used: {error}"
