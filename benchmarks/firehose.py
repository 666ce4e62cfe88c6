"""Simulated venues that write ready-made frames straight to the socket, so the sender is never what is measured."""

import asyncio
import json
import re
import struct
import time
from collections.abc import Iterable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any, ClassVar

from aiohttp import web
from aiohttp.test_utils import make_mocked_request

from alertbot.testing import Client, SimulatedFill, SimulatedOrder, Simulator
from alertbot_binance.simulator import BinanceSpotSimulator
from alertbot_ccxt.simulator import CcxtBybitSimulator
from alertbot_okx.simulator import OkxSimulator

#: Finds the number in the order id of any of these venues.
ORDER_NUMBER = re.compile(r"(?:97bf-|\b7701)(\d{12})")
_TEMPLATE_NUMBER = 10**12 - 1
_TEXT_FRAME, _TWO_BYTE_LENGTH = 0x81, 126


class Firehose(Simulator):
    order_topic: ClassVar[str]
    order_market: ClassVar[str] = "linear"

    def __init__(self) -> None:
        super().__init__()
        self.subscribed_at = 0.0
        now, mark = self.now() + 3_600_000, self.order_id(_TEMPLATE_NUMBER)
        order = SimulatedOrder(mark, *self.pair, "buy", Decimal("0.2"), Decimal(60000), now, now)
        order = replace(order, market=self.order_market)
        fill = SimulatedFill("1", order.quantity, order.price, Decimal("0.0002"), now)
        ended = replace(order, updated=now + 5)
        states = {"new": order, "cancelled": replace(ended, cancelled=True), "filled": replace(ended, fills=(fill,))}
        self._templates = {state: self._wire(each).split(mark.encode()) for state, each in states.items()}

    def order_id(self, number: int) -> str:
        return f"7701{number:012d}"

    def receive(self, client: Client, text: str) -> None:
        super().receive(client, text)
        if self.order_topic in client.topics and not self.subscribed_at:
            self.subscribed_at = time.time()

    def frame(self, number: int, state: str) -> bytes:
        return self.order_id(number).encode().join(self._templates[state])

    def flood(self, chunks: Iterable[bytes]) -> float:
        """Returns when the first byte was written."""
        return self._run(self._flood(chunks))

    async def _flood(self, chunks: Iterable[bytes]) -> float:
        client = next(each for each in self.subscribers if self.order_topic in each.topics)
        transport, started = client.request.transport, time.time()
        assert transport
        for chunk in chunks:
            while transport.get_write_buffer_size() > 1_000_000:
                await asyncio.sleep(0.005)
            transport.write(chunk)
        return started

    def _wire(self, order: SimulatedOrder) -> bytes:
        listener = Client(make_mocked_request("GET", "/"), topics={self.order_topic, self.order_market})
        (frame,) = self.frames(listener, order, order.fills[0] if order.fills else None)
        payload = json.dumps(frame, separators=(",", ":")).encode()
        return struct.pack("!BBH", _TEXT_FRAME, _TWO_BYTE_LENGTH, len(payload)) + payload


class BybitFirehose(Firehose, CcxtBybitSimulator):
    order_topic = "order"

    def account(self) -> dict[str, Any]:
        return {name: value for name, value in super().account().items() if name != "exchange"} | {"venue": "bybit"}

    def order_id(self, number: int) -> str:
        # Scattered like real UUIDs, since ids in sequence would flatter a B-tree.
        return f"{number * 2654435761 % 2**32:08x}-39a7-459e-97bf-{number:012d}"


class CrowdedBybit(BybitFirehose):
    """Lists many resting orders, without sorting them again for each page."""

    def __init__(self, resting: int) -> None:
        super().__init__()
        placed = self.now() - 60_000
        order = SimulatedOrder("", *self.pair, "buy", Decimal("0.2"), Decimal(60000), placed, placed)
        row = self.row(order)
        self._resting = [row | {"orderId": self.order_id(number)} for number in range(resting)]

    def _realtime(self, query: Mapping[str, str]) -> object:
        if query.get("settleCoin") != "USDT" or "openOnly" in query:
            return super()._realtime(query)
        start = int(query.get("cursor", 0))
        rows = self._resting[start : start + int(query["limit"])]
        return {"category": "linear", "list": rows, "nextPageCursor": str(start + len(rows)) if rows else ""}


class BinanceFirehose(Firehose, BinanceSpotSimulator):
    order_topic, order_market = "executionReport", "spot"

    def _instruments(self, market: str, query: Mapping[str, str]) -> object:
        """With the further fields that ccxt needs."""
        base, quote = self.pair
        pair = {"symbol": base + quote, "status": "TRADING", "baseAsset": base, "quoteAsset": quote, "filters": []}
        return {"symbols": [pair | {"baseAssetPrecision": 8, "quotePrecision": 8}]}


class OkxFirehose(Firehose, OkxSimulator):
    order_topic = "orders"

    async def _instruments(self, request: web.BaseRequest) -> web.Response:
        """With the further fields that ccxt needs."""
        swap = {"instId": "BTC-USDT-SWAP", "instType": "SWAP", "uly": "BTC-USDT", "settleCcy": "USDT", "state": "live"}
        swap |= {"ctVal": "0.01", "ctMult": "1", "ctType": "linear", "ctValCcy": "BTC"}
        return self._result([swap] if request.query.get("instType") == "SWAP" else [])
