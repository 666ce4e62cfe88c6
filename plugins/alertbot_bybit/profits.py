"""Realised profit for orders found through REST, whose rows do not state it."""

from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from alertbot import Gap, Order, Read, Update, Venue, VenueError, amount, positive
from alertbot_bybit.fills import ZERO
from alertbot_bybit.lists import WEEK, pages

CLOSED_PNL = Read("GET", "/v5/position/closed-pnl")
# A record can be stamped a little apart from its order.
SLACK = 60


class _Close(NamedTuple):
    size: Decimal
    profit: Decimal


class Profits:
    """Reads each category's closes of one stretch of time, once, and only if an order needs them."""

    def __init__(self, venue: Venue, since: float, until: float, symbol: str | None = None) -> None:
        self._venue, self._symbol = venue, symbol
        self._span = Gap(since - SLACK, until + SLACK, [], {}, False)
        self._closes: dict[str, dict[tuple[str, str], set[tuple[object, _Close]]]] = {}

    async def add_to(self, update: Update) -> Update:
        if not isinstance(update, Order) or not self._lacks_profit(update):
            return update
        if update.market not in self._closes:
            await self._read(update.market)
        closes = [close for _, close in self._closes[update.market].get((update.symbol, update.id), ())]
        if not closes:
            return update
        closed = sum(close.size for close in closes)
        # A record that is missing must not leave part of the profit to pass for all of it.
        whole = closed == update.filled or (update.effect == "flip" and update.closed)
        profit = sum((close.profit for close in closes), ZERO)
        return replace(update, realised_profit=profit if whole else None, effect=update.effect or "close")

    def _lacks_profit(self, order: Order) -> bool:
        may_close = order.market in ("linear", "inverse") and order.filled and order.effect != "open"
        return bool(may_close) and order.realised_profit is None and (order.updated or 0) >= self._span.since

    async def _read(self, category: str) -> None:
        closes = self._closes[category] = {}
        # A fill with an unknown profit is better than none.
        with suppress(VenueError, LookupError, TypeError, ValueError):
            for start, end in self._span.windows(WEEK):
                filters = {"category": category, "symbol": self._symbol, "startTime": start, "endTime": end}
                async for rows in pages(self._venue, CLOSED_PNL, 100, **filters):
                    for row in rows:
                        size, profit = positive(row["closedSize"]), amount(row["closedPnl"])
                        if size and profit is not None:
                            record = row.get("updatedTime"), _Close(size, profit)
                            closes.setdefault((row["symbol"], str(row["orderId"])), set()).add(record)
