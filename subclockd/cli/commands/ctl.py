import json
import tomllib
from argparse import Namespace
from pathlib import Path

from subclockd.cli.daemons import find_daemon
from subclockd.cli.parser import CTL_ACTIONS
from subclockd.daemon.control.connection import Json, ask
from subclockd.errors import InputError

_LOAD_PATIENCE = 130.0


def run(arguments: Namespace) -> None:
    action, words = arguments.action, arguments.words
    if len(words) != len(CTL_ACTIONS[action]):
        raise InputError(f"usage: subclockd ctl {' '.join((action, *CTL_ACTIONS[action]))}")
    request: Json = {"command": action}
    if words:
        request["name"] = str(Path(words[0]).absolute()) if action == "load" else words[0]
    if action == "set":
        request["value"] = _value(words[1])
    path = find_daemon(arguments.socket)
    if action in ("load", "reload"):
        ask(path, request, _LOAD_PATIENCE)
    else:
        ask(path, request)


def _value(text: str) -> object:
    """As the file would read it, except that text needs no quotes."""
    try:
        written = text.lower() if text.lower() in ("true", "false") else text
        value = tomllib.loads(f"value = {written}")["value"]
        json.dumps(value)  # a date is valid TOML too
    except (ValueError, TypeError, RecursionError):
        return text
    return value
