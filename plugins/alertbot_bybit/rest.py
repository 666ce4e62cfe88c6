"""Catching up on Bybit. History may select on creation time, so it alone cannot find an old order that has ended."""

from collections.abc import AsyncIterator
from typing import Any
from urllib.parse import unquote

from alertbot import Gap, KeyFacts, Order, OrderRef, Read, Update, Venue, read_rows, timestamp
from alertbot_bybit.errors import BadParameter
from alertbot_bybit.frames import read_execution, read_order
from alertbot_bybit.symbols import instrument

TIME = Read("GET", "/v5/market/time", signed=False)
KEY = Read("GET", "/v5/user/query-api")
OPEN = Read("GET", "/v5/order/realtime")
HISTORY = Read("GET", "/v5/order/history")
EXECUTIONS = Read("GET", "/v5/execution/list")
V3_OPEN = Read("GET", "/contract/v3/private/order/unfilled-orders")
V3_HISTORY = Read("GET", "/contract/v3/private/order/list")
V3_EXECUTIONS = Read("GET", "/contract/v3/private/execution/list")

WEEK = 7 * 86400
OPTION_COINS = {"BTC", "ETH", "SOL"}
V3_SETTLE_COINS = {"USDT", "BTC", "ETH", "XRP", "EOS", "DOT", "ADA", "LTC", "MANA"}
# Fewer missing orders than this are cheaper to ask for by id than to page for.
WORTH_PAGING = 10


async def catch_up(venue: Venue, gap: Gap) -> AsyncIterator[Update]:
    for category in venue.settings.categories:
        with gap.part():
            for coin in _settle_coins(category):
                async for update in _list(venue, OPEN, category, settleCoin=coin):
                    yield update
        coins = OPTION_COINS | _bases(gap, "option") if category == "option" else [None]
        for start, end in gap.windows(WEEK):
            with gap.part():
                async for update in _list(venue, HISTORY, category, startTime=start, endTime=end):
                    yield update
            with gap.part():
                for coin in coins:
                    async for update in _list(venue, EXECUTIONS, category, baseCoin=coin, startTime=start, endTime=end):
                        yield update
        with gap.part():
            async for update in _closed_lately(venue, gap, category):
                yield update


async def look_up(venue: Venue, ref: OrderRef) -> list[Update]:
    for read in (OPEN, HISTORY):
        if found := [each async for each in _list(venue, read, ref.market, symbol=ref.symbol, orderId=ref.order_id)]:
            return found
    return []


async def catch_up_v3(venue: Venue, gap: Gap) -> AsyncIterator[Update]:
    for coin in sorted(V3_SETTLE_COINS | _bases(gap, "inverse")):
        with gap.part():
            async for update in _list(venue, V3_OPEN, None, settleCoin=coin):
                yield update
    # The list has no time filter, so it is read newest first until it is older than the gap and what is missing.
    symbols, missing = set(gap.symbols), gap.missing
    oldest = min([gap.since, *(o.created or gap.since for o in missing if len(missing) >= WORTH_PAGING)])
    with gap.part():
        async for page in _pages(venue, V3_HISTORY, None):
            orders = [update for update in page if isinstance(update, Order)]
            symbols.update(order.symbol for order in orders if (order.updated or gap.since) >= gap.since)
            for update in page:
                yield update
            if orders and (orders[-1].created or oldest) < oldest:
                break
    for symbol in sorted(symbols):
        with gap.part():
            for start, end in gap.windows(WEEK):
                async for update in _list(venue, V3_EXECUTIONS, None, symbol=symbol, startTime=start, endTime=end):
                    yield update


async def look_up_v3(venue: Venue, ref: OrderRef) -> list[Update]:
    async for update in _list(venue, V3_HISTORY, None, symbol=ref.symbol, orderId=ref.order_id):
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


async def _closed_lately(venue: Venue, gap: Gap, category: str) -> AsyncIterator[Update]:
    """The last 500 closed orders, which do not lag as history does; then history, if many are still missing."""

    def missing() -> list[Order]:
        return [order for order in gap.missing if order.market == category]

    for coin in _settle_coins(category):
        if gap.after_outage or len(missing()) >= WORTH_PAGING:
            async for page in _pages(venue, OPEN, category, settleCoin=coin, openOnly=1):
                for update in page:
                    yield update
                recent = any(isinstance(each, Order) and (each.updated or 0) >= gap.since for each in page)
                if not recent and len(missing()) < WORTH_PAGING:
                    break
    if len(missing()) >= WORTH_PAGING:
        for start, end in gap.windows(WEEK, since=min(order.created or gap.since for order in missing()) - 1):
            if sum(start <= (order.created or 0) * 1000 <= end for order in missing()) >= WORTH_PAGING:
                async for update in _list(venue, HISTORY, category, startTime=start, endTime=end):
                    yield update


def _settle_coins(category: str) -> tuple[str | None, ...]:
    return ("USDT", "USDC") if category == "linear" else (None,)


def _bases(gap: Gap, category: str) -> set[str]:
    return {instrument(market, symbol).base or "BTC" for symbol, market in gap.symbols.items() if market == category}


async def _list(venue: Venue, read: Read, category: str | None, **filters: Any) -> AsyncIterator[Update]:
    async for page in _pages(venue, read, category, **filters):
        for update in page:
            yield update


async def _pages(venue: Venue, read: Read, category: str | None, **filters: Any) -> AsyncIterator[list[Update]]:
    of_fills = read in (EXECUTIONS, V3_EXECUTIONS)
    pages = venue.rest.pages(read, _turn, category=category, limit=100 if of_fills else 50, **filters)
    reader = read_execution if of_fills else read_order
    try:
        async for page in pages:
            yield read_rows(page["list"] or (), lambda row: reader(row, category))
    except BadParameter:
        # A symbol or coin that is gone has nothing to list, and must not hold up the catch-up for ever.
        if not (filters.get("symbol") or filters.get("baseCoin") or filters.get("settleCoin") not in (None, "USDT")):
            raise


def _turn(page: dict[str, Any]) -> dict[str, str] | None:
    # The cursor arrives percent-encoded, and is encoded again on its way out.
    return {"cursor": unquote(page["nextPageCursor"])} if page["list"] and page.get("nextPageCursor") else None
