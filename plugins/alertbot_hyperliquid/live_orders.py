"""Decides when an order's row from the stream is worth passing on, and holds it until then."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from cachetools import TTLCache
from msgspec.structs import replace

from alertbot import Feed, Holding, Order, Update, VenueError
from alertbot_hyperliquid.fills import RecentFills
from alertbot_hyperliquid.rest import History
from alertbot_hyperliquid.rows import TWAP, ZERO
from alertbot_hyperliquid.terms import Changes, Types

# An order that ends before its fills have come waits this long before each attempt to read them over REST.
FILL_WAITS = (0.5, 1, 2, 4)
LONGEST_HOLD = 10
TYPE_WAIT = 2
SUCCESSOR_WAIT = 0.5
# A bot can place orders faster than the limits let us ask about them.
TYPES_PER_MINUTE = 15


class LiveOrders:
    """An order can wait for its fills, for its type, or for the order that takes over from it."""

    def __init__(self, fills: RecentFills, types: Types, changes: Changes, history: History) -> None:
        self._fills = fills
        self._types = types
        self._changes = changes
        self._history = history
        self._open: set[str] = set()
        self._held = Holding[Order](LONGEST_HOLD)
        self._asked_for_type: TTLCache[str, None] = TTLCache(TYPES_PER_MINUTE, 60)
        self._reading_fills = asyncio.Lock()

    @contextmanager
    def connection(self, feed: Feed) -> Iterator[None]:
        is_up = True

        def pass_on(held: list[Order]) -> None:
            # After a cut, the catch-up finds them with more than is known now.
            if is_up:
                feed.updates(self._told(held[-1]))

        with self._held.passing_to(pass_on):
            try:
                yield
            finally:
                is_up = False
                self._open.clear()

    def is_following(self, order_id: str) -> bool:
        return order_id in self._open or bool(self._held.held(order_id))

    def take(self, orders: list[Order]) -> list[Update]:
        """The rows of one frame."""
        for order in orders:
            self._changes.note(order)
        # An order that opens and ends in one frame never rested, and must not pass for partly filled meanwhile.
        ended = {order.id for order in orders if order.closed}
        updates: list[Update] = []
        for order in orders:
            if order.closed:
                self._open.discard(order.id)
                updates += self._ended(order)
            elif order.id not in ended or order.triggered:
                self._open.add(order.id)
                updates += self._resting(order)
        return updates

    def after_fills(self, order_id: str, is_forced: bool) -> list[Update]:
        updates = self._no_longer_resting(order_id)
        held = next(reversed(self._held.held(order_id)), None)
        if is_forced and not (held and held.quantity):
            # No row states its size, so it waits a moment for fills in the frames that follow.
            order = self._fills.as_order(order_id)
            if self._held.hold(order_id, order, partial(self._wait_for_fills, order)):
                return updates
        if held and self._fills.explain(held) and not self._changes.may_be_half(held):
            updates += self._told(self._held.release(order_id)[-1])
        if (is_forced and not held) or (order_id.startswith(TWAP) and order_id not in self._open):
            updates.append(self._fills.as_order(order_id))
        return updates

    def _resting(self, order: Order) -> list[Update]:
        updates = self._no_longer_resting(order.id)
        may_be_stop = order.triggered or order.effect == "close"
        if may_be_stop and self._hold_for_type(order):
            return updates
        return updates + self._told(order)

    def _ended(self, order: Order) -> list[Update]:
        updates = self._no_longer_resting(order.id)
        wait: Callable[[], Awaitable[object]]
        if not self._fills.explain(order):
            wait = partial(self._wait_for_fills, order)
        elif self._changes.may_be_half(order):
            return updates if self._held.hold(order.id, order, _wait_for_successor) else updates + self._told(order)
        else:
            return updates + self._told(order)
        if not self._held.hold(order.id, order, wait):
            return updates + self._told(order)
        # Tracked as open, it is found by the catch-up if the connection ends first.
        still_open = replace(
            self._types.complete(order), status="open", filled=ZERO, value=None, average_price=None, reason=None
        )
        return updates + self._fills.with_order(still_open)

    def _hold_for_type(self, order: Order) -> bool:
        if self._types.knows(order) or (len(self._asked_for_type) >= TYPES_PER_MINUTE and not order.triggered):
            return False
        self._asked_for_type[order.id] = None
        return self._held.hold(order.id, order, partial(self._wait_for_type, order))

    def _no_longer_resting(self, order_id: str) -> list[Update]:
        """Something newer has happened, and must not wait behind a row that waits for its type."""
        held = self._held.held(order_id)
        if not held or held[-1].closed:
            return []
        order = self._held.release(order_id)[-1]
        if order.triggered:
            # Only its type says whether a stop-loss or a take-profit has fired, so that is told afterwards.
            self._held.hold((order_id, "type"), order, partial(self._wait_for_type, order))
        return self._told(order)

    def _told(self, order: Order) -> list[Update]:
        return self._fills.with_order(self._changes.join(self._types.complete(order)))

    async def _wait_for_type(self, order: Order) -> None:
        await asyncio.wait_for(self._history.status(order.id), TYPE_WAIT)

    async def _wait_for_fills(self, order: Order) -> None:
        for wait in FILL_WAITS:
            await asyncio.sleep(wait)
            with suppress(VenueError):
                # One reading often serves every order that waits.
                async with self._reading_fills:
                    if not self._fills.explain(order):
                        await self._history.read_fills_of(order)
                return


async def _wait_for_successor() -> None:
    await asyncio.sleep(SUCCESSOR_WAIT)
