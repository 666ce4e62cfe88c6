"""The simulated Binance's REST side, with its required arguments, windows, pages and what it forgets."""

import time
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any
from urllib.parse import unquote

from aiohttp import web

from alertbot.testing import SimulatedFill, SimulatedOrder
from alertbot_binance import simulated_rows as rows
from alertbot_binance.simulated_gate import BinanceGate, Rejection
from alertbot_binance.simulated_rows import Row, SimulatedStop

Query = Mapping[str, str]
DAY_MS = 86_400_000
APIS = {"spot": "/api/v3", "linear": "/fapi/v1", "inverse": "/dapi/v1"}


class BinanceRest(BinanceGate):
    """Every market's wallet starts with the balances of the books, and is moved only by what happens in it."""

    keeps_books = True

    def __init__(self) -> None:
        super().__init__()
        self.rights = {"enableReading": True, "enableFutures": False, "enableWithdrawals": False}
        self.listen_keys: dict[str, str] = {}
        self.stops: dict[str, SimulatedStop] = {}
        #: The profit that each fill of an order realises, in place of what the books say.
        self.profits: dict[str, str] = {}
        #: By client id: the fields in which an order differs from a plain one, as REST names them.
        self.terms: dict[str, Row] = {}

    def order_row(self, order: SimulatedOrder) -> Row:
        return rows.order_row(order) | self.terms.get(order.client_id, {})

    def trade_row(self, order: SimulatedOrder, fill: SimulatedFill) -> Row:
        return rows.trade_row(order, fill, self.profits.get(order.id, f"{fill.profit:f}"), self.fee_of(order, fill))

    def fee_of(self, order: SimulatedOrder, fill: SimulatedFill) -> tuple[Decimal, str]:
        if order.market == "inverse":
            return round(fill.quantity * fill.fee_rate / fill.price, 16), order.base
        return super().fee_of(order, fill)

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
            add(market, f"GET {api}/forceOrders", self._forced_orders, 50, 20)
            add(market, f"GET {risk}/positionRisk", self._positions, 5 if market == "linear" else 1)
            add(market, f"GET {risk}/account", self._futures_account, 5)
        add("spot", "GET /api/v3/account", self._spot_account, 20)
        add("spot", "GET /sapi/v1/account/apiRestrictions", lambda *_: self.rights, 1)
        return routes

    async def _answer(
        self, market: str, answer: Callable[[str, Query], object], weight: int, narrow: int, request: web.BaseRequest
    ) -> web.Response:
        query = request.query
        of_one_order = request.path.endswith("myTrades") and "orderId" in query
        headers = self.charge(market, 5 if of_one_order else narrow if "symbol" in query else weight)
        try:
            if "Retry-After" in headers:
                raise Rejection(-1003, 429)
            self._check(market, request)
            response = self.reply(answer(market, query))
        except KeyError:
            response = self.reply(Rejection(-1102).body, 400)
        except Rejection as rejection:
            response = self.reply(rejection.body, rejection.status)
        response.headers.update(headers)
        return response

    def _check(self, market: str, request: web.BaseRequest) -> None:
        if not request.path.endswith(("/time", "/exchangeInfo")):
            self.check_key(market, request.headers.get("X-MBX-APIKEY"))
            if request.method == "GET":
                text, _, signature = request.raw_path.partition("?")[2].rpartition("&signature=")
                self.check_signature(text, unquote(signature.replace("+", " ")), request.query)
        if "symbol" in request.query and request.query["symbol"] not in self._listed(market):
            raise Rejection(-1121)

    def _listed(self, market: str) -> dict[str, tuple[str, str]]:
        pairs = {(base, "USDT") for base in ("BTC", "ETH", "SOL")}
        pairs |= {(each.base, each.quote) for each in self.newest_first()} | {(p.base, p.quote) for p in self.positions}
        pairs |= {(stop.order.base, stop.order.quote) for stop in self.stops.copy().values()}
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

    def _remembers(self, order: SimulatedOrder) -> bool:
        kept_days = 3 if order.cancelled and not order.fills else 90
        return order.market == "spot" or self.now() - order.created <= kept_days * DAY_MS

    def _open_orders(self, market: str, query: Query) -> object:
        return [self.order_row(order) for order in self._orders(market, query.get("symbol")) if order.open]

    def _order(self, market: str, query: Query) -> object:
        for order in self._orders(market, query["symbol"]):
            if order.id == query["orderId"] and self._remembers(order):
                return self.order_row(order)
        raise Rejection(-2013)

    def _all_orders(self, market: str, query: Query) -> object:
        symbol = query.get("symbol") if market == "linear" else query["symbol"]
        kept = filter(self._remembers, self._orders(market, symbol))
        return _window(list(map(self.order_row, kept)), market, query)

    def _forced_orders(self, market: str, query: Query) -> object:
        return [self.order_row(o) for o in self._orders(market, query.get("symbol")) if "autoclose" in o.client_id]

    def _trades(self, market: str, query: Query) -> object:
        orders = [o for o in self._orders(market, query["symbol"]) if query.get("orderId", o.id) == o.id]
        trades = [self.trade_row(order, fill) for order in orders for fill in order.fills]
        trades.sort(key=lambda row: row["id"])
        if "fromId" in query:
            if "startTime" in query or "endTime" in query:
                raise Rejection(-1128)
            return _page([row for row in trades if row["id"] >= int(query["fromId"])], query)
        if "startTime" in query:
            return _window(trades, market, query)
        recent = [row for row in trades if market == "spot" or row["time"] >= self.now() - 7 * DAY_MS]
        return _page(recent[::-1], query)[::-1]

    def _income(self, market: str, query: Query) -> object:
        income = [rows.funding_row(paid) for paid in self.books.funding if paid.position.market == market]
        for order in self._orders(market, None):
            for fill in order.fills:
                income += rows.income_rows(self.trade_row(order, fill), order.settle)
        wanted = [row for row in income if query.get("incomeType") in (None, row["incomeType"])]
        return _page(_between(wanted, query, "time"), query)

    def _stops(self, market: str, symbol: str | None) -> list[SimulatedStop]:
        own = [stop for stop in self.stops.copy().values() if stop.order.market == market]
        return [stop for stop in own if symbol in (None, rows.symbol(stop.order))]

    def _open_stops(self, market: str, query: Query) -> object:
        return [rows.stop_row(stop) for stop in self._stops(market, query.get("symbol")) if stop.status == "NEW"]

    def _all_stops(self, market: str, query: Query) -> object:
        kept = [rows.stop_row(stop) for stop in self._stops(market, query["symbol"]) if self._remembers(stop.order)]
        return _window(kept, market, query, "createTime")

    def _stop_by_id(self, market: str, query: Query) -> object:
        stop = self.stops.get(query["algoId"])
        if not (stop and self._remembers(stop.order)):
            raise Rejection(-2013)
        return rows.stop_row(stop)

    def _positions(self, market: str, query: Query) -> object:
        return [rows.position_row(held) for held in self.positions if held.market == market]

    def _futures_account(self, market: str, query: Query) -> object:
        """In single-asset mode. On COIN-M, `margin_used` is that of each coin with a position."""
        held = [position for position in self.positions if position.market == market]
        pools = {position.settle for position in held} if market == "inverse" else {"USDT"}
        wallet = self._wallet(market)
        assets = {}
        for coin in sorted({*wallet, *pools}):
            profit = sum((position.profit for position in held if position.settle == coin), Decimal(0))
            # A position that a test has put in place needs something to stand on.
            total = wallet.get(coin, Decimal(1000))
            assets[coin] = rows.asset_row(coin, total, profit, Decimal(self.margin_used if coin in pools else 0))
        if market == "inverse":
            return {"assets": [row for coin, row in assets.items() if coin != "USDT"]}
        totals = {
            "totalMaintMargin": assets["USDT"]["maintMargin"],
            "totalMarginBalance": assets["USDT"]["marginBalance"],
        }
        return totals | {"assets": list(assets.values())}

    def _spot_account(self, market: str, query: Query) -> object:
        wallet = self._wallet(market)
        held = [{"asset": coin, "free": f"{total:f}", "locked": "0"} for coin, total in wallet.items() if total]
        return {"uid": 354937868, "balances": held}

    def _wallet(self, market: str) -> dict[str, Decimal]:
        """The books keep one wallet, so what the other markets did is taken out again."""
        wallet = dict(self.books.balances)
        changes = [(paid.position.settle, paid.amount) for paid in self.books.funding if paid.position.market != market]
        for order in self.orders.copy().values():
            for fill in order.fills if order.market != market else ():
                fee, fee_coin = self.fee_of(order, fill)
                changes += [(fee_coin, -fee), (order.settle, fill.profit)]
                if order.market == "spot":
                    sign = 1 if order.side == "buy" else -1
                    changes += [(order.base, sign * fill.quantity), (order.quote, -sign * fill.value)]
        for coin, change in changes:
            wallet[coin] = wallet.get(coin, Decimal(0)) - change
        return wallet


def _window(found: list[Row], market: str, query: Query, time_field: str = "time") -> list[Row]:
    length = int(query.get("endTime", 0)) - int(query.get("startTime", 0))
    if length > (DAY_MS if market == "spot" else 7 * DAY_MS - 1):
        raise Rejection(-1127)
    return _page(_between(found, query, time_field), query)


def _between(found: list[Row], query: Query, time_field: str) -> list[Row]:
    start, end = int(query.get("startTime", 0)), int(query.get("endTime", 0))
    within = [row for row in found if not end or start <= row[time_field] <= end]
    return sorted(within, key=lambda row: row[time_field])


def _page(found: list[Row], query: Query) -> list[Row]:
    if (limit := int(query.get("limit", 500))) > 1000:
        raise Rejection(-1130)
    skipped = (int(query.get("page", 1)) - 1) * limit
    return found[skipped : skipped + limit]
