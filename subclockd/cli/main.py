"""The entry point: parse the command line, run one command, turn failures into messages."""

import errno
import io
import os
import sys
import time
from collections.abc import Sequence
from importlib import import_module

from subclockd.cli.complaining import complain
from subclockd.cli.parser import build_parser
from subclockd.errors import UserError


def _fill_closed_streams() -> None:
    """Open the null device on each closed standard stream.

    Otherwise the next file to be opened would take its number. Printing results still fails.
    """
    for name, access in (("stdin", os.O_RDONLY), ("stdout", os.O_RDONLY), ("stderr", os.O_WRONLY)):
        if getattr(sys, name) is None:
            descriptor = os.open(os.devnull, access)
            os.set_inheritable(descriptor, True)
            setattr(sys, name, os.fdopen(descriptor, "r" if name == "stdin" else "w"))


def main(argv: Sequence[str] | None = None) -> int:
    started = time.monotonic()
    _fill_closed_streams()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            arguments = build_parser().parse_args(argv)
        finally:
            sys.stdout.flush()  # --help and --version end in there
        arguments.started = started
        import_module(f"subclockd.cli.commands.{arguments.command}").run(arguments)
        sys.stdout.flush()
    except UserError as error:
        for line in error.lines:
            complain(line)
        return error.exit_status
    except KeyboardInterrupt:
        return 1
    except MemoryError:
        complain("out of memory")
        return 1
    except OSError as error:
        # Or Python would try to flush standard output again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 0  # The reader has gone, as with `| head`.
        closed = error.errno == errno.EBADF and not error.filename
        reason = "it is closed" if closed else error.strerror
        complain(f"{error.filename or 'standard output'}: {reason}")
        return 1
    return 0
