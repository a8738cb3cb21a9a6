"""What each request on the control socket does. These run on the clients' own threads."""

from collections.abc import Callable
from pathlib import Path

from subclockd.daemon.control.connection import Json
from subclockd.daemon.loading.reloader import Reloader
from subclockd.daemon.player import Player
from subclockd.errors import InputError, find_name, show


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
        case "scene":
            call(lambda now: engine.changes.choose_scene(name, now))
        case "mute" | "unmute":
            call(mute)
        case "set":
            call(lambda now: engine.changes.set_key(name, request.get("value"), now))
        case "start":
            call(engine.start)
        case "stop":
            call(engine.stop)
        case "panic":
            call(engine.panic)
        case _:
            raise InputError(f"there is no command {show(command)}")
    return {}
