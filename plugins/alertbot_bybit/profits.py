"""Realised profit for what is found through REST, whose rows do not state it."""

from collections import defaultdict
from collections.abc import AsyncIterator
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

from msgspec.structs import replace

from alertbot import Gap, Order, Read, Update, Venue, amount, positive
from alertbot_bybit.executions import SIZE_AFTER
from alertbot_bybit.fills import ZERO, Fills
from alertbot_bybit.lists import WEEK, optional, pages
from alertbot_bybit.money import LOG

CLOSED_PNL = Read("GET", "/v5/position/closed-pnl")
# A record can be stamped a little apart from its order, and an entry in the log from its trade.
SLACK = 60
LOG_SLACK = 2


class TradeProfits:
    """Completes executions from the transaction log. It serves one list, and leaves a log that fails alone."""

    def __init__(self, venue: Venue, fills: Fills) -> None:
        self._venue, self._fills = venue, fills
        self._log_answers = True

    async def add_to(self, executions: list[Any], category: str | None) -> None:
        if category not in ("linear", "inverse"):
            # An option's cash flow is its premium, and not its profit.
            return
        lacking = {(row["symbol"], row["execId"]): row for row in executions if self._lacks_profit(row)}
        if not (lacking and self._log_answers):
            return
        self._log_answers = False
        async with optional(self._venue) as progressed:
            times = [int(row["execTime"]) / 1000 for row in lacking.values()]
            span = _span(min(times), max(times), LOG_SLACK)
            async for entry in _rows(self._venue, LOG, 50, span, accountType="UNIFIED", category=category):
                progressed()
                row = lacking.get((entry["symbol"], entry.get("tradeId")))
                if row and amount(entry["cashFlow"]) is not None:
                    row["execPnl"] = entry["cashFlow"]
                    row[SIZE_AFTER] = amount(entry.get("size"))
            self._log_answers = True

    def _lacks_profit(self, row: Any) -> bool:
        with suppress(LookupError, TypeError, ValueError):
            closes = positive(row["closedSize"]) and row["execType"] != "Funding"
            return bool(closes) and not self._fills.knows_profit(row)
        return False


class _Close(NamedTuple):
    """One record of the list of closed positions."""

    time: object
    size: Decimal
    after_fees: Decimal
    #: The value at the exit less that at the entry, in the settle coin.
    rise: Decimal | None


class OrderProfits:
    """Reads each category's closes of one stretch of time, once, and only if an order needs them."""

    def __init__(self, venue: Venue, since: float, until: float, symbol: str | None = None) -> None:
        self._venue, self._symbol = venue, symbol
        self._span = _span(since, until, SLACK)
        self._closes: dict[str, dict[tuple[str, str], set[_Close]]] = {}

    async def add_to(self, update: Update) -> Update:
        if not isinstance(update, Order) or not self._lacks_profit(update):
            return update
        if update.market not in self._closes:
            await self._read(update.market)
        closes = self._closes[update.market].get((update.symbol, update.id))
        if not closes:
            return update
        order = replace(update, effect=update.effect or "close")
        whole = sum(close.size for close in closes) == order.filled or (order.effect == "flip" and order.closed)
        if not whole:
            # A record that is missing must not leave part of the profit to pass for all of it.
            return order
        after_fees = sum((close.after_fees for close in closes), ZERO)
        return replace(order, realised_profit=_before_fees(order, closes), profit_after_fees=after_fees)

    def _lacks_profit(self, order: Order) -> bool:
        may_close = order.market in ("linear", "inverse") and order.filled and order.effect != "open"
        return bool(may_close) and order.realised_profit is None and (order.updated or 0) >= self._span.since

    async def _read(self, category: str) -> None:
        closes = self._closes[category] = defaultdict(set)
        async with optional(self._venue) as progressed:
            async for row in _rows(self._venue, CLOSED_PNL, 100, self._span, category=category, symbol=self._symbol):
                progressed()
                size, after_fees = positive(row["closedSize"]), amount(row["closedPnl"])
                at_entry, at_exit = positive(row.get("cumEntryValue")), positive(row.get("cumExitValue"))
                rise = at_exit - at_entry if at_entry and at_exit else None
                if size and after_fees is not None:
                    close = _Close(row.get("updatedTime"), size, after_fees, rise)
                    closes[row["symbol"], str(row["orderId"])].add(close)


def _before_fees(order: Order, closes: set[_Close]) -> Decimal | None:
    rises = [close.rise for close in closes if close.rise is not None]
    if len(rises) < len(closes):
        return None
    # An inverse contract is valued in the coin, so its value falls as the price rises.
    gains_by_a_rise = (order.side == "sell") != (order.market == "inverse")
    return sum((rise if gains_by_a_rise else -rise for rise in rises), ZERO)


def _span(since: float, until: float, slack: float) -> Gap:
    return Gap(since - slack, until + slack, [], {}, False)


async def _rows(venue: Venue, read: Read, limit: int, span: Gap, **filters: Any) -> AsyncIterator[Any]:
    for start, end in span.windows(WEEK):
        async for rows in pages(venue, read, limit, startTime=start, endTime=end, **filters):
            for row in rows:
                yield row
