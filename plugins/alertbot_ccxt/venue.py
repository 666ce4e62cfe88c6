"""An account at an exchange that ccxt speaks to."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable, Iterable

from alertbot import Feed, Gap, OrderRef, Position, Refused, Scope, Update, Venue
from alertbot_ccxt import errors, frames
from alertbot_ccxt.account import Account
from alertbot_ccxt.client import Client
from alertbot_ccxt.exchange import build, configure, select
from alertbot_ccxt.pairing import Pairing
from alertbot_ccxt.profile import Section
from alertbot_ccxt.rest import History
from alertbot_ccxt.risk import read_positions
from alertbot_ccxt.settings import CcxtSettings
from alertbot_ccxt.stream import Tap, until_one_fails
from alertbot_ccxt.symbols import market_of

log = logging.getLogger("alertbot")
MARKETS_KEEP_FOR = 6 * 3600
POLL_EVERY = 10
STOP_STREAM_AGAIN_AFTER = 300
# What ccxt finds out about the kind of account over REST, and needs on the socket too.
_LEARNED_OPTIONS = ("uta", "hf", "unifiedAccount")


class Ccxt(Venue):
    name = "ccxt"
    Settings = CcxtSettings
    catch_up_every = 60

    def __init__(self, settings: CcxtSettings) -> None:
        super().__init__(settings)
        self._exchange = build(settings, self.now)
        self._account = Account(settings, self._exchange)
        configure(self._exchange, self._account)
        self._client = Client(self._exchange)
        self._history = History(self._client, self._account)
        self._markets_loaded = 0.0
        self.title = self._exchange.name
        if self.polled:
            self.catch_up_every = POLL_EVERY

    @property
    def polled(self) -> bool:
        return not self._exchange.has.get("watchOrders")

    async def stream(self, feed: Feed) -> None:
        if obstacle := next(self._account.obstacles(), None):
            raise Refused(obstacle)
        await self._load_markets()
        profile, sections = self._account.profile, self._account.sockets()
        pairing = Pairing(feed, self.parse, self.look_up if profile.fees_from == "rest" else None)
        has_trades = profile.fees_from != "order" and self._exchange.has.get("watchMyTrades")
        take = pairing.take if has_trades else feed.frame
        taps = [(self._tap(section, feed, take), section) for section in sections]

        async def go_live() -> None:
            for tap, _ in taps:
                await tap.live.wait()
            feed.live()
            if profile.stop_stream:
                await until_one_fails(self._watch_stops(section, feed, take) for section in sections)

        try:
            await until_one_fails([*(tap.watch(self._named(part), part.params) for tap, part in taps), go_live()])
        except Exception as error:
            raise errors.translate(error, self.title) from None
        finally:
            pairing.close()

    def parse(self, frame: str) -> list[Update]:
        return frames.parse(frame, self._account.profile)

    async def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        await self._load_markets()
        async for update in self._history.catch_up(gap):
            yield update
        if unlisted := sorted(set(self._account.symbols) - self._client.markets.keys()):
            raise Refused(f"{self.title} does not list {', '.join(unlisted)}; mend 'symbols'")

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await self._history.look_up(ref)

    async def positions(self) -> list[Position]:
        await self._load_markets()
        return await read_positions(self._client, self._account)

    def unreported(self) -> Iterable[str]:
        return self._account.unreported()

    def scopes(self) -> Iterable[Scope]:
        return self._account.scopes()

    async def server_time(self) -> float | None:
        return await self._client.call("fetchTime") / 1000 if self._exchange.has.get("fetchTime") else None

    def warnings(self) -> Iterable[str]:
        return self._account.warnings()

    async def close(self) -> None:
        await self._exchange.close()

    def _named(self, section: Section) -> list[str]:
        return [name for name in self._account.symbols if section.holds(market_of(name, self._client.markets))]

    def _tap(self, section: Section, feed: Feed, take: Callable[[str], None]) -> Tap:
        """A fresh exchange object for each connection, so that nothing of a failed one lingers."""
        exchange, known = build(self.settings, self.now), self._exchange.options
        configure(exchange, self._account)
        select(exchange, section)
        exchange.options |= {name: known[name] for name in _LEARNED_OPTIONS if known.get(name) is not None}
        exchange.set_markets_from_exchange(self._exchange)
        return Tap(exchange, self._account.profile, feed, take)

    async def _watch_stops(self, section: Section, feed: Feed, take: Callable[[str], None]) -> None:
        """A stop's fills come on the order stream, so this one may fail without ending that."""
        while True:
            try:
                await self._tap(section, feed, take).watch(self._named(section), section.params | {"trigger": True})
            except Exception as error:
                failure = errors.translate(error, self.title)
                # A lost connection ends this task too, and is told once.
                await asyncio.sleep(2)
                log.warning("resting stops at %s are read only at each catch-up: %s", self.title, failure)
            await asyncio.sleep(STOP_STREAM_AGAIN_AFTER)

    async def _load_markets(self) -> None:
        if self.now() - self._markets_loaded > MARKETS_KEEP_FOR:
            await self._client.call(
                "loadMarkets", bool(self._markets_loaded), dict(self._account.profile.market_params)
            )
            self._markets_loaded = self.now()
