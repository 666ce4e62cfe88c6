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
from alertbot_bybit import simulator_rows as rows

DAY_MS = 86_400_000
WEEK_MS = 7 * DAY_MS
PUBLIC = "/v5/public/"
TAKEOVER = "CreateByTakeOver_PassThrough"
_PER_SECOND = {"/v5/account/transaction-log": 25, "/v5/user/query-api": 10}
_user_ids = itertools.count(1_000_001)
Query = Mapping[str, str]


class BybitSimulator(Simulator):
    venue = "bybit"
    keeps_books = True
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
        #: Whether requests beyond the documented limits are turned down, and how many have been.
        self.enforces_limits = False
        self.rate_limited = 0
        self._calls: dict[str, list[int]] = {}
        self._details: dict[str, dict[str, Any]] = {}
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

    def place(self, side: str = "buy", quantity: str = "2", price: str = "", age: float = 0, **fields: Any) -> str:
        """A linear order, unless `market` names another. `details` are fields of its row, in Bybit's own words."""
        if details := fields.pop("details", None):
            fields["id"] = self.order_id(next(self._numbers))
            self._details[fields["id"]] = details
        return super().place(side, quantity, price, age, **{"market": "linear", **fields})

    def place_stop(self, side: str, quantity: str, trigger: str, kind: str = "StopLoss", **fields: Any) -> str:
        """An untriggered stop of this stopOrderType. `fill` fires it, at its trigger price."""
        falls = (side == "sell") != ("Profit" in kind)
        details = {"stopOrderType": kind, "triggerPrice": trigger, "triggerDirection": 2 if falls else 1}
        details |= {"orderType": "Market", "reduceOnly": True, "tpslMode": "Partial" if "Partial" in kind else "Full"}
        return self.place(side, quantity, trigger, details=details, **fields)

    def liquidate(self, price: str) -> list[str]:
        """Take over every position at this price. Returns the ids of the orders that did it."""
        details = {"orderType": "Market", "createType": TAKEOVER}
        orders = []
        for held in self.positions:
            where: dict[str, Any] = {"market": held.market, "base": held.base, "quote": held.quote}
            side, position_side = "sell" if held.side == "long" else "buy", held.side if held.hedged else None
            order = self.place(side, str(held.size), price, details=details, position_side=position_side, **where)
            orders.append(self.fill(order))
        return orders

    def admit(self, client: Client) -> bool:
        return client.request.path in (self.path, f"{PUBLIC}linear", f"{PUBLIC}inverse")

    def receive(self, client: Client, text: str) -> None:
        request = json.loads(text)
        operation, arguments, fault = request["op"], request.get("args", []), ""
        echo = {"conn_id": "c1"} | ({"req_id": str(request["req_id"])} if "req_id" in request else {})
        if operation == "ping":
            client.send({"op": "pong", "args": [str(self.now())], **echo})
            return
        if client.request.path.startswith(PUBLIC):
            client.prices.update(topic.removeprefix("tickers.") for topic in arguments)
        elif operation == "auth":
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
        # Only the stream states a profit, and not on spot.
        spot = order.market == "spot"
        sent = {"execution": self.execution(order, fill) | {"execPnl": f"{fill.profit:f}"}} if fill else {}
        sent["order"] = self.row(order) | ({} if spot else {"closedPnl": f"{rows.after_fees(order):f}"})
        if fill and not spot:
            sent["position"] = {"symbol": rows.symbol(order)}
        return [
            {
                "id": f"{order.id}-{order.updated}",
                "topic": topic,
                "creationTime": self.now(),
                "data": [row | {"category": rows.category(order)}],
            }
            for name, row in sent.items()
            for topic in client.topics & {name, f"{name}.{rows.category(order)}"}
        ]

    def price_frames(self, client: Client, position: SimulatedPosition) -> list[Any]:
        symbol = rows.symbol(position)
        if symbol not in client.prices or client.request.path != PUBLIC + position.market:
            return []
        ticker = {"symbol": symbol, "markPrice": f"{position.mark:f}"}
        return [{"topic": f"tickers.{symbol}", "type": "delta", "data": ticker, "cs": 1, "ts": self.now()}]

    def fee_of(self, order: SimulatedOrder, fill: SimulatedFill) -> tuple[Decimal, str]:
        return rows.fee(order, fill)

    def row(self, order: SimulatedOrder) -> dict[str, Any]:
        row = rows.order_row(order) | self._details.get(order.id, {})
        if row["stopOrderType"] and not order.fills:
            row["orderStatus"] = "Deactivated" if order.cancelled else "Untriggered"
        return row

    def execution(self, order: SimulatedOrder, fill: SimulatedFill) -> dict[str, Any]:
        taken_over = self._details.get(order.id, {}).get("createType") == TAKEOVER
        return rows.execution_row(order, fill) | ({"execType": "BustTrade"} if taken_over else {})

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
            "GET /v5/account/transaction-log": partial(self.signed, self._log),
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
        if self.enforces_limits and self._is_over_the_limit(request.path):
            self.rate_limited += 1
            return self.result({}, 10006, "Too many visits!")
        try:
            return self.result(answer(request.query))
        except (KeyError, ValueError) as error:
            return self.result({}, 10001, f"params error: {error}")

    def result(self, result: object, code: int = 0, message: str = "OK") -> web.Response:
        return self.reply({"retCode": code, "retMsg": message, "result": result, "retExtInfo": {}, "time": self.now()})

    def _is_over_the_limit(self, path: str) -> bool:
        recent = [time for time in self._calls.get(path, ()) if time > self.now() - 1000]
        self._calls[path] = [*recent, self.now()]
        return len(recent) >= _PER_SECOND.get(path, 50)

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
        return [order for order in self.newest_first() if rows.matches(order, query)]

    def _realtime(self, query: Query) -> object:
        narrowed = query.keys() & {"symbol", "baseCoin", "settleCoin", "orderId"}
        if (query["category"] == "linear" and not narrowed) or (query["category"] == "spot" and "settleCoin" in query):
            raise ValueError("settleCoin")
        orders = self._selected(query)
        closed = sorted((o for o in orders if not o.open and self.remembers_closed), key=lambda o: -o.updated)[:500]
        resting = [order for order in orders if order.open]
        if query.get("orderFilter") == "StopOrder":
            resting = [order for order in resting if self.row(order)["stopOrderType"]]
        return rows.page(
            resting + closed if "orderId" in query else closed if query.get("openOnly") == "1" else resting,
            query,
            50,
            self.row,
        )

    def _history(self, query: Query) -> object:
        start, end = (0, self.now()) if "orderId" in query else self._window(query)
        settled = self.now() - self.history_lag * 1000
        orders = [o for o in self._selected(query) if not o.open and start <= o.created <= end and o.updated <= settled]
        return rows.page(orders, query, 50, self.row)

    def _executions(self, query: Query) -> object:
        scope = {"baseCoin": "BTC", **query} if query.get("category") == "option" else query
        fills = [pair for pair in self.fills_between(*self._window(query)) if rows.matches(pair[0], scope)]
        return rows.page(fills, query, 100, lambda pair: self.execution(*pair))

    async def _instruments(self, request: web.BaseRequest) -> web.Response:
        coins = [coin for coin in self.option_coins if request.query.get("baseCoin", "BTC") in (coin, "All")]
        return self.result(rows.page(coins, request.query, 1000, lambda coin: {"baseCoin": coin}))

    def _closes(self, query: Query) -> object:
        start, end = self._window(query)
        closes = [o for o in self._selected(query) if any(f.closed for f in o.fills) and start <= o.updated <= end]
        return rows.page(closes, query, 100, rows.close_row)

    def _log(self, query: Query) -> object:
        start, end = self._window(query, DAY_MS)
        entries = [rows.trade_entry(*pair) for pair in self.fills_between(start, end)]
        entries += [rows.funding_entry(each) for each in reversed(self.books.funding) if start <= each.time <= end]
        wanted = [row for row in entries if all(query.get(key, row[key]) == row[key] for key in ("type", "category"))]
        return rows.page(wanted, query, 50, dict)

    def _positions(self, query: Query) -> object:
        category = query["category"]
        if category == "spot" or (category == "linear" and "settleCoin" not in query):
            raise ValueError("settleCoin")
        held = [p for p in self.positions if p.market == category and query.get("settleCoin", p.quote) == p.quote]
        return rows.page(held, query, 200, partial(rows.position_row, portfolio=self.margin_mode == "PORTFOLIO_MARGIN"))

    def _wallet(self, query: Query) -> object:
        rate = "" if self.margin_mode == "ISOLATED_MARGIN" else f"{Decimal(self.margin_used) / 100:f}"
        coins = [rows.coin_row(coin, held, self.positions) for coin, held in self.books.balances.items() if held]
        return {"list": [{"accountType": query["accountType"], "accountMMRate": rate, "coin": coins}]}

    def _window(self, query: Query, usual: int = WEEK_MS) -> tuple[int, int]:
        start = int(query.get("startTime") or int(query.get("endTime") or self.now()) - usual)
        end = int(query.get("endTime") or start + usual)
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
        sent = {"user.order.contractAccount": self.row(order)}
        sent |= {"user.execution.contractAccount": self.execution(order, fill)} if fill else {}
        return [{"topic": topic, "data": [row]} for topic, row in sent.items() if topic in client.topics]

    def row(self, order: SimulatedOrder) -> dict[str, Any]:
        row = super().row(order) | {"stopOrderType": "UNKNOWN", "timeInForce": "GoodTillCancel"}
        return {name: value for name, value in row.items() if name != "cumFeeDetail"}

    def routes(self) -> dict[str, Any]:
        return {
            "GET /v5/market/time": self._time,
            "GET /contract/v3/private/order/unfilled-orders": partial(self.signed, self._unfilled),
            "GET /contract/v3/private/order/list": partial(
                self.signed, lambda q: rows.page(self._selected(q), q, 50, self.row)
            ),
            "GET /contract/v3/private/execution/list": partial(
                self.signed, lambda q: self._executions({**q, "symbol": q["symbol"]})
            ),
        }

    def _unfilled(self, query: Query) -> object:
        if not query.keys() & {"symbol", "baseCoin", "settleCoin"}:
            raise ValueError("settleCoin")
        return rows.page([order for order in self._selected(query) if order.open], query, 50, self.row)
