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

from alertbot.testing import Client, SimulatedFill, SimulatedOrder, SimulatedPosition, Simulator
from alertbot_okx import simulator_rows as rows
from alertbot_okx.limits import ALLOWED

Query = Mapping[str, str]
Rows = list[dict[str, Any]]
DAY_MS = 86_400_000
_CHANNELS = {
    "/ws/v5/private": {"orders", "balance_and_position"},
    "/ws/v5/business": {"orders-algo", "algo-advance"},
    "/ws/v5/public": {"mark-price"},
}
_OF_THE_TRADE = ("tradeId", "fillSz", "fillPx", "fillPnl", "fillTime", "execType")
_REST_CODES = {"60005": "50111", "60024": "50105", "60006": "50102", "60007": "50113"}


class OkxSimulator(Simulator):
    keeps_books = True
    passphrase = "simulatedPassphrase-01"

    def __init__(self) -> None:
        super().__init__()
        sizes = {"BTC-USDT-SWAP": "0.01", "ETH-USDT-SWAP": "0.1", "SOL-USDT-SWAP": "1", "BTC-USD-SWAP": "100"}
        self.contract_sizes = {symbol: Decimal(size) for symbol, size in sizes.items()}
        self.refusing_business = False
        self.channels = dict(_CHANNELS)
        #: Whether requests beyond the documented limits are turned down, and how many have been.
        self.enforces_limits = False
        self.rate_limited = 0
        self._calls: dict[str, list[int]] = {}
        self._details: dict[str, dict[str, Any]] = {}
        #: Rows as OKX gives them.
        self.stop_rows: dict[str, dict[str, Any]] = {}
        self.key_facts = {"uid": "44705892343619584", "perm": "read_only", "acctLv": "2"}

    def account(self) -> dict[str, Any]:
        keys = {"api_key": self.api_key, "api_secret": self.api_secret, "passphrase": self.passphrase}
        return {"venue": "okx", **keys, "ws_url": self.ws_url, "rest_url": self.url}

    def admit(self, client: Client) -> bool:
        path = client.request.path
        return path in self.channels and not (self.refusing_business and path.endswith("business"))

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
            elif client.request.path.endswith("public"):
                client.prices.add(argument["instId"])
                code, reply = "", {"event": "subscribe", "arg": argument}
            else:
                complete = "instType" in argument or argument["channel"] == "balance_and_position"
                known = complete and argument["channel"] in self.channels[client.request.path]
                code = "60011" if not client.logged_in else "" if known else "60018"
                client.topics |= set() if code else {argument["channel"]}
                reply = {"event": "subscribe", "arg": argument}
            client.send(({"event": "error", "code": code, "msg": text} if code else reply) | {"connId": "c1"})

    def frames(self, client: Client, order: SimulatedOrder, fill: SimulatedFill | None) -> list[Any]:
        sent: dict[str, Any] = {}
        liquidation = self._is_liquidation(order)
        # As one of OKX's guides has it, a liquidation gives no update of an order.
        if not liquidation:
            latest = self.fill_row(order, fill) if fill else {}
            trade = {name: latest.get(name, "") for name in _OF_THE_TRADE}
            trade |= {"fillFee": latest.get("fee", "0"), "fillFeeCcy": latest.get("feeCcy", "")}
            sent["orders"] = self.row(order) | trade
        if fill:
            sent["balance_and_position"] = {"eventType": "liquidation" if liquidation else "filled"}
        return [{"arg": {"channel": name}, "data": [row]} for name, row in sent.items() if name in client.topics]

    def price_frames(self, client: Client, position: SimulatedPosition) -> list[Any]:
        row = rows.instrument(position) | {"markPx": f"{position.mark:f}", "ts": str(self.now())}
        frame = {"arg": {"channel": "mark-price", "instId": row["instId"]}, "data": [row]}
        return [frame] if row["instId"] in client.prices else []

    def fee_of(self, order: SimulatedOrder, fill: SimulatedFill) -> tuple[Decimal, str]:
        return rows.fee(order, fill), rows.fee_coin(order)

    def place(self, side: str = "buy", quantity: str = "2", price: str = "", age: float = 0, **fields: Any) -> str:
        """An order in a linear swap, unless `market` names another. `details` are fields of its row, in OKX's words."""
        if "details" in fields:
            fields["id"] = self.order_id(next(self._numbers))
            self._details[fields["id"]] = fields.pop("details")
        return super().place(side, quantity, price, age, **{"market": "linear"} | fields)

    def set_stop(self, algo_id: str, **fields: str) -> None:
        """Place a stop-loss, or change one. `fields` are OKX's own."""
        usual = {"instType": "SWAP", "instId": "BTC-USDT-SWAP", "algoId": algo_id, "ordType": "conditional"}
        usual |= {"side": "sell", "sz": "1", "state": "live", "slTriggerPx": "59000", "cTime": str(self.now())}
        row = self.stop_rows[algo_id] = self.stop_rows.get(algo_id, usual) | fields | {"uTime": str(self.now())}
        frame = {"arg": {"channel": "orders-algo", "instType": "ANY"}, "data": [row]}
        self._to_subscribers(lambda client: [frame] if "orders-algo" in client.topics else [])

    def row(self, order: SimulatedOrder) -> dict[str, Any]:
        return rows.order_row(order, self._unit(order)) | self._details.get(order.id, {})

    def fill_row(self, order: SimulatedOrder, fill: SimulatedFill) -> dict[str, Any]:
        row = rows.fill_row(order, fill, self._unit(order))
        return row | ({"subType": "104", "tradeId": f"-{fill.id}"} if self._is_liquidation(order) else {})

    def routes(self) -> dict[str, Any]:
        private: dict[str, Callable[[Query], Rows]] = {
            "account/config": lambda query: [self.key_facts],
            "account/positions": self._positions,
            "account/balance": self._balance,
            "account/bills": partial(self._bills, 7),
            "account/bills-archive": partial(self._bills, 90),
            "trade/order": self._order,
            "trade/orders-pending": lambda q: rows.page(
                [self.row(o) for o in self.newest_first() if o.open], q, "ordId"
            ),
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
        if self.enforces_limits and self._is_over_the_limit(request.path):
            self.rate_limited += 1
            return self._result([], "50011", 429)
        try:
            found = answer(request.query)
        except (KeyError, ValueError):
            return self._result([], "51000", 400)
        return self._result(found, "51603" if not found and request.path.endswith(("/order", "/order-algo")) else "0")

    def _fault(self, key: str, passphrase: str, time: float, text: str, signature: str) -> str:
        expected = base64.b64encode(hmac.digest(self.api_secret.encode(), text.encode(), "sha256")).decode()
        faults = {
            "60005": key != self.api_key,
            "60024": passphrase != self.passphrase,
            "60006": abs(time - self.now() / 1000) > 30,
            "60007": signature != expected,
        }
        return next((code for code, found in faults.items() if found), "")

    def _result(self, found: Rows, code: str = "0", status: int = 200) -> web.Response:
        return self.reply({"code": code, "msg": "", "data": found}, status)

    async def _time(self, request: web.BaseRequest) -> web.Response:
        return self._result([{"ts": str(self.now())}])

    async def _instruments(self, request: web.BaseRequest) -> web.Response:
        sizes = self.contract_sizes if request.query.get("instType") == "SWAP" else {}
        return self._result([{"instId": name, "ctVal": f"{size:f}", "ctMult": "1"} for name, size in sizes.items()])

    def _positions(self, query: Query) -> Rows:
        portfolio = self.key_facts["acctLv"] == "4"
        return [rows.position_row(held, self._unit(held), portfolio) for held in self.positions]

    def _balance(self, query: Query) -> Rows:
        ratio = f"{100 / Decimal(self.margin_used):f}" if self.margin_used else ""
        coins = [rows.coin_row(coin, cash, self.positions) for coin, cash in self.books.balances.items() if cash]
        details = [coin | {"mgnRatio": ratio if coin["ccy"] == "USDT" else ""} for coin in coins]
        return [{"mgnRatio": "", "details": details}]

    def _bills(self, days: int, query: Query) -> Rows:
        begin, end = self._span(days, query)
        return rows.page(
            [rows.bill_row(each) for each in self.books.funding if begin <= each.time <= end], query, "billId"
        )

    def _order(self, query: Query) -> Rows:
        order = self.orders.get(query["ordId"])
        return [self.row(order)] if order and rows.instrument(order)["instId"] == query["instId"] else []

    def _history(self, days: int, query: Query) -> Rows:
        kind, begin, end = query["instType"], int(query.get("begin", 0)), int(query.get("end", self.now()))
        ended = [
            self.row(order)
            for order in self.newest_first()
            if not order.open and begin <= order.created <= end and rows.instrument(order)["instType"] == kind
            if self.now() - order.updated < (days * DAY_MS if order.fills else DAY_MS / 12)
        ]
        return rows.page(ended, query, "ordId")

    def _fills(self, days: int, query: Query) -> Rows:
        fills = [self.fill_row(*pair) for pair in self.fills_between(*self._span(days, query))]
        return rows.page([row for row in fills if query.get("instType") in (None, row["instType"])], query, "billId")

    def _stops(self, state: str, query: Query) -> Rows:
        kinds = query["ordType"].split(",")
        stops = [row for row in self.stop_rows.values() if row["state"] == state and row["ordType"] in kinds]
        return rows.page(stops, query, "algoId")

    def _is_liquidation(self, order: SimulatedOrder) -> bool:
        return self._details.get(order.id, {}).get("category") == "full_liquidation"

    def _unit(self, order: SimulatedOrder | SimulatedPosition) -> Decimal:
        return self.contract_sizes.get(rows.instrument(order)["instId"], Decimal(1))

    def _span(self, days: int, query: Query) -> tuple[int, int]:
        return max(int(query.get("begin", 0)), self.now() - days * DAY_MS), int(query.get("end", self.now()))

    def _is_over_the_limit(self, path: str) -> bool:
        since = self.now() - 2000
        calls = self._calls[path] = [*(time for time in self._calls.get(path, ()) if time > since), self.now()]
        return len(calls) > ALLOWED[path.rpartition("/")[2]]
