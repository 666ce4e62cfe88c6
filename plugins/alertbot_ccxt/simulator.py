"""Loopback stand-ins for the two exchanges that the real ccxt is tested against: Bybit and Binance spot."""

import hashlib
import hmac
import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from aiohttp import web

from alertbot.testing import Client, SimulatedFill, SimulatedOrder, Simulator
from alertbot_bybit.simulator import BybitSimulator

Query = Mapping[str, str]


class CcxtBybitSimulator(BybitSimulator):
    def account(self) -> dict[str, Any]:
        return super().account() | {"venue": "ccxt", "exchange": "bybit"}

    def routes(self) -> dict[str, Any]:
        account = partial(self.signed, lambda query: {"unifiedMarginStatus": 6})
        return super().routes() | {"GET /v5/account/info": account, "GET /v5/market/instruments-info": self._markets}

    async def _markets(self, request: web.BaseRequest) -> web.Response:
        (base, quote), category = self.pair, request.query["category"]
        market = {"symbol": base + quote, "baseCoin": base, "quoteCoin": quote, "status": "Trading"}
        market |= {"contractType": "LinearPerpetual", "settleCoin": quote} if category == "linear" else {}
        listed = category in ("spot", "linear") and "status" not in request.query
        return self.result({"category": category, "list": [market] if listed else [], "nextPageCursor": ""})


class CcxtBinanceSimulator(Simulator):
    def account(self) -> dict[str, Any]:
        keys = {"api_key": self.api_key, "api_secret": self.api_secret, "symbols": ["/".join(self.pair)]}
        return {
            "venue": "ccxt",
            "exchange": "binance",
            **keys,
            "ws_url": f"{self.ws_url}/ws-api/v3",
            "rest_url": self.url,
        }

    def receive(self, client: Client, text: str) -> None:
        request = json.loads(text)
        signed = "&".join(f"{name}={value}" for name, value in sorted(request["params"].items()) if name != "signature")
        if fault := self._fault(request["params"]["apiKey"], signed, request["params"]):
            client.send({"id": request["id"], "status": 401, "error": fault})
        elif request["method"] == "userDataStream.subscribe.signature":
            client.topics.add("user data")
            client.send({"id": request["id"], "status": 200, "result": {"subscriptionId": 0}})

    def frames(self, client: Client, order: SimulatedOrder, fill: SimulatedFill | None) -> list[Any]:
        row = _row(order)
        names = {"s": "symbol", "c": "clientOrderId", "S": "side", "o": "type", "f": "timeInForce", "q": "origQty"}
        names |= {"p": "price", "X": "status", "i": "orderId", "z": "executedQty", "Z": "cummulativeQuoteQty"}
        event = {short: row[name] for short, name in names.items()} | {
            "E": self.now(),
            "O": order.created,
            "T": order.updated,
        }
        event |= {
            "e": "executionReport",
            "x": row["status"],
            "l": "0",
            "L": "0",
            "n": "0",
            "N": None,
            "t": -1,
            "Q": "0",
        }
        if fill:
            trade = _trade(order, fill)
            event |= {"x": "TRADE", "l": trade["qty"], "L": trade["price"], "Y": trade["quoteQty"], "t": trade["id"]}
            event |= {"n": trade["commission"], "N": trade["commissionAsset"], "m": True}
        return [{"subscriptionId": 0, "event": event}]

    def routes(self) -> dict[str, Any]:
        signed: dict[str, Callable[[Query], object]] = {
            "openOrders": lambda query: [_row(order) for order in self.newest_first() if order.open],
            "allOrders": lambda query: _select([_row(order) for order in self.newest_first()], query),
            "myTrades": lambda query: _select([_trade(*pair) for pair in self.fills_between(0, self.now())], query),
            "order": lambda query: _row(self.orders[query["orderId"]]),
        }
        public = dict.fromkeys(("GET /api/v3/time", "GET /api/v3/exchangeInfo"), self._public)
        return public | {f"GET /api/v3/{name}": partial(self._signed, answer) for name, answer in signed.items()}

    def _fault(self, key: str | None, signed: str, params: Mapping[str, Any]) -> dict[str, Any] | None:
        if key != self.api_key:
            return {"code": -2015, "msg": "Invalid API-key, IP, or permissions for action."}
        if not self.now() - int(params.get("recvWindow", 5000)) <= int(params["timestamp"]) < self.now() + 1000:
            return {"code": -1021, "msg": "Timestamp for this request is outside of the recvWindow."}
        if params["signature"] != hmac.new(self.api_secret.encode(), signed.encode(), hashlib.sha256).hexdigest():
            return {"code": -1022, "msg": "Signature for this request is not valid."}
        return None

    async def _public(self, request: web.BaseRequest) -> web.Response:
        base, quote = self.pair
        market = {"symbol": base + quote, "status": "TRADING", "baseAsset": base, "quoteAsset": quote, "filters": []}
        return self.reply(
            {"serverTime": self.now(), "symbols": [market | {"baseAssetPrecision": 8, "quotePrecision": 8}]}
        )

    async def _signed(self, answer: Callable[[Query], object], request: web.BaseRequest) -> web.Response:
        signed = request.raw_path.partition("?")[2].partition("&signature=")[0]
        if fault := self._fault(request.headers.get("X-MBX-APIKEY"), signed, request.query):
            return self.reply(fault, 401)
        try:
            return self.reply(answer(request.query))
        except KeyError:
            return self.reply({"code": -2013, "msg": "Order does not exist."}, 400)
        except ValueError:
            return self.reply({"code": -1127, "msg": "More than 24 hours between startTime and endTime."}, 400)


def _row(order: SimulatedOrder) -> dict[str, Any]:
    amounts = {
        "price": order.price,
        "origQty": order.quantity,
        "executedQty": order.filled,
        "cummulativeQuoteQty": order.value,
    }
    names = {"symbol": order.base + order.quote, "orderId": int(order.id), "clientOrderId": order.client_id or "auto"}
    facts = {"status": order.pick("NEW", "PARTIALLY_FILLED", "FILLED", "CANCELED"), "side": order.side.upper()}
    rest = {"type": "LIMIT", "timeInForce": "GTC", "time": order.created, "updateTime": order.updated}
    return {**names, **facts, **rest, **{name: f"{number:f}" for name, number in amounts.items()}}


def _trade(order: SimulatedOrder, fill: SimulatedFill) -> dict[str, Any]:
    amounts = {"price": fill.price, "qty": fill.quantity, "quoteQty": fill.value, "commission": fill.fee}
    names = {"symbol": order.base + order.quote, "id": int(fill.id), "orderId": int(order.id), "time": fill.time}
    facts = {"commissionAsset": order.quote, "isBuyer": order.side == "buy", "isMaker": True}
    return {**names, **facts, **{name: f"{number:f}" for name, number in amounts.items()}}


def _select(rows: list[dict[str, Any]], query: Query) -> list[dict[str, Any]]:
    start, end = int(query.get("startTime", 0)), int(query.get("endTime", 2**62))
    if "endTime" in query and end - start > 86_400_000:
        raise ValueError
    rows = [row for row in rows if row["symbol"] == query["symbol"] and start <= row["time"] <= end]
    wanted = [row for row in rows if str(row["orderId"]) == query.get("orderId", str(row["orderId"]))]
    return wanted[::-1][: int(query.get("limit", 500))]
