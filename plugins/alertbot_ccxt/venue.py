"""An account at an exchange that ccxt speaks to."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable
from functools import partial

from alertbot import (
    Balance,
    Feed,
    Gap,
    OrderRef,
    Position,
    Refused,
    Scope,
    SideStream,
    Unreadable,
    Update,
    Venue,
)
from alertbot_ccxt import errors, frames
from alertbot_ccxt.account import Account
from alertbot_ccxt.client import Client
from alertbot_ccxt.exchange import adapt, configure, create, select
from alertbot_ccxt.internals import missing_internals
from alertbot_ccxt.money import read_balances
from alertbot_ccxt.pacing import Pacing, urgently
from alertbot_ccxt.pairing import Pairing
from alertbot_ccxt.profile import Section
from alertbot_ccxt.rest import History
from alertbot_ccxt.risk import read_positions
from alertbot_ccxt.settings import CcxtSettings
from alertbot_ccxt.stream import Tap, until_one_fails
from alertbot_ccxt.symbols import market_of

POLL_EVERY = 10
# What ccxt finds out about the kind of account over REST, and needs on the socket too.
_LEARNED_OPTIONS = ("uta", "hf", "unifiedAccount")


class Ccxt(Venue):
    """Streams through ccxt.pro where it can, and catches up through ccxt's lists."""

    name = "ccxt"
    Settings = CcxtSettings
    catch_up_every = 60

    def __init__(self, settings: CcxtSettings) -> None:
        super().__init__(settings)
        untouched = create(settings)
        missing = missing_internals(untouched)
        self._exchange = adapt(untouched, settings, self.now)
        self._account = Account(settings, self._exchange, missing)
        configure(self._exchange, self._account)
        self._client = Client(self._exchange, self._account)
        Pacing(self._exchange, self, self._account.profile.meter, self._client.aside).install()
        self.requests_per_second = 1000 / self._exchange.rateLimit
        self._history = History(self._client, self._account)
        self._markets = self._client.market_list
        self.title = self._exchange.name
        if self.polled:
            self.catch_up_every = POLL_EVERY

    @property
    def polled(self) -> bool:
        return not self._exchange.has.get("watchOrders")

    async def stream(self, feed: Feed) -> None:
        if obstacle := next(self._account.obstacles(), None):
            raise Refused(obstacle)
        await self._markets.load_if_due()
        profile, sections = self._account.profile, self._account.sockets()
        pairing = Pairing(feed, self.parse, self.look_up if profile.fees_from == "rest" else None)
        has_trades = profile.fees_from != "order" and self._exchange.has.get("watchMyTrades")
        take = pairing.take if has_trades else feed.frame
        taps = [(self._tap(section, feed, take), section) for section in sections]

        async def go_live() -> None:
            await _tell_when_live((tap for tap, _ in taps), feed)
            if profile.stop_stream:
                # A stop's fills come on the order stream, so these may fail without ending that.
                name = f"{self.title}'s stream of resting stops"
                streams = [SideStream(name, partial(self._watch_stops, section, take)) for section in sections]
                await until_one_fails(stream.run(feed) for stream in streams)

        try:
            with pairing.connection():
                await until_one_fails(
                    [*(tap.watch(self._named(part), part.socket_params) for tap, part in taps), go_live()]
                )
        except Exception as error:
            raise errors.translate(error, self.title) from None

    def parse(self, frame: str) -> list[Update]:
        return frames.parse(frame, self._account.profile)

    async def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        await self._markets.load_if_due()
        async for update in self._history.catch_up(gap):
            yield update
        if self._account.unfit_ccxt:
            raise Refused(self._account.unfit_ccxt)
        if unlisted := sorted(set(self._account.symbols) - self._client.markets.keys()):
            raise Refused(f"{self.title} does not list {', '.join(unlisted)}; mend 'symbols'")

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await self._history.look_up(ref)

    async def positions(self) -> list[Position | Unreadable]:
        await self._markets.load_if_due()
        return await read_positions(self._client, self._account)

    async def read_balances(self) -> list[Balance | Unreadable]:
        await self._markets.load_if_due()
        return await read_balances(self._client)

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
        exchange = adapt(create(self.settings), self.settings, self.now)
        known = self._exchange.options
        configure(exchange, self._account)
        select(exchange, section)
        exchange.options |= {name: known[name] for name in _LEARNED_OPTIONS if known.get(name) is not None}
        self._markets.share_with(exchange)
        Pacing(exchange, self, self._account.profile.meter, urgently).install()
        return Tap(exchange, self._account.profile, feed, take, self._markets)

    async def _watch_stops(self, section: Section, take: Callable[[str], None], feed: Feed) -> None:
        tap = self._tap(section, feed, take)
        try:
            watching = tap.watch(self._named(section), section.socket_params | {"trigger": True})
            await until_one_fails([watching, _tell_when_live([tap], feed)])
        except Exception as error:
            # A lost connection ends this task too, and is told once.
            await asyncio.sleep(0.5)
            raise errors.translate(error, self.title) from None


async def _tell_when_live(taps: Iterable[Tap], feed: Feed) -> None:
    for tap in taps:
        await tap.live.wait()
    feed.live()
