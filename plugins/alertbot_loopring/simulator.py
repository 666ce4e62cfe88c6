"""A loopback stand-in for Loopring. It checks the one-use connect key, the topics and the count of pongs."""

import asyncio
import json
import secrets
from collections import Counter
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import partial
from typing import Any

from aiohttp import web

from alertbot.testing import Client, SimulatedFill, SimulatedOrder, Simulator

ACCOUNT_ID = 10005
Query = Mapping[str, str]


class LoopringSimulator(Simulator):
    pair = ("ETH", "USDC")
    typical_price = "2500"
    decimals = {"ETH": 18, "USDC": 6, "LRC": 18, "GUSD": 2}
    ping_every = 0.3

    def __init__(self) -> None:
        super().__init__()
        self.pongs = 0
        self._connect_keys: set[str] = set()
        self._unanswered: Counter[Client] = Counter()

    def account(self) -> dict[str, Any]:
        keys = {"api_key": self.api_key, "account_id": ACCOUNT_ID, "markets": ["ETH-USDC", "LRC-ETH"]}
        return {"venue": "loopring", **keys, "ws_url": f"{self.ws_url}/v3/ws", "rest_url": self.url}

    def order_id(self, number: int) -> str:
        return f"0x{0xA1B2C3D4E5F60000000 + number:x}"

    def admit(self, client: Client) -> bool:
        if (key := client.request.query.get("wsApiKey", "")) not in self._connect_keys:
            return False
        self._connect_keys.remove(key)
        asyncio.get_running_loop().call_later(self.ping_every, self._ping, client)
        return True

    def receive(self, client: Client, text: str) -> None:
        if text == "pong":
            self.pongs += 1
            self._unanswered[client] -= 1
            if self._unanswered[client] < 0:
                client.close()
            return
        request = json.loads(text)
        markets = [topic.get("market", "") for topic in request["topics"]]
        faults = {
            104101: request["op"] != "sub",
            104112: request.get("apiKey") != self.api_key,
            104103: len(set(markets)) < len(markets),
            104116: len(markets) > 20,
            104110: not all({*market.split("-")} <= self.decimals.keys() for market in markets),
        }
        code = next((code for code, applies in faults.items() if applies), None)
        if not code:
            client.topics = set(markets)
        result = {"status": "failed", "error": {"code": code, "message": "refused"}} if code else {"status": "OK"}
        client.send(
            {"op": request["op"], "sequence": request.get("sequence"), "topics": request["topics"], "result": result}
        )

    def frames(self, client: Client, order: SimulatedOrder, fill: SimulatedFill | None) -> list[Any]:
        volumes = zip(("size", "volume", "filledSize", "filledVolume", "filledFee"), self._volumes(order), strict=True)
        data = _identity(order) | dict(volumes) | {"createdAt": order.created}
        frame = {"topic": {"topic": "order", "market": data["market"]}, "ts": order.updated, "data": data}
        return [frame] if data["market"] in client.topics else []

    def routes(self) -> dict[str, Any]:
        return {
            "GET /v3/ws/key": self._connect_key,
            "GET /api/v3/exchange/tokens": self._tokens,
            "GET /api/v3/orders": partial(self._private, self._orders),
            "GET /api/v3/order": partial(self._private, lambda query: self._row(self.orders[query["orderHash"]])),
            "GET /api/v3/user/trades": partial(self._private, self._trades),
        }

    def _ping(self, client: Client) -> None:
        if client in self.clients:
            self._unanswered[client] += 1
            client.send("ping")
            asyncio.get_running_loop().call_later(self.ping_every, self._ping, client)

    def _volumes(self, order: SimulatedOrder) -> list[str]:
        fee = (order.fee / order.price, order.base) if order.side == "buy" else (order.fee, order.quote)
        ordered = [(order.quantity, order.base), (order.quantity * order.price, order.quote)]
        amounts: list[tuple[Decimal, str]] = [*ordered, (order.filled, order.base), (order.value, order.quote), fee]
        return [str(int(number.scaleb(self.decimals[token]))) for number, token in amounts]

    def _row(self, order: SimulatedOrder) -> dict[str, Any]:
        volumes = zip(
            ("baseAmount", "quoteAmount", "baseFilled", "quoteFilled", "fee"), self._volumes(order), strict=True
        )
        return _identity(order) | {"volumes": dict(volumes), "validity": {"start": order.created // 1000, "end": 2**31}}

    async def _connect_key(self, request: web.BaseRequest) -> web.Response:
        self._connect_keys.add(key := secrets.token_urlsafe())
        return self.reply({"key": key})

    async def _tokens(self, request: web.BaseRequest) -> web.Response:
        return self.reply(
            [{"symbol": name, "decimals": places, "precision": 3} for name, places in self.decimals.items()]
        )

    async def _private(self, answer: Callable[[Query], object], request: web.BaseRequest) -> web.Response:
        if request.headers.get("X-API-KEY") != self.api_key:
            code = 104002
        elif request.query.get("accountId") != str(ACCOUNT_ID):
            code = 104003
        elif int(request.query.get("limit", 50)) > 50 or "waiting" in request.query.get("status", ""):
            code = 100001
        else:
            try:
                return self.reply(answer(request.query))
            except KeyError:
                code = 107003
        return self.reply({"resultInfo": {"code": code, "message": "refused"}}, 400)

    def _orders(self, query: Query) -> object:
        start, end = int(query.get("start", 0)), int(query.get("end", self.now()))
        orders = [o for o in self.newest_first() if start <= o.created <= end and "extraOrderTypes" not in query]
        orders = [order for order in orders if _status(order) in query.get("status", _status(order)).split(",")]
        return {"totalNum": len(orders), "orders": [self._row(order) for order in _page(orders, query)]}

    def _trades(self, query: Query) -> object:
        fills = self.fills_between(0, self.now())
        rows = [
            [
                str(fill.time),
                fill.id,
                order.side.upper(),
                "0",
                f"{fill.price:f}",
                f"{order.base}-{order.quote}",
                *"000000",
                order.id,
            ]
            for order, fill in _page(fills, query)
        ]
        return {"totalNum": len(fills), "trades": rows}


def _status(order: SimulatedOrder) -> str:
    return order.pick("processing", "processing", "processed", "cancelled")


def _identity(order: SimulatedOrder) -> dict[str, Any]:
    names = {"hash": order.id, "clientOrderId": order.client_id, "market": f"{order.base}-{order.quote}"}
    return names | {"side": order.side.upper(), "status": _status(order), "price": f"{order.price:f}"}


def _page(items: list[Any], query: Query) -> list[Any]:
    return items[int(query.get("offset", 0)) :][: int(query.get("limit", 50))]
