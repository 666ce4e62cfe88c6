"""The simulators that take part, and a way to make their lists go round in circles."""

from email.utils import formatdate
from importlib import import_module

from aiohttp import web

from alertbot.testing import Simulator

NATIVE = {
    "bybit": "alertbot_bybit.simulator:BybitSimulator",
    "bybit-v3": "alertbot_bybit.simulator:BybitV3Simulator",
    "binance-spot": "alertbot_binance.simulator:BinanceSpotSimulator",
    "binance-linear": "alertbot_binance.simulator:BinanceSimulator",
    "binance-inverse": "alertbot_binance.simulator:BinanceInverseSimulator",
    "okx": "alertbot_okx.simulator:OkxSimulator",
    "hyperliquid": "alertbot_hyperliquid.simulator:HyperliquidSimulator",
    "bitmart": "alertbot_bitmart.simulator:BitMartSimulator",
    "loopring": "alertbot_loopring.simulator:LoopringSimulator",
    "ripio": "alertbot_ripio.simulator:RipioSimulator",
}
SIMULATORS = NATIVE | {
    "ccxt-bybit": "alertbot_ccxt.simulator:CcxtBybitSimulator",
    "ccxt-binance": "alertbot_ccxt.simulator:CcxtBinanceSimulator",
}
WITH_ROUND_TRIPS = {"bybit", "binance-linear", "binance-inverse", "okx", "hyperliquid"}
WITH_POSITIONS = WITH_ROUND_TRIPS | {"ccxt-bybit"}
WITH_BUDGETS = WITH_ROUND_TRIPS | {"binance-spot"}
WITH_CURSORS = {"bybit", "bybit-v3", "okx", "loopring", "ccxt-bybit"}
WITHOUT_KEY = {"hyperliquid"}
# These take some fees in the base coin, while the simulators' books count them in the quote currency.
FEES_IN_BASE = {"binance-inverse", "loopring", "ripio"}
_CURSORS = {"cursor", "after", "offset"}


def simulator(name: str) -> Simulator:
    module, _, kind = SIMULATORS[name].partition(":")
    venue: Simulator = getattr(import_module(module), kind)()
    return venue


class Pager:
    """Stands before a simulator. While `looping`, whoever asks for the next page gets the first one again."""

    def __init__(self, venue: Simulator) -> None:
        self.looping = False
        self._first_pages: dict[str, bytes] = {}
        self._serve = venue.handle
        self._now = venue.now
        venue.handle = self._handle  # type: ignore[method-assign]

    async def _handle(self, request: web.BaseRequest) -> web.StreamResponse:
        listing = str(request.rel_url.without_query_params(*_CURSORS))
        is_first = all(request.query.get(name, "0") == "0" for name in _CURSORS)
        if self.looping and not is_first and listing in self._first_pages:
            return web.Response(body=self._first_pages[listing], content_type="application/json")
        response = await self._serve(request)
        if isinstance(response, web.Response):
            # Else an error would bear this machine's date, and Hyperliquid's clock is read from that header.
            response.headers["Date"] = formatdate(self._now() / 1000, usegmt=True)
        if self.looping and is_first and isinstance(response, web.Response) and isinstance(response.body, bytes):
            self._first_pages[listing] = response.body
        return response
