"""The routes, and the server that runs them."""

import asyncio
import json
import logging
import mimetypes
import socket
from contextlib import AbstractAsyncContextManager, nullcontext, suppress
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import uvicorn
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from uvicorn.protocols.http.h11_impl import H11Protocol

from subclockd.errors import UserError
from subclockd.web.gate import Connections, Gate
from subclockd.web.live import MOST_PAGES, converse
from subclockd.web.messages import Playable
from subclockd.web.rack import Rack
from subclockd.web.stage import Stage
from subclockd.web.workers import Busy, Workers

# A request holds up to four texts of 1 MiB, which grow as JSON.
_LONGEST_BODY, _LONGEST_PRESS = 8 * 2**20, 4096
_BODY_TIME = 15.0
_LONGEST_UPLOAD = 9 * 2**20  # This holds a clip of 4 MiB in base 64, and a piece's text.
_READING_JOBS = ("open", "check", "preview", "choices", "download", "ring")


def _json(content: object, status: int = 200) -> Response:
    return Response(json.dumps(msgspec.to_builtins(content)), status, media_type="application/json")


async def _body(request: Request, limit: int) -> bytes | None:
    """Read a request's body, or return None if it is too long."""
    body = bytearray()
    if int(request.headers.get("content-length", 0)) > limit:
        return None
    async with asyncio.timeout(_BODY_TIME):
        async for piece in request.stream():
            if len(body := body + piece) > limit:
                return None
    return bytes(body)


async def _with_the_tune_as_heard(body: bytes, stage: Stage) -> bytes:
    """Add to a request the tune that the daemon last played, if it turns `evolve` to 0."""
    match asked := json.loads(body):
        case {"touch": {"key": "evolve", "value": 0}, "voice": voice, "scene": scene}:
            status = stage.status if asked.get("name") == stage.playing else None
            with suppress(UserError):
                if status and status["scene"] == scene:
                    tune = await stage.request({"command": "tune", "name": voice})
                    return json.dumps(asked | tune).encode()
    return body


async def _auditioned(body: bytes, answer: bytes, stage: Stage) -> bytes:
    """Tell the daemon to play the ring's voice as the draft has it, if that piece is playing."""
    asked, touched = json.loads(body), json.loads(answer)
    if not touched.get("tables") or not stage.playing or asked.get("name") != stage.playing:
        return answer
    try:
        await stage.request(
            {"command": "audition", "name": asked["voice"], "value": touched["tables"]}
        )
    except UserError as error:
        return json.dumps(touched | {"warning": f"You cannot hear that yet: {error}"}).encode()
    return answer


def _application(stage: Stage, workers: Workers) -> Starlette:
    mimetypes.add_type("text/javascript", ".js")  # Windows may call it plain text
    rack, writing = Rack(stage), asyncio.Lock()

    async def job(request: Request) -> Response:
        name = request.path_params["name"]
        turn: AbstractAsyncContextManager[Any] = nullcontext() if name in _READING_JOBS else writing
        try:
            if (
                body := await _body(request, _LONGEST_UPLOAD if name == "upload" else _LONGEST_BODY)
            ) is None:
                return _json({"error": "that is too long; a file may be 1 MiB, and a clip 4"}, 413)
            if not stage.watchers:
                await stage.refresh()
            if name == "ring":
                body = await _with_the_tune_as_heard(body, stage)
            where = str(stage.folder), str(stage.root), stage.playing
            async with turn:
                answer = await workers.do(json.dumps([name, *where, body.decode()]).encode())
            if name == "ring":
                answer = await _auditioned(body, answer, stage)
            if name == "play" and "path" in (piece := json.loads(answer)):
                await stage.play(Playable(**piece))
        except (ClientDisconnect, TimeoutError, ValueError, RecursionError):
            return _json({"error": "the request did not arrive whole"}, 400)
        except UserError as error:
            return _json({"error": str(error)}, 503 if isinstance(error, Busy) else 400)
        status = 400 if answer.startswith(b'{"error"') else 200
        return Response(answer, status, media_type="application/json")

    return Starlette(
        routes=[
            Route("/jobs/{name}", job, methods=["POST"]),
            Route("/rack", lambda _: _json(rack.report())),
            Route("/pages", lambda _: _json({"open": stage.watchers, "most": MOST_PAGES})),
            WebSocketRoute("/live", partial(converse, stage=stage)),
            Mount("/", StaticFiles(directory=Path(__file__).with_name("page"), html=True)),
        ]
    )


async def serve(listener: socket.socket, key: str, stage: Stage) -> None:
    connections, workers = Connections(), Workers()

    class Counted(H11Protocol):
        def connection_made(self, transport: Any) -> None:
            super().connection_made(transport)
            connections.arrive(self.client, transport, len(self.connections))

    config = uvicorn.Config(
        Gate(_application(stage, workers), key, connections),
        http=Counted,
        ws="wsproto",
        ws_max_size=_LONGEST_PRESS,
        ws_per_message_deflate=False,
        lifespan="off",
        proxy_headers=False,
        server_header=False,
        access_log=False,  # The log would hold the key.
        log_level=logging.ERROR,
        timeout_graceful_shutdown=1,
    )
    watching = asyncio.create_task(stage.watch())
    try:
        await uvicorn.Server(config).serve([listener])
    finally:
        watching.cancel()
        workers.close()
