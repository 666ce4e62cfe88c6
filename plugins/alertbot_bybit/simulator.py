"""Loopback stand-ins for Bybit V5 and V3. They check signatures, clocks, required parameters and page sizes."""

import hashlib
import hmac
import itertools
import json
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any

from aiohttp import web

from alertbot.testing import Client, SimulatedFill, SimulatedOrder, SimulatedPosition, Simulator

WEEK_MS = 7 * 86_400_000
_user_ids = itertools.count(1_000_001)
Query = Mapping[str, str]


class BybitSimulator(Simulator):
    venue = "bybit"
    path = "/v5/private"
    topics = {f"{t}{c}" for t in ("order", "execution") for c in ("", ".spot", ".linear", ".inverse", ".option")}
    topics |= {"position", "wallet"}

    def __init__(self) -> None:
        super().__init__()
        #: Seconds before a closed order shows in history.
        self.history_lag = 0.0
        #: False after a restart of the venue, which forgets its recently closed orders.
        self.remembers_closed = True
        #: A regional account is known only to requests that name its site.
        self.site_id: str | None = None
        self.margin_mode = "REGULAR_MARGIN"
        self.option_coins = ["BTC", "ETH", "SOL", "XRP", "DOGE"]
        #: The realised profit of each order that closes a position, by its id.
        self.profits: dict[str, str] = {}
        self.key_facts: dict[str, Any] = {
            "userID": next(_user_ids),
            "readOnly": 1,
            "expiredAt": "1970-01-01T00:00:00Z",
            "deadlineDay": -2,
            "uta": 1,
        }

    def account(self) -> dict[str, Any]:
        keys = {"api_key": self.api_key, "api_secret": self.api_secret}
        return {"venue": self.venue, **keys, "ws_url": self.ws_url + self.path, "rest_url": self.url}

    def order_id(self, number: int) -> str:
        return f"5cf98598-39a7-459e-97bf-{number:012x}"

    def admit(self, client: Client) -> bool:
        return client.request.path == self.path

    def receive(self, client: Client, text: str) -> None:
        request = json.loads(text)
        operation, arguments, fault = request["op"], request.get("args", []), ""
        echo = {"conn_id": "c1"} | ({"req_id": str(request["req_id"])} if "req_id" in request else {})
        if operation == "ping":
            client.send({"op": "pong", "args": [str(self.now())], **echo})
            return
        if operation == "auth":
            fault = self._login_fault(*arguments) if self._at_its_site(client.request) else "Invalid apikey"
            client.logged_in = not fault
        elif not client.logged_in:
            fault = "Request not authorized"
        elif operation != "subscribe" or not self.topics.issuperset(arguments):
            fault = "Invalid topic"
        else:
            client.topics.update(arguments)
        client.send({"success": not fault, "ret_msg": fault, "op": operation, **echo})

    def frames(self, client: Client, order: SimulatedOrder, fill: SimulatedFill | None) -> list[Any]:
        rows = {"execution": self.execution(order, fill)} if fill else {}
        # Only the stream states a profit, and not on spot.
        profit = {} if order.market == "spot" else {"closedPnl": self.profits.get(order.id, "0")}
        rows["order"] = self.row(order) | profit
        return [
            {
                "id": f"{order.id}-{order.updated}",
                "topic": topic,
                "creationTime": self.now(),
                "data": [row | {"category": _category(order)}],
            }
            for name, row in rows.items()
            for topic in client.topics & {name, f"{name}.{_category(order)}"}
        ]

    def row(self, order: SimulatedOrder) -> dict[str, Any]:
        partly_cancelled = "PartiallyFilledCanceled" if order.market == "spot" else "Cancelled"
        inverse = order.market == "inverse"
        coin = order.base if inverse or (order.market == "spot" and order.side == "buy") else order.quote
        fee = f"{order.fee / order.price ** (2 if inverse else coin == order.base):f}"
        return {
            **_identity(order),
            "orderStatus": order.pick("New", "PartiallyFilled", "Filled", "Cancelled", partly_cancelled),
            "price": f"{order.price:f}",
            "qty": f"{order.quantity:f}",
            "leavesQty": f"{order.quantity - order.filled:f}" if order.open else "0",
            "avgPrice": f"{order.price:f}" if order.fills else "",
            "cumExecQty": f"{order.filled:f}",
            "cumExecValue": f"{order.filled / order.price if inverse else order.value:f}",
            "cumExecFee": fee,
            "cumFeeDetail": {coin: fee} if order.fills and not inverse else {},
            "cancelType": "CancelByUser" if order.cancelled else "UNKNOWN",
            "rejectReason": "EC_PerCancelRequest" if order.cancelled else "EC_NoError",
            "createdTime": str(order.created),
            "updatedTime": str(order.updated),
            **dict.fromkeys(("stopOrderType", "triggerPrice", "takeProfit", "stopLoss", "tpslMode", "triggerBy"), ""),
            **dict.fromkeys(("tpTriggerBy", "slTriggerBy", "orderIv", "blockTradeId", "smpOrderId", "placeType"), ""),
            **dict.fromkeys(("positionIdx", "triggerDirection", "smpGroup"), 0),
            **dict.fromkeys(("reduceOnly", "closeOnTrigger"), False),
            "timeInForce": "GTC",
            "smpType": "None",
        }

    def execution(self, order: SimulatedOrder, fill: SimulatedFill) -> dict[str, Any]:
        amounts = {"execQty": fill.quantity, "execPrice": fill.price, "execValue": fill.value, "execFee": fill.fee}
        facts = {"execId": fill.id, "execType": "Trade", "execTime": str(fill.time), "feeCurrency": order.quote}
        closed = f"{fill.quantity:f}" if order.id in self.profits else "0"
        role = {"isMaker": True, "closedSize": "" if order.market == "spot" else closed}
        return _identity(order) | facts | role | {name: f"{number:f}" for name, number in amounts.items()}

    def routes(self) -> dict[str, Any]:
        return {
            "GET /v5/market/time": self._time,
            "GET /v5/user/query-api": partial(self.signed, lambda query: self.key_facts | {"apiKey": self.api_key}),
            "GET /v5/order/realtime": partial(self.signed, self._realtime),
            "GET /v5/order/history": partial(self.signed, self._history),
            "GET /v5/execution/list": partial(self.signed, self._executions),
            "GET /v5/market/instruments-info": self._instruments,
            "GET /v5/position/closed-pnl": partial(self.signed, self._closes),
            "GET /v5/position/list": partial(self.signed, self._positions),
            "GET /v5/account/info": partial(self.signed, lambda query: {"marginMode": self.margin_mode}),
            "GET /v5/account/wallet-balance": partial(self.signed, self._wallet),
        }

    async def signed(self, answer: Callable[[Query], object], request: web.BaseRequest) -> web.Response:
        key, stamp, window, signature = (
            request.headers.get(f"X-BAPI-{name}", "") for name in ("API-KEY", "TIMESTAMP", "RECV-WINDOW", "SIGN")
        )
        text = stamp + key + window + request.raw_path.partition("?")[2]
        if key != self.api_key or not self._at_its_site(request):
            return self.result({}, 10003, "API key is invalid.")
        if not self.now() - int(window or 5000) <= int(stamp) < self.now() + 1000:
            return self.result({}, 10002, "invalid request, please check your server timestamp")
        if signature != self._sign(text):
            return self.result({}, 10004, f"error sign! origin_string[{text}]")
        try:
            return self.result(answer(request.query))
        except (KeyError, ValueError) as error:
            return self.result({}, 10001, f"params error: {error}")

    def result(self, result: object, code: int = 0, message: str = "OK") -> web.Response:
        return self.reply({"retCode": code, "retMsg": message, "result": result, "retExtInfo": {}, "time": self.now()})

    def _at_its_site(self, request: web.BaseRequest) -> bool:
        return self.site_id in (None, request.headers.get("x-site-id"))

    def _sign(self, text: str) -> str:
        return hmac.new(self.api_secret.encode(), text.encode(), hashlib.sha256).hexdigest()

    def _login_fault(self, key: str, expires: int | str, signature: str) -> str:
        if key != self.api_key:
            return "Invalid apikey"
        if int(expires) <= self.now():
            return "Params Error"
        return "" if signature == self._sign(f"GET/realtime{expires}") else "Invalid sign"

    async def _time(self, request: web.BaseRequest) -> web.Response:
        return self.result({"timeSecond": str(self.now() // 1000), "timeNano": str(self.now() * 1_000_000)})

    def _selected(self, query: Query) -> list[SimulatedOrder]:
        return [order for order in self.newest_first() if _matches(order, query)]

    def _realtime(self, query: Query) -> object:
        narrowed = query.keys() & {"symbol", "baseCoin", "settleCoin", "orderId"}
        if (query["category"] == "linear" and not narrowed) or (query["category"] == "spot" and "settleCoin" in query):
            raise ValueError("settleCoin")
        orders = self._selected(query)
        closed = sorted((o for o in orders if not o.open and self.remembers_closed), key=lambda o: -o.updated)[:500]
        resting = [order for order in orders if order.open]
        return _page(
            resting + closed if "orderId" in query else closed if query.get("openOnly") == "1" else resting,
            query,
            50,
            self.row,
        )

    def _history(self, query: Query) -> object:
        start, end = (0, self.now()) if "orderId" in query else self._window(query)
        settled = self.now() - self.history_lag * 1000
        orders = [o for o in self._selected(query) if not o.open and start <= o.created <= end and o.updated <= settled]
        return _page(orders, query, 50, self.row)

    def _executions(self, query: Query) -> object:
        scope = {"baseCoin": "BTC", **query} if query.get("category") == "option" else query
        fills = [pair for pair in self.fills_between(*self._window(query)) if _matches(pair[0], scope)]
        return _page(fills, query, 100, lambda pair: self.execution(*pair))

    async def _instruments(self, request: web.BaseRequest) -> web.Response:
        coins = [coin for coin in self.option_coins if request.query.get("baseCoin", "BTC") in (coin, "All")]
        return self.result(_page(coins, request.query, 1000, lambda coin: {"baseCoin": coin}))

    def _closes(self, query: Query) -> object:
        def as_row(order: SimulatedOrder) -> object:
            times = dict.fromkeys(("createdTime", "updatedTime"), str(order.updated))
            return _identity(order) | times | {"closedSize": f"{order.filled:f}", "closedPnl": self.profits[order.id]}

        start, end = self._window(query)
        closes = [o for o in self._selected(query) if o.id in self.profits and o.fills and start <= o.updated <= end]
        return _page(closes, query, 100, as_row)

    def _positions(self, query: Query) -> object:
        category = query["category"]
        if category == "spot" or (category == "linear" and "settleCoin" not in query):
            raise ValueError("settleCoin")
        held = [p for p in self.positions if p.market == category and query.get("settleCoin", p.quote) == p.quote]
        return _page(held, query, 200, _position_row)

    def _wallet(self, query: Query) -> object:
        rate = "" if self.margin_mode == "ISOLATED_MARGIN" else f"{Decimal(self.margin_used) / 100:f}"
        return {"list": [{"accountType": query["accountType"], "accountMMRate": rate}]}

    def _window(self, query: Query) -> tuple[int, int]:
        start = int(query.get("startTime") or int(query.get("endTime") or self.now()) - WEEK_MS)
        end = int(query.get("endTime") or start + WEEK_MS)
        if not 0 <= end - start <= WEEK_MS:
            raise ValueError("the range cannot exceed 7 days")
        return start, end


class BybitV3Simulator(BybitSimulator):
    venue = "bybit-v3"
    pair = ("ETH", "USDT")
    typical_price = "2500"
    path = "/contract/private/v3"
    topics = {"user.order.contractAccount", "user.execution.contractAccount"}

    def frames(self, client: Client, order: SimulatedOrder, fill: SimulatedFill | None) -> list[Any]:
        rows = {"user.order.contractAccount": self.row(order)}
        rows |= {"user.execution.contractAccount": self.execution(order, fill)} if fill else {}
        return [{"topic": topic, "data": [row]} for topic, row in rows.items() if topic in client.topics]

    def row(self, order: SimulatedOrder) -> dict[str, Any]:
        row = super().row(order) | {"stopOrderType": "UNKNOWN", "timeInForce": "GoodTillCancel"}
        return {name: value for name, value in row.items() if name != "cumFeeDetail"}

    def routes(self) -> dict[str, Any]:
        return {
            "GET /v5/market/time": self._time,
            "GET /contract/v3/private/order/unfilled-orders": partial(self.signed, self._unfilled),
            "GET /contract/v3/private/order/list": partial(
                self.signed, lambda q: _page(self._selected(q), q, 50, self.row)
            ),
            "GET /contract/v3/private/execution/list": partial(
                self.signed, lambda q: self._executions({**q, "symbol": q["symbol"]})
            ),
        }

    def _unfilled(self, query: Query) -> object:
        if not query.keys() & {"symbol", "baseCoin", "settleCoin"}:
            raise ValueError("settleCoin")
        return _page([order for order in self._selected(query) if order.open], query, 50, self.row)


def _position_row(held: SimulatedPosition) -> dict[str, Any]:
    amounts = {"size": held.size, "avgPrice": held.entry, "markPrice": held.mark, "unrealisedPnl": held.profit}
    names = {"symbol": _symbol(held), "side": "Buy" if held.side == "long" else "Sell", "positionIdx": 0}
    limits = {"liqPrice": f"{held.liquidation:f}" if held.liquidation else "", "leverage": "10"}
    return names | limits | {name: f"{number:f}" for name, number in amounts.items()}


def _category(order: SimulatedOrder | SimulatedPosition) -> str:
    return order.market or "linear"


def _symbol(order: SimulatedOrder | SimulatedPosition) -> str:
    if order.market == "option":
        return f"{order.base}-25DEC26-3000-C{'-USDT' if order.quote == 'USDT' else ''}"
    return order.base + ("PERP" if (_category(order), order.quote) == ("linear", "USDC") else order.quote)


def _identity(order: SimulatedOrder) -> dict[str, Any]:
    names = {"symbol": _symbol(order), "orderId": order.id, "orderLinkId": order.client_id}
    return names | {"side": order.side.title(), "orderType": "Limit"}


def _matches(order: SimulatedOrder, query: Query) -> bool:
    settle = order.base if order.market == "inverse" else order.quote
    facts = {"category": _category(order), "symbol": _symbol(order), "orderId": order.id}
    return all(
        query.get(name, own) == own for name, own in (facts | {"baseCoin": order.base, "settleCoin": settle}).items()
    )


def _page(items: list[Any], query: Query, most: int, as_row: Callable[[Any], object]) -> dict[str, Any]:
    """The cursor is handed out percent-encoded, and the last page still carries one."""
    limit, start = int(query.get("limit", 20)), int(query.get("cursor", "0:").partition(":")[0])
    if limit > most:
        raise ValueError("limit")
    rows = [as_row(item) for item in items[start : start + limit]]
    cursor = f"{start + limit}%3A1%2C0%3A1" if rows else ""
    return {"category": query.get("category"), "list": rows, "nextPageCursor": cursor}
