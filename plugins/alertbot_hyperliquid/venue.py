"""Hyperliquid's addresses and subscriptions. Nothing is signed, since an account's orders are public."""

import asyncio
import json
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import TYPE_CHECKING, Any

from alertbot import (
    Feed,
    Gap,
    KeyFacts,
    Margin,
    Order,
    OrderRef,
    Position,
    Response,
    Socket,
    SocketVenue,
    Update,
    VenueError,
)
from alertbot_hyperliquid import errors, risk
from alertbot_hyperliquid.fills import RecentFills
from alertbot_hyperliquid.frames import CONTEXT, Frames
from alertbot_hyperliquid.info import ABOUT_ACCOUNT, ABOUT_MARKETS, Info
from alertbot_hyperliquid.rest import History
from alertbot_hyperliquid.settings import HyperliquidSettings
from alertbot_hyperliquid.symbols import Names

if TYPE_CHECKING:
    from alertbot.testing import Simulator

# An order that ends before its fills have come waits this long before each attempt to read them over REST.
FILL_WAITS = (0.5, 1, 2, 4)
LONGEST_HOLD = 10
LONGEST_PREPARATION = 8
# The Date header is cut to whole seconds, so a smaller difference says nothing.
SMALLEST_SKEW = 3


class Hyperliquid(SocketVenue):
    name = "hyperliquid"
    title = "Hyperliquid"
    Settings = HyperliquidSettings
    reads = (ABOUT_ACCOUNT, ABOUT_MARKETS)
    ping = '{"method":"ping"}'
    catch_up_every = 60

    def __init__(self, settings: HyperliquidSettings) -> None:
        super().__init__(settings)
        mainnet = settings.environment == "mainnet"
        host = "api.hyperliquid.xyz" if mainnet else "api.hyperliquid-testnet.xyz"
        self.ws_url, self.rest_url = f"wss://{host}/ws", f"https://{host}"
        self.title += "" if mainnet else " testnet"
        self._names = Names(mainnet)
        self._fills = RecentFills(self._names)
        self._info = Info(self, self._names)
        self._frames = Frames(settings.address, self._names, self._fills)
        self._history = History(settings.address, self._info, self._names, self._fills, self._frames.twaps, self.now)
        self._skew = 0.0

    async def address(self) -> str:
        return self.rehosted(self.ws_url)

    async def stream(self, feed: Feed) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_PREPARATION):
                await self._info.check_address()
                await self._info.learn_names()
        waiting: set[asyncio.Task[None]] = set()
        one_at_a_time = asyncio.Lock()

        def on_hold(order: Order) -> None:
            task = asyncio.create_task(self._release(order, feed, one_at_a_time))
            waiting.add(task)
            task.add_done_callback(waiting.discard)

        self._frames.connect(on_hold)
        try:
            await super().stream(feed)
        finally:
            for task in waiting:
                task.cancel()

    async def handshake(self, socket: Socket) -> None:
        await self._subscribe(socket, "userFills")
        await socket.expect(lambda reply: _confirms(reply, "userFills"))
        await self._subscribe(socket, "orderUpdates")
        await socket.expect(lambda reply: _confirms(reply, "orderUpdates"))
        # The catch-up reads TWAPs too, so the stream does not depend on these two.
        await self._subscribe(socket, "userTwapSliceFills")
        await self._subscribe(socket, "userTwapHistory")

    def parse(self, frame: str) -> list[Update]:
        return self._frames.parse(frame)

    def context_frame(self, symbol: str) -> str | None:
        _, base, quote = self._names.instrument(symbol)
        if quote is None:
            return None
        return json.dumps({"channel": CONTEXT, "data": {"coin": symbol, "base": base, "quote": quote}})

    def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        return self._history.catch_up(gap)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await self._history.look_up(ref)

    async def positions(self) -> list[Position]:
        return await risk.positions(self._info, self._names)

    async def margins(self) -> list[Margin]:
        return await risk.margins(self._info, self._names)

    def unreported(self) -> list[str]:
        return ["market_price"]

    async def key_facts(self) -> KeyFacts:
        await self._info.check_address()
        # One address is two accounts, on mainnet and on testnet.
        suffix = "" if self.settings.environment == "mainnet" else "@testnet"
        return KeyFacts(can_trade=False, can_withdraw=False, account_id=self.settings.address + suffix)

    def unwrap(self, response: Response) -> Any:
        with suppress(KeyError, ValueError):
            self._skew = parsedate_to_datetime(response.headers["Date"]).timestamp() - time.time()
        return errors.unwrap(response)

    async def server_time(self) -> float | None:
        # No call tells the time, so the lightest one is made for its Date header.
        with suppress(errors.NotServed):
            await self._info.account("clearinghouseState", dict)
        return time.time() + (self._skew if abs(self._skew) >= SMALLEST_SKEW else 0)

    @classmethod
    def simulator(cls) -> "Simulator":
        from alertbot_hyperliquid.simulator import HyperliquidSimulator

        return HyperliquidSimulator()

    async def _subscribe(self, socket: Socket, kind: str) -> None:
        await socket.send({"method": "subscribe", "subscription": {"type": kind, "user": self.settings.address}})

    async def _release(self, order: Order, feed: Feed, one_at_a_time: asyncio.Lock) -> None:
        """Pass on a held order: with its fills if they can be had, and otherwise without a price."""
        with suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_HOLD):
                for wait in FILL_WAITS:
                    await asyncio.sleep(wait)
                    with suppress(VenueError):
                        # One reading often serves every order that waits.
                        async with one_at_a_time:
                            if not self._fills.explain(order):
                                await self._history.read_fills_of(order)
                        break
        feed.updates(self._frames.release(order.id))


def _confirms(reply: dict[str, Any], kind: str) -> bool:
    if reply.get("channel") != "subscriptionResponse":
        return False
    return bool(reply["data"]["subscription"]["type"] == kind)
