"""A loopback stand-in for BitMart spot. It checks signatures, clocks, channel names and limits."""

import hashlib
import hmac
import json
import re
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any

from aiohttp import web

from alertbot.testing import Client, SimulatedFill, SimulatedOrder, Simulator

ALL = "spot/user/orders:ALL_SYMBOLS"
DAY_MS = 86_400_000
_STATES = {"new": "4", "partially_filled": "5", "filled": "6", "canceled": "8", "partially_canceled": "12"}
Body = dict[str, Any]


class BitMartSimulator(Simulator):
    pair = ("SOL", "USDT")
    typical_price = "150"
    memo = "simulated-memo"
    widest_range_days = 90

    def account(self) -> dict[str, Any]:
        keys = {"api_key": self.api_key, "api_secret": self.api_secret, "memo": self.memo}
        return {"venue": "bitmart", **keys, "ws_url": f"{self.ws_url}/user?protocol=1.1", "rest_url": self.url}

    def receive(self, client: Client, text: str) -> None:
        if text == "ping":
            client.send("pong")
            return
        request = json.loads(text)
        operation, arguments = request["op"], request["args"]
        code = self._login_fault(*arguments) if operation == "login" else _subscribe_fault(client, arguments)
        if code:
            client.send({"event": operation, "errorCode": code, "errorMessage": "refused"})
            if operation == "login":
                client.close()
        elif operation == "login":
            client.logged_in = True
            client.send({"event": "login"})
        else:
            for topic in arguments:
                client.topics.add(topic)
                client.send({"event": "subscribe", "topic": topic})

    def frames(self, client: Client, order: SimulatedOrder, fill: SimulatedFill | None) -> list[Any]:
        if not client.topics & {ALL, f"spot/user/order:{_symbol(order)}"}:
            return []
        row = {
            "symbol": _symbol(order),
            "side": order.side,
            "type": "limit",
            "order_id": order.id,
            "notional": "",
            "client_order_id": order.client_id or "0",
            "order_state": _state(order),
            "state": _STATES[_state(order)],
            "price": f"{order.price:f}",
            "size": f"{order.quantity:f}",
            "filled_size": f"{order.filled:f}",
            "filled_notional": f"{order.value:f}",
            "create_time": str(order.created),
            "update_time": str(order.updated),
            **dict.fromkeys(("last_fill_count", "last_fill_price", "last_fill_time", "dealFee"), "0"),
        }
        if fill:
            row |= {"last_fill_count": f"{fill.quantity:f}", "last_fill_price": f"{fill.price:f}", "exec_type": "M"}
            row |= {"last_fill_time": str(fill.time), "detail_id": fill.id, "dealFee": f"{fill.fee:f}"}
            row["deal_fee_coin_name"] = order.quote
        text = json.dumps({"table": "spot/user/orders" if ALL in client.topics else "spot/user/order", "data": [row]})
        return [zlib.compress(text.encode(), wbits=-15) if fill else text]

    def routes(self) -> dict[str, Any]:
        queries: dict[str, Callable[[Body], object]] = {
            "open-orders": partial(self._orders, True),
            "history-orders": partial(self._orders, False),
            "trades": lambda body: [_trade(*pair) for pair in self.fills_between(*self._window(body))[:200]],
            "order": lambda body: _order(self.orders[body["orderId"]]),
            "order-trades": lambda body: [_trade(o, fill) for o in [self.orders[body["orderId"]]] for fill in o.fills],
        }
        signed = {f"POST /spot/v4/query/{name}": partial(self._signed, answer) for name, answer in queries.items()}
        return signed | dict.fromkeys(("GET /system/time", "GET /spot/v1/symbols/details"), self._public)

    def _sign(self, stamp: str, payload: str) -> str:
        return hmac.new(self.api_secret.encode(), f"{stamp}#{self.memo}#{payload}".encode(), hashlib.sha256).hexdigest()

    def _login_fault(self, key: str, stamp: object, signature: str) -> str | None:
        if key != self.api_key:
            return "91002"
        if not isinstance(stamp, str):
            return "91023"
        if abs(int(stamp) - self.now()) > 60_000:
            return "91022"
        return None if signature == self._sign(stamp, "bitmart.WebSocket") else "91011"

    def _result(self, data: object, code: int = 1000, status: int = 200) -> web.Response:
        return self.reply({"code": code, "message": "", "trace": "t", "data": data}, status)

    async def _public(self, request: web.BaseRequest) -> web.Response:
        symbols = [{"symbol": "_".join(self.pair), "quote_increment": "0.01"}]
        return self._result({"server_time": self.now()} if "time" in request.path else {"symbols": symbols})

    async def _signed(self, answer: Callable[[Body], object], request: web.BaseRequest) -> web.Response:
        body, stamp = await request.text(), request.headers.get("X-BM-TIMESTAMP", "0")
        if request.headers.get("X-BM-KEY") != self.api_key:
            return self._result({}, 30002, 401)
        if not self.now() - 5000 <= int(stamp) < self.now() + 1000:
            return self._result({}, 30007, 401)
        if request.headers.get("X-BM-SIGN") != self._sign(stamp, body):
            return self._result({}, 30005, 401)
        try:
            return self._result(answer(json.loads(body)))
        except KeyError:
            return self._result({}, 50005, 400)
        except ValueError:
            return self._result({}, 50041, 400)

    def _window(self, body: Body) -> tuple[int, int]:
        start, end = body.get("startTime", self.now() - 7 * DAY_MS), body.get("endTime", self.now())
        if not 0 <= end - start <= self.widest_range_days * DAY_MS:
            raise ValueError
        return start, end

    def _orders(self, open_ones: bool, body: Body) -> object:
        start, end = self._window(body)
        return [_order(o) for o in self.newest_first() if o.open == open_ones and start <= o.created <= end][:200]


def _subscribe_fault(client: Client, topics: list[str]) -> str | None:
    if not client.logged_in:
        return "91006"
    if len(topics) > 20:
        return "90005"
    return None if all(t == ALL or re.fullmatch(r"spot/user/order:(?!ALL_)\w+_\w+", t) for t in topics) else "90004"


def _symbol(order: SimulatedOrder) -> str:
    return f"{order.base}_{order.quote}"


def _state(order: SimulatedOrder) -> str:
    return order.pick(*_STATES)


def _order(order: SimulatedOrder) -> Body:
    amounts = {"price": order.price, "size": order.quantity, "filledSize": order.filled, "filledNotional": order.value}
    names = {"orderId": order.id, "clientOrderId": order.client_id, "symbol": _symbol(order), "side": order.side}
    facts = {"type": "limit", "state": _state(order), "createTime": order.created, "updateTime": order.updated}
    return names | facts | {name: f"{number:f}" for name, number in amounts.items()}


def _trade(order: SimulatedOrder, fill: SimulatedFill) -> Body:
    """The id differs from the stream's, since nothing promises that they agree."""
    names = {"tradeId": f"1{fill.id}", "orderId": order.id, "symbol": _symbol(order), "feeCoinName": order.quote}
    return names | {
        "size": f"{fill.quantity:f}",
        "price": f"{fill.price:f}",
        "fee": f"{fill.fee:f}",
        "createTime": fill.time,
    }
