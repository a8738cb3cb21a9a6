"""The daemon as the pages see it. One poll serves them all, and none is made for nobody."""

import asyncio
import json
from contextlib import suppress
from pathlib import Path

from subclockd.daemon.control.connection import Json, ask
from subclockd.daemon.control.finding import find_daemon, live_sockets
from subclockd.errors import InputError, UserError, show
from subclockd.score.live.actions import ACTIONS
from subclockd.web.launching import launch_daemon

_POLL, _RETRY = 0.06, 0.4  # seconds
_PATIENCE, _TO_WRITE = 2.0, 30.0
_STALE = 1.0  # seconds, after which a press is worse than none
_COMMANDS = (*ACTIONS, "release", "edit", "turn")


class Stage:
    def __init__(self, given: Path | None, socket: Path | None) -> None:
        """A file or a folder may be given."""
        self.watchers = 0
        self.news = ""  # the latest, as JSON
        self.status: Json | None = None
        self.changed = asyncio.Condition()
        self._given, self._named_socket, self._socket = given and given.absolute(), socket, socket
        self._started_with: Path | None = None
        self._last_played: Path | None = None
        self._wanted = asyncio.Event()

    @property
    def folder(self) -> Path:
        """All that the page may read or write is in it."""
        if self._given:
            return self._given if self._given.is_dir() else self._given.parent
        if not self._started_with or not self._last_played:
            raise UserError("no daemon is running, and nothing was named: `subclockd web FOLDER`")
        own = self._started_with.parent
        return own if self._last_played.is_relative_to(own) else self._last_played.parent

    @property
    def root(self) -> Path:
        """What the daemon plays, if that is in the folder; or else what was named."""
        played = self._last_played if self.status or not self._given else None
        return (
            played if played and played.is_relative_to(self.folder) else self._given or self.folder
        )

    @property
    def playing(self) -> str | None:
        """The piece that is heard, by its name in the folder."""
        if not self.status or self.root != self._last_played:
            return None
        piece = self.status["piece"]
        path = self.root.parent / piece["file"] if piece else self.root
        return (
            path.relative_to(self.folder).as_posix() if path.is_relative_to(self.folder) else None
        )

    def _find(self) -> Path:
        """The daemon that plays the file, or else one that plays from its folder."""
        if not self._given:
            return find_daemon(None)
        neighbours = []
        for socket in live_sockets():
            with suppress(UserError):
                status = ask(socket, {"command": "status"}, _PATIENCE)
                files = [Path(status[key]).resolve() for key in ("file", "started_with")]
                if self._given.resolve() in files:
                    return socket
                if files[0].is_relative_to(self.folder.resolve()):
                    neighbours.append(socket)
        if not neighbours:
            raise UserError(f"no daemon is playing {self._given.name}")
        return neighbours[0]

    def ask(self, request: Json, patience: float = _PATIENCE) -> Json:
        self._socket = socket = self._socket or self._find()
        return ask(socket, request, patience)

    async def request(self, request: Json, patience: float = _PATIENCE) -> Json:
        try:
            return await asyncio.to_thread(self.ask, request, patience)
        finally:
            self.wake()

    async def steer(self, command: object, name: object, value: object, at: object) -> Json:
        """`at` is when it was pressed, on this machine's monotonic clock."""
        if command not in _COMMANDS or (command == "turn" and name != "clock.bpm"):
            raise InputError(f"there is no command {show(command)}")
        request = {"command": command, "name": name, "value": value, "lease": command == "hold"}
        if isinstance(at, int | float) and command != "release":
            request["expires"] = at + _STALE
        return await self.request(request, _TO_WRITE if command == "save" else _PATIENCE)

    async def play(self, path: Path) -> None:
        """In its place in the set that is playing, if it has one."""
        await self.refresh()
        if not self.status:
            await asyncio.to_thread(launch_daemon, path, self._named_socket)
            self.wake()
            return
        pieces = (p for p in self.status["pieces"] if self.root.parent / p["file"] == path)
        if piece := next(pieces, None):
            await self.request({"command": "piece", "name": str(piece["number"])})
        else:
            await self.request({"command": "load", "name": str(path)}, _TO_WRITE)

    def wake(self) -> None:
        self._wanted.set()

    async def refresh(self) -> None:
        problem = None
        try:
            self.status = status = await asyncio.to_thread(self.ask, {"command": "status"})
            self._last_played, self._started_with = (
                Path(status["file"]),
                Path(status["started_with"]),
            )
        except UserError as error:
            self.status, self._socket, problem = None, self._named_socket, str(error)
        news = json.dumps({"status": self.status, "problem": problem, "playing": self.playing})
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
