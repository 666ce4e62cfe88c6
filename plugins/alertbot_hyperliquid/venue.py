"""Hyperliquid's addresses and subscriptions. Nothing is signed, since an account's orders are public."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Collection, Mapping
from contextlib import suppress
from email.utils import parsedate_to_datetime
from typing import TYPE_CHECKING, Any

from alertbot import (
    Balance,
    Feed,
    Funding,
    Gap,
    KeyFacts,
    Limit,
    Margin,
    OrderRef,
    Position,
    Read,
    Response,
    Socket,
    SocketVenue,
    Stop,
    Unreadable,
    Update,
    Usage,
    Venue,
)
from alertbot_hyperliquid import errors, money
from alertbot_hyperliquid.dexes import Dexes
from alertbot_hyperliquid.fills import RecentFills
from alertbot_hyperliquid.frames import ALL_DEXES, CONTEXT, PING, Frames
from alertbot_hyperliquid.host import WEIGHT, weight_of
from alertbot_hyperliquid.info import ABOUT_ACCOUNT, ABOUT_MARKETS, Info
from alertbot_hyperliquid.live_orders import LiveOrders
from alertbot_hyperliquid.mode import Mode
from alertbot_hyperliquid.prices import Prices
from alertbot_hyperliquid.rest import History
from alertbot_hyperliquid.risk import Risk
from alertbot_hyperliquid.settings import HyperliquidSettings
from alertbot_hyperliquid.stops import Stops
from alertbot_hyperliquid.symbols import Names
from alertbot_hyperliquid.terms import Changes, Types
from alertbot_hyperliquid.twaps import Twaps

if TYPE_CHECKING:
    from alertbot.testing import Simulator

USUAL_RISK_EVERY = 10
# With many accounts, routine catch-ups are spaced by this much for each, which leaves the weight that an outage needs.
SECONDS_PER_ACCOUNT = 12
LONGEST_PREPARATION = 8
# The Date header is cut to whole seconds, so a smaller difference says nothing.
SMALLEST_SKEW = 3


class Hyperliquid(SocketVenue):
    """One address, on mainnet or testnet."""

    name = "hyperliquid"
    title = "Hyperliquid"
    Settings = HyperliquidSettings
    reads = (ABOUT_ACCOUNT, ABOUT_MARKETS)
    ping = PING
    # The limit is on weight alone.
    requests_per_second = 20
    catch_up_every = 60

    def __init__(self, settings: HyperliquidSettings) -> None:
        super().__init__(settings)
        mainnet = settings.environment == "mainnet"
        host = "api.hyperliquid.xyz" if mainnet else "api.hyperliquid-testnet.xyz"
        self.ws_url, self.rest_url = f"wss://{host}/ws", f"https://{host}"
        self.title += "" if mainnet else " testnet"
        read_every = float(settings.risk_every or USUAL_RISK_EVERY)
        names = self._names = Names(mainnet)
        info = self._info = Info(self, names)
        fills, types, changes = RecentFills(settings.address, names), Types(), Changes()
        self._dexes = Dexes(info, read_every)
        self._mode = Mode(info, self._dexes, read_every)
        self._risk = Risk(info, names, self._dexes, self._mode)
        self._stops = Stops(info, self._dexes)
        self._twaps = Twaps(info, names, fills)
        self._history = History(info, names, fills, types, changes, self._twaps, self._dexes, self.now)
        self._orders = LiveOrders(fills, types, changes, self._history)
        self._frames = Frames(settings.address, names, fills, self._orders, self._twaps, self._dexes, self._stops)
        self._skew = 0.0

    async def address(self) -> str:
        return self.rehosted(self.ws_url)

    async def stream(self, feed: Feed) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(LONGEST_PREPARATION):
                await self._info.check_address()
                await self._info.learn_names()
        try:
            with self._orders.connection(feed):
                await super().stream(feed)
        finally:
            self._twaps.is_current = False
            self._stops.are_streamed = False

    async def handshake(self, socket: Socket) -> None:
        await self._subscribe(socket, "userFills")
        await socket.expect(lambda reply: _confirms(reply, "userFills"))
        await self._subscribe(socket, "orderUpdates")
        await socket.expect(lambda reply: _confirms(reply, "orderUpdates"))
        self._stops.note_change()
        self._stops.are_streamed = True
        # REST has these too, so the stream does not depend on them.
        for kind in ("userTwapSliceFills", "userTwapHistory", "userFundings"):
            await self._subscribe(socket, kind)
        if self.settings.environment == "testnet":
            # It has too many dexes to ask each whether it is in use.
            await self._subscribe(socket, ALL_DEXES)

    def parse(self, frame: str) -> list[Update]:
        return self._frames.parse(frame)

    def context_frame(self, symbol: str) -> str | None:
        _, base, quote = self._names.instrument(symbol)
        if quote is None:
            return None
        return json.dumps({"channel": CONTEXT, "data": {"coin": symbol, "base": base, "quote": quote}})

    def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        self.catch_up_every = max(Hyperliquid.catch_up_every, SECONDS_PER_ACCOUNT * len(self._info.host.accounts))
        return self._history.catch_up(gap)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await self._history.look_up(ref)

    async def positions(self) -> list[Position | Unreadable]:
        return await self._risk.positions()

    async def margins(self) -> list[Margin | Unreadable]:
        return await self._risk.margins()

    async def read_stops(self) -> list[Stop | Unreadable]:
        return await self._stops.read()

    async def read_balances(self) -> list[Balance]:
        return await money.read_balances(self._info, self._names, self._dexes, self._mode)

    async def read_funding(self, gap: Gap) -> list[Funding | Unreadable]:
        return await money.read_funding(self._info, self._names, gap)

    def price_streams(self, positions: Collection[Position]) -> list[Venue]:
        coins = {position.symbol for position in positions}
        return [Prices(self.settings, self.ws_url, self._info.host, coins)] if coins else []

    def unreported(self) -> list[str]:
        return ["market_price"]

    async def key_facts(self) -> KeyFacts:
        await self._info.check_address()
        # One address is two accounts, on mainnet and on testnet.
        suffix = "" if self.settings.environment == "mainnet" else "@testnet"
        return KeyFacts(can_trade=False, can_withdraw=False, account_id=self.settings.address + suffix)

    def costs(self, read: Read, arguments: Mapping[str, Any]) -> dict[Limit, float]:
        return {WEIGHT: weight_of(arguments["type"])}

    def usage(self, read: Read, arguments: Mapping[str, Any], response: Response) -> list[Usage]:
        return [Usage(WEIGHT, weight=weight_of(arguments["type"], response.json))]

    def unwrap(self, response: Response) -> Any:
        with suppress(KeyError, ValueError):
            self._skew = parsedate_to_datetime(response.headers["Date"]).timestamp() - time.time()
        return errors.unwrap(response)

    async def server_time(self) -> float | None:
        # No call tells the time, so the lightest one is made for its Date header.
        with suppress(errors.NotServed):
            await self._info.account("clearinghouseState", dict)
        return time.time() + (self._skew if abs(self._skew) >= SMALLEST_SKEW else 0)

    async def close(self) -> None:
        self._dexes.stop()
        self._info.leave_host()

    @classmethod
    def simulator(cls) -> "Simulator":
        from alertbot_hyperliquid.simulator import HyperliquidSimulator

        return HyperliquidSimulator()

    async def _subscribe(self, socket: Socket, kind: str) -> None:
        await socket.send({"method": "subscribe", "subscription": {"type": kind, "user": self.settings.address}})


def _confirms(reply: dict[str, Any], kind: str) -> bool:
    if reply.get("channel") != "subscriptionResponse":
        return False
    return bool(reply["data"]["subscription"]["type"] == kind)
