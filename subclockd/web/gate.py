"""Who gets in. The key is in the path and not in a cookie, which other ports would be sent too."""

import asyncio
import hmac
import time
from collections import deque
from collections.abc import Hashable

from starlette.datastructures import Headers
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_MOST_STRANGERS, _MOST_CONNECTIONS = 32, 128
_MOST_REFUSALS, _WITHIN = 20, 10.0  # seconds
_HEADERS = [
    (b"content-security-policy", b"default-src 'self'; base-uri 'none'; frame-ancestors 'none'"),
    (b"referrer-policy", b"same-origin"),
    (b"x-content-type-options", b"nosniff"),
    (b"cache-control", b"no-cache"),
]


class Connections:
    """The open connections.

    Those with no key make way for new ones, so a flood keeps nobody out.
    """

    def __init__(self) -> None:
        # The oldest connection comes first.
        self._strangers: dict[Hashable, asyncio.BaseTransport] = {}

    def arrive(self, client: Hashable, transport: asyncio.BaseTransport, others: int) -> None:
        self._strangers[client] = transport
        if len(self._strangers) > _MOST_STRANGERS or others >= _MOST_CONNECTIONS:
            self._strangers.pop(next(iter(self._strangers))).close()

    def trust(self, client: Hashable) -> None:
        self._strangers.pop(client, None)


class Gate:
    def __init__(self, app: ASGIApp, key: str, connections: Connections) -> None:
        self._app, self._key, self._connections = app, key, connections
        self._refusals: deque[float] = deque(maxlen=_MOST_REFUSALS)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        offered, slash, _ = scope["path"][1:].partition("/")
        has_key = hmac.compare_digest(offered.encode(errors="replace"), self._key.encode())
        if has_key and not _is_from_another_site(scope):
            self._connections.trust(scope["client"])
            app = self._app if slash else RedirectResponse(f"/{self._key}/")
            await app(scope | {"root_path": f"/{self._key}"}, receive, with_headers)  # type: ignore[operator]
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await self._refusal()(scope, receive, with_headers)

    def _refusal(self) -> PlainTextResponse:
        """Refuse a wrong key. The right one always works, or anyone could lock the musician out."""
        self._refusals.append(now := time.monotonic())
        is_flood = len(self._refusals) == _MOST_REFUSALS and now - self._refusals[0] < _WITHIN
        text = "Open the whole address that `subclockd web` printed, key included.\n"
        return PlainTextResponse(text, 429 if is_flood else 403, {"connection": "close"})


def _is_from_another_site(scope: Scope) -> bool:
    headers = Headers(scope=scope)
    is_fetched = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
    is_foreign = headers.get("origin") not in (
        None,
        *(f"{scheme}://{headers.get('host')}" for scheme in ("http", "https")),
    )
    return is_foreign or (is_fetched and headers.get("sec-fetch-dest") != "document")
