import gzip
import json
import re
from datetime import UTC, datetime
from decimal import Decimal
from urllib.parse import parse_qsl

import msgspec
from aiohttp import web

from alertbot.testing import Simulator

FOREVER = 2**62


class FakeExchange(Simulator):
    """It checks the key but not the signature, which is ccxt's work. A path that it does not list gets 404."""

    api_secret = "c2ltdWxhdGVkU2VjcmV0MDAwMDAwMDAx"  # Some exchanges' are base64.
    exchange: str
    type = "spot"
    settings = {}
    #: The size of a contract, and a multiplier that makes a test's amounts whole contracts.
    contract, scale = Decimal(1), 1
    fee_coin = "USDT"
    fee_after_outage = True
    #: The status and body with which REST refuses a key.
    refusal: tuple
    quotes_numbers, gzips = True, False

    def __init__(self):
        super().__init__()
        #: Each socket message, with its client.
        self.heard = []
        #: Replies that come before the exchange's own, as in `private`.
        self.overrides = {}

    def public(self):
        """Replies by path. A path is a pattern for the end of the real one."""
        raise NotImplementedError

    def private(self):
        """As `public`. A reply may be a function of the parameters, among which are the pattern's groups."""
        raise NotImplementedError

    def answer(self, message, has_key):
        """The replies to a socket message, and whether the client is now subscribed."""
        raise NotImplementedError

    def events(self, order, fill):
        raise NotImplementedError

    def wrap(self, body):
        return body

    def account(self):
        keys = {"api_key": self.api_key, "api_secret": self.api_secret, "requests_per_second": 500}
        addresses = {"rest_url": self.url, "ws_url": f"{self.ws_url}/ws"}
        return {"venue": "ccxt", "exchange": self.exchange} | keys | addresses | self.settings

    def receive(self, client, text):
        if text == "ping":
            client.send("pong")
            return
        self.heard.append((client, text))
        replies, subscribed = self.answer(json.loads(text), self.api_key in text)
        for reply in replies:
            client.send(self.encode(reply))
        if subscribed:
            client.topics.add("orders")

    def frames(self, client, order, fill):
        return [self.encode(event) for event in self.events(order, fill)]

    def push(self, event, to=""):
        """Send an event to the subscribers, or else to the clients that have asked for `to`."""
        for client in {client for client, text in self.heard if to in text} if to else self.subscribers:
            self._loop.call_soon_threadsafe(client.send, self.encode(event))

    def encode(self, event):
        if isinstance(event, bytes):
            return event
        return gzip.compress(self._json(event)) if self.gzips else self._json(event).decode()

    async def handle(self, request):
        if request.headers.get("Upgrade") or self.rest_status(request):
            return await super().handle(request)
        self.requests.append(request.raw_path)
        text = await request.text()
        sent = json.loads(text) if text.startswith("{") else dict(parse_qsl(text))
        params = {**request.query, **sent, **sent.get("params", {})}
        has_key = self.api_key in f"{request.raw_path}{list(request.headers.values())}{text}"
        for is_allowed, table in ((True, self.overrides), (True, self.public()), (has_key, self.private())):
            for pattern, reply in table.items():
                if match := re.search(f"{pattern}/?$", request.path):
                    if not is_allowed:
                        return self._respond(*self.refusal)
                    body = reply(params | match.groupdict()) if callable(reply) else reply
                    return self._respond(*body) if isinstance(body, tuple) else self._respond(200, self.wrap(body))
        return web.Response(status=404)

    def lots(self, quantity):
        return quantity / self.contract

    def resting(self):
        return [order for order in self.newest_first() if order.open]

    def ended(self, start=None, end=None, limit=FOREVER, skip=0):
        """By the time of creation, newest first."""
        start, end = int(start or 0), int(end or FOREVER)
        orders = [order for order in self.newest_first() if not order.open and start <= order.created <= end]
        return orders[int(skip) :][: int(limit)]

    def trades(self, write, start=None, end=None, limit=FOREVER, skip=0, order_id=None):
        pairs = self.fills_between(int(start or 0), int(end or FOREVER))
        return [write(*pair) for pair in pairs if str(order_id or pair[0].id) == pair[0].id][int(skip) :][: int(limit)]

    def _respond(self, status, body):
        return web.Response(status=status, body=self._json(body), content_type="application/json")

    def _json(self, body):
        return msgspec.json.Encoder(decimal_format="string" if self.quotes_numbers else "number").encode(body)


def limit_of(order):
    """Every order fills at a better price than its limit, so that taking one for the other shows."""
    return order.price + (10 if order.side == "buy" else -10)


def average_of(order):
    return order.price if order.fills else Decimal(0)


def left_of(order):
    return order.quantity - order.filled


def signed(order, quantity):
    return quantity if order.side == "buy" else -quantity


def iso(milliseconds):
    return datetime.fromtimestamp(milliseconds / 1000, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def from_iso(text):
    return text and round(datetime.fromisoformat(text).timestamp() * 1000)
