"""One page's WebSocket: the status goes out as it changes, and presses come in, in order."""

import asyncio
import json
from contextlib import suppress

from starlette.websockets import WebSocket, WebSocketDisconnect

from subclockd.errors import UserError
from subclockd.web.stage import Stage

_MOST_PAGES = 16
_HEARTBEAT = 1.0  # seconds; a page that hears nothing knows that it is cut off
_PACE = 0.01  # between presses, so that a page cannot flood the daemon
_TRY_LATER = 1013


async def converse(socket: WebSocket, stage: Stage) -> None:
    if stage.watchers >= _MOST_PAGES:
        await socket.close(_TRY_LATER)
        return
    await socket.accept()
    stage.watchers += 1
    stage.wake()
    telling = asyncio.create_task(_tell(socket, stage))
    try:
        with suppress(WebSocketDisconnect, RuntimeError):
            await _obey(socket, stage)
    finally:
        stage.watchers -= 1
        telling.cancel()


async def _tell(socket: WebSocket, stage: Stage) -> None:
    """A slow page skips to the latest."""
    told = ""
    with suppress(WebSocketDisconnect, RuntimeError):
        while True:
            async with stage.changed:
                with suppress(TimeoutError):
                    if told == stage.news:
                        await asyncio.wait_for(stage.changed.wait(), _HEARTBEAT)
            await socket.send_text((told := stage.news) or "{}")


async def _obey(socket: WebSocket, stage: Stage) -> None:
    while True:
        try:
            command, name = json.loads(await socket.receive_text())
            if scene := (await stage.steer(command, name)).get("scene"):
                await socket.send_json({"notice": f"Saved as the scene {scene}"})
        except UserError as error:
            await socket.send_json({"error": str(error)})
        except (KeyError, TypeError, ValueError, RecursionError):
            await socket.send_json({"error": "a press is [command, name]"})
        await asyncio.sleep(_PACE)
