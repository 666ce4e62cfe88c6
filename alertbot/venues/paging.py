"""Paging for lists that have no cursor."""

from collections.abc import AsyncIterator, Awaitable, Callable
from typing import TypeVar

from alertbot.venues.errors import VenueError

Row = TypeVar("Row")


async def pages_by_time(
    fetch: Callable[[int, int], Awaitable[list[Row]]], start: int, end: int, full: int, time_of: Callable[[Row], int]
) -> AsyncIterator[list[Row]]:
    """Every row from `start` to `end`, in milliseconds, some more than once, a page at a time.

    A window that returns `full` rows is split, so neither the list's order nor whether its ends count matters.
    If the list cannot be read to its end, VenueError is raised after all that could be read.
    """
    windows, incomplete = [(start, end)], False
    while windows:
        start, end = windows.pop()
        rows = await fetch(start, end)
        yield rows
        if len(rows) < full:
            continue
        times = sorted(map(time_of, rows))
        if end - start > 2:
            median = times[len(times) // 2]
            middle = median if start <= median <= end else (start + end) // 2
            split = min(max(middle, start + 1), end - 2)
            windows += [(start, split + 1), (split, end)]
            continue
        incomplete = True
        if times[0] < start or times[-1] > end:
            # The venue ignores the window, so every other one would be full too.
            break
    if incomplete:
        raise VenueError(f"there are {full} rows or more for one instant, and no way to page through them")


async def page_by_time(
    fetch: Callable[[int, int], Awaitable[list[Row]]], start: int, end: int, full: int, time_of: Callable[[Row], int]
) -> list[Row]:
    """The rows of `pages_by_time` in one list: all of them or, if a call fails, none."""
    return [row async for rows in pages_by_time(fetch, start, end, full, time_of) if len(rows) < full for row in rows]
