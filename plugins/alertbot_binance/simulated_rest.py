"""The simulated Binance's REST side, with its signatures, required arguments, windows and request weights."""

import base64
import hmac
import time
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any
from urllib.parse import unquote

from aiohttp import web
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ed25519, padding, rsa

from alertbot.testing import SimulatedOrder, Simulator
from alertbot_binance import simulated_rows as rows
from alertbot_binance.simulated_rows import Row, SimulatedStop

Query = Mapping[str, str]
DAY_MS = 86_400_000
APIS = {"spot": "/api/v3", "linear": "/fapi/v1", "inverse": "/dapi/v1"}


class Rejection(Exception):
    def __init__(self, code: int, status: int = 400) -> None:
        self.body, self.status = {"code": code, "msg": "Turned down, request ip: 127.0.0.1"}, status


class BinanceRest(Simulator):
    def __init__(self) -> None:
        super().__init__()
        #: If set, signatures are checked against it in place of `api_secret`.
        self.public_key: ed25519.Ed25519PublicKey | rsa.RSAPublicKey | None = None
        self.refused_markets: set[str] = set()
        self.rights = {"enableReading": True, "enableFutures": False, "enableWithdrawals": False}
        self.listen_keys: dict[str, str] = {}
        self.stops: dict[str, SimulatedStop] = {}
        #: The profit that each fill of an order realises.
        self.profits: dict[str, str] = {}
        #: When each request came, in which market, and its weight.
        self.weights: list[tuple[float, str, int]] = []

    def check_key(self, market: str, key: object) -> None:
        if key != self.api_key or market in self.refused_markets:
            raise Rejection(-2015, 401)

    def check_signature(self, text: str, signature: str, params: Mapping[str, Any]) -> None:
        if not self.now() - int(params.get("recvWindow", 5000)) <= int(params["timestamp"]) < self.now() + 1000:
            raise Rejection(-1021)
        try:
            if isinstance(self.public_key, rsa.RSAPublicKey):
                self.public_key.verify(base64.b64decode(signature), text.encode(), padding.PKCS1v15(), hashes.SHA256())
            elif self.public_key:
                self.public_key.verify(base64.b64decode(signature), text.encode())
            elif signature != hmac.new(self.api_secret.encode(), text.encode(), "sha256").hexdigest():
                raise InvalidSignature
        except (InvalidSignature, ValueError):
            raise Rejection(-1022) from None

    def routes(self) -> dict[str, Any]:
        routes = {}

        def add(market: str, route: str, answer: Callable[[str, Query], object], weight: int, narrow: int = 0) -> None:
            routes[route] = partial(self._answer, market, answer, weight, narrow or weight)

        for market, api in APIS.items():
            spot, history = market == "spot", 5 if market == "linear" else 20
            add(market, f"GET {api}/time", lambda *_: {"serverTime": self.now()}, 1)
            add(market, f"GET {api}/exchangeInfo", self._instruments, 20 if spot else 1)
            add(market, f"GET {api}/openOrders", self._open_orders, *((80, 6) if spot else (40, 1)))
            add(market, f"GET {api}/order", self._order, 4 if spot else 1)
            add(market, f"GET {api}/allOrders", self._all_orders, history)
            add(market, f"GET {api}/{'myTrades' if spot else 'userTrades'}", self._trades, history)
        for market, api, risk in (("linear", "/fapi/v1", "/fapi/v3"), ("inverse", "/dapi/v1", "/dapi/v1")):
            add(market, f"POST {api}/listenKey", self._listen_key, 1)
            add(market, f"GET {api}/income", self._income, 30 if market == "linear" else 20)
            add(market, f"GET {api}/openAlgoOrders", self._open_stops, 40, 1)
            add(market, f"GET {api}/allAlgoOrders", self._all_stops, 5)
            add(market, f"GET {api}/algoOrder", self._stop_by_id, 1)
            add(market, f"GET {risk}/positionRisk", self._positions, 5 if market == "linear" else 1)
            add(market, f"GET {risk}/account", self._margin, 5)
        add("spot", "GET /api/v3/account", self._balances, 20)
        add("spot", "GET /sapi/v1/account/apiRestrictions", lambda *_: self.rights, 1)
        return routes

    async def _answer(
        self, market: str, answer: Callable[[str, Query], object], weight: int, narrow: int, request: web.BaseRequest
    ) -> web.Response:
        query = request.query
        of_one_order = request.path.endswith("myTrades") and "orderId" in query
        self.weights.append((time.time(), market, 5 if of_one_order else narrow if "symbol" in query else weight))
        try:
            if not request.path.endswith(("/time", "/exchangeInfo")):
                self.check_key(market, request.headers.get("X-MBX-APIKEY"))
                if request.method == "GET":
                    text, _, signature = request.raw_path.partition("?")[2].rpartition("&signature=")
                    self.check_signature(text, unquote(signature.replace("+", " ")), query)
            if "symbol" in query and query["symbol"] not in self._listed(market):
                raise Rejection(-1121)
            return self.reply(answer(market, query))
        except KeyError:
            return self.reply(Rejection(-1102).body, 400)
        except Rejection as rejection:
            return self.reply(rejection.body, rejection.status)

    def _listed(self, market: str) -> dict[str, tuple[str, str]]:
        pairs = {(base, "USDT") for base in ("BTC", "ETH", "SOL")}
        pairs |= {(each.base, each.quote) for each in self.newest_first()} | {(p.base, p.quote) for p in self.positions}
        if market == "inverse":
            return {f"{base}USD_PERP": (base, "USD") for base, _ in pairs}
        return {base + quote: (base, quote) for base, quote in pairs}

    def _instruments(self, market: str, query: Query) -> object:
        listed: list[Row] = []
        for symbol, (base, quote) in self._listed(market).items():
            size = {"contractSize": rows.contract_size(base)} if market == "inverse" else {}
            listed.append({"symbol": symbol, "baseAsset": base, "quoteAsset": quote, **size})
        return {"symbols": listed}

    def _listen_key(self, market: str, query: Query) -> object:
        return {"listenKey": self.listen_keys.setdefault(market, f"simulatedListenKey{time.time_ns()}")}

    def _orders(self, market: str, symbol: str | None) -> list[SimulatedOrder]:
        return [o for o in self.newest_first()[::-1] if o.market == market and symbol in (None, rows.symbol(o))]

    def _open_orders(self, market: str, query: Query) -> object:
        return [rows.order_row(order) for order in self._orders(market, query.get("symbol")) if order.open]

    def _order(self, market: str, query: Query) -> object:
        for order in self._orders(market, query["symbol"]):
            if order.id == query["orderId"]:
                return rows.order_row(order)
        raise Rejection(-2013)

    def _all_orders(self, market: str, query: Query) -> object:
        return _page(list(map(rows.order_row, self._orders(market, query["symbol"]))), market, query)

    def _trades(self, market: str, query: Query) -> object:
        orders = [o for o in self._orders(market, query["symbol"]) if query.get("orderId", o.id) == o.id]
        trades = [rows.trade_row(o, fill, self.profits.get(o.id, "0")) for o in orders for fill in o.fills]
        return _page(trades, market, query)

    def _income(self, market: str, query: Query) -> object:
        paid = [(order, fill) for order in self._orders(market, None) for fill in order.fills if fill.fee_rate]
        income = [
            {"symbol": rows.symbol(order), "incomeType": "COMMISSION", "time": fill.time, "tradeId": fill.id}
            for order, fill in paid
        ]
        return _page(income, market, query)

    def _stop_rows(self, market: str, symbol: str | None) -> list[Row]:
        own = [rows.stop_row(stop) for stop in self.stops.copy().values() if stop.order.market == market]
        return [row for row in own if symbol in (None, row["symbol"])]

    def _open_stops(self, market: str, query: Query) -> object:
        return [row for row in self._stop_rows(market, query.get("symbol")) if row["algoStatus"] == "NEW"]

    def _all_stops(self, market: str, query: Query) -> object:
        return _page(self._stop_rows(market, query["symbol"]), market, query, "createTime")

    def _stop_by_id(self, market: str, query: Query) -> object:
        if query["algoId"] not in self.stops:
            raise Rejection(-2013)
        return rows.stop_row(self.stops[query["algoId"]])

    def _positions(self, market: str, query: Query) -> object:
        return [rows.position_row(held) for held in self.positions if held.market == market]

    def _margin(self, market: str, query: Query) -> object:
        needed = str(self.margin_used * 10)
        if market == "inverse":
            coins = {held.base for held in self.positions if held.market == market}
            return {"assets": [{"asset": coin, "maintMargin": needed, "marginBalance": "1000"} for coin in coins]}
        return {"totalMaintMargin": needed, "totalMarginBalance": "1000"}

    def _balances(self, market: str, query: Query) -> object:
        changes: dict[str, Decimal] = {"USDT": Decimal(10**9), "BTC": Decimal(10**4)}
        for order in self._orders(market, None):
            sign = 1 if order.side == "buy" else -1
            for coin, change in ((order.base, sign * order.filled), (order.quote, -sign * order.value - order.fee)):
                changes[coin] = changes.get(coin, Decimal(0)) + change
        held = [{"asset": coin, "free": f"{total:f}", "locked": "0"} for coin, total in changes.items() if total]
        return {"uid": 354937868, "balances": held}


def _page(found: list[Row], market: str, query: Query, time_field: str = "time") -> list[Row]:
    start, end = int(query.get("startTime", 0)), int(query.get("endTime", 0))
    if end - start > (DAY_MS if market == "spot" else 7 * DAY_MS - 1):
        raise Rejection(-1127)
    if (limit := int(query.get("limit", 500))) > 1000:
        raise Rejection(-1130)
    within = [row for row in found if not end or start <= row[time_field] <= end]
    return sorted(within, key=lambda row: row[time_field])[:limit]
