"""Takes every update out of ccxt.pro as it is parsed.

`watch_orders` returns only what its cache holds when a caller happens to wait, so in a burst it withholds fills.
It is still called, to subscribe and to raise errors, but the updates come from the cache's `append`.
"""

import asyncio
from contextlib import suppress
from typing import Any

from alertbot import Feed, Unreadable, VenueError
from alertbot_ccxt.frames import as_frame, market_of
from alertbot_ccxt.quirks import CUMULATIVE_FEES

CONNECT_WITHIN = 30
# ccxt does not report that a subscription was accepted, so one that has drawn no error by then counts as live.
SETTLE = 0.5
# Some exchanges say nothing until there is an order.
FIRST_WORD_WITHIN = 3


async def watch(exchanges: list[Any], symbols: list[str] | None, feed: Feed) -> None:
    """Runs until the first failure. There is one exchange object for each market type."""
    taps = [_Tap(exchange, feed) for exchange in exchanges]

    async def confirm() -> None:
        async with asyncio.timeout(CONNECT_WITHIN):
            for tap in taps:
                await tap.connected()
        await asyncio.sleep(SETTLE)
        feed.live()

    work = [call for tap in taps for call in tap.calls(symbols)] + [confirm(), *(tap.lost() for tap in taps)]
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
        for exchange in exchanges:
            with suppress(Exception):
                await asyncio.wait_for(exchange.close(), 1)
            with suppress(Exception):
                await exchange.close_connector()


class _Tap:
    """Left alone, ccxt reconnects without a word, and stops reading when one message makes it raise."""

    def __init__(self, exchange: Any, feed: Feed) -> None:
        self._exchange, self._feed = exchange, feed
        self._heard, self._ended = asyncio.Event(), asyncio.Event()
        self._make_client, exchange.client = exchange.client, self._client
        exchange.orders, exchange.myTrades = self._cache("order"), self._cache("trade")

    def calls(self, symbols: list[str] | None) -> list[Any]:
        exchange = self._exchange
        wants_trades = exchange.has.get("watchMyTrades") and exchange.id not in CUMULATIVE_FEES
        methods = [exchange.watch_orders, *([exchange.watch_my_trades] if wants_trades else [])]
        return [self._keep_calling(method, symbols) for method in methods]

    async def connected(self) -> None:
        while not any(client.isConnected for client in (self._exchange.clients or {}).values()):
            await asyncio.sleep(0.05)
        with suppress(TimeoutError):
            await asyncio.wait_for(self._heard.wait(), FIRST_WORD_WITHIN)

    async def lost(self) -> None:
        await self._ended.wait()
        raise VenueError(f"the connection to {self._exchange.name} was lost")

    async def _keep_calling(self, method: Any, symbols: list[str] | None, symbol: str | None = None) -> None:
        from ccxt import ArgumentsRequired

        try:
            while True:
                await method(symbol)
                await asyncio.sleep(0)
        except ArgumentsRequired:
            if not symbols:
                raise
            await asyncio.gather(*(self._keep_calling(method, None, each) for each in symbols))

    def _cache(self, kind: str) -> Any:
        from ccxt.async_support.base.ws.cache import ArrayCacheBySymbolById

        exchange, feed = self._exchange, self._feed

        class Tapped(ArrayCacheBySymbolById):  # type: ignore[misc]
            def append(self, item: dict[str, Any]) -> None:
                # Some exchanges send only what changed, without even the symbol.
                if item["symbol"] is None:
                    earlier = next(each for each in reversed(self) if each["id"] == item["id"])
                    item = earlier | {name: value for name, value in item.items() if value is not None}
                    item["info"] = earlier["info"] | item["info"]
                super().append(item)
                whole = self.hashmap[item["symbol"]][item["id"]]
                feed.frame(as_frame(kind, whole, market_of(item["symbol"], exchange.markets)))

        return Tapped(1000)

    def _client(self, url: str) -> Any:
        is_new = url not in (self._exchange.clients or {})
        client = self._make_client(url)
        if is_new:
            handle = client.handle_message

            def guarded(message: Any) -> None:
                self._heard.set()
                try:
                    handle(message)
                except Exception as error:
                    self._feed.updates([Unreadable(f"ccxt raised {type(error).__name__}")])

            client.handle_message = guarded
            client.on_error_callback = client.on_close_callback = lambda *details: self._ended.set()
        return client
