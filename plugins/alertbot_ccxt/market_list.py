"""Keeps ccxt's list of markets fresh. An order in a market that it lacks gets the wrong symbol and unit."""

import math
import time
from collections.abc import Awaitable, Callable, Iterable
from typing import Any

from alertbot import VenueError
from alertbot_ccxt.account import Account

KEEP_FOR = 6 * 3600
# The list is large, and a stream may bring many orders of a type that is not loaded.
PAUSE_AFTER_A_MISS = 600


class MarketList:
    def __init__(self, exchange: Any, account: Account, call: Callable[..., Awaitable[Any]]) -> None:
        self._exchange = exchange
        self._account = account
        self._call = call
        self._loaded_at: float | None = None
        self._looked_for: set[str] = set()
        self._missed_at = -math.inf

    async def load_if_due(self) -> None:
        if self._loaded_at is None or time.monotonic() - self._loaded_at > KEEP_FOR:
            await self._load()

    def may_be_new(self, symbol: str) -> bool:
        """Whether the exchange may have listed it since the list was loaded."""
        if symbol in (self._exchange.markets or ()) or symbol in self._looked_for:
            return False
        return time.monotonic() - self._missed_at > PAUSE_AFTER_A_MISS

    async def look_for(self, symbols: Iterable[str]) -> bool:
        """Loads the list again if one of them may be new. True if it was, so that its rows must be read again."""
        wanted = set(filter(self.may_be_new, symbols))
        if not wanted:
            return False
        await self._load()
        self._looked_for |= wanted
        # ccxt leaves a market that it does not know under the exchange's own id.
        if wanted.isdisjoint([*self._exchange.markets, *self._exchange.markets_by_id]):
            self._missed_at = time.monotonic()
            return False
        return True

    def share_with(self, other_exchange: Any) -> bool:
        """True if its list was an older one."""
        if other_exchange.markets is self._exchange.markets:
            return False
        other_exchange.set_markets_from_exchange(self._exchange)
        return True

    async def _load(self) -> None:
        is_first = self._loaded_at is None
        try:
            await self._call("loadMarkets", not is_first, dict(self._account.profile.market_params))
            if hasattr(self._exchange, "isUtaEnabled"):
                await self._call("isUtaEnabled")
        except VenueError:
            if is_first:
                # ccxt takes any failure of its question for the answer that a Bitget account is a classic one.
                self._exchange.options["uta"] = self._account.settings.options.get("uta")
            raise
        self._loaded_at = time.monotonic()
