import gzip
import json
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from urllib.parse import parse_qsl

import msgspec
from aiohttp import web

from alertbot.testing import Simulator

FOREVER = 2**62
SLIPPAGE = 5
PROFIT = Decimal("-0.0125")


@dataclass
class Stop:
    """A stop that sells through another order, its child."""

    id: str
    quantity: Decimal
    trigger: Decimal
    created: int
    child: str | None = None
    fired: int | None = None


class FakeExchange(Simulator):
    """It checks the key but not the signature, which is ccxt's work. A path that it does not list gets 404.

    An order's client id is the name of its shape.
    """

    api_secret = "c2ltdWxhdGVkU2VjcmV0MDAwMDAwMDAx"  # Some exchanges' are base64.
    exchange: str
    type = "spot"
    settings = {}
    #: The size of a contract, and a multiplier that makes a test's amounts whole contracts.
    contract, scale = Decimal(1), 1
    fee_coin = "USDT"
    fee_after_outage = True
    is_unified = is_inverse = False
    #: Whether a buy that is sized in the quote currency pays its fee in the coin bought.
    charges_in_base = False
    #: Whether a stop fills through another order, and the channel that tells of stops if they have their own.
    stops_have_children, stop_channel = False, ""
    #: The kind of rule that a stop fires. Not every exchange says that it guards against a loss.
    stop_kind = "stop_loss"
    #: Whether a stop that is both placed and fired in an outage is still known for one.
    shows_unseen_stops = True
    states_profit = False
    #: The status and body with which REST refuses a key.
    refusal: tuple
    quotes_numbers, gzips = True, False

    def __init__(self):
        super().__init__()
        #: Each socket message, with its client.
        self.heard = []
        #: Replies that come before the exchange's own, as in `private`.
        self.overrides = {}
        self.stops = {}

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

    def stop_events(self, stop):
        raise NotImplementedError

    def fill(self, order_id, quantity=None, fee_rate="0.0002"):
        """A fill's `fee` is its quantity times its price and rate, so the rate carries the change of coin."""
        order = self.orders[order_id]
        divisions = 2 if self.is_inverse else int(self.coin_of(order) == "BTC")
        return super().fill(order_id, quantity, str(Decimal(fee_rate) / order.price**divisions))

    def coin_of(self, order):
        return "BTC" if self.charges_in_base and order.client_id == "quote_buy" else self.fee_coin

    def rest_stop(self, quantity, price):
        if not self.stops_have_children:
            return self.place("sell", quantity, price, client_id="stop")
        stop = Stop(str(500 + len(self.stops)), Decimal(quantity), Decimal(price) + SLIPPAGE, self.now())
        self.stops[stop.id] = stop
        self._tell_of(stop)
        return stop.id

    def fire(self, stop_id):
        """Returns the id of the order that fills."""
        if not self.stops_have_children:
            return self.fill(stop_id)
        stop = self.stops[stop_id]
        stop.child, stop.fired = str(int(stop.id) + 800_000_000), self.now()
        self._tell_of(stop)
        self.place("sell", str(stop.quantity), str(stop.trigger - SLIPPAGE), id=stop.child, client_id="child")
        return self.fill(stop.child)

    def has_stop_listeners(self):
        return not self.stop_channel or any(self.stop_channel in text for _, text in self.heard)

    def stop_rows(self, write, fired):
        return [write(stop) for stop in list(self.stops.values()) if bool(stop.child) == fired]

    def _tell_of(self, stop):
        for event in self.stop_events(stop):
            self.push(event, to=self.stop_channel)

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
    return Decimal(0) if is_market(order) else order.price + (10 if order.side == "buy" else -10)


def is_market(order):
    return order.client_id in ("quote_buy", "liquidation", "child")


def is_stop(order):
    """One that keeps its id when it fires, and has a limit."""
    return order.client_id == "stop"


def is_forced(order):
    return order.client_id == "liquidation"


def reduces(order):
    """Whether it is marked reduce-only, which in hedge mode an order is not."""
    return order.client_id in ("close", "stop", "child")


def budget_of(order):
    """A little more than it can spend."""
    return order.quantity * order.price + Decimal("0.01") if order.client_id == "quote_buy" else None


def trigger_of(order):
    return order.price + SLIPPAGE if is_stop(order) else None


def profit_of(order):
    return PROFIT if order.fills and order.client_id in ("close", "hedge_close") else Decimal(0)


def older_than(rows, field, bound):
    """A page of a list that is ordered by id."""
    rows = sorted(rows, key=lambda row: -int(row[field]))
    return [row for row in rows if int(row[field]) < int(bound or FOREVER)][:100]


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
