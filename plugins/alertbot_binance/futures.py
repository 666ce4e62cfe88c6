"""Binance's USD-M and COIN-M futures: the listen key, and what is polled."""

import asyncio
import math
import time
from collections.abc import AsyncIterator, Collection
from functools import partial
from typing import ClassVar
from urllib.parse import quote

from alertbot import (
    Balance,
    Feed,
    Funding,
    Gap,
    Margin,
    OrderRef,
    Position,
    Refused,
    Scope,
    Socket,
    Stop,
    Unreadable,
    Update,
    VenueError,
    priority,
)
from alertbot_binance import calls, money, risk
from alertbot_binance.api import Api
from alertbot_binance.calls import FuturesCalls
from alertbot_binance.paging import income_pages
from alertbot_binance.prices import MarkPrices, price_sockets
from alertbot_binance.readings import listed, read_each
from alertbot_binance.rest_futures import FuturesCatchUp
from alertbot_binance.settings import BinanceSettings
from alertbot_binance.symbols import Instruments

KEY_LIFE = 3600.0
RENEW_EVERY = 300.0
IDLE_MARGIN_EVERY = 60.0
# Asked for symbol by symbol, the list of stops weighs less but takes longer.
MOST_SYMBOLS_ONE_BY_ONE = 30
_EVENTS = "ORDER_TRADE_UPDATE/ALGO_UPDATE/ACCOUNT_UPDATE/ACCOUNT_CONFIG_UPDATE/MARGIN_CALL/listenKeyExpired"


class Futures(Api):
    """A market whose socket is opened with a listen key."""

    history = 89 * 86400
    own_calls: ClassVar[FuturesCalls]

    def __init__(self, settings: BinanceSettings, instruments: Instruments) -> None:
        super().__init__(settings, instruments)
        self._catch_up = FuturesCatchUp(self, self.own_calls)
        self._listen_key = ""
        self._flat_at = -math.inf
        self._margins_at = -math.inf
        self._margins: list[Margin | Unreadable] = []

    def socket_url(self, listen_key: str) -> str:
        raise NotImplementedError

    async def address(self) -> str:
        self._listen_key = await self._extend_key()
        return self.rehosted(self.socket_url(quote(self._listen_key, safe="")))

    async def handshake(self, socket: Socket) -> None:
        """Binance acknowledges nothing here. Only a catch-up can show that the stream is deaf."""

    async def stream(self, feed: Feed) -> None:
        tasks = [asyncio.create_task(super().stream(feed)), asyncio.create_task(self._keep_key_alive())]
        try:
            await next(asyncio.as_completed(tasks))
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def parse(self, frame: str) -> list[Update]:
        updates = super().parse(frame)
        self._catch_up.holdings.follow(updates)
        return updates

    def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        return self._catch_up.run(gap)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await self._catch_up.look_up(ref)

    async def positions(self) -> list[Position | Unreadable]:
        rows = await self.rows(self.calls.holdings)
        read = partial(risk.read_position, market=self.market, instruments=self.instruments)
        held = read_each(rows, self.market, read)
        if self.market in self.instruments.outdated and any(isinstance(each, Unreadable) for each in held):
            # It may be the size of a contract that is missing.
            await self.read_instruments()
            held = read_each(rows, self.market, read)
        self._flat_at = -math.inf if held else time.monotonic()
        return held

    async def margins(self) -> list[Margin | Unreadable]:
        """A market with no position uses no margin, so there it is asked for only now and then."""
        is_fresh = min(self._flat_at, self._margins_at) > time.monotonic() - IDLE_MARGIN_EVERY
        is_unused = all(isinstance(pool, Margin) and not pool.used for pool in self._margins)
        if not (is_fresh and is_unused):
            self._margins = risk.read_margins(await self.rest.call(self.own_calls.account), self.market)
            self._margins_at = time.monotonic()
        return self._margins

    async def read_stops(self) -> list[Stop | Unreadable]:
        """The positions are read anew, or one that has just been opened would seem to have no stop."""
        held = await self.positions()
        sides = {(each.symbol, each.side) for each in held if isinstance(each, Position)}
        found = await self._stops_in({symbol for symbol, _ in sides})
        # One that would close what is not held is an entry.
        closing = [each for each in found if isinstance(each, Unreadable) or (each.symbol, each.closes) in sides]
        return [*closing, *(each for each in held if isinstance(each, Unreadable))]

    async def _stops_in(self, symbols: set[str]) -> list[Stop | Unreadable]:
        read = partial(risk.read_live_stop, market=self.market, instruments=self.instruments)
        if len(symbols) > MOST_SYMBOLS_ONE_BY_ONE:
            return read_each(await self.rows(self.own_calls.all_open_stops), self.market, read)
        found: list[Stop | Unreadable] = []
        for symbol in sorted(symbols):
            try:
                found += read_each(await self.rows(self.own_calls.open_stops, symbol=symbol), self.market, read)
            except VenueError as error:
                if error.retry_after:
                    raise
                found.append(Unreadable(str(error), Scope(self.market, symbol)))
        return found

    async def read_balances(self) -> list[Balance | Unreadable]:
        account = await self.rest.call(self.own_calls.account)
        return read_each(listed(account, "assets"), self.market, money.read_futures_balance)

    async def read_funding(self, gap: Gap) -> list[Funding | Unreadable]:
        fetch = partial(self.heavy_rows, self.own_calls.income, incomeType=money.FUNDING)
        pages = income_pages(fetch, int(gap.since * 1000), int(gap.until * 1000))
        rows = [row async for page in pages for row in page]
        return list(dict.fromkeys(read_each(rows, self.market, partial(money.read_payment, market=self.market))))

    def price_streams(self, positions: Collection[Position]) -> list[MarkPrices]:
        symbols = (position.symbol for position in positions if position.market == self.market)
        return price_sockets(self.settings, self.market, symbols)

    async def _extend_key(self) -> str:
        """This makes a key or extends the one there is. It is never deleted: the user's other programs share it."""
        with priority("danger"):
            return str((await self.rest.call(self.own_calls.listen_key))["listenKey"])

    async def _keep_key_alive(self) -> None:
        extended = time.monotonic()
        while True:
            await asyncio.sleep(RENEW_EVERY)
            try:
                key = await self._extend_key()
            except VenueError as error:
                if isinstance(error, Refused) or time.monotonic() - extended > KEY_LIFE - 2 * RENEW_EVERY:
                    raise
                continue
            if key != self._listen_key:
                raise VenueError("the listen key was replaced")
            extended = time.monotonic()


class Linear(Futures):
    """USD-M."""

    market = "linear"
    rest_host = "fapi.binance.com"
    own_calls = calls.LINEAR_ONLY
    calls = calls.LINEAR
    reads = (*calls, *own_calls)
    _failed_connections = 0

    def socket_url(self, listen_key: str) -> str:
        # Clients disagree on the name of the stops' event. Both are asked for, unless that keeps the socket shut.
        events = _EVENTS if self._failed_connections % 2 else f"{_EVENTS}/ALGO_ORDER_UPDATE"
        self._failed_connections += 1
        return f"wss://{self.host_prefix}fstream.binance.com/private/ws?listenKey={listen_key}&events={events}"

    async def handshake(self, socket: Socket) -> None:
        self._failed_connections = 0


class Inverse(Futures):
    """COIN-M."""

    market = "inverse"
    rest_host = "dapi.binance.com"
    catch_up_every = 120
    own_calls = calls.INVERSE_ONLY
    calls = calls.INVERSE
    reads = (*calls, *own_calls)

    def socket_url(self, listen_key: str) -> str:
        return f"wss://{self.host_prefix}dstream.binance.com/ws/{listen_key}"
