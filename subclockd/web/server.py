"""The routes, and the server that runs them."""

import asyncio
import json
import logging
import mimetypes
import socket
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

from subclockd.daemon.control.connection import Json
from subclockd.errors import UserError
from subclockd.web.editor import Editor
from subclockd.web.gate import Connections, Gate
from subclockd.web.live import MOST_PAGES, converse
from subclockd.web.outcomes import Outcomes
from subclockd.web.rack import Rack
from subclockd.web.stage import Stage, without_paths
from subclockd.web.workers import Workers

# A request holds up to two texts of 1 MiB, which grow as JSON.
_LONGEST_BODY, _LONGEST_PRESS, _LONGEST_ID = 8 * 2**20, 4096, 100
_BODY_TIME = 15.0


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


def _application(stage: Stage, editor: Editor) -> Starlette:
    mimetypes.add_type("text/javascript", ".js")  # Windows may call it plain text
    rack, outcomes = Rack(stage), Outcomes()

    async def do(name: str, asked: object) -> Json:
        try:
            return await editor.do(name, asked)
        except UserError as error:
            return {"error": without_paths(error)}

    async def job(request: Request) -> Response:
        name = request.path_params["name"]
        try:
            body = await _body(request, _LONGEST_BODY)
            if body is None:
                return _json({"error": "that is too long; a file may be 1 MiB, and a clip 4"}, 413)
            asked = json.loads(body)
            answer = await outcomes.once(asked.get("id"), partial(do, name, asked))
        except (ClientDisconnect, TimeoutError, ValueError, RecursionError, AttributeError):
            return _json({"error": "the request did not arrive whole"}, 400)
        return _json(answer, 400 if "error" in answer else 200)

    async def outcome(request: Request) -> Response:
        return _json(await outcomes.outcome(request.path_params["id"][:_LONGEST_ID]))

    return Starlette(
        routes=[
            Route("/jobs/{name}", job, methods=["POST"]),
            Route("/outcomes/{id}", outcome, methods=["POST"]),
            Route("/rack", lambda _: _json(rack.report())),
            Route("/pages", lambda _: _json({"open": stage.watchers, "most": MOST_PAGES})),
            WebSocketRoute("/live", partial(converse, stage=stage, outcomes=outcomes)),
            Mount("/", StaticFiles(directory=Path(__file__).with_name("page"), html=True)),
        ]
    )


async def serve(listener: socket.socket, key: str, stage: Stage) -> None:
    connections, workers = Connections(), Workers()
    editor = Editor(stage, workers)

    class Counted(H11Protocol):
        def connection_made(self, transport: Any) -> None:
            super().connection_made(transport)
            connections.arrive(self.client, transport, len(self.connections))

    config = uvicorn.Config(
        Gate(_application(stage, editor), key, connections),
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
    watching = asyncio.gather(stage.watch(), editor.keep_in_step())
    try:
        await uvicorn.Server(config).serve([listener])
    finally:
        watching.cancel()
        workers.close()
