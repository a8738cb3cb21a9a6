"""One page's WebSocket: the status goes out as it changes, and presses come in, in order."""

import asyncio
import json
import re
import time
from contextlib import suppress
from functools import partial

from starlette.websockets import WebSocket, WebSocketDisconnect

from subclockd.daemon.control.connection import Json
from subclockd.errors import UserError
from subclockd.web.outcomes import Outcomes
from subclockd.web.stage import Stage, without_paths

MOST_PAGES = 16
_HEARTBEAT = 1.0  # seconds; a page that hears nothing knows that it is cut off
_PACE = 0.01  # Presses are this many seconds apart, so that a page cannot flood the daemon.
_TRY_LATER = 1013
_SAVE = re.compile(r'\s*\[\s*"save"')
_MOST_SAVES = 2


async def converse(socket: WebSocket, stage: Stage, outcomes: Outcomes) -> None:
    if stage.watchers >= MOST_PAGES:
        await socket.close(_TRY_LATER)
        return
    await socket.accept()
    stage.watchers += 1
    await stage.refresh()  # With no page open, the last news may be old.
    stage.wake()
    telling = asyncio.create_task(_tell(socket, stage))
    try:
        with suppress(WebSocketDisconnect, RuntimeError):
            await _obey(socket, stage, outcomes)
    finally:
        stage.watchers -= 1
        telling.cancel()


async def _tell(socket: WebSocket, stage: Stage) -> None:
    """Send the news to a page. A slow page skips to the latest."""
    told = ""
    with suppress(WebSocketDisconnect, RuntimeError):
        while True:
            async with stage.changed:
                with suppress(TimeoutError):
                    if told == stage.news:
                        await asyncio.wait_for(stage.changed.wait(), _HEARTBEAT)
            # With the time, from which the page works out when each press was made.
            rest = f", {told[1:]}" if (told := stage.news) else "}"
            await socket.send_text(f'{{"now": {time.monotonic():.3f}{rest}')


async def _obey(socket: WebSocket, stage: Stage, outcomes: Outcomes) -> None:
    """Carry out a page's presses.

    A press is [command, name], and perhaps { value, at, id }. One with an id is answered.

    Presses are carried out in order, but a save takes its time beside them.
    """
    saves: set[asyncio.Task[None]] = set()
    while True:
        text = await socket.receive_text()
        if _SAVE.match(text) and len(saves) < _MOST_SAVES:
            saves.add(save := asyncio.create_task(_answer(socket, stage, outcomes, text)))
            save.add_done_callback(saves.discard)
        else:
            await _answer(socket, stage, outcomes, text)
        await asyncio.sleep(_PACE)


async def _carry_out(stage: Stage, command: object, name: object, extra: Json) -> Json:
    try:
        reply = await stage.steer(command, name, extra.get("value"), extra.get("at"))
    except UserError as error:
        return {"error": without_paths(error)}
    if scene := reply.get("scene"):
        reply["notice"] = f"Saved as the scene {scene}"
    if command == "panic":
        reply["notice"] = "Panic: every output has been silenced"
    return reply


async def _answer(socket: WebSocket, stage: Stage, outcomes: Outcomes, press: str) -> None:
    answer: Json = {}
    try:
        command, name, *more = json.loads(press)
        extra = more[0] if more else {}
        answer = {"id": extra["id"]} if "id" in extra else {}
        answer |= await outcomes.once(
            extra.get("id"), partial(_carry_out, stage, command, name, extra)
        )
    except (AttributeError, KeyError, TypeError, ValueError, RecursionError):
        answer["error"] = "a press is [command, name]"
    with suppress(WebSocketDisconnect, RuntimeError):
        if answer:
            await socket.send_json(answer)
