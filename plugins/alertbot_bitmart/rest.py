"""Catching up on BitMart. Its order rows hold no fee, so the fee is the sum of the order's trades."""

from collections import defaultdict
from collections.abc import AsyncIterator
from decimal import Decimal
from typing import Any

from alertbot import (
    Gap,
    Order,
    OrderRef,
    Read,
    Trade,
    Update,
    Venue,
    VenueError,
    pages_by_time,
    positive,
    read_rows,
    with_trades,
)
from alertbot_bitmart.errors import RangeTooWide
from alertbot_bitmart.rows import Lots, read_rest_order, read_rest_trade

TIME = Read("GET", "/system/time", signed=False)
SYMBOLS = Read("GET", "/spot/v1/symbols/details", signed=False)
OPEN = Read("POST", "/spot/v4/query/open-orders")
HISTORY = Read("POST", "/spot/v4/query/history-orders")
TRADES = Read("POST", "/spot/v4/query/trades")
ORDER = Read("POST", "/spot/v4/query/order")
ORDER_TRADES = Read("POST", "/spot/v4/query/order-trades")

PAGE = 200
WEEK = 7 * 86400
# An order that was cancelled without a fill can be asked for only about this long.
KEEPS_UNFILLED = 20 * 60
# Even open orders are listed by time, and the widest range allowed is not published, so narrower ones are tried.
OPEN_ORDER_REACH = (365 * 86400, 89 * 86400, 30 * 86400, WEEK)


async def catch_up(venue: Venue, gap: Gap, lots: Lots) -> AsyncIterator[Update]:
    gap.report_retention(unfilled=KEEPS_UNFILLED)
    trades: dict[str, dict[str, Trade]] = defaultdict(dict)

    def read_order(row: dict[str, Any]) -> Order:
        order = read_rest_order(row, lots)
        priced = with_trades(order, trades[order.key].values())
        return priced if priced.fees_complete else order

    async def past(read: Read) -> AsyncIterator[list[dict[str, Any]]]:
        for window in gap.windows(WEEK):
            try:
                async for rows in _pages(venue, read, *window):
                    yield rows
            except RangeTooWide:
                gap.report_blind_spot("BitMart no longer lists the start of the outage, so its orders are missed.")

    with gap.part():
        async for rows in past(TRADES):
            for update in read_rows(rows, read_rest_trade):
                if isinstance(update, Trade):
                    # REST's trade ids may differ from the stream's, so only their sum may reach the tracker.
                    trades[update.key][update.id] = update
                    update = OrderRef(order_id=update.order_id, symbol=update.symbol, time=update.time)
                yield update
    for pages in (_open_pages(venue, gap.until), past(HISTORY)):
        with gap.part():
            async for rows in pages:
                for update in read_rows(rows, read_order):
                    yield update


async def look_up(venue: Venue, ref: OrderRef, lots: Lots) -> list[Update]:
    if not (row := await venue.rest.call(ORDER, orderId=ref.order_id)):
        return []
    order = read_rest_order(row, lots)
    try:
        rows = await venue.rest.call(ORDER_TRADES, orderId=ref.order_id) if order.filled else None
    except VenueError:
        # A fill with an unknown fee is better than none.
        return [order]
    return [with_trades(order, [read_rest_trade(row) for row in rows or ()])]


async def lot_sizes(venue: Venue) -> dict[str, Decimal | None]:
    # Despite its name, quote_increment is a step of the base quantity.
    return {row["symbol"]: positive(row["quote_increment"]) for row in (await venue.rest.call(SYMBOLS))["symbols"]}


async def _open_pages(venue: Venue, now: float) -> AsyncIterator[list[dict[str, Any]]]:
    for reach in OPEN_ORDER_REACH:
        try:
            async for rows in _pages(venue, OPEN, int((now - reach) * 1000), int(now * 1000)):
                yield rows
            return
        except RangeTooWide:
            if reach == OPEN_ORDER_REACH[-1]:
                raise


async def _pages(venue: Venue, read: Read, start: int, end: int) -> AsyncIterator[list[dict[str, Any]]]:
    async def fetch(start: int, end: int) -> list[dict[str, Any]]:
        return await venue.rest.call(read, startTime=start, endTime=end, limit=PAGE) or []

    wanted = venue.settings.symbols
    async for rows in pages_by_time(fetch, start, end, PAGE, lambda row: int(row["createTime"])):
        yield [row for row in rows if not wanted or row.get("symbol") in wanted]
