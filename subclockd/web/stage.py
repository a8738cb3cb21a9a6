"""The daemon as the pages see it. One poll serves them all, and none is made for nobody."""

import asyncio
import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import msgspec

from subclockd.daemon.control.connection import Json, ask
from subclockd.daemon.control.finding import find_daemon, live_sockets
from subclockd.errors import InputError, UserError, show
from subclockd.score.model.actions import ACTIONS
from subclockd.web.drafts import version_of
from subclockd.web.launching import launch_daemon, silence_without_a_daemon
from subclockd.web.messages import News, Playable
from subclockd.web.show import show_of

_POLL, _RETRY = 0.06, 0.4  # seconds
_PATIENCE, _TO_WRITE = 2.0, 30.0
_STALE = 1.0  # seconds, after which a press is worse than none
_MOST_AT_ONCE = 16
_MOST_WATCHED = 32  # files
_TO_LOSE_THE_CLOCK = 3.0  # seconds
_COMMANDS = (*ACTIONS, "release", "turn", "call-off")


class Stage:
    def __init__(self, given: Path | None, socket: Path | None, backend: str = "auto") -> None:
        """`given` is the file or the folder that was named, if any."""
        self.backend = backend  # It lists the ports, and any daemon is started on it.
        self.watchers = 0
        self.news = ""  # the latest status, as JSON
        self.status: Json | None = None
        self.changed = asyncio.Condition()
        self._given, self._named_socket, self._socket = given and given.absolute(), socket, socket
        self._started_with: Path | None = None
        self._last_played: Path | None = None
        self._wanted, self._refreshing = asyncio.Event(), asyncio.Lock()
        self._watched: list[str] = []
        self._quick = ThreadPoolExecutor(_MOST_AT_ONCE)  # Slow jobs have other threads.

    @property
    def folder(self) -> Path:
        """The folder that holds all that the page may read or write."""
        if self._given:
            return self._given if self._given.is_dir() else self._given.parent
        if not self._started_with or not self._last_played:
            raise UserError("no daemon is running, and nothing was named: `subclockd web FOLDER`")
        own = self._started_with.parent
        return own if self._last_played.is_relative_to(own) else self._last_played.parent

    @property
    def root(self) -> Path:
        """What the daemon plays or has played, if that is in the folder; or else what was named."""
        is_named = self._given and not self._given.is_dir()
        played = self._last_played if self.status or not is_named else None
        return (
            played if played and played.is_relative_to(self.folder) else self._given or self.folder
        )

    @property
    def playing(self) -> str | None:
        """The piece that is heard, by its name in the folder."""
        if not self.status:
            return None
        path = Path(self.status["piece_file"])
        return (
            path.relative_to(self.folder).as_posix() if path.is_relative_to(self.folder) else None
        )

    def _find(self) -> Path:
        """Return the daemon that plays the file, or else one that plays from its folder."""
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
            return await self._ask_aside(request, patience)
        finally:
            self.wake()

    async def _ask_aside(self, request: Json, patience: float = _PATIENCE) -> Json:
        threads = self._quick if patience == _PATIENCE else None
        return await asyncio.get_running_loop().run_in_executor(
            threads, self.ask, request, patience
        )

    async def steer(self, command: object, name: object, value: object, at: object) -> Json:
        """Pass a press to the daemon.

        `at` is when it was made, on this machine's monotonic clock.
        """
        if command not in _COMMANDS or (command == "turn" and name != "clock.bpm"):
            raise InputError(f"there is no command {show(command)}")
        if command == "panic" and not self.status:
            played = self._last_played or self.root
            await asyncio.to_thread(
                silence_without_a_daemon, played, self._named_socket, self.backend
            )
            return {}
        request = {"command": command, "name": name, "value": value, "lease": command == "hold"}
        if command == "fire" and value is not None:
            request["land"] = value
        if isinstance(at, int | float) and command != "release":
            request |= {"at": at, "expires": at + _STALE}
        return await self.request(request, _TO_WRITE if command == "save" else _PATIENCE)

    async def play(self, piece: Playable) -> None:
        """Play a piece, in its place in its set if it has one. As the master, start it too."""
        await self.refresh()
        if not self.status:
            arguments = Path(piece.set_list), self._named_socket, self.backend
            await asyncio.to_thread(launch_daemon, *arguments)
        elif not piece.number or self.status["file"] != piece.set_list:
            await self.request({"command": "load", "name": piece.set_list}, _TO_WRITE)
        await self.refresh()
        if piece.number and self.status and self.status["piece_file"] != piece.path:
            await self.request({"command": "piece", "name": str(piece.number)})
        if self.status and self.status["master"] and self.status["state"] == "stopped":
            await self.request({"command": "start"})
        self.wake()

    async def play_as_the_master(self) -> None:
        """Read the file, which now lets subclockd be the master, and start if that has not."""
        await self.request({"command": "reload"}, _TO_WRITE)
        deadline = time.monotonic() + _TO_LOSE_THE_CLOCK
        while time.monotonic() < deadline:
            await self.refresh()
            if not self.status or (self.status["state"] == "playing" and self.status["master"]):
                return
            await self.request({"command": "start"})
            await asyncio.sleep(_RETRY)

    def wake(self) -> None:
        self._wanted.set()

    def watch_file(self, name: str) -> None:
        """Tell the pages whenever this file or its draft changes."""
        self._watched = [*(each for each in self._watched if each != name), name][-_MOST_WATCHED:]

    async def refresh(self) -> None:
        problem = None
        async with self._refreshing:  # An older status must not take the place of a newer one.
            try:
                self.status = status = await self._ask_aside({"command": "page"})
                self._last_played = Path(status["file"])
                self._started_with = Path(status["started_with"])
            except UserError as error:
                self.status, self._socket, problem = None, self._named_socket, without_paths(error)
        shown = show_of(self.status) if self.status else None
        versions = {name: version_of(self.folder / name) for name in sorted(self._watched)}
        news = json.dumps(msgspec.to_builtins(News(shown, problem, self.playing, versions)))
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


def without_paths(error: UserError) -> str:
    """Reword an error without its socket's path or its number, which mean nothing on a phone."""
    if "is not answering" in str(error):
        return "the daemon is not answering"
    return "no daemon is running" if str(error).startswith("no daemon is running") else str(error)
