"""What each request on the control socket does. These run on the clients' own threads."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from subclockd.daemon.control.connection import Json
from subclockd.daemon.control.leases import Leases
from subclockd.daemon.loading.reloader import Reloader
from subclockd.daemon.loading.saver import Saver
from subclockd.daemon.player import Player
from subclockd.errors import InputError, UserError, show
from subclockd.score.checking.mistakes import reported_at
from subclockd.score.checking.validate import validate_key
from subclockd.score.compiling.knob_builder import default_knob
from subclockd.score.controls.mappings import Button
from subclockd.score.live.changes import Audition, Fire
from subclockd.score.live.drafts import checked_table, drafted_voice
from subclockd.score.live.saving import as_evolved, as_written, without_fills
from subclockd.score.model.actions import ACTIONS
from subclockd.score.model.file import MappingSpec
from subclockd.score.model.values import BASE_SCENE
from subclockd.timebase.ticks import FASTEST_BPM, SLOWEST_BPM

_AT_ONCE = ("load", "reload", "release")


@dataclass
class Requests:
    player: Player
    reloader: Reloader
    saver: Saver
    views: dict[str, Callable[[], Json]]  # commands that only look
    leases: Leases = field(default_factory=Leases)

    def answer(self, request: Json) -> Json:
        command, name, wait = request.get("command"), request.get("name", ""), request.get("wait")
        if not isinstance(command, str):
            raise InputError(f"there is no command {show(command)}")
        action = ACTIONS.get(command)
        is_group = isinstance(name, list) and action and action.target and action.target.may_be_list
        names = name if is_group and name else [name]
        if not all(isinstance(each, str) for each in names):
            raise InputError(f"name = {show(name)}: must be text")
        if wait is not None:
            wait = validate_key(MappingSpec, "wait", wait, ())
            if (action and not action.can_wait) or command in (*self.views, *_AT_ONCE):
                raise InputError(f"{command} takes no wait")
        if (land := request.get("land")) is not None:
            land = validate_key(MappingSpec, "land", land, ())
            if command != "fire" or wait:
                raise InputError("land goes only with fire, and not with wait")
        if (
            isinstance(expires := request.get("expires"), int | float)
            and time.monotonic() > expires
        ):
            raise UserError("that press came over a second late, so it was dropped")
        if command == "audition":
            return self._audition(name, request)
        if command == "tune":
            return self._tune(name)
        if command in self.views:
            return self.views[command]()
        if command == "save":
            live_state, tick = self.player.call(self.player.engine.presses.to_save_as_a_scene)
            scene, warning = self.saver.save(live_state, tick, name or None)
            return {"scene": scene} | ({"warning": warning} if warning else {})
        if command == "hold" and request.get("lease") and self.leases.renew(name):
            return {}
        if command == "release":
            self.leases.cancel(name)
        if command in ("reload", "load"):
            self.reloader.load(Path(name) if command == "load" else None)
        else:
            pressed = request.get("at")
            age = max(time.monotonic() - pressed, 0) if isinstance(pressed, int | float) else 0
            self.player.call(
                partial(
                    self._steer,
                    Button(command, tuple(names), wait, land=land),
                    request.get("value"),
                    age,
                )
            )
        return {}

    def _audition(self, name: str, request: Json) -> Json:
        """Play a voice from the page's tables, which are checked on this thread."""
        engine, given = self.player.engine, request.get("value")
        live_state, tick = self.player.call(engine.presses.to_save)
        performance, launcher = live_state.performance, engine.changes.launcher
        if not isinstance(given, dict):
            raise InputError(f"{show(given)}: must be a voice's tables, by scene")
        name = performance.names.voice(name)
        if live_state.taken_back.get(name) != request.get("taken_back"):
            return {}  # The tables are from before a revert, which the server has yet to see.
        tables = {scene: checked_table(scene, table) for scene, table in given.items()}
        if "cc" in tables.get(BASE_SCENE, ()):  # The file's own has numbers in place of names.
            tables[BASE_SCENE]["cc"] = drafted_voice(performance, BASE_SCENE, name, tables).spec.cc
        live_state.check_when(name, [each["when"] for each in tables.values() if "when" in each])
        change = Audition(name, tables, tuple(map(str, request.get("taken_over") or ())))
        after = change.apply(live_state, tick)
        if (after.by_hand, after.taken_back) == (live_state.by_hand, live_state.taken_back):
            return {}
        heard = live_state.scene_at(tick).name
        drafted_voice(performance, heard, name, after.by_hand.drafts.get(name, {}))
        self.player.call(
            lambda now: launcher.make(change, None, launcher.launch_tick(None, now), now)
        )
        return {}

    def _tune(self, name: str) -> Json:
        """Return the `loop` that would freeze a voice's random choices as they were last heard."""
        live_state, tick = self.player.call(self.player.engine.presses.to_save)
        voice = without_fills(live_state, tick)[live_state.performance.names.voice(name)]
        return {"loop": as_written(as_evolved(voice, voice.spec, tick - live_state.origin).loop)}

    def end_leases(self) -> None:
        for name in self.leases.take_expired():
            with suppress(UserError):
                self.answer({"command": "release", "name": name})

    def _steer(self, asked: Button, value: object, age: float, now: float) -> None:
        """Carry out a command on the player thread. `age` is the seconds since it was pressed."""
        engine, knobs = self.player.engine, self.player.engine.changes.knobs
        command, name, wait = asked.does, asked.target, asked.wait
        match command:
            case "release":
                engine.presses.release(now, name)
            case "call-off":
                engine.changes.launcher.call_off(Fire(name).subject, now)
            case "set":
                knobs.set_key(name, value, now, wait)
            case "add":
                knobs.add_amount(name, value, now, wait)
            case "toggle" if value == "fill":  # The page's, as a voice may have the same name.
                engine.presses.press(asked, now)
            case "turn":
                if type(value) is not int or abs(value) > 127:
                    raise InputError(f"{show(value)}: must be a number of clicks, from -127 to 127")
                with reported_at((), None):
                    piece = engine.arrangement.current.performance
                    knob = default_knob(*knobs.target(name), piece.names).within(piece.most_steps)
                if knob.key == "bpm":
                    knob = replace(knob, low=SLOWEST_BPM, high=FASTEST_BPM)
                knobs.click(replace(knob, wait=wait), value, now)
                knobs.apply(now)
            case "record":
                names = engine.arrangement.current.names
                with reported_at(()):
                    voice, keys = names.recorded(asked.targets)
                engine.presses.press(
                    asked._replace(targets=(voice,), keys=keys, steps=value == "steps"), now
                )
            case _ if command in ACTIONS:
                targets = engine.arrangement.current.performance.names.typed(
                    command, [*asked.targets]
                )
                engine.presses.press(asked._replace(targets=targets), now, now - age)
            case _:
                raise InputError(f"there is no command {show(command)}")
