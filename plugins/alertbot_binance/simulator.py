"""A loopback Binance, with all three markets behind one address."""

import json
from dataclasses import replace
from decimal import Decimal
from typing import Any, ClassVar

from alertbot.testing import Client, SimulatedFill, SimulatedOrder
from alertbot_binance import simulated_rows as rows
from alertbot_binance.simulated_rest import BinanceRest, Rejection
from alertbot_binance.simulated_rows import SimulatedStop

SPOT_PATH = "/ws-api/v3"
_ALL_EVENTS = {"ORDER_TRADE_UPDATE", "ALGO_UPDATE", "listenKeyExpired"}


class BinanceSimulator(BinanceRest):
    """Orders go to `market` unless they name another, and `account` watches only that one."""

    market: ClassVar[str] = "linear"

    def account(self) -> dict[str, Any]:
        keys = {"api_key": self.api_key, "api_secret": self.api_secret}
        return {"venue": "binance", **keys, "markets": self.market, "ws_url": self.ws_url, "rest_url": self.url}

    def place(self, side: str = "buy", quantity: str = "2", price: str = "", age: float = 0, **fields: Any) -> str:
        return super().place(side, quantity, price, age, **{"market": self.market} | fields)

    def place_stop(self, quantity: str = "2", trigger: str = "", age: float = 0) -> str:
        """Rest a stop that sells a long position."""
        stop_id, created = str(2_000_000_000_000_001 + len(self.stops)), self.now() - int(age * 1000)
        size, price = Decimal(quantity), Decimal(trigger or self.typical_price)
        order = SimulatedOrder(stop_id, *self.pair, "sell", size, price, created, created, f"c{stop_id}", self.market)
        return self._publish_stop(SimulatedStop(order))

    def trigger(self, stop_id: str, profit: str = "0") -> str:
        """Fire a stop, and return the id of its child, whose fill is sent before the stop's own end."""
        order = replace(self.stops[stop_id].order, updated=self.now())
        self._publish_stop(SimulatedStop(order, "TRIGGERING"))
        child = self.place(order.side, str(order.quantity), str(order.price), client_id=order.client_id)
        self.profits[child] = profit
        self.fill(child)
        self._publish_stop(SimulatedStop(order, "FINISHED", child))
        return child

    def expire_listen_key(self, market: str, told: bool = True) -> None:
        """The data ends, and the socket stays open."""
        key = self.listen_keys.pop(market)
        for client in self.subscribers:
            if market in client.topics:
                client.topics = set()
                if told:
                    frame = {"e": "listenKeyExpired", "E": str(self.now()), "listenKey": key}
                    self._loop.call_soon_threadsafe(client.send, frame)

    def admit(self, client: Client) -> bool:
        """As on Binance, a futures socket with a wrong key or no events opens and stays silent."""
        path, query = client.request.path, client.request.query
        if path == "/private/ws" and query.get("listenKey", "") == self.listen_keys.get("linear"):
            client.topics = {"linear", *query.get("events", "").split("/")}
        elif path == f"/ws/{self.listen_keys.get('inverse')}":
            client.topics = {"inverse", *_ALL_EVENTS}
        return path == SPOT_PATH or path.startswith(("/private/", "/public/", "/market/", "/ws/", "/stream"))

    def receive(self, client: Client, text: str) -> None:
        request = json.loads(text)
        try:
            answer = self._log_in(client, request) if client.request.path == SPOT_PATH else self._join(client, request)
        except Rejection as rejection:
            answer = {"status": rejection.status, "error": rejection.body}
        client.send({"id": request.get("id"), **answer})

    def frames(self, client: Client, order: SimulatedOrder, fill: SimulatedFill | None) -> list[Any]:
        if not {order.market, "executionReport" if order.market == "spot" else "ORDER_TRADE_UPDATE"} <= client.topics:
            return []
        stop_id = order.client_id[1:] if order.client_id[1:] in self.stops else None
        event = rows.order_event(order, fill, self.profits.get(order.id, "0"), stop_id)
        combined = client.request.path.endswith("/stream")
        return [{"stream": self.listen_keys[str(order.market)], "data": event} if combined else event]

    def _log_in(self, client: Client, request: dict[str, Any]) -> dict[str, Any]:
        if request.get("method") != "userDataStream.subscribe.signature":
            raise Rejection(-1020)
        params = dict(request["params"])
        self.check_key("spot", params.get("apiKey"))
        signature = params.pop("signature")
        self.check_signature("&".join(f"{name}={value}" for name, value in sorted(params.items())), signature, params)
        client.topics = {"spot", "executionReport"}
        limit = {"rateLimitType": "REQUEST_WEIGHT", "interval": "MINUTE", "intervalNum": 1, "limit": 6000, "count": 4}
        return {"status": 200, "result": {"subscriptionId": 0}, "rateLimits": [limit]}

    def _join(self, client: Client, request: dict[str, Any]) -> dict[str, Any]:
        """Binance's own SDK subscribes to its listen key on a combined stream."""
        for market, key in self.listen_keys.items():
            if request.get("method") == "SUBSCRIBE" and key in request["params"]:
                client.topics = {market, *_ALL_EVENTS}
        return {"result": None}

    def _publish_stop(self, stop: SimulatedStop) -> str:
        self.stops[stop.order.id] = stop
        for client in self.subscribers:
            if {stop.order.market, "ALGO_UPDATE"} <= client.topics and not self.dropping_data:
                self._loop.call_soon_threadsafe(client.send, rows.stop_event(stop))
        return stop.order.id


class BinanceSpotSimulator(BinanceSimulator):
    market = "spot"


class BinanceInverseSimulator(BinanceSimulator):
    market = "inverse"
    pair = ("BTC", "USD")
    typical_price = "50000"

    def hold(self, side: str = "long", size: str = "1", mark: str = "", liquidation: str = "", **fields: Any) -> None:
        super().hold(side, size, mark, liquidation, **{"market": self.market} | fields)
