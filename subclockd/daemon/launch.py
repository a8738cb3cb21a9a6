"""`subclockd run`: takes each resource in the order that spoils least if the next one fails."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from subclockd.daemon import runtime
from subclockd.daemon.control.connection import ControlServer, Json
from subclockd.daemon.control.requests import Requests
from subclockd.daemon.daemon import Daemon
from subclockd.daemon.log import Log, to_stderr
from subclockd.daemon.recovery.restart import Recovery
from subclockd.daemon.service import systemd
from subclockd.errors import show
from subclockd.files.performance.loaded import Loaded
from subclockd.midi.choose import open_backend


def launch(
    load: Callable[[], Loaded],
    backend_name: str,
    record: Path | None,
    socket_path: Path | None,
    since: float,
) -> None:
    """Run the daemon until it ends.

    It calls `load` itself, so that no caller keeps the first load in memory after a reload.
    `since` is when this process started, on the monotonic clock.
    """
    loaded = load()
    socket_path = socket_path or runtime.default_socket(loaded.path)
    with ExitStack() as clean_up:
        server = ControlServer(socket_path, open_to_group=runtime.is_service())
        clean_up.callback(server.close)
        backend = open_backend(backend_name)
        log = Log(to_stderr)
        clean_up.callback(log.close)
        clean_up.callback(backend.close)
        recovery = Recovery(runtime.state_file(socket_path), loaded, since, log.write)
        daemon = Daemon(recovery, backend, log, record)
        del loaded

        views: dict[str, Callable[[], Json]] = {
            "status": daemon.status,
            "page": partial(daemon.status, is_for_the_page=True),
            "traffic": daemon.traffic,
        }
        requests = Requests(daemon.player, daemon.reloader, daemon.saver, views)

        def each_round() -> None:
            daemon.reloader.poll()
            requests.end_leases()

        def when_ready() -> None:
            server.serve(requests.answer)
            systemd.notify_playing()
            endpoints = daemon.patchbay.endpoints.values()
            virtual = ", ".join(show(e.name) for e in endpoints if e.connected and not e.selector)
            ports = f"; virtual ports: {virtual}" if virtual else ""
            log.write(f"ready: {daemon.reloader.loaded.path} on {backend.name}{ports}")

        daemon.run(when_ready, each_round)
