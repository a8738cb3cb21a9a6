"""What each request on the control socket does. These run on the clients' own threads."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, cast, get_args

from subclockd.daemon.control.connection import Json
from subclockd.daemon.control.leases import Leases
from subclockd.daemon.loading.reloader import Reloader
from subclockd.daemon.loading.saver import Saver
from subclockd.daemon.player import Player
from subclockd.errors import InputError, UserError, find_name, show
from subclockd.score.mapping_builder import AT_ONCE, default_knob
from subclockd.score.mappings import Button
from subclockd.score.mistakes import blaming
from subclockd.score.model.file import Action, MappingSpec
from subclockd.score.validate import validate_key

_BUTTONS = ("scene", "hold", "fire", "piece", "record", *get_args(Action))


@dataclass
class Requests:
    player: Player
    reloader: Reloader
    saver: Saver
    views: dict[str, Callable[[], Json]]  # commands that only look
    leases: Leases = field(default_factory=Leases)

    def answer(self, request: Json) -> Json:
        command, name, wait = request.get("command"), request.get("name", ""), request.get("wait")
        if not isinstance(name, str):
            raise InputError(f"name = {show(name)}: must be text")
        if not isinstance(command, str):
            raise InputError(f"there is no command {show(command)}")
        if wait is not None:
            wait = validate_key(MappingSpec, "wait", wait, ())
            if command in (*AT_ONCE, *self.views, "load", "reload", "release"):
                raise InputError(f"{command} takes no wait")
        if command in self.views:
            return self.views[command]()
        if command == "save":
            selection, tick = self.player.call(self.player.engine.panel.to_save)
            return {"scene": self.saver.save(selection, tick, name or None)}
        if command == "hold" and request.get("lease") and self.leases.renew(name):
            return {}
        if command == "release":
            self.leases.cancel(name)
        if command in ("reload", "load"):
            self.reloader.load(Path(name) if command == "load" else None)
        else:
            self.player.call(partial(self._steer, command, name, wait, request.get("value")))
        return {}

    def end_leases(self) -> None:
        for name in self.leases.take_expired():
            with suppress(UserError):
                self.answer({"command": "release", "name": name})

    def _steer(self, command: str, name: str, wait: Any, value: object, now: float) -> None:
        engine, knobs = self.player.engine, self.player.engine.changes.knobs
        match command:
            case "release" if name:
                engine.panel.release(now, Button("hold", name))
                engine.panel.release(now, Button("record", name))
            case "release":
                engine.panel.release(now)
            case "mute" | "unmute" | "toggle":
                voices = engine.changes.playing(now).voices
                voice = find_name(
                    name if name in voices else name.removesuffix(".mute"), voices, "voice"
                )
                if command == "toggle":
                    knobs.toggle_mute(voice, now, wait)
                else:
                    knobs.set_key(f"{voice}.mute", command == "mute", now, wait)
            case "set":
                knobs.set_key(name, value, now, wait)
            case "turn":
                if type(value) is not int or abs(value) > 127:
                    raise InputError(f"{show(value)}: must be a number of clicks, from -127 to 127")
                with blaming((), None):
                    knob = default_knob(*knobs.target(name, now))
                knobs.click(replace(knob, wait=wait), value, now)
                knobs.apply(now)
            case _ if command in _BUTTONS:
                engine.panel.press(Button(cast(Action, command), name, wait, value == "steps"), now)
            case _:
                raise InputError(f"there is no command {show(command)}")
