"""What each request on the control socket does. These run on the clients' own threads."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import cast, get_args

from subclockd.daemon.control.connection import Json
from subclockd.daemon.loading.reloader import Reloader
from subclockd.daemon.player import Player
from subclockd.errors import InputError, find_name, show
from subclockd.score.mappings import Button
from subclockd.score.model.file import Action


def answer(player: Player, reloader: Reloader, status: Callable[[], Json], request: Json) -> Json:
    command, engine, call = request.get("command"), player.engine, player.call
    name = request.get("name", "")
    if not isinstance(name, str):
        raise InputError(f"name = {show(name)}: must be text")

    def mute(now: float) -> None:
        voice = find_name(name, engine.changes.playing(now).voices, "voice")
        engine.changes.set_key(f"{voice}.mute", command == "mute", now)

    match command:
        case "status":
            return status()
        case "reload":
            reloader.load()
        case "load":
            reloader.load(Path(name))
        case "scene" | "hold":
            call(partial(engine.press, Button(command, name)))
        case "release":
            call(engine.changes.let_go)
        case "piece":
            call(lambda now: engine.changes.choose_piece(name, now))
        case "mute" | "unmute":
            call(mute)
        case "set":
            call(lambda now: engine.changes.set_key(name, request.get("value"), now))
        case str() if command in get_args(Action):
            call(partial(engine.press, Button(cast(Action, command))))
        case _:
            raise InputError(f"there is no command {show(command)}")
    return {}
