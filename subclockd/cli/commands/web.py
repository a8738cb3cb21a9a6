import asyncio
import os
from argparse import Namespace
from contextlib import suppress

from subclockd.daemon.control.finding import find_daemon, live_sockets
from subclockd.daemon.service import systemd
from subclockd.errors import InputError, UserError
from subclockd.installing import needs_extra
from subclockd.web.address import addresses, announce, is_service, key_file, lasting_key, listen
from subclockd.web.stage import Stage


def run(arguments: Namespace) -> None:
    try:
        from subclockd.web.server import serve
    except ImportError as error:
        raise UserError(needs_extra("the page", "web", error)) from None
    file = arguments.file
    is_there = not file or file.is_dir() or (file.is_file() and file.suffix.lower() == ".toml")
    if not is_there and not is_service():  # A box keeps its page, whatever has been deleted.
        raise InputError(
            f"{file}: there is no such .toml file or folder; `subclockd init` writes one"
        )
    if not file and len(live_sockets()) > 1:
        find_daemon(arguments.socket)
    with suppress(AttributeError):
        os.nice(5)  # The music comes first, even where it has no real-time priority.
    with listen(arguments.listen) as listener, suppress(KeyboardInterrupt):
        key = lasting_key(key_file(), arguments.new_key)
        host, port = listener.getsockname()[:2]
        announce(addresses(host, port, key))
        systemd.notify("READY=1")
        asyncio.run(serve(listener, key, Stage(file, arguments.socket, arguments.backend)))
