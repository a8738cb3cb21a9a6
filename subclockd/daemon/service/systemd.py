"""Telling systemd how we are (the sd_notify protocol). Without systemd it does nothing."""

import os
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_played = threading.Event()


def notify(message: str) -> None:
    address = os.environ.get("NOTIFY_SOCKET")
    if not address or not hasattr(socket, "AF_UNIX"):
        return
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.setblocking(False)
        channel.sendto(message.encode(), "\0" + address[1:] if address[0] == "@" else address)


def notify_playing() -> None:
    _played.set()
    notify("READY=1")


def has_played() -> bool:
    return _played.is_set()


@contextmanager
def alive_meanwhile() -> Iterator[None]:
    """Keeps the watchdog content during work that is long but sure to end."""
    done = threading.Event()

    def reassure() -> None:
        while not done.wait(1):
            notify("WATCHDOG=1")

    threading.Thread(target=reassure, name="watchdog", daemon=True).start()
    try:
        yield
    finally:
        done.set()
