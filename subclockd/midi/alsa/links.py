"""Connecting and disconnecting ALSA ports, without ever holding up whoever plays.

Opening or closing a hardware port can wait on the device, for 10 s if it is not reading. The kernel
holds the asking client's lock meanwhile. So each such request is made by a spare client, on a
thread of its own, and listing has another client to itself.
"""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from alsa_midi import ALSAError, SequencerClient, SubscriptionQueryType

from subclockd.midi.backend import CLIENT_NAME, Direction, MidiError

Address = tuple[int, int]

_TO_CONNECT = 0.25  # seconds
_TO_FINISH = 0.4


class AlsaLinks:
    def __init__(self) -> None:
        self.lister = SequencerClient(f"{CLIENT_NAME} ports")
        self._spare: list[Any] = []
        self._jobs: list[threading.Thread] = []
        # Each thread is kept under the address of our own port.
        self._connecting: dict[Address, threading.Thread] = {}

    def peers(self, own: Address, direction: Direction) -> set[Address]:
        side = SubscriptionQueryType.READ if direction == "output" else SubscriptionQueryType.WRITE
        return {tuple(each.addr) for each in self.lister.list_port_subscribers(own, side)}

    def connect(self, own: Address, direction: Direction, other: Address) -> None:
        failures: list[Exception] = []

        def subscribe(client: Any) -> None:
            try:
                client.subscribe_port(*_ends(own, direction, other))
            except ALSAError as error:
                failures.append(error)

        if not self._is_connecting(own):
            self._connecting[own] = self._start(subscribe)
            self._connecting[own].join(_TO_CONNECT)
        if self._is_connecting(own):
            raise MidiError("it is slow to open")
        if other not in self.peers(own, direction):
            raise MidiError(str(failures[0]) if failures else "it has gone")

    def _is_connecting(self, own: Address) -> bool:
        return own in self._connecting and self._connecting[own].is_alive()

    def retire(self, own: Address, direction: Direction, close_port: Callable[[], None]) -> None:
        """Disconnect one of our ports from everything. After that it is quick to close."""
        connecting = self._connecting.pop(own, None)

        def unsubscribe(client: Any) -> None:
            if connecting:
                connecting.join()
            for other in self.peers(own, direction):
                with suppress(ALSAError):  # It has just been unplugged.
                    client.unsubscribe_port(*_ends(own, direction, other))
            close_port()

        self._start(unsubscribe)

    def _start(self, work: Callable[[Any], None]) -> threading.Thread:
        def run() -> None:
            with suppress(ALSAError):
                try:
                    client = self._spare.pop()
                except IndexError:
                    client = SequencerClient(f"{CLIENT_NAME} links")
                try:
                    work(client)
                finally:
                    self._spare.append(client)
                    while len(self._spare) > 1:
                        with suppress(IndexError):
                            self._spare.pop().close()

        job = threading.Thread(target=run, name="links", daemon=True)
        self._jobs = [*(each for each in self._jobs if each.is_alive()), job]
        job.start()
        return job

    def close(self) -> bool:
        """Wait for the connection jobs.

        Return False if a device is still draining; all must then be left open, as exiting cuts that
        short.
        """
        deadline = time.monotonic() + _TO_FINISH
        for job in self._jobs:
            job.join(max(deadline - time.monotonic(), 0))
        if any(job.is_alive() for job in self._jobs):
            return False
        for client in (*self._spare, self.lister):
            client.close()
        return True


def _ends(own: Address, direction: Direction, other: Address) -> tuple[Address, Address]:
    return (own, other) if direction == "output" else (other, own)
