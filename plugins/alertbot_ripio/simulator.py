"""A loopback stand-in for Ripio Trade. It checks signatures, clocks, one-use tickets and the request rate."""

import base64
import hashlib
import hmac
import itertools
import json
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from decimal import ROUND_DOWN, Decimal
from functools import partial
from typing import Any

from aiohttp import web

from alertbot.testing import Client, SimulatedFill, SimulatedOrder, Simulator

Query = Mapping[str, str]
TYPES = ("market", "ceiling", "stop_limit")
CUT_TO = Decimal("0.0001")


class RipioSimulator(Simulator):
    """An order's `market` stands for its type, such as `ceiling` or `stop_limit`. As there, executed_amount is cut."""

    pair = ("ETH", "BRL")
    typical_price = "12000"
    pairs = ("ETH_BRL", "BTC_BRL")
    #: Seconds that must lie between signed requests. Ripio's own figure is 1.
    least_interval = 0.0

    def __init__(self) -> None:
        super().__init__()
        self.throttled = 0
        self._last_request = 0.0
        self._tickets: set[str] = set()
        self._sequences: dict[str, itertools.count[int]] = defaultdict(itertools.count)

    def account(self) -> dict[str, Any]:
        keys = {"api_key": self.api_key, "api_secret": self.api_secret}
        pace = {} if self.least_interval else {"requests_per_second": 50}
        return {"venue": "ripio", **keys, **pace, "ws_url": self.ws_url, "rest_url": f"{self.url}/trade"}

    def order_id(self, number: int) -> str:
        return f"F55E4E01-C39B-4AA7-848B-{number:012X}"

    def receive(self, client: Client, text: str) -> None:
        request = json.loads(text)
        if request["method"] == "ping":
            client.send({"message": "Subscription revalidated", "success": True})
        elif request.get("ticket") not in self._tickets:
            client.send({"error": f"Invalid ticket {request.get('ticket')}", "success": False})
        elif not {"order_status", "user_trades"}.issuperset(request["topics"]):
            client.send({"error": "Invalid topic", "success": False})
        else:
            self._tickets.remove(request["ticket"])
            for topic in request["topics"]:
                client.topics.add(topic)
                client.send({"method": "subscribe", "success": True, "topic": topic})

    def frames(self, client: Client, order: SimulatedOrder, fill: SimulatedFill | None) -> list[Any]:
        times = {"created_at": _date(order.created), "updated_at": _date(order.updated)}
        body = (
            _identity(order)
            | times
            | {"amount": _size(order), "average_execution_price": order.price if order.fills else 0}
        )
        bodies = [("order_status", body), *([("user_trades", {"trade": _trade(order, fill)})] if fill else [])]
        # No order between the two topics is promised.
        if fill and int(fill.id) % 2 == 0:
            bodies.reverse()
        return [
            {"id": next(self._sequences[topic]), "topic": topic, "timestamp": self.now(), "body": body}
            for topic, body in bodies
            if topic in client.topics
        ]

    def routes(self) -> dict[str, Any]:
        signed: dict[str, Callable[[Query], object]] = {
            "POST /trade/ticket": self._ticket,
            "GET /trade/orders/open": lambda query: _page(
                "orders", [_row(o) for o in self.newest_first() if o.open], query
            ),
            "GET /trade/orders": self._orders,
            "GET /trade/orders/trades": self._order_trades,
            "GET /trade/orders/": lambda query: _row(self.orders[query["last part"].upper()]),
            "GET /trade/user/trades": self._trades,
        }
        public = dict.fromkeys(("GET /trade/public/server-time", "GET /trade/public/pairs"), self._public)
        return {route: partial(self._signed, answer) for route, answer in signed.items()} | public

    def _result(self, data: object, status: int = 200, message: str | None = None) -> web.Response:
        code = None if status == 200 else status * 100
        return self.reply({"data": data, "error_code": code, "message": message, "timestamp": self.now()}, status)

    async def _public(self, request: web.BaseRequest) -> web.Response:
        pairs = [{"symbol": pair, "enabled": True} for pair in self.pairs]
        return self._result(pairs if request.path.endswith("pairs") else {"timestamp": self.now()})

    async def _signed(self, answer: Callable[[Query], object], request: web.BaseRequest) -> web.Response:
        stamp, previous, self._last_request = (
            request.headers.get("Timestamp", "0"),
            self._last_request,
            time.monotonic(),
        )
        text = stamp + request.method + request.path + await request.text()
        signature = base64.b64encode(hmac.new(self.api_secret.encode(), text.encode(), hashlib.sha256).digest())
        if self._last_request - previous < self.least_interval:
            self.throttled += 1
            return self._result(None, 429, "Too many requests")
        if request.headers.get("Authorization") != self.api_key:
            return self._result(None, 401, "Invalid token")
        if abs(int(stamp) - self.now()) > 5000:
            return self._result(None, 401, "Invalid timestamp")
        if request.headers.get("Signature") != signature.decode():
            return self._result(None, 401, "Invalid signature")
        try:
            return self._result(answer({**request.query, "last part": request.path.rpartition("/")[2]}))
        except KeyError as missing:
            return self._result(None, 400 if missing.args == ("pair",) else 404, "Not found")

    def _ticket(self, query: Query) -> object:
        self._tickets.add(ticket := str(uuid.uuid4()).upper())
        return {"ticket": ticket}

    def _orders(self, query: Query) -> object:
        pair, (start, end), statuses = query["pair"], self._window(query), query.get("status", "executed_partially")
        rows = [_row(order) for order in self.newest_first() if start <= order.created <= end]
        rows = [row for row in rows if row["id"] in query.get("ids", row["id"]).upper().split(",")]
        return _page("orders", [row for row in rows if row["pair"] == pair and row["status"] in statuses], query)

    def _trades(self, query: Query) -> object:
        pair, rows = query["pair"], [_trade(*each) for each in self.fills_between(*self._window(query))]
        return _page("trades", [row for row in rows if row["pair_code"] == pair], query)

    def _order_trades(self, query: Query) -> object:
        order = self.orders[query["order_id"].upper()]
        return _page("trades", [_trade(order, fill) for fill in order.fills], query)

    def _window(self, query: Query) -> tuple[float, float]:
        start, end = query.get("start_date", _date(self.now() - 864_000_000)), query.get("end_date", _date(self.now()))
        return datetime.fromisoformat(start).timestamp() * 1000, datetime.fromisoformat(end).timestamp() * 1000


def _date(milliseconds: int) -> str:
    return datetime.fromtimestamp(milliseconds / 1000, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _identity(order: SimulatedOrder) -> dict[str, Any]:
    status = order.pick("waiting", "executed_partially", "executed_completely", "canceled")
    names = {"id": order.id, "external_id": order.client_id or None, "pair": f"{order.base}_{order.quote}"}
    kind = order.market if order.market in TYPES else "limit"
    executed = order.filled.quantize(CUT_TO, ROUND_DOWN).normalize() + 0
    left = 0 if kind == "ceiling" else order.quantity - order.filled
    prices = {"price": order.price} | ({"stop_price": order.price} if kind == "stop_limit" else {})
    amounts = {"executed_amount": executed, "remaining_amount": left}
    return names | prices | amounts | {"status": status, "type": kind, "side": order.side}


def _size(order: SimulatedOrder) -> Decimal | None:
    return None if order.market == "ceiling" else order.quantity


def _row(order: SimulatedOrder) -> dict[str, Any]:
    row = _identity(order) | {
        "requested_amount": _size(order),
        "requested_value": order.quantity * order.price,
        "total_value": order.value,
    }
    dates = {"create_date": _date(order.created), "update_date": _date(order.updated)}
    return row | dates | {"status": str(row["status"]).replace("waiting", "open")}


def _trade(order: SimulatedOrder, fill: SimulatedFill) -> dict[str, Any]:
    fee, coin = (fill.fee / fill.price, order.base) if order.side == "buy" else (fill.fee, order.quote)
    names = {"id": fill.id, "pair_code": f"{order.base}_{order.quote}", "taker_or_maker": "maker"}
    sides = {"maker_order_id": order.id.lower(), "taker_order_id": "someone else's", "side": order.side}
    amounts = {"amount": fill.quantity, "price": fill.price, "fee": fee, "fee_currency": coin}
    return {**names, **sides, **amounts, "date": _date(fill.time), "timestamp": fill.time}


def _page(field: str, rows: list[Any], query: Query) -> dict[str, Any]:
    start, size = int(query.get("c", 0)), min(int(query.get("page_size", 200)), 200)
    return {field: rows[start : start + size], "nc": str(start + size) if start + size < len(rows) else None}
