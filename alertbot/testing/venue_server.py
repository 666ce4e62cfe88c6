"""The connections of a simulated venue, and the faults that they can have."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import msgspec
from aiohttp import WSMsgType, web

from alertbot.testing.server import LoopbackServer

Frame = str | bytes | Mapping[str, Any]
Handler = Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]
_encode = msgspec.json.Encoder(decimal_format="number").encode


@dataclass(eq=False)
class Client:
    """One WebSocket connection. It receives order frames once `topics` is not empty."""

    request: web.BaseRequest
    logged_in: bool = False
    topics: set[str] = field(default_factory=set)
    #: Nothing is answered or sent, yet the socket stays open.
    frozen: bool = False
    #: The symbols whose mark prices it has asked for.
    prices: set[str] = field(default_factory=set)
    _outgoing: asyncio.Queue[str | bytes | None] = field(default_factory=asyncio.Queue)

    def send(self, frame: Frame) -> None:
        if not self.frozen:
            self._outgoing.put_nowait(frame if isinstance(frame, str | bytes) else _encode(frame).decode())

    def close(self) -> None:
        """Close once what was sent has gone out."""
        self._outgoing.put_nowait(None)


class VenueServer(LoopbackServer):
    """Serves sockets and REST on one port."""

    def __init__(self) -> None:
        self.clients: list[Client] = []
        self.connections = 0
        #: The path and query of every REST request.
        self.requests: list[str] = []
        #: Faults: no socket is accepted; REST answers with this status.
        self.refusing_sockets = False
        self.rest_status: Callable[[web.BaseRequest], int | None] = lambda request: None

    def routes(self) -> Mapping[str, Handler]:
        """REST handlers, keyed as `GET /path`. A key that ends in `/` takes every path below it."""
        return {}

    def admit(self, client: Client) -> bool:
        """Whether to accept this WebSocket request."""
        return True

    def receive(self, client: Client, text: str) -> None:
        """Answer one frame from a client."""
        raise NotImplementedError

    @property
    def ws_url(self) -> str:
        return f"ws://127.0.0.1:{self.port}"

    def reply(self, body: object, status: int = 200) -> web.Response:
        """A JSON response, with each Decimal as a JSON number."""
        return web.Response(body=_encode(body), status=status, content_type="application/json")

    def send_raw(self, frame: Frame) -> None:
        self._to_subscribers(lambda client: [frame])

    def cut(self) -> None:
        """Drop every connection without a goodbye."""
        self._run(self._cut())

    def freeze(self) -> None:
        """Leave every connection half open."""
        for client in list(self.clients):
            client.frozen = True

    @contextmanager
    def unreachable(self) -> Iterator[None]:
        self.refusing_sockets = True
        self.cut()
        try:
            yield
        finally:
            self.refusing_sockets = False

    @property
    def subscribers(self) -> list[Client]:
        return [client for client in list(self.clients) if client.topics and not client.frozen]

    @property
    def price_subscribers(self) -> list[Client]:
        return [client for client in list(self.clients) if client.prices and not client.frozen]

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        if request.headers.get("Upgrade", "").lower() == "websocket":
            return await self._serve_socket(Client(request))
        self.requests.append(request.raw_path)
        if status := self.rest_status(request):
            return web.Response(status=status, text="<html>Trouble</html>", content_type="text/html")
        routes, route = self.routes(), f"{request.method} {request.path}"
        handler = routes.get(route) or routes.get(f"{route.rpartition('/')[0]}/")
        return await handler(request) if handler else web.Response(status=404)

    def _to_subscribers(self, frames: Callable[[Client], list[Frame]]) -> None:
        for client in self.subscribers:
            for frame in frames(client):
                self._loop.call_soon_threadsafe(client.send, frame)

    async def _cut(self) -> None:
        for client in self.clients:
            client.frozen = True
            if client.request.transport:
                client.request.transport.abort()

    async def _serve_socket(self, client: Client) -> web.StreamResponse:
        if self.refusing_sockets:
            return web.Response(status=503)
        if not self.admit(client):
            return web.Response(status=403)
        socket = web.WebSocketResponse(autoping=False, compress=False)
        await socket.prepare(client.request)
        self.connections += 1
        self.clients.append(client)
        writer = asyncio.create_task(_write(socket, client))
        try:
            async for message in socket:
                if message.type is WSMsgType.TEXT and not client.frozen:
                    self.receive(client, message.data)
                elif message.type is WSMsgType.PING and not client.frozen:
                    await socket.pong(message.data)
        finally:
            self.clients.remove(client)
            writer.cancel()
        return socket


async def _write(socket: web.WebSocketResponse, client: Client) -> None:
    with suppress(ConnectionError):
        while (frame := await client._outgoing.get()) is not None:
            await (socket.send_str(frame) if isinstance(frame, str) else socket.send_bytes(frame))
        await socket.close()
