"""Mark prices, on a socket of their own."""

from collections.abc import Collection
from typing import Any

from alertbot import Feed, MarkPrice, Socket, SocketVenue, Update, VenueError, decode_json, positive
from alertbot_hyperliquid.frames import GREETING, PING
from alertbot_hyperliquid.host import MOST_SOCKETS, Host

CHANNEL = "activeAssetCtx"
ASK_FOR_ROOM_AFTER = 60


class Prices(SocketVenue):
    """The mark prices of some perps."""

    name = "hyperliquid"
    ping = PING

    def __init__(self, settings: Any, ws_url: str, host: Host, coins: Collection[str]) -> None:
        super().__init__(settings)
        self.ws_url = ws_url
        self._host = host
        self._coins = sorted(coins)

    async def address(self) -> str:
        return self.rehosted(self.ws_url)

    async def stream(self, feed: Feed) -> None:
        self._host.price_sockets += 1
        try:
            self._make_room()
            await super().stream(feed)
        finally:
            self._host.price_sockets -= 1

    async def handshake(self, socket: Socket) -> None:
        for coin in self._coins:
            await socket.send({"method": "subscribe", "subscription": {"type": CHANNEL, "coin": coin}})
        await socket.expect(lambda reply: reply.get("channel") in ("subscriptionResponse", CHANNEL))

    def parse(self, frame: str) -> list[Update]:
        # An account may have been added since the socket was opened.
        self._make_room()
        envelope = {} if frame == GREETING else decode_json(frame)
        # A coin that is turned down must not cost the others their prices.
        if envelope.get("channel") != CHANNEL:
            return []
        data = envelope["data"]
        price = positive(data["ctx"]["markPx"])
        return [MarkPrice(symbol=data["coin"], market="linear", price=price)] if price else []

    def _make_room(self) -> None:
        if self._host.spare_sockets < 0:
            text = f"Hyperliquid allows {MOST_SOCKETS} sockets for each IP address, and accounts come before prices"
            raise VenueError(text, ASK_FOR_ROOM_AFTER)
