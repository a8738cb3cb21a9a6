"""Has the workers do the pages' jobs, one change at a time, and tells the daemon what to play."""

import asyncio
import json
from contextlib import nullcontext, suppress
from typing import Any

import msgspec

from subclockd.daemon.control.connection import Json
from subclockd.errors import UserError
from subclockd.web.messages import READING_JOBS, Done, Live, Order, Playable
from subclockd.web.stage import Stage
from subclockd.web.workers import Workers

_WITHOUT_THE_DAEMON = ("check", "preview", "choices", "download")


class Editor:
    def __init__(self, stage: Stage, workers: Workers) -> None:
        self._stage, self._workers, self._writing = stage, workers, asyncio.Lock()
        # Between a write and its reload, the daemon compares a touch with the old file. So the
        # voices touched meanwhile are sent again, once its count of loads has passed this one.
        self._loads_at_write: int | None = None
        self._to_send_again: set[str] = set()

    async def do(self, job: str, body: Any) -> Json:
        stage = self._stage
        if job in READING_JOBS and stage.status and stage.status["taken_back"]:
            await self.do("", {})
        async with nullcontext() if job in READING_JOBS else self._writing:
            if job not in _WITHOUT_THE_DAEMON or not stage.watchers:
                await stage.refresh()
            live = await self._live(job, body)
            order = Order(job, str(stage.folder), str(stage.root), live, body)
            reply = await self._workers.do(json.dumps(msgspec.to_builtins(order)).encode())
            done = msgspec.convert(json.loads(reply), Done)
            await self._audition(done)
        if done.file:
            stage.watch_file(done.file.name)
            done.answer["file"] = msgspec.to_builtins(done.file)
        if job == "play" and "error" not in done.answer:
            await stage.play(msgspec.convert(done.answer, Playable))
        if job == "master" and "error" not in done.answer:
            await stage.play_as_the_master()
        stage.wake()
        return done.answer

    async def _live(self, job: str, body: Any) -> Live:
        if not (status := self._stage.status) or not self._stage.playing:
            return Live()
        live = Live(
            name=self._stage.playing,
            scene=status["scene"],
            drafts=status["drafts"],
            taken_back=status["taken_back"],
            is_temporary=status["temporary"],
            tweaks=status["tweaks"],
            added=status["added"],
        )
        if not job and self._has_reloaded(status):
            live.drafts = [*live.drafts, *self._to_send_again]
            self._loads_at_write, self._to_send_again = None, set()
        match body:
            case {"touch": {"key": "evolve", "value": 0}, "voice": voice, "scene": live.scene}:
                with suppress(UserError):
                    tune = await self._stage.request({"command": "tune", "name": voice})
                    live.loop = tune["loop"] if body.get("name") == live.name else None
        return live

    def _has_reloaded(self, status: Json) -> bool:
        is_waiting = any(cue["does"] == "reload" for cue in status["cues"])
        return self._loads_at_write not in (None, status["loads"]) and not is_waiting

    async def _audition(self, done: Done) -> None:
        if done.has_written and self._stage.status:
            self._loads_at_write = self._stage.status["loads"]
        for each in done.auditions:
            if not each.value:
                self._to_send_again.discard(each.name)
            elif self._loads_at_write is not None:
                self._to_send_again.add(each.name)
            try:
                await self._stage.request({"command": "audition", **msgspec.to_builtins(each)})
            except UserError as error:
                if each.taken_over is not None:
                    done.answer["warning"] = f"You cannot hear that yet: {error}"
        if done.auditions and any(each.taken_back for each in done.auditions):
            await self._stage.refresh()

    async def keep_in_step(self) -> None:
        """Follow the daemon: drop what it has reverted, and send again what a reload has lost."""
        while True:
            async with self._stage.changed:
                await self._stage.changed.wait()
            status = self._stage.status
            if not status or not self._stage.playing:
                self._loads_at_write, self._to_send_again = None, set()
            elif status["taken_back"] or self._has_reloaded(status):
                with suppress(UserError):
                    await self.do("", {})
