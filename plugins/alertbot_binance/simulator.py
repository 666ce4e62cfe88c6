"""A loopback Binance, with all three markets behind one address."""

import json
from dataclasses import replace
from decimal import Decimal
from typing import Any, ClassVar

from alertbot.testing import Client, SimulatedFill, SimulatedFunding, SimulatedOrder, SimulatedPosition
from alertbot_binance import simulated_rows as rows
from alertbot_binance.simulated_gate import Rejection
from alertbot_binance.simulated_rest import BinanceRest
from alertbot_binance.simulated_rows import Row, SimulatedStop

SPOT_PATH = "/ws-api/v3"
_ALL_EVENTS = {"ORDER_TRADE_UPDATE", "ALGO_UPDATE", "ACCOUNT_UPDATE", "listenKeyExpired"}


class BinanceSimulator(BinanceRest):
    """Orders go to `market` unless they name another, and `account` watches only that one."""

    market: ClassVar[str] = "linear"

    def account(self) -> dict[str, Any]:
        keys = {"api_key": self.api_key, "api_secret": self.api_secret}
        return {"venue": "binance", **keys, "markets": self.market, "ws_url": self.ws_url, "rest_url": self.url}

    def place(self, side: str = "buy", quantity: str = "2", price: str = "", age: float = 0, **fields: Any) -> str:
        return super().place(side, quantity, price, age, **{"market": self.market} | fields)

    def place_with(self, terms: Row, side: str = "buy", quantity: str = "2", price: str = "", **fields: Any) -> str:
        """Rest an order that is no plain limit order. `terms` are the fields of its REST row that differ."""
        client_id = fields.pop("client_id", f"api_{len(self.terms)}")
        self.terms[client_id] = terms
        return self.place(side, quantity, price, client_id=client_id, **fields)

    def place_stop(
        self, quantity: str = "2", trigger: str = "", age: float = 0, terms: Row | None = None, **fields: Any
    ) -> str:
        """Rest a stop, which sells a long position unless `terms` or the SimulatedOrder's `fields` say otherwise."""
        stop_id, created = str(2_000_000_000_000_001 + len(self.stops)), self.now() - int(age * 1000)
        size, price = Decimal(quantity), Decimal(trigger or self.typical_price)
        order = SimulatedOrder(stop_id, *self.pair, "sell", size, price, created, created, f"c{stop_id}", self.market)
        return self._publish_stop(SimulatedStop(replace(order, **fields), terms=terms or {}))

    def cancel_stop(self, stop_id: str) -> str:
        stop = self.stops[stop_id]
        order = replace(stop.order, cancelled=True, updated=self.now())
        return self._publish_stop(replace(stop, order=order, status="CANCELED"))

    def trigger(self, stop_id: str, profit: str | None = None) -> str:
        """Fire a stop, and return the id of its child, whose fill is sent before the stop's own end."""
        order = replace(self.stops[stop_id].order, updated=self.now())
        stop = replace(self.stops[stop_id], order=order, status="TRIGGERING")
        self._publish_stop(stop)
        terms = {"type": "MARKET", "origType": "MARKET", "price": "0", "reduceOnly": rows.stop_row(stop)["reduceOnly"]}
        same = {name: getattr(order, name) for name in ("base", "quote", "market", "client_id", "position_side")}
        child = self.place_with(terms, order.side, str(order.quantity), str(order.price), **same)
        if profit is not None:
            self.profits[child] = profit
        self.fill(child)
        self._publish_stop(replace(stop, status="FINISHED", child=child))
        return child

    def pay_funding(self, rate: str = "0.0001", age: float = 0) -> list[SimulatedFunding]:
        payments = super().pay_funding(rate, age)
        for market in {paid.position.market for paid in payments}:
            self._push(market, rows.account_event("FUNDING_FEE", self.now()))
        return payments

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
        elif path == "/market/stream":
            streams = [name.partition("@") for name in query.get("streams", "").split("/")]
            client.prices = {symbol for symbol, _, kind in streams if kind.startswith("markPrice")}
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
        trade = self.trade_row(order, fill) if fill else None
        events = [rows.order_event(self.order_row(order), trade, stop_id)]
        if fill and "ACCOUNT_UPDATE" in client.topics:
            events.append(rows.account_event("ORDER", fill.time))
        if client.request.path.endswith("/stream"):
            return [{"stream": self.listen_keys[str(order.market)], "data": event} for event in events]
        return list(events)

    def price_frames(self, client: Client, position: SimulatedPosition) -> list[Any]:
        return [rows.price_event(position, self.now())] if rows.symbol(position).lower() in client.prices else []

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
        self._push(str(stop.order.market), rows.stop_event(stop))
        return stop.order.id

    def _push(self, market: str, event: Row) -> None:
        for client in self.subscribers:
            if {market, event["e"]} <= client.topics and not self.dropping_data:
                self._loop.call_soon_threadsafe(client.send, event)


class BinanceSpotSimulator(BinanceSimulator):
    market = "spot"


class BinanceInverseSimulator(BinanceSimulator):
    market = "inverse"
    pair = ("BTC", "USD")
    typical_price = "50000"

    def hold(self, side: str = "long", size: str = "1", mark: str = "", liquidation: str = "", **fields: Any) -> None:
        super().hold(side, size, mark, liquidation, **{"market": self.market} | fields)
