"""Holds an order's fill back for a moment, until the price and fee that come apart from it have arrived."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from decimal import Decimal

from alertbot import Feed, Order, OrderRef, Trade, Update, VenueError

TRADES_WITHIN = 1.0
LOOK_UP_WITHIN = 2.0
REMEMBERED = 5000
LookUp = Callable[[OrderRef], Awaitable[list[Update]]]


class Pairing:
    def __init__(self, feed: Feed, parse: Callable[[str], list[Update]], look_up: LookUp | None) -> None:
        """`look_up` is for an exchange that states fees only over REST."""
        self._feed, self._parse, self._look_up = feed, parse, look_up
        self._traded: dict[str, dict[str, Decimal]] = {}
        self._held: dict[str, list[tuple[Order, str]]] = {}
        self._waits: set[asyncio.Task[None]] = set()

    def take(self, frame: str) -> None:
        try:
            updates = self._parse(frame)
        except Exception:
            updates = []  # The feed counts it as unreadable.
        order = next((update for update in updates if isinstance(update, Order)), None)
        trade = next((update for update in updates if isinstance(update, Trade)), None)
        if trade and (trade.fee is not None or order is None):
            self._feed.frame(frame)
            self._count(trade)
        elif order and (order.key in self._held or self._lacks_something(order)):
            self._hold(order, frame)
        else:
            self._feed.frame(frame)

    def close(self) -> None:
        for wait in self._waits:
            wait.cancel()
        for key in list(self._held):
            self._release(key)

    def _count(self, trade: Trade) -> None:
        self._traded.setdefault(trade.key, {})[trade.id] = trade.quantity or Decimal(0)
        if len(self._traded) > REMEMBERED:
            del self._traded[next(iter(self._traded))]
        if not any(self._lacks_something(order) for order, _ in self._held.get(trade.key, ())):
            self._release(trade.key)

    def _lacks_something(self, order: Order) -> bool:
        if order.fees_complete:
            return False
        if self._look_up:
            return order.closed
        return sum(self._traded.get(order.key, {}).values()) < order.filled

    def _hold(self, order: Order, frame: str) -> None:
        if order.key not in self._held:
            wait = asyncio.create_task(self._wait(order))
            self._waits.add(wait)
            wait.add_done_callback(self._waits.discard)
        self._held.setdefault(order.key, []).append((order, frame))

    async def _wait(self, order: Order) -> None:
        try:
            if self._look_up is None:
                await asyncio.sleep(TRADES_WITHIN)
                return
            ref = OrderRef(order_id=order.id, symbol=order.symbol, market=order.market)
            # Failing that, the next catch-up brings the fee.
            with suppress(VenueError, TimeoutError):
                found = await asyncio.wait_for(self._look_up(ref), LOOK_UP_WITHIN)
                self._feed.updates(update for update in found if isinstance(update, Order | Trade))
        finally:
            self._release(order.key)

    def _release(self, key: str) -> None:
        for _, frame in self._held.pop(key, ()):
            self._feed.frame(frame)
