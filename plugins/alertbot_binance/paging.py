"""Reads Binance's lists to their end, even where a page of rows shares one instant."""

from collections.abc import AsyncIterator, Awaitable, Callable

from alertbot import VenueError
from alertbot_binance.rows import Row

#: Takes a call's arguments, apart from `limit`.
Fetch = Callable[..., Awaitable[list[Row]]]
PAGE = 1000
# Our idea of Binance's time errs into the past, so each window reaches this many milliseconds further.
LEAD = 5000


async def income_pages(fetch: Fetch, start: int, end: int) -> AsyncIterator[list[Row]]:
    """Times are in milliseconds, and both ends count."""
    page = 1
    previous: list[Row] = []
    while start <= end:
        rows = await fetch(startTime=start, endTime=end, limit=PAGE, page=page)
        yield rows
        if len(rows) < PAGE:
            return
        if rows == previous:
            # The host does not turn pages, so only time leads on.
            start, page = max(*map(time_of, rows), start + 1), 1
        else:
            page += 1
        previous = rows


async def trade_pages(fetch: Fetch, start: int, end: int) -> AsyncIterator[list[Row]]:
    """One symbol's trades, some more than once. Binance does not say which end of a crowded window it gives."""
    rows = await fetch(startTime=start, endTime=end, limit=PAGE)
    yield rows
    is_full = len(rows) >= PAGE
    while is_full:
        async for later in trades_from(fetch, max(map(_id_of, rows)) + 1, end):
            yield later
        end = min(end, *map(time_of, rows)) - 1
        if end < start:
            return
        rows = await fetch(startTime=start, endTime=end, limit=PAGE)
        yield rows
        is_full = len(rows) >= PAGE


async def trades_from(fetch: Fetch, first_id: int, end: int | None = None) -> AsyncIterator[list[Row]]:
    """By id, up to the page that passes the time `end`."""
    while True:
        rows = await fetch(fromId=first_id, limit=PAGE)
        yield rows
        if len(rows) < PAGE or (end and max(map(time_of, rows)) > end):
            return
        next_id = max(map(_id_of, rows)) + 1
        if next_id <= first_id:
            raise VenueError("the list of trades is incomplete: its ids stopped advancing after a full page")
        first_id = next_id


def time_of(row: Row) -> int:
    return int(row.get("time") or row.get("createTime") or 0)


def _id_of(row: Row) -> int:
    return int(row.get("id") or 0)
