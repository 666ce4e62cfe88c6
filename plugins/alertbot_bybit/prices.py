"""Bybit's public sockets, which carry the mark prices."""

from collections.abc import Collection
from typing import Any

import msgspec

from alertbot import MarkPrice, Position, Socket, SocketVenue, Update, VenueError, positive
from alertbot_bybit.settings import BybitSettings


class _Ticker(msgspec.Struct, rename="camel", gc=False):
    symbol: str = ""
    # A delta leaves out what has not changed.
    mark_price: Any = None


class _Frame(msgspec.Struct, gc=False):
    data: _Ticker | None = None
    success: Any = None


_decode = msgspec.json.Decoder(_Frame).decode


class BybitPrices(SocketVenue):
    """The mark prices of some symbols of one category."""

    name = "bybit"
    title = "Bybit"
    ping = '{"op":"ping"}'

    def __init__(self, settings: BybitSettings, category: str, symbols: Collection[str]) -> None:
        super().__init__(settings)
        # Demo trading has no prices of its own.
        host = "stream-testnet" if settings.environment == "testnet" else "stream"
        self.ws_url = f"wss://{host}.bybit.com/v5/public/{category}"
        self._category = category
        self._symbols = sorted(symbols)

    async def address(self) -> str:
        return self.rehosted(self.ws_url)

    async def handshake(self, socket: Socket) -> None:
        await socket.send({"op": "subscribe", "args": [f"tickers.{symbol}" for symbol in self._symbols]})
        await socket.expect(lambda reply: reply.get("op") == "subscribe" or "topic" in reply)

    def parse(self, frame: str) -> list[Update]:
        decoded = _decode(frame)
        if decoded.success is False:
            raise VenueError("Bybit turned the subscription to prices down")
        if decoded.data and (price := positive(decoded.data.mark_price)):
            return [MarkPrice(symbol=decoded.data.symbol, market=self._category, price=price)]
        return []


def streams(settings: BybitSettings, positions: Collection[Position]) -> list[BybitPrices]:
    """Options are left to the polling, since they have no liquidation price."""
    symbols = {name: {held.symbol for held in positions if held.market == name} for name in ("linear", "inverse")}
    return [BybitPrices(settings, category, held) for category, held in symbols.items() if held]
