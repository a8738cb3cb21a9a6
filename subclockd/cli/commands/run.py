from argparse import Namespace

from subclockd.cli.terminal import protect
from subclockd.daemon.launch import launch
from subclockd.files.performance import load_performance


def run(arguments: Namespace) -> None:
    loaded = load_performance(arguments.file)
    protect(arguments.record, loaded.path, *loaded.named_files)
    launch(loaded, arguments.backend, arguments.record, arguments.socket, arguments.started)
