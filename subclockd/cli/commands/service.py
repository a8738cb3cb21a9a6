from argparse import Namespace

from subclockd.cli.commands.init import found_ports, starter
from subclockd.errors import plain
from subclockd.setup import service
from subclockd.setup.steps import Steps


def run(arguments: Namespace) -> None:
    steps = Steps(arguments.dry_run, lambda line: print(plain(line), flush=True))
    if arguments.action == "install":
        service.install(arguments.file, steps, lambda: starter(found_ports("auto")))
    else:
        service.remove(arguments.name, steps)
