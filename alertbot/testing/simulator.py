"""The venue-neutral half of a simulator: an order book, connections and faults. A subclass speaks the protocol."""

import asyncio
import itertools
import time
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from decimal import Decimal
from operator import attrgetter
from typing import Any, ClassVar

import msgspec
from aiohttp import WSMsgType, web

from alertbot.testing.server import LoopbackServer

Frame = str | bytes | Mapping[str, Any]
Handler = Callable[[web.BaseRequest], Awaitable[web.StreamResponse]]
_encode = msgspec.json.Encoder(decimal_format="number").encode


@dataclass(frozen=True)
class SimulatedFill:
    """Times are in milliseconds on the venue's clock."""

    id: str
    quantity: Decimal
    price: Decimal
    fee_rate: Decimal
    time: int

    @property
    def value(self) -> Decimal:
        return self.quantity * self.price

    @property
    def fee(self) -> Decimal:
        """In the quote currency."""
        return self.value * self.fee_rate


@dataclass(frozen=True)
class SimulatedOrder:
    id: str
    base: str
    quote: str
    side: str
    quantity: Decimal
    price: Decimal
    created: int
    updated: int
    client_id: str = ""
    market: str | None = None
    cancelled: bool = False
    fills: tuple[SimulatedFill, ...] = ()

    @property
    def filled(self) -> Decimal:
        return sum((fill.quantity for fill in self.fills), Decimal(0))

    @property
    def value(self) -> Decimal:
        return self.filled * self.price

    @property
    def fee(self) -> Decimal:
        """In the quote currency."""
        return sum((fill.fee for fill in self.fills), Decimal(0))

    @property
    def open(self) -> bool:
        return not self.cancelled and self.filled < self.quantity

    def pick(self, new: str, partly_filled: str, filled: str, cancelled: str, partly_cancelled: str = "") -> str:
        """The venue's word for this order's state."""
        if self.cancelled:
            return (partly_cancelled or cancelled) if self.fills else cancelled
        return filled if not self.open else partly_filled if self.fills else new


@dataclass(frozen=True)
class SimulatedPosition:
    base: str
    quote: str
    side: str
    size: Decimal
    entry: Decimal
    mark: Decimal
    liquidation: Decimal | None
    market: str = "linear"

    @property
    def profit(self) -> Decimal:
        """Unrealised, in the quote currency."""
        return (self.mark - self.entry) * self.size * (1 if self.side == "long" else -1)


@dataclass(eq=False)
class Client:
    """One WebSocket connection. It receives order frames once `topics` is not empty."""

    request: web.BaseRequest
    logged_in: bool = False
    topics: set[str] = field(default_factory=set)
    #: Nothing is answered or sent, yet the socket stays open.
    frozen: bool = False
    _outgoing: asyncio.Queue[str | bytes | None] = field(default_factory=asyncio.Queue)

    def send(self, frame: Frame) -> None:
        if not self.frozen:
            self._outgoing.put_nowait(frame if isinstance(frame, str | bytes) else _encode(frame).decode())

    def close(self) -> None:
        """Close once what was sent has gone out."""
        self._outgoing.put_nowait(None)


class Simulator(LoopbackServer):
    """Use it in a `with` block. Its methods are called from the test's thread."""

    pair: ClassVar[tuple[str, str]] = ("BTC", "USDT")
    typical_price: ClassVar[str] = "60000"
    api_key = "simulatedKey0000000001"
    api_secret = "simulatedSecret000000000000000000001"

    def __init__(self) -> None:
        self.orders: dict[str, SimulatedOrder] = {}
        self.positions: list[SimulatedPosition] = []
        #: In percent; at 100 the venue liquidates. Like a position, it changes with no frame.
        self.margin_used: Decimal | int = 0
        self.clients: list[Client] = []
        self.connections = 0
        #: The path and query of every REST request.
        self.requests: list[str] = []
        #: The venue's clock minus ours, in seconds.
        self.clock_skew = 0.0
        #: Faults: pings are answered but no order is sent; no socket is accepted; REST answers with this status.
        self.dropping_data = False
        self.refusing_sockets = False
        self.rest_status: Callable[[web.BaseRequest], int | None] = lambda request: None
        self._numbers = itertools.count(1)
        self._last: tuple[SimulatedOrder, SimulatedFill | None] | None = None

    def account(self) -> dict[str, Any]:
        """The account's block in a rules file."""
        raise NotImplementedError

    def routes(self) -> Mapping[str, Handler]:
        """REST handlers, keyed as `GET /path`. A key that ends in `/` takes every path below it."""
        return {}

    def admit(self, client: Client) -> bool:
        """Whether to accept this WebSocket request."""
        return True

    def receive(self, client: Client, text: str) -> None:
        """Answer one frame from a client."""
        raise NotImplementedError

    def frames(self, client: Client, order: SimulatedOrder, fill: SimulatedFill | None) -> list[Frame]:
        """What this client is sent when an order changes."""
        raise NotImplementedError

    def order_id(self, number: int) -> str:
        return str(700_000_000 + number)

    @property
    def ws_url(self) -> str:
        return f"ws://127.0.0.1:{self.port}"

    def now(self) -> int:
        return int((time.time() + self.clock_skew) * 1000)

    def reply(self, body: object, status: int = 200) -> web.Response:
        """A JSON response, with each Decimal as a JSON number."""
        return web.Response(body=_encode(body), status=status, content_type="application/json")

    def place(self, side: str = "buy", quantity: str = "2", price: str = "", age: float = 0, **fields: Any) -> str:
        """Rest an order, `age` seconds ago, and return its id. `fields` are those of SimulatedOrder."""
        created = self.now() - int(age * 1000)
        order = SimulatedOrder(
            self.order_id(next(self._numbers)),
            *self.pair,
            side,
            Decimal(quantity),
            Decimal(price or self.typical_price),
            created,
            created,
        )
        return self._publish(replace(order, **fields), None)

    def fill(self, order_id: str, quantity: str | None = None, fee_rate: str = "0.0002") -> str:
        """Fill this much of an order, or all that is left."""
        order = self.orders[order_id]
        size = Decimal(quantity) if quantity else order.quantity - order.filled
        fill = SimulatedFill(str(900_000_000 + next(self._numbers)), size, order.price, Decimal(fee_rate), self.now())
        return self._publish(replace(order, fills=(*order.fills, fill), updated=fill.time), fill)

    def cancel(self, order_id: str) -> str:
        return self._publish(replace(self.orders[order_id], cancelled=True, updated=self.now()), None)

    def hold(self, side: str = "long", size: str = "1", mark: str = "", liquidation: str = "", **fields: Any) -> None:
        """Open a position at its mark price, or with size 0 close it. `fields` are those of SimulatedPosition."""
        price, limit = Decimal(mark or self.typical_price), Decimal(liquidation) if liquidation else None
        new = replace(SimulatedPosition(*self.pair, side, Decimal(size), price, price, limit), **fields)
        place = attrgetter("market", "base", "quote", "side")
        others = [held for held in self.positions if place(held) != place(new)]
        self.positions = [*others, new] if new.size else others

    def move_mark(self, price: str) -> None:
        """Move the mark price of every position. As on a real venue, no frame tells of it."""
        self.positions = [replace(held, mark=Decimal(price)) for held in self.positions]

    def repeat(self) -> None:
        """Send the last change again."""
        if self._last:
            self._publish(*self._last)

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

    def newest_first(self) -> list[SimulatedOrder]:
        return sorted(self.orders.copy().values(), key=lambda order: order.created)[::-1]

    def fills_between(self, start: float, end: float) -> list[tuple[SimulatedOrder, SimulatedFill]]:
        """Newest first."""
        fills = [(order, fill) for order in self.newest_first() for fill in order.fills if start <= fill.time <= end]
        return sorted(fills, key=lambda pair: -pair[1].time)

    async def handle(self, request: web.BaseRequest) -> web.StreamResponse:
        if request.headers.get("Upgrade", "").lower() == "websocket":
            return await self._serve_socket(Client(request))
        self.requests.append(request.raw_path)
        if status := self.rest_status(request):
            return web.Response(status=status, text="<html>Trouble</html>", content_type="text/html")
        routes, route = self.routes(), f"{request.method} {request.path}"
        handler = routes.get(route) or routes.get(f"{route.rpartition('/')[0]}/")
        return await handler(request) if handler else web.Response(status=404)

    def _publish(self, order: SimulatedOrder, fill: SimulatedFill | None) -> str:
        self.orders[order.id], self._last = order, (order, fill)
        if not self.dropping_data:
            self._to_subscribers(lambda client: self.frames(client, order, fill))
        return order.id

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
