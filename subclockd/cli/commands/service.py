from argparse import Namespace
from importlib import import_module

from subclockd.cli.commands.init import found_ports, starter
from subclockd.errors import UserError, plain
from subclockd.installing import needs_extra
from subclockd.setup import installed, service
from subclockd.setup.steps import Steps
from subclockd.web.address import KEY_FILE, PORT, addresses, announce


def run(arguments: Namespace) -> None:
    if arguments.action == "status":
        _print_status()
        return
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
        announce(_page_address())


def _page_address() -> list[str]:
    return addresses("0.0.0.0", PORT, (installed.PAGE_STATE / KEY_FILE).read_text().strip())


def _print_status() -> None:
    if not (enabled := installed.enabled_units()):
        print("nothing is installed; `sudo subclockd service install FILE` plays a piece at boot")
    for unit in enabled:
        print(plain(f"{installed.piece_of(unit)}: {installed.state_of(unit)}"))
    if not (piece := installed.piece_of_the_page()):
        if enabled:
            print("there is no page; `sudo subclockd service install --web` adds it")
        return
    print(plain(f"the page, for {piece}: {installed.state_of(installed.PAGE)}"))
    try:
        announce(_page_address())
    except PermissionError:
        print("its address holds the key, so only `sudo subclockd service status` shows it")
    except FileNotFoundError:
        print("it has no address until it has run")
