import json
import sys
from argparse import Namespace
from pathlib import Path

from subclockd.cli.parser import CTL_ACTIONS
from subclockd.daemon.control.connection import Json, ask
from subclockd.daemon.control.finding import find_daemon
from subclockd.errors import InputError, plain

_LOAD_PATIENCE = 130.0


def run(arguments: Namespace) -> None:
    action, words = arguments.action, arguments.words
    usage = CTL_ACTIONS[action]
    fewest = sum(word[0] != "[" for word in usage)
    is_group = any("..." in word for word in usage)
    request: Json = {"command": action}
    if action == "record" and words[1:] and words[-1] == "steps":
        request["value"] = words.pop()
    is_odd = action == "record" and any("." not in each for each in words[1:])
    if len(words) < fewest or (len(words) > len(usage) and not is_group) or is_odd:
        raise InputError(f"usage: subclockd ctl {' '.join((action, *usage))}")
    if words:
        request["name"] = str(Path(words[0]).absolute()) if action == "load" else words[0]
    if words[1:]:
        request |= {"name": words} if is_group else {"value": _value(words[1])}
    if arguments.wait:
        request["wait"] = _value(arguments.wait)
    if arguments.land:
        request["land"] = _value(arguments.land)
    path = find_daemon(arguments.socket)
    reply = (
        ask(path, request, _LOAD_PATIENCE)
        if action in ("load", "reload", "save")
        else ask(path, request)
    )
    if action == "save":
        print(plain(reply["scene"]))
        if warning := reply.get("warning"):
            print(f"subclockd: warning: {plain(warning)}", file=sys.stderr)


def _value(text: str) -> object:
    """Parse a value as the file would, except that text needs no quotes."""
    import tomli

    try:
        written = text.lower() if text.lower() in ("true", "false") else text
        value = tomli.loads(f"value = {written}")["value"]
        json.dumps(value)  # A date is valid TOML too.
    except (ValueError, TypeError, RecursionError):
        return text
    return value
