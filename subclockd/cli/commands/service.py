from argparse import Namespace
from importlib import import_module

from subclockd.cli.commands.init import found_ports, starter
from subclockd.errors import UserError, plain
from subclockd.installing import needs_extra
from subclockd.setup import service
from subclockd.setup.steps import Steps
from subclockd.web.address import KEY_FILE, PORT, address, announce


def run(arguments: Namespace) -> None:
    steps = Steps(arguments.dry_run, lambda line: print(plain(line), flush=True))
    if arguments.action == "remove":
        service.remove(arguments.name, steps)
        return
    if arguments.web:
        try:
            import_module("subclockd.web.server")
        except ImportError as error:
            raise UserError(needs_extra("the page", "web", error)) from None
    service.install(arguments.file, steps, lambda: starter(found_ports("auto")), arguments.web)
    if arguments.web and not arguments.dry_run:
        print("the page is at this address; bookmark it, as it holds the key:")
        announce(address("0.0.0.0", PORT, (service.PAGE_STATE / KEY_FILE).read_text().strip()))
