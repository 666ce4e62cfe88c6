"""A Binance account, whose markets are three separate services."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from alertbot import KeyFacts, Scope, Venue
from alertbot_binance import calls
from alertbot_binance.api import Api
from alertbot_binance.calls import Call
from alertbot_binance.errors import NoSuchCall
from alertbot_binance.futures import Inverse, Linear
from alertbot_binance.settings import BinanceSettings
from alertbot_binance.spot import Spot

if TYPE_CHECKING:
    from alertbot.testing import Simulator

_MARKETS: dict[str, type[Spot | Linear | Inverse]] = {"spot": Spot, "linear": Linear, "inverse": Inverse}
_TRADING = ("enableSpotAndMarginTrading", "enableMargin", "enableFutures", "enableVanillaOptions")
_MOVING_FUNDS = ("enableWithdrawals", "enableInternalTransfer")


class Binance(Api):
    """Its own calls are about the key, and go to the spot host."""

    market = "spot"
    rest_host = Spot.rest_host
    reads = (calls.SPOT.time, calls.SPOT.holdings, calls.KEY)
    calls = calls.SPOT

    def __init__(self, settings: BinanceSettings) -> None:
        super().__init__(settings)
        self._markets = {name: _MARKETS[name](settings, self.instruments) for name in settings.watched}

    def by_market(self) -> Mapping[str, Venue]:
        return self._markets

    def scopes(self) -> list[Scope]:
        return [Scope(market) for market in self._markets]

    def unreported(self) -> list[str]:
        of_futures = ["positions", "margins", "stops", "funding", "realised_profit", "effect", "forced"]
        return ["market_price", *(of_futures if list(self._markets) == ["spot"] else ())]

    def context_frame(self, symbol: str) -> str | None:
        return self.instruments.context_frame(symbol)

    def warnings(self) -> Iterable[str]:
        if self.settings.symbols and "spot" not in self._markets:
            yield "'symbols' names spot pairs, and has no effect while 'markets' leaves spot out"

    async def key_facts(self) -> KeyFacts:
        # The demo has no call for a key's permissions.
        rights = {} if self.host_prefix else await self._if_offered(calls.KEY)
        user = (await self._if_offered(self.calls.holdings, omitZeroBalances="true")).get("uid")
        return KeyFacts(
            can_trade=any(rights.get(name) for name in _TRADING) if rights else None,
            can_withdraw=any(rights.get(name) for name in _MOVING_FUNDS) if rights else None,
            account_id=f"{self.host_prefix}{user}" if user else None,
        )

    async def _if_offered(self, call: Call, **arguments: str) -> dict[str, Any]:
        try:
            return dict(await self.rest.call(call, **arguments))
        except NoSuchCall:
            return {}

    @classmethod
    def simulator(cls) -> "Simulator":
        from alertbot_binance.simulator import BinanceSimulator

        return BinanceSimulator()
