"""The daemon as the pages see it. One poll serves them all, and none is made for nobody."""

import asyncio
import json
from contextlib import suppress
from pathlib import Path

from subclockd.daemon.control.connection import Json, ask
from subclockd.daemon.control.finding import find_daemon, live_sockets
from subclockd.errors import InputError, UserError, show

_POLL, _RETRY = 0.06, 0.4  # seconds
_PATIENCE, _TO_SAVE = 2.0, 30.0
_COMMANDS = ("scene", "hold", "release", "fire", "piece", "mute", "unmute")
_ACTIONS = ("start", "stop", "tap", "save", "panic")


class Stage:
    def __init__(self, file: Path | None, socket: Path | None) -> None:
        self.watchers = 0
        self.news = ""  # the latest, as JSON
        self.status: Json | None = None
        self.changed = asyncio.Condition()
        self._file, self._given, self._socket = file and file.absolute(), socket, socket
        self._playing: Path | None = None
        self._wanted = asyncio.Event()

    @property
    def file(self) -> Path:
        if not (file := self._file or self._playing):
            raise UserError("no daemon is running, and no file was named: `subclockd web FILE`")
        return file

    @property
    def root(self) -> Path:
        """What the daemon plays, if that is in the same folder."""
        playing = self._playing if self.status else None
        return playing if playing and playing.parent == self.file.parent else self.file

    def _find(self) -> Path:
        if not self._file:
            return find_daemon(None)
        for socket in live_sockets():
            with suppress(UserError):
                status = ask(socket, {"command": "status"}, _PATIENCE)
                files = (Path(status[key]).resolve() for key in ("file", "started_with"))
                if self._file.resolve() in files:
                    return socket
        raise UserError(f"no daemon is playing {self._file.name}; `subclockd run` starts one")

    def ask(self, request: Json, patience: float = _PATIENCE) -> Json:
        self._socket = socket = self._socket or self._find()
        return ask(socket, request, patience)

    async def steer(self, command: object, name: object) -> Json:
        if command not in (*_COMMANDS, *_ACTIONS):
            raise InputError(f"there is no command {show(command)}")
        request = {"command": command, "name": name, "lease": command == "hold"}
        try:
            return await asyncio.to_thread(
                self.ask, request, _TO_SAVE if command == "save" else _PATIENCE
            )
        finally:
            self.wake()

    def wake(self) -> None:
        self._wanted.set()

    async def refresh(self) -> None:
        problem = None
        try:
            self.status = status = await asyncio.to_thread(self.ask, {"command": "status"})
            self._playing = Path(status["file"])
        except UserError as error:
            self.status, self._socket, problem = None, self._given, str(error)
        news = json.dumps({"status": self.status, "problem": problem})
        if news != self.news:
            async with self.changed:
                self.news = news
                self.changed.notify_all()

    async def watch(self) -> None:
        while True:
            self._wanted.clear()
            await self.refresh()
            pause = None if not self.watchers else _POLL if self.status else _RETRY
            with suppress(TimeoutError):
                await asyncio.wait_for(self._wanted.wait(), pause)
