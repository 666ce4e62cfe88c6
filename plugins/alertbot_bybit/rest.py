"""Catching up on Bybit. History may select on creation time, so it alone cannot find an old order that has ended."""

import math
from collections.abc import AsyncIterator
from typing import Any

from alertbot import Gap, KeyFacts, Order, OrderRef, Read, Update, Venue, VenueError, read_rows, timestamp
from alertbot_bybit.errors import BadParameter
from alertbot_bybit.executions import read_executions
from alertbot_bybit.fills import Fills
from alertbot_bybit.lists import WEEK, optional, pages, settle_coins
from alertbot_bybit.options import OptionCoins
from alertbot_bybit.profits import OrderProfits, TradeProfits
from alertbot_bybit.rows import read_order
from alertbot_bybit.symbols import instrument

TIME = Read("GET", "/v5/market/time", signed=False)
KEY = Read("GET", "/v5/user/query-api")
OPEN = Read("GET", "/v5/order/realtime")
HISTORY = Read("GET", "/v5/order/history")
EXECUTIONS = Read("GET", "/v5/execution/list")
V3_OPEN = Read("GET", "/contract/v3/private/order/unfilled-orders")
V3_HISTORY = Read("GET", "/contract/v3/private/order/list")
V3_EXECUTIONS = Read("GET", "/contract/v3/private/execution/list")

V3_SETTLE_COINS = {"USDT", "BTC", "ETH", "XRP", "EOS", "DOT", "ADA", "LTC", "MANA"}
BY_IMPORTANCE = ("linear", "inverse", "spot", "option")
UNFILLED_REACH = 86400
# Our reading of the venue's clock errs towards the past, so a list is read a little beyond the end of the gap.
AHEAD = 10
# Fewer missing orders than this are cheaper to ask for by id than to page for.
WORTH_PAGING = 10
# How far back the profit of one order is looked for.
PROFIT_REACH = 4 * WEEK


class _Lists:
    def __init__(self, venue: Venue, fills: Fills) -> None:
        self._venue, self._fills = venue, fills

    async def _list(self, read: Read, category: str | None, **filters: Any) -> AsyncIterator[Update]:
        async for page in self._pages(read, category, **filters):
            for update in page:
                yield update

    async def _pages(
        self, read: Read, category: str | None, may_be_delisted: bool = False, **filters: Any
    ) -> AsyncIterator[list[Update]]:
        of_fills = read in (EXECUTIONS, V3_EXECUTIONS)
        profits = TradeProfits(self._venue, self._fills)
        try:
            async for rows in pages(self._venue, read, 100 if of_fills else 50, category=category, **filters):
                may_be_delisted = False
                if of_fills:
                    await profits.add_to(rows, category)
                    yield read_executions(rows, category, self._fills, reveal=True)
                else:
                    yield read_rows(rows, lambda row: read_order(row, category, self._fills))
        except BadParameter:
            # A symbol or coin that is gone has nothing to list, and must not hold up the catch-up for ever.
            if not may_be_delisted:
                raise


class History(_Lists):
    def __init__(self, venue: Venue, fills: Fills) -> None:
        super().__init__(venue, fills)
        self._option_coins = OptionCoins(venue)

    async def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        gap.report_retention(unfilled=UNFILLED_REACH, traded=self._venue.history or math.inf)
        gap.reach(UNFILLED_REACH, "orders that were cancelled with no fill")
        profits = OrderProfits(self._venue, gap.since, gap.until)
        async for update in self._by_importance(gap):
            yield await profits.add_to(update)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        found = await self._find(ref)
        if ref.time and ref.market == "spot" and not found:
            # It has traded, so it must not pass for an order that was cancelled and forgotten.
            raise VenueError("Bybit does not show it yet")
        return [await self._with_profit(update) for update in found]

    async def _find(self, ref: OrderRef) -> list[Update]:
        one_order: dict[str, Any] = {"symbol": ref.symbol, "orderId": ref.order_id, "may_be_delisted": True}
        for read in (OPEN, HISTORY):
            async for page in self._pages(read, ref.market, **one_order):
                if page:
                    # A further page could only fail, and cost the order.
                    return page
        return []

    async def _with_profit(self, update: Update) -> Update:
        if not (isinstance(update, Order) and update.updated):
            return update
        since = max(update.created or 0, update.updated - PROFIT_REACH)
        return await OrderProfits(self._venue, since, update.updated, update.symbol).add_to(update)

    async def _by_importance(self, gap: Gap) -> AsyncIterator[Update]:
        """What has traded or is open, in every category, comes before the history of any."""
        categories = [name for name in BY_IMPORTANCE if name in self._venue.settings.categories]
        for category in categories:
            async for update in self._traded_and_open(gap, category):
                yield update
        for category in categories:
            with gap.part():
                async for update in self._by_time(gap, HISTORY, category):
                    yield update
            with gap.part():
                async for update in self._closed_lately(gap, category):
                    yield update

    async def _traded_and_open(self, gap: Gap, category: str) -> AsyncIterator[Update]:
        # Executions come first, for what they add to the order rows.
        traded: dict[str, OrderRef] = {}
        async for update in self._executions(gap, category):
            if isinstance(update, OrderRef):
                traded.setdefault(update.key, update)
            yield update
        if gap.after_outage:
            were_open = {order.key for order in gap.missing}
            urgent = [ref for key, ref in traded.items() if key in were_open or category != "spot"]
            with gap.part():
                async for update in self._latest(urgent, category):
                    yield update
        for coin in settle_coins(category):
            with gap.part():
                async for update in self._list(OPEN, category, settleCoin=coin):
                    yield update

    async def _executions(self, gap: Gap, category: str) -> AsyncIterator[Update]:
        coins: list[str | None] = [None]
        if category == "option":
            coins = [*sorted(await self._option_coins.to_read() | _bases(gap, "option"))]
        for coin in coins:
            unlisted = coin not in (None, "BTC", *self._option_coins.listed)
            with gap.part():
                async for update in self._by_time(gap, EXECUTIONS, category, may_be_delisted=unlisted, baseCoin=coin):
                    yield update

    async def _latest(self, refs: list[OrderRef], category: str) -> AsyncIterator[Update]:
        """Orders that have just traded: many from the list of those closed lately, and a few by id."""
        wanted = {ref.key: ref for ref in refs}
        for coin in settle_coins(category):
            if len(wanted) >= WORTH_PAGING:
                async for update in self._list(OPEN, category, settleCoin=coin, openOnly=1):
                    if isinstance(update, Order) and update.key in wanted:
                        del wanted[update.key]
                        yield update
                    if not wanted:
                        break
        found: list[Update] = []
        # If this fails, the core asks again at the end.
        async with optional(self._venue) as progressed:
            for ref in list(wanted.values())[:WORTH_PAGING]:
                found += await self._find(ref)
                progressed()
        for update in found:
            yield update

    async def _by_time(self, gap: Gap, read: Read, category: str, **filters: Any) -> AsyncIterator[Update]:
        """A list of the gap, newest first. What an interrupted catch-up has read of it is not read again."""
        name = f"{read.path} {category} {filters.get('baseCoin')}"
        for start, end in gap.unread(name, WEEK - AHEAD):
            async for page in self._pages(read, category, startTime=start, endTime=end + AHEAD * 1000, **filters):
                for update in page:
                    yield update
                if reached := _time_reached(page):
                    gap.mark_read(name, round(reached * 1000) + 1, end)
            gap.mark_read(name, start, end)

    async def _closed_lately(self, gap: Gap, category: str) -> AsyncIterator[Update]:
        """The last 500 closed orders, which do not lag as history does; then history, if many are still missing."""

        def missing() -> list[Order]:
            return [order for order in gap.missing if order.market == category]

        for coin in settle_coins(category):
            if gap.after_outage or len(missing()) >= WORTH_PAGING:
                async for page in self._pages(OPEN, category, settleCoin=coin, openOnly=1):
                    for update in page:
                        yield update
                    recent = any(isinstance(each, Order) and (each.updated or 0) >= gap.since for each in page)
                    if page and not recent and len(missing()) < WORTH_PAGING:
                        break
        if len(missing()) >= WORTH_PAGING:
            for start, end in gap.windows(WEEK, since=min(order.created or gap.since for order in missing()) - 1):
                if sum(start <= (order.created or 0) * 1000 <= end for order in missing()) >= WORTH_PAGING:
                    async for update in self._list(HISTORY, category, startTime=start, endTime=end):
                        yield update


class HistoryV3(_Lists):
    async def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        for coin in sorted(V3_SETTLE_COINS | _bases(gap, "inverse")):
            with gap.part():
                async for update in self._list(V3_OPEN, None, may_be_delisted=coin != "USDT", settleCoin=coin):
                    yield update
        # The list has no time filter, so it is read newest first until it is older than the gap and what is missing.
        symbols, missing = set(gap.symbols), gap.missing
        oldest = min([gap.since, *(o.created or gap.since for o in missing if len(missing) >= WORTH_PAGING)])
        with gap.part():
            async for page in self._pages(V3_HISTORY, None):
                orders = [update for update in page if isinstance(update, Order)]
                symbols.update(order.symbol for order in orders if (order.updated or gap.since) >= gap.since)
                for update in page:
                    yield update
                if orders and (orders[-1].created or oldest) < oldest:
                    break
        for symbol in sorted(symbols):
            with gap.part():
                for start, end in gap.windows(WEEK):
                    async for update in self._list(
                        V3_EXECUTIONS, None, may_be_delisted=True, symbol=symbol, startTime=start, endTime=end
                    ):
                        yield update

    async def look_up(self, ref: OrderRef) -> list[Update]:
        async for update in self._list(V3_HISTORY, None, may_be_delisted=True, symbol=ref.symbol, orderId=ref.order_id):
            if isinstance(update, Order) and update.key == ref.key:
                return [update]
        return []


async def key_facts(venue: Venue) -> KeyFacts:
    facts = await venue.rest.call(KEY)
    # A key that never expires shows the first second of 1970, which is no time to `timestamp`.
    expires = timestamp(facts.get("expiredAt"))
    if not expires and int(facts.get("deadlineDay") or 0) > 0:
        expires = venue.now() + int(facts["deadlineDay"]) * 86400
    # A read-only key still lists trading permissions, so only readOnly tells.
    writes = str(facts.get("readOnly")) == "0"
    withdraws = writes and "Withdraw" in ((facts.get("permissions") or {}).get("Wallet") or ())
    # Testnet numbers its users by itself.
    owner = f"{venue.settings.environment} {facts['userID']}" if facts.get("userID") else None
    return KeyFacts(writes, withdraws, expires, owner)


def _time_reached(page: list[Update]) -> float | None:
    """The time of a page's last row. An order's update is the safe one, whichever time the list is sorted by."""
    trades = [each.time for each in page if isinstance(each, OrderRef) and each.time]
    if trades:
        return min(trades)
    return page[-1].updated if page and isinstance(page[-1], Order) else None


def _bases(gap: Gap, category: str) -> set[str]:
    return {instrument(market, symbol).base or "BTC" for symbol, market in gap.symbols.items() if market == category}
