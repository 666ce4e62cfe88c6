"""BitMart's addresses, login and signing."""

import hmac
from collections.abc import AsyncIterator
from contextlib import suppress
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from alertbot import Gap, OrderRef, Request, Response, Scope, Socket, SocketVenue, Update, VenueError
from alertbot_bitmart import errors, frames, rest
from alertbot_bitmart.settings import BitMartSettings

if TYPE_CHECKING:
    from alertbot.testing import Simulator

TOPICS_PER_REQUEST = 20


class BitMart(SocketVenue):
    name = "bitmart"
    title = "BitMart"
    closed = "BitMart stopped trading in August 2026"
    Settings = BitMartSettings
    ws_url = "wss://ws-manager-compress.bitmart.com/user?protocol=1.1"
    rest_url = "https://api-cloud.bitmart.com"
    reads = (rest.TIME, rest.SYMBOLS, rest.OPEN, rest.HISTORY, rest.TRADES, rest.ORDER, rest.ORDER_TRADES)
    requests_per_second = 6
    heartbeat = 10
    ping = "ping"
    deflated = True

    def __init__(self, settings: BitMartSettings) -> None:
        super().__init__(settings)
        self._lots: dict[str, Decimal | None] | None = None

    async def handshake(self, socket: Socket) -> None:
        stamp, key = str(int(self.now() * 1000)), self.settings.api_key.get_secret_value()
        await socket.send({"op": "login", "args": [key, stamp, self.signature(stamp, "bitmart.WebSocket")]})
        await socket.expect(lambda reply: reply.get("event") == "login")
        topics = [f"spot/user/order:{symbol}" for symbol in dict.fromkeys(self.settings.symbols or ())]
        topics = topics or ["spot/user/orders:ALL_SYMBOLS"]
        for first in range(0, len(topics), TOPICS_PER_REQUEST):
            await socket.send({"op": "subscribe", "args": topics[first : first + TOPICS_PER_REQUEST]})
        for _ in topics:
            await socket.expect(lambda reply: reply.get("event") == "subscribe")

    def parse(self, frame: str) -> list[Update]:
        return frames.parse(frame, self._lots or {})

    async def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        if self._lots is None:
            # Without lot sizes, dust is still judged by its share of the budget.
            with suppress(VenueError, LookupError, TypeError, ValueError):
                self._lots = await rest.lot_sizes(self)
        async for update in rest.catch_up(self, gap, self._lots or {}):
            yield update

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await rest.look_up(self, ref, self._lots or {})

    def scopes(self) -> list[Scope]:
        return [Scope("spot", symbol) for symbol in self.settings.symbols or ()] or [Scope()]

    def unreported(self) -> list[str]:
        unknown = ("realised_profit", "forced", "liquidity", "effect", "market_price", "triggers_on")
        return [*super().unreported(), *unknown]

    def signature(self, stamp: str, payload: str) -> str:
        text = f"{stamp}#{self.settings.memo.get_secret_value()}#{payload}"
        return hmac.new(self.settings.api_secret.get_secret_value().encode(), text.encode(), "sha256").hexdigest()

    def sign(self, request: Request) -> None:
        stamp = str(int(self.now() * 1000))
        request.headers |= {
            "X-BM-KEY": self.settings.api_key.get_secret_value(),
            "X-BM-TIMESTAMP": stamp,
            "X-BM-SIGN": self.signature(stamp, request.body),
        }

    def unwrap(self, response: Response) -> Any:
        return errors.unwrap(response)

    async def server_time(self) -> float:
        return int((await self.rest.call(rest.TIME))["server_time"]) / 1000

    @classmethod
    def simulator(cls) -> "Simulator":
        from alertbot_bitmart.simulator import BitMartSimulator

        return BitMartSimulator()
