"""Takes every update out of ccxt.pro as it is parsed.

`watch_orders` returns only what its cache holds when a caller happens to wait, so in a burst it withholds fills.
It is still called, to subscribe and to raise errors, but the updates come from the cache's `append`.
"""

import asyncio
import re
import time
from collections.abc import Awaitable, Callable, Coroutine, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from alertbot import Feed, Unreadable, VenueError
from alertbot_ccxt.frames import as_frame
from alertbot_ccxt.market_list import MarketList
from alertbot_ccxt.new_markets import NewMarkets
from alertbot_ccxt.profile import Profile, Row
from alertbot_ccxt.symbols import market_of

CONNECT_WITHIN = 30
# ccxt does not report that a subscription was accepted, so one that has drawn no error by then counts as live.
SETTLE = 0.5
# Some exchanges say nothing until there is an order.
FIRST_WORD_WITHIN = 3
_LOGIN = re.compile("auth|challenge")
# Errors that some of ccxt's handlers pass over.
_ERROR_EVENTS = ("error", "rs.error", "bts:error")


async def until_one_fails(work: Iterable[Coroutine[Any, Any, None]]) -> None:
    tasks = [asyncio.create_task(each) for each in work]
    try:
        await asyncio.wait(tasks, return_when=asyncio.FIRST_EXCEPTION)
        # A refusal says more than the closed socket that comes with it.
        await asyncio.sleep(0.05)
        for task in tasks:
            if task.done():
                task.result()
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


class Tap:
    """One exchange object's sockets.

    Left alone, ccxt reconnects without a word, stops reading when one message makes it raise, and files some
    errors where nobody looks.
    """

    def __init__(
        self, exchange: Any, profile: Profile, feed: Feed, take: Callable[[str], None], markets: MarketList
    ) -> None:
        self.live = asyncio.Event()
        self._exchange, self._profile, self._feed, self._take = exchange, profile, feed, take
        self._heard, self._logged_in, self._ended = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self._unsent, self._last_sent = 0, 0.0
        self._errors: list[BaseException] = []
        self._markets = markets
        self._new_markets = NewMarkets(markets)
        self._make_client, exchange.client = exchange.client, self._client
        exchange.orders, exchange.triggerOrders = self._cache("order"), self._cache("order")
        exchange.myTrades = self._cache("trade")
        self._tap_public_trades()

    async def watch(self, symbols: list[str], params: Row) -> None:
        """Runs until the first failure."""
        exchange = self._exchange
        work = [self._keep_calling(exchange.watch_orders, symbols, params)]
        if exchange.has.get("watchMyTrades") and self._profile.fees_from != "order" and "trigger" not in params:
            work.append(self._watch_trades(symbols, params))
        if self._profile.keep_open:
            work.append(self._keep_open(self._profile.keep_open))
        try:
            with self._new_markets.connection():
                await until_one_fails([*work, self._failure(), self._confirm()])
        finally:
            with suppress(Exception):
                await asyncio.wait_for(exchange.close(), 1)
            with suppress(Exception):
                await exchange.close_connector()

    async def _watch_trades(self, symbols: list[str], params: Row) -> None:
        # A second caller may take a login that is still on its way for done.
        await self._logged_in.wait()
        await self._keep_calling(self._exchange.watch_my_trades, symbols, params)

    async def _keep_open(self, subscribe: Callable[[Any], Awaitable[object]]) -> None:
        await self._logged_in.wait()
        await subscribe(self._exchange)

    async def _confirm(self) -> None:
        try:
            async with asyncio.timeout(CONNECT_WITHIN):
                while not self._is_logged_in():
                    await asyncio.sleep(0.02)
        except TimeoutError:
            raise VenueError(f"{self._exchange.name} did not answer the login") from None
        self._logged_in.set()
        with suppress(TimeoutError):
            await asyncio.wait_for(self._heard.wait(), FIRST_WORD_WITHIN)
        await asyncio.sleep(SETTLE)
        # ccxt paces what it sends, so a subscription may not even have gone out.
        while self._unsent or time.monotonic() < self._last_sent + SETTLE:
            await asyncio.sleep(0.05)
        if not self._ended.is_set():
            self.live.set()

    def _is_logged_in(self) -> bool:
        clients = list((self._exchange.clients or {}).values())
        awaited = [str(name) for client in clients for name, answer in client.futures.items() if not answer.done()]
        return any(client.isConnected for client in clients) and not any(map(_LOGIN.search, awaited))

    async def _failure(self) -> None:
        await self._ended.wait()
        raise self._errors[0] if self._errors else VenueError(f"the connection to {self._exchange.name} was lost")

    def _fail(self, error: object) -> None:
        from ccxt import NetworkError

        if isinstance(error, Exception) and type(error) is not NetworkError:
            self._errors.append(error)
        self._ended.set()

    async def _keep_calling(self, method: Any, symbols: list[str], params: Row, symbol: str | None = None) -> None:
        from ccxt import ArgumentsRequired

        try:
            while True:
                await method(symbol, None, None, dict(params))
                await asyncio.sleep(0)
        except ArgumentsRequired:
            if not symbols:
                raise
            await until_one_fails(self._keep_calling(method, [], params, each) for each in symbols)

    def _cache(self, kind: str) -> Any:
        from ccxt.async_support.base.ws.cache import ArrayCacheBySymbolById

        pass_on = self._pass_on

        class Tapped(ArrayCacheBySymbolById):  # type: ignore[misc]
            def append(self, item: Row) -> None:
                # Some exchanges send only what changed, without even the symbol.
                if item["symbol"] is None:
                    earlier = next(each for each in reversed(self) if each["id"] == item["id"])
                    item = earlier | {name: value for name, value in item.items() if value is not None}
                    item["info"] = earlier["info"] | item["info"]
                super().append(item)
                pass_on(kind, self.hashmap[item["symbol"]][item["id"]])

        return Tapped(1000)

    def _tap_public_trades(self) -> None:
        # Crypto.com's own trades are filed with the public ones, to which nothing here subscribes.
        self._exchange.trades = dict.fromkeys(self._exchange.symbols, self._exchange.myTrades)

    def _pass_on(self, kind: str, row: Row) -> None:
        if not self._new_markets.holds_back(row["symbol"]):
            self._take(as_frame(kind, row, market_of(row["symbol"], self._exchange.markets)))

    def _client(self, url: str) -> Any:
        is_new = url not in (self._exchange.clients or {})
        client = self._make_client(url)
        if is_new:
            self._guard(client)
        return client

    def _guard(self, client: Any) -> None:
        from ccxt import AuthenticationError, ExchangeError

        decode, route, reject = client.handle_message, client.on_message_callback, client.reject

        throttle = client.throttle

        async def paced(cost: float) -> None:
            self._unsent += 1
            try:
                await throttle(cost)
            finally:
                self._unsent, self._last_sent = self._unsent - 1, time.monotonic()

        def received(message: Any) -> None:
            self._heard.set()
            self._new_markets.receive(partial(guarded, message))

        def guarded(message: Any) -> None:
            if self._markets.share_with(self._exchange):
                self._tap_public_trades()
            try:
                decode(message)
            except Exception as error:
                if self.live.is_set() and not isinstance(error, AuthenticationError):
                    self._feed.updates([Unreadable(f"ccxt raised {type(error).__name__}")])
                elif isinstance(error, ExchangeError):
                    self._fail(error)
                else:
                    self._fail(VenueError(f"ccxt raised {type(error).__name__} before the stream was live"))

        def routed(client: Any, message: Any) -> None:
            for each in self._profile.messages(message, self._exchange):
                route(client, each)
            if isinstance(message, dict) and any(message.get(key) in _ERROR_EVENTS for key in ("event", "channel")):
                self._fail(ExchangeError(str(message)))

        def rejected(error: object, *name: object) -> Any:
            self._fail(error)
            for answer in client.futures.values():
                # If nobody asks for it, asyncio logs the error in ccxt's own words.
                answer.add_done_callback(lambda answer: answer.cancelled() or answer.exception())
            return reject(error, *name)

        client.handle_message, client.on_message_callback, client.reject = received, routed, rejected
        client.throttle = paced
        client.on_error_callback = client.on_close_callback = lambda *details: self._ended.set()
