"""OKX's public socket, which carries the mark prices."""

from collections.abc import Collection
from typing import Any

import msgspec

from alertbot import MarkPrice, Position, Socket, SocketVenue, Update, positive
from alertbot_okx.errors import raise_for_code
from alertbot_okx.settings import OkxSettings


class _Price(msgspec.Struct, rename="camel", gc=False):
    inst_id: str = ""
    mark_px: Any = None


class _Frame(msgspec.Struct, gc=False):
    data: tuple[_Price, ...] = ()
    event: Any = None
    code: Any = None


_decode = msgspec.json.Decoder(_Frame).decode


class OkxPrices(SocketVenue):
    """The mark prices of some positions' instruments."""

    name = "okx"
    title = "OKX"
    ping = "ping"

    def __init__(self, settings: OkxSettings, positions: Collection[Position]) -> None:
        super().__init__(settings)
        self.ws_url = settings.socket_url("public")
        self._markets = {held.symbol: held.market for held in positions}

    async def address(self) -> str:
        return self.rehosted(self.ws_url)

    async def handshake(self, socket: Socket) -> None:
        channels = [{"channel": "mark-price", "instId": symbol} for symbol in sorted(self._markets)]
        await socket.send({"op": "subscribe", "args": channels})
        await socket.expect(lambda reply: reply.get("event") == "subscribe")

    def parse(self, frame: str) -> list[Update]:
        decoded = _decode(frame)
        if decoded.event == "error":
            raise_for_code(str(decoded.code))
        return [
            MarkPrice(symbol=row.inst_id, market=self._markets[row.inst_id], price=price)
            for row in decoded.data
            if row.inst_id in self._markets and (price := positive(row.mark_px))
        ]
