"""Hyperliquid's limits, which fall on the IP address, and what the accounts at one host therefore share."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

from alertbot import Limit, Venue

WEIGHT = Limit("request weight", 1200, 60, share=0.9)
MOST_SOCKETS = 10
USUAL_WEIGHT = 20
ROWS_PER_WEIGHT = 20
_WEIGHTS = {"clearinghouseState": 2, "spotClearinghouseState": 2, "orderStatus": 2, "userRole": 60}
_WEIGHED_BY_ROWS = ("historicalOrders", "userFillsByTime", "userFunding", "twapHistory", "userTwapSliceFills")


def weight_of(kind: str, reply: object = None) -> int:
    rows = len(reply) if kind in _WEIGHED_BY_ROWS and isinstance(reply, list) else 0
    return _WEIGHTS.get(kind, USUAL_WEIGHT) + rows // ROWS_PER_WEIGHT


class Kept:
    """One reply, asked for once however many want it."""

    def __init__(self) -> None:
        self.reply: Any = None
        self._answered_at = float("-inf")
        self._asking = asyncio.Lock()

    async def get(self, age: float, ask: Callable[[], Awaitable[Any]]) -> Any:
        """A reply that came no more than `age` seconds before this call."""
        oldest = time.monotonic() - age
        async with self._asking:
            if self._answered_at < oldest:
                self.reply = await ask()
                self._answered_at = time.monotonic()
        return self.reply


class Host:
    """The accounts and price sockets at one host, and the replies that are the same for them all."""

    def __init__(self) -> None:
        self.accounts: WeakSet[Venue] = WeakSet()
        self.price_sockets = 0
        self.about_markets: dict[tuple[str, str | None], Kept] = defaultdict(Kept)
        #: Accounts take turns with these, so that a reading of positions never queues behind ten of them.
        self.heavy_question = asyncio.Lock()

    @property
    def spare_sockets(self) -> int:
        return MOST_SOCKETS - len(self.accounts) - self.price_sockets


_hosts: WeakKeyDictionary[object, dict[str, Host]] = WeakKeyDictionary()


def join_host(venue: Venue) -> Host:
    hosts = _hosts.setdefault(venue.rest.network, defaultdict(Host))
    host = hosts[venue.settings.rest_url or venue.rest_url]
    host.accounts.add(venue)
    return host
