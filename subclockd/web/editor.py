"""Has the workers do the pages' jobs, one change at a time, and tells the daemon what to play."""

import asyncio
import json
from contextlib import nullcontext, suppress
from time import monotonic
from typing import Any, NamedTuple

import msgspec

from subclockd.daemon.control.connection import Json
from subclockd.errors import UserError
from subclockd.web.messages import READING_JOBS, Done, Live, Order, Playable
from subclockd.web.stage import Stage
from subclockd.web.workers import Workers

_WITHOUT_THE_DAEMON = ("check", "preview", "choices", "download")


_LONGEST_WAIT = 30.0  # seconds for which a reload may wait for its bar line


class _Recent(NamedTuple):
    """What has just been sent to the daemon.

    If the file has changed, the daemon has compared that with the old one, so it is sent again.
    """

    name: str | None
    voices: frozenset[str]
    loads: int  # the reloads that had taken effect
    until: float


def _loads_in_effect(status: Json) -> int:
    return int(status["loads"]) - any(cue["does"] == "reload" for cue in status["cues"])


class Editor:
    def __init__(self, stage: Stage, workers: Workers) -> None:
        self._stage, self._workers, self._writing = stage, workers, asyncio.Lock()
        self._recent: _Recent | None = None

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
            await self._audition(done, is_repeat=not job)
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
        if not job and (outdated := self._outdated(status)):
            live.drafts, self._recent = [*live.drafts, *outdated], None
        match body:
            case {"touch": {"key": "evolve", "value": 0}, "voice": voice, "scene": live.scene}:
                with suppress(UserError):
                    tune = await self._stage.request({"command": "tune", "name": voice})
                    live.loop = tune["loop"] if body.get("name") == live.name else None
        return live

    def _recent_voices(self) -> frozenset[str]:
        recent = self._recent
        is_current = recent and recent.name == self._stage.playing
        return (
            recent.voices if recent and is_current and monotonic() < recent.until else frozenset()
        )

    def _outdated(self, status: Json) -> frozenset[str]:
        has_reloaded = self._recent and self._recent.loads < _loads_in_effect(status)
        return self._recent_voices() if has_reloaded else frozenset()

    async def _audition(self, done: Done, is_repeat: bool) -> None:
        if status := self._stage.status:
            voices = self._recent_voices() - {each.name for each in done.auditions}
            voices |= {each.name for each in done.auditions if each.value and not is_repeat}
            if done.auditions:
                loads, until = _loads_in_effect(status), monotonic() + _LONGEST_WAIT
                self._recent = _Recent(self._stage.playing, voices, loads, until)
        for each in done.auditions:
            try:
                await self._stage.request({"command": "audition", **msgspec.to_builtins(each)})
            except UserError as error:
                if each.taken_over is not None:
                    done.answer["warning"] = f"You cannot hear that yet: {error}"
        if any(each.taken_back for each in done.auditions):
            await self._stage.refresh()

    async def keep_in_step(self) -> None:
        """Follow the daemon: drop what it has reverted, and send again what a reload has lost."""
        while True:
            async with self._stage.changed:
                await self._stage.changed.wait()
            status = self._stage.status
            if status and self._stage.playing and (status["taken_back"] or self._outdated(status)):
                with suppress(UserError):
                    await self.do("", {})
