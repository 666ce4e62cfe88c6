"""Asks the venue about an order from the stream whose figures do not add up, before anybody is told of it."""

import asyncio
import logging
from collections.abc import Callable

from alertbot.accounts.trouble import as_failure
from alertbot.model.order import Order, OrderRef, Trade
from alertbot.redaction import describe
from alertbot.tracking.arithmetic import adds_up
from alertbot.tracking.tracker import Tracker
from alertbot.venues.venue import Venue

log = logging.getLogger("alertbot")

PATIENCE = 3.0
# The trades of an order that is called filled, but shows no amount, usually follow within this time.
TRADES_FOLLOW_WITHIN = 1.0
MOST_AT_ONCE = 10


class SecondLook:
    """Of one link. If the process ends meanwhile, the catch-up finds the order again."""

    def __init__(
        self, venue: Venue, tracker: Tracker, take: Callable[[list[Order | Trade]], None], warn: Callable[[str], None]
    ) -> None:
        self._venue = venue
        self._tracker = tracker
        self._take = take
        self._warn = warn
        self._asking: set[asyncio.Task[None]] = set()

    def take(self, updates: list[Order | Trade]) -> None:
        traded = [each for each in updates if type(each) is Order and (each.filled or each.status == "filled")]
        if held := {id(order) for order in traded if self._holds_back(order)}:
            updates = [update for update in updates if id(update) not in held]
        self._take(updates)

    def stop(self) -> None:
        for task in self._asking:
            task.cancel()

    def _holds_back(self, order: Order) -> bool:
        if (order.filled and adds_up(order)) or len(self._asking) >= MOST_AT_ONCE:
            return False
        task = asyncio.create_task(self._ask_first(order) if order.filled else self._ask_if_still_empty(order))
        self._asking.add(task)
        task.add_done_callback(self._asking.discard)
        return bool(order.filled)

    async def _ask_first(self, order: Order) -> None:
        answer = await self._look_up(order)
        self._take([*answer, order])

    async def _ask_if_still_empty(self, order: Order) -> None:
        await asyncio.sleep(TRADES_FOLLOW_WITHIN)
        if self._is_empty(order):
            self._take(await self._look_up(order))
        if self._is_empty(order):
            self._warn(f"An order is called filled, but shows nothing traded: {order.id} on {order.symbol}.")

    def _is_empty(self, order: Order) -> bool:
        record = self._tracker.find(order.key)
        return bool(record and record.order and record.order.status == "filled" and not record.order.filled)

    async def _look_up(self, order: Order) -> list[Order | Trade]:
        """Its trades first, since they may settle what its figures mean."""
        try:
            async with asyncio.timeout(PATIENCE):
                found = list(
                    await self._venue.look_up(OrderRef(order_id=order.id, symbol=order.symbol, market=order.market))
                )
        except (Exception, asyncio.CancelledError) as raised:
            log.warning(
                "cannot look up order %s, whose figures do not add up: %s", order.id, describe(as_failure(raised))
            )
            return []
        return [each for each in found if isinstance(each, Trade)] + [each for each in found if isinstance(each, Order)]
