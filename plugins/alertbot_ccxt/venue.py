"""An account at an exchange that ccxt speaks to."""

from collections.abc import AsyncIterator, Iterator

from alertbot import Feed, Gap, OrderRef, Refused, Update, Venue
from alertbot_ccxt import errors, frames, rest, stream
from alertbot_ccxt.exchange import build
from alertbot_ccxt.settings import CcxtSettings

MARKETS_KEEP_FOR = 6 * 3600
POLL_EVERY = 10


class Ccxt(Venue):
    name = "ccxt"
    Settings = CcxtSettings
    catch_up_every = 60

    def __init__(self, settings: CcxtSettings) -> None:
        super().__init__(settings)
        self._exchange = build(settings, self.now)
        self._markets_loaded = 0.0
        self.title = self._exchange.name
        if self.polled:
            self.catch_up_every = POLL_EVERY
        usual = ["spot"] * bool(self._exchange.has.get("spot"))
        usual += ["swap"] * (not usual or self._exchange.options.get("defaultType") == "swap")
        self._types = list(dict.fromkeys(settings.types or usual))

    @property
    def polled(self) -> bool:
        return not self._exchange.has.get("watchOrders")

    async def stream(self, feed: Feed) -> None:
        await self._load_markets()
        # Fresh objects for each connection, so that nothing of a failed one lingers.
        exchanges = [build(self.settings, self.now) for _ in self._types]
        for exchange, market_type in zip(exchanges, self._types, strict=True):
            exchange.options["defaultType"] = market_type
            exchange.set_markets_from_exchange(self._exchange)
        try:
            await stream.watch(exchanges, self.settings.symbols, feed)
        except Exception as error:
            raise errors.translate(error, self.title) from None

    def parse(self, frame: str) -> list[Update]:
        return frames.parse(frame, self.settings.exchange)

    async def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        await self._load_markets()
        named = self.settings.symbols or []
        # Some streams bring every market type, whatever was asked for.
        seen = [frames.market_of(symbol, self._exchange.markets)["type"] for symbol in gap.symbols]
        for market_type in dict.fromkeys([*self._types, *seen]):
            async for update in rest.catch_up(self._exchange, gap, market_type, named):
                yield update
        if unlisted := sorted(set(named) - self._exchange.markets.keys()):
            raise Refused(f"{self.title} does not list {', '.join(unlisted)}; mend 'symbols'")
        if gap.after_outage:
            for warning in self.warnings():
                gap.report_blind_spot(warning)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await rest.look_up(self._exchange, ref)

    async def server_time(self) -> float | None:
        return await rest.call(self._exchange, "fetchTime") / 1000 if self._exchange.has.get("fetchTime") else None

    def warnings(self) -> Iterator[str]:
        if not self.settings.symbols and any(rest.needs_symbols(self._exchange, each) for each in self._types):
            yield (
                f"{self.title} lists past orders only by symbol, so an order that opens and closes during an outage "
                "is found only on a symbol seen before; name yours in 'symbols'"
            )

    async def close(self) -> None:
        await self._exchange.close()

    async def _load_markets(self) -> None:
        if self.now() - self._markets_loaded > MARKETS_KEEP_FOR:
            await rest.call(self._exchange, "loadMarkets", bool(self._markets_loaded))
            self._markets_loaded = self.now()
