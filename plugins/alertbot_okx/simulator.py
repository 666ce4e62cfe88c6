"""A loopback stand-in for OKX V5. It checks signatures, clocks, sockets, required parameters and page sizes."""

import base64
import hmac
import json
from collections.abc import Callable, Mapping
from datetime import datetime
from decimal import Decimal
from functools import partial
from typing import Any

from aiohttp import web

from alertbot.testing import Client, SimulatedFill, SimulatedOrder, Simulator

Query = Mapping[str, str]
Rows = list[dict[str, Any]]
DAY_MS = 86_400_000
_CHANNELS = {"/ws/v5/private": {"orders"}, "/ws/v5/business": {"orders-algo", "algo-advance"}}
_REST_CODES = {"60005": "50111", "60024": "50105", "60006": "50102", "60007": "50113"}


class OkxSimulator(Simulator):
    passphrase = "simulatedPassphrase-01"

    def __init__(self) -> None:
        super().__init__()
        sizes = {"BTC-USDT-SWAP": "0.01", "ETH-USDT-SWAP": "0.1", "SOL-USDT-SWAP": "1", "BTC-USD-SWAP": "100"}
        self.contract_sizes = {symbol: Decimal(size) for symbol, size in sizes.items()}
        self.refusing_business = False
        #: Rows as OKX gives them.
        self.stop_rows: dict[str, dict[str, Any]] = {}
        self.key_facts = {"uid": "44705892343619584", "perm": "read_only", "acctLv": "2"}

    def account(self) -> dict[str, Any]:
        keys = {"api_key": self.api_key, "api_secret": self.api_secret, "passphrase": self.passphrase}
        return {"venue": "okx", **keys, "ws_url": self.ws_url, "rest_url": self.url}

    def admit(self, client: Client) -> bool:
        path = client.request.path
        return path in _CHANNELS and not (self.refusing_business and path.endswith("business"))

    def receive(self, client: Client, text: str) -> None:
        if text == "ping":
            client.send("pong")
            return
        request = json.loads(text)
        for argument in request["args"]:
            if request["op"] == "login":
                stamp = str(argument["timestamp"])
                signed = f"{stamp}GET/users/self/verify"
                code = self._fault(argument["apiKey"], argument["passphrase"], float(stamp), signed, argument["sign"])
                client.logged_in = not code
                reply = {"event": "login", "code": "0", "msg": ""}
            else:
                known = argument["channel"] in _CHANNELS[client.request.path] and "instType" in argument
                code = "60011" if not client.logged_in else "" if known else "60018"
                client.topics |= set() if code else {argument["channel"]}
                reply = {"event": "subscribe", "arg": argument}
            client.send(({"event": "error", "code": code, "msg": text} if code else reply) | {"connId": "c1"})

    def frames(self, client: Client, order: SimulatedOrder, fill: SimulatedFill | None) -> list[Any]:
        if "orders" not in client.topics:
            return []
        latest = self.fill_row(order, fill) if fill else {}
        trade = {name: latest.get(name, "") for name in ("tradeId", "fillSz", "fillPx", "fillTime", "execType")}
        trade |= {"fillFee": latest.get("fee", "0"), "fillFeeCcy": latest.get("feeCcy", "")}
        return [{"arg": {"channel": "orders", "instType": "ANY", "uid": "1"}, "data": [self.row(order) | trade]}]

    def set_stop(self, algo_id: str, **fields: str) -> None:
        """Place a stop-loss, or change one. `fields` are OKX's own."""
        usual = {"instType": "SWAP", "instId": "BTC-USDT-SWAP", "algoId": algo_id, "ordType": "conditional"}
        usual |= {"side": "sell", "sz": "1", "state": "live", "slTriggerPx": "59000", "cTime": str(self.now())}
        row = self.stop_rows[algo_id] = self.stop_rows.get(algo_id, usual) | fields | {"uTime": str(self.now())}
        frame = {"arg": {"channel": "orders-algo", "instType": "ANY"}, "data": [row]}
        self._to_subscribers(lambda client: [frame] if "orders-algo" in client.topics else [])

    def row(self, order: SimulatedOrder) -> dict[str, Any]:
        return {
            **_identity(order),
            **_fee(order, order.fee),
            "state": order.pick("live", "partially_filled", "filled", "canceled"),
            "ordType": "limit",
            "category": "normal",
            "px": f"{order.price:f}",
            "sz": self._size(order, order.quantity),
            "accFillSz": self._size(order, order.filled),
            "avgPx": f"{order.price:f}" if order.fills else "",
            "cancelSource": "1" if order.cancelled else "",
            "cTime": str(order.created),
            "uTime": str(order.updated),
            "reduceOnly": "false",
            **dict.fromkeys(("rebate", "pnl"), "0"),
            **dict.fromkeys(("tgtCcy", "algoId", "source", "rebateCcy"), ""),
        }

    def fill_row(self, order: SimulatedOrder, fill: SimulatedFill) -> dict[str, Any]:
        facts = {"billId": fill.id, "tradeId": fill.id, "ts": str(fill.time), "fillTime": str(fill.time)}
        amounts = {"fillSz": self._size(order, fill.quantity), "fillPx": f"{fill.price:f}", "execType": "M"}
        return _identity(order) | _fee(order, fill.fee) | facts | amounts

    def routes(self) -> dict[str, Any]:
        private: dict[str, Callable[[Query], Rows]] = {
            "account/config": lambda query: [self.key_facts],
            "account/positions": self._positions,
            "account/balance": self._balance,
            "trade/order": self._order,
            "trade/orders-pending": lambda q: _page([self.row(o) for o in self.newest_first() if o.open], q, "ordId"),
            "trade/orders-history": partial(self._history, 7),
            "trade/orders-history-archive": partial(self._history, 90),
            "trade/fills": partial(self._fills, 3),
            "trade/fills-history": lambda query: self._fills(90, {**query, "instType": query["instType"]}),
            "trade/order-algo": lambda query: [r for r in self.stop_rows.values() if r["algoId"] == query["algoId"]],
            "trade/orders-algo-pending": lambda query: self._stops("live", query),
            "trade/orders-algo-history": lambda query: self._stops(query["state"], query),
        }
        signed = {f"GET /api/v5/{path}": partial(self._signed, answer) for path, answer in private.items()}
        return {**signed, "GET /api/v5/public/time": self._time, "GET /api/v5/public/instruments": self._instruments}

    async def _signed(self, answer: Callable[[Query], Rows], request: web.BaseRequest) -> web.Response:
        key, passphrase, stamp, signature = (
            request.headers.get(f"OK-ACCESS-{name}", "") for name in ("KEY", "PASSPHRASE", "TIMESTAMP", "SIGN")
        )
        time = datetime.fromisoformat(stamp).timestamp() if stamp.endswith("Z") else 0
        if code := self._fault(key, passphrase, time, f"{stamp}GET{request.raw_path}", signature):
            return self._result([], _REST_CODES[code], 401)
        try:
            rows = answer(request.query)
        except (KeyError, ValueError):
            return self._result([], "51000", 400)
        return self._result(rows, "51603" if not rows and request.path.endswith(("/order", "/order-algo")) else "0")

    def _fault(self, key: str, passphrase: str, time: float, text: str, signature: str) -> str:
        expected = base64.b64encode(hmac.digest(self.api_secret.encode(), text.encode(), "sha256")).decode()
        faults = {
            "60005": key != self.api_key,
            "60024": passphrase != self.passphrase,
            "60006": abs(time - self.now() / 1000) > 30,
            "60007": signature != expected,
        }
        return next((code for code, found in faults.items() if found), "")

    def _result(self, rows: Rows, code: str = "0", status: int = 200) -> web.Response:
        return self.reply({"code": code, "msg": "", "data": rows}, status)

    async def _time(self, request: web.BaseRequest) -> web.Response:
        return self._result([{"ts": str(self.now())}])

    async def _instruments(self, request: web.BaseRequest) -> web.Response:
        sizes = self.contract_sizes if request.query.get("instType") == "SWAP" else {}
        return self._result([{"instId": name, "ctVal": f"{size:f}", "ctMult": "1"} for name, size in sizes.items()])

    def _positions(self, query: Query) -> Rows:
        rows = []
        for held in self.positions:
            symbol = f"{held.base}-{held.quote}-SWAP"
            contracts = held.size / self.contract_sizes[symbol] * (1 if held.side == "long" else -1)
            prices = {"avgPx": held.entry, "markPx": held.mark, "liqPx": held.liquidation, "upl": held.profit}
            row = {"instType": "SWAP", "instId": symbol, "posSide": "net", "pos": f"{contracts:f}", "mgnMode": "cross"}
            rows.append(row | {name: "" if number is None else f"{number:f}" for name, number in prices.items()})
        return rows

    def _balance(self, query: Query) -> Rows:
        ratio = f"{100 / Decimal(self.margin_used):f}" if self.margin_used else ""
        return [{"mgnRatio": "", "details": [{"ccy": "USDT", "mgnRatio": ratio}, {"ccy": "BTC", "mgnRatio": ""}]}]

    def _order(self, query: Query) -> Rows:
        order = self.orders.get(query["ordId"])
        return [self.row(order)] if order and _identity(order)["instId"] == query["instId"] else []

    def _history(self, days: int, query: Query) -> Rows:
        kind, begin = query["instType"], int(query.get("begin", 0))
        rows = [
            self.row(order)
            for order in self.newest_first()
            if not order.open and order.created >= begin and _identity(order)["instType"] == kind
            if self.now() - order.updated < (days * DAY_MS if order.fills else DAY_MS / 12)
        ]
        return _page(rows, query, "ordId")

    def _fills(self, days: int, query: Query) -> Rows:
        begin = max(int(query.get("begin", 0)), self.now() - days * DAY_MS)
        rows = [self.fill_row(*pair) for pair in self.fills_between(begin, self.now())]
        return _page([row for row in rows if query.get("instType") in (None, row["instType"])], query, "billId")

    def _stops(self, state: str, query: Query) -> Rows:
        kinds = query["ordType"].split(",")
        rows = [row for row in self.stop_rows.values() if row["state"] == state and row["ordType"] in kinds]
        return _page(rows, query, "algoId")

    def _size(self, order: SimulatedOrder, quantity: Decimal) -> str:
        return f"{quantity / self.contract_sizes.get(_identity(order)['instId'], 1):f}"


def _identity(order: SimulatedOrder) -> dict[str, str]:
    kind, suffix = ("SPOT", "") if order.market == "spot" else ("SWAP", "-SWAP")
    names = {"instType": kind, "instId": f"{order.base}-{order.quote}{suffix}"}
    return names | {"ordId": order.id, "clOrdId": order.client_id, "side": order.side}


def _fee(order: SimulatedOrder, fee: Decimal) -> dict[str, str]:
    inverse = order.market == "inverse"
    if inverse or (order.market == "spot" and order.side == "buy"):
        return {"fee": f"{-fee / order.price ** (2 if inverse else 1):f}", "feeCcy": order.base}
    return {"fee": f"{-fee:f}", "feeCcy": order.quote}


def _page(rows: Rows, query: Query, cursor: str) -> Rows:
    limit = int(query.get("limit", 100))
    if limit > 100:
        raise ValueError("limit")
    older = [row for row in rows if "after" not in query or int(row[cursor]) < int(query["after"])]
    return sorted(older, key=lambda row: -int(row[cursor]))[:limit]
