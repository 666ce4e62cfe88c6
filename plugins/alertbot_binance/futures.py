"""Binance's USD-M and COIN-M futures: the listen key, and what is polled."""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from dataclasses import replace
from typing import ClassVar
from urllib.parse import quote

from alertbot import Feed, Gap, Margin, OrderRef, Position, Refused, Socket, Update, VenueError
from alertbot_binance import calls, risk
from alertbot_binance.api import Api
from alertbot_binance.calls import Call, FuturesCalls
from alertbot_binance.rest_futures import FuturesCatchUp
from alertbot_binance.settings import BinanceSettings
from alertbot_binance.symbols import Instruments

KEY_LIFE = 3600.0
RENEW_EVERY = 300.0
USUAL_RISK_EVERY = 10.0
IDLE_MARGIN_EVERY = 60.0
# The share of our weight that must be unspent for work that can wait.
SPARE_FOR_EARLY_POLLS = 0.4
_EVENTS = "ORDER_TRADE_UPDATE/ALGO_UPDATE/ACCOUNT_UPDATE/ACCOUNT_CONFIG_UPDATE/MARGIN_CALL/listenKeyExpired"


class Futures(Api):
    history = 89 * 86400
    own_calls: ClassVar[FuturesCalls]

    def __init__(self, settings: BinanceSettings, instruments: Instruments) -> None:
        super().__init__(settings, instruments)
        self._catch_up = FuturesCatchUp(self, self.own_calls)
        self._listen_key = ""
        self._polled_at: dict[Call, float] = {}
        self._flat_at = self._margins_at = -math.inf
        self._margins: list[Margin] = []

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

    def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        return self._catch_up.run(gap)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        return await self._catch_up.look_up(ref)

    async def positions(self) -> list[Position]:
        rows = await self.rows(await self._polled(self.own_calls.positions))
        held = [row for row in rows if risk.is_open(row) and self._catch_up.is_own(row["symbol"])]
        self._flat_at = -math.inf if held else time.monotonic()
        if any(not self.instruments.get(self.market, row["symbol"]).size for row in held):
            await self.read_instruments()
        try:
            return [risk.read_position(row, self.market, self.instruments) for row in held]
        except ValueError as error:
            raise VenueError(f"a position cannot be read: {error}") from None

    async def margins(self) -> list[Margin]:
        """A market with no position uses no margin, and leaves the weight of this poll to the catch-ups."""
        call = self.own_calls.margins
        if not self._is_idle():
            self._margins = risk.read_margins(await self.rest.call(await self._polled(call)), self.market)
            self._margins_at = time.monotonic()
        if self._is_idle():
            self.allowance.release((id(self), call))
        return self._margins

    def _is_idle(self) -> bool:
        is_fresh = min(self._flat_at, self._margins_at) > time.monotonic() - IDLE_MARGIN_EVERY
        return is_fresh and not any(pool.used for pool in self._margins)

    async def _polled(self, call: Call) -> Call:
        """Polls are spread evenly: spent in a rush, the weight would leave the rest of the minute unwatched."""
        wanted = self.settings.risk_every or USUAL_RISK_EVERY
        every = self.allowance.reserve((id(self), call), self.cost(call.weight), wanted)
        early_by = self._polled_at.get(call, -every) + every - time.monotonic()
        if early_by > 0:
            if self.allowance.spare > SPARE_FOR_EARLY_POLLS:
                return replace(call, urgent=False)
            await asyncio.sleep(early_by)
        self._polled_at[call] = time.monotonic()
        return call

    async def _extend_key(self) -> str:
        """This makes a key or extends the one there is. It is never deleted: the user's other programs share it."""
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
    market = "inverse"
    rest_host = "dapi.binance.com"
    catch_up_every = 120
    own_calls = calls.INVERSE_ONLY
    calls = calls.INVERSE
    reads = (*calls, *own_calls)

    def socket_url(self, listen_key: str) -> str:
        return f"wss://{self.host_prefix}dstream.binance.com/ws/{listen_key}"
