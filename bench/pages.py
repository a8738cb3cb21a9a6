"""What pages do to the server, with no browser: a real one is on the phone, not on the board."""

import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import cycle

from wsproto import ConnectionType, WSConnection, events

from tests.support.page import Served, fetch
from tests.support.processes import Running, wait_for


@contextmanager
def repeating(*chores: Callable[[], object]) -> Iterator[None]:
    done, failures = threading.Event(), []

    def repeat(chore: Callable[[], object]) -> None:
        try:
            while not done.is_set():
                chore()
        except Exception as error:
            failures.append(error)

    threads = [threading.Thread(target=repeat, args=[each]) for each in chores]
    for thread in threads:
        thread.start()
    yield
    done.set()
    for thread in threads:
        thread.join()
    assert not failures, failures


def watcher(served: Served) -> Callable[[], None]:
    connection = socket.create_connection(("127.0.0.1", served.port))
    page = WSConnection(ConnectionType.CLIENT)
    connection.sendall(page.send(events.Request("page", served.url[len(served.site) :] + "live")))

    def read() -> None:
        page.receive_data(connection.recv(65536))
        for event in page.events():
            assert not isinstance(event, events.RejectConnection | events.CloseConnection)
            if isinstance(event, events.Ping):
                connection.sendall(page.send(event.response()))

    return read


@contextmanager
def three_pages(daemon: Running) -> Iterator[None]:
    with Served("--socket", daemon.socket) as served:

        def type_and_save() -> None:
            for _ in range(10):
                served.type(served.job("open")["file"]["text"] + "\n#")
                assert not served.job("check")["mistakes"] and served.job("preview")["notes"]
                time.sleep(0.2)
            assert "error" not in served.job("save")

        with repeating(type_and_save, *(watcher(served) for _ in range(3))):
            yield
    assert "reloaded" in daemon.log


@contextmanager
def dragged(daemon: Running) -> Iterator[None]:
    """The snare's ring goes to and fro between 3 and 13 steps."""
    counts = cycle([*range(3, 13), *range(13, 3, -1)])
    with Served("--socket", daemon.socket) as served:
        wait_for(lambda: served.job("open").get("name") == daemon.file.name)
        asked = {"name": daemon.file.name, "voice": "snare"}

        def drag() -> None:
            touch = {"key": "steps", "value": next(counts)}
            assert served.job("touch", **asked, touch=touch, continues=True)["ring"]
            time.sleep(0.03)

        with repeating(drag, watcher(served)):
            yield
    assert daemon.status()["drafts"]


@contextmanager
def abused(daemon: Running) -> Iterator[None]:
    """Flooded for 10 s, hung for 8, and then killed."""
    with Served("--socket", daemon.socket) as served:
        wait_for(lambda: served.job("open"))

        def flood() -> None:
            with suppress(OSError):
                fetch(served.site)
                served.job("open")

        def abuse() -> None:
            with repeating(flood, flood):
                time.sleep(10)
            for blow in (signal.SIGSTOP, signal.SIGKILL):
                served.process.send_signal(blow)
                time.sleep(8)

        thread = threading.Thread(target=abuse)
        thread.start()
        yield
        thread.join()
