"""The public socket for mark prices, which serves USD-M and COIN-M alike."""

from collections.abc import Iterable
from urllib.parse import quote

from alertbot import MarkPrice, Socket, SocketVenue, Update, decode_json, positive
from alertbot_binance.settings import BinanceSettings

# The symbols are part of the address, which must not grow too long.
SYMBOLS_PER_SOCKET = 200


class MarkPrices(SocketVenue):
    """One connection, for some symbols of one market."""

    name = "binance"
    title = "Binance"

    def __init__(self, settings: BinanceSettings, market: str, symbols: list[str]) -> None:
        super().__init__(settings)
        self._market = market
        streams = "/".join(f"{quote(symbol.lower(), safe='')}@markPrice@1s" for symbol in symbols)
        # Without `/market`, Binance accepts the connection and sends nothing.
        self.ws_url = f"wss://{settings.host_prefix}fstream.binance.com/market/stream?streams={streams}"

    async def address(self) -> str:
        return self.rehosted(self.ws_url)

    async def handshake(self, socket: Socket) -> None:
        """The address is the subscription."""

    def parse(self, frame: str) -> list[Update]:
        message = decode_json(frame)
        event = message.get("data") or message
        if event.get("e") != "markPriceUpdate" or not (price := positive(event["p"])):
            return []
        return [MarkPrice(symbol=event["s"], market=self._market, price=price)]


def price_sockets(settings: BinanceSettings, market: str, symbols: Iterable[str]) -> list[MarkPrices]:
    ordered = sorted(set(symbols))
    starts = range(0, len(ordered), SYMBOLS_PER_SOCKET)
    return [MarkPrices(settings, market, ordered[start : start + SYMBOLS_PER_SOCKET]) for start in starts]
