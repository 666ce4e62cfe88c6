"""Paging for lists that have no cursor."""

from collections.abc import Awaitable, Callable
from typing import TypeVar

from alertbot.streams.errors import VenueError

Row = TypeVar("Row")


async def page_by_time(
    fetch: Callable[[int, int], Awaitable[list[Row]]], start: int, end: int, full: int, time_of: Callable[[Row], int]
) -> list[Row]:
    """Every row from `start` to `end`, in milliseconds, some more than once.

    A window that returns `full` rows is split, so neither the list's order nor whether its ends count matters.
    """
    found: list[Row] = []
    windows = [(start, end)]
    while windows:
        start, end = windows.pop()
        rows = await fetch(start, end)
        if len(rows) < full:
            found += rows
        elif end - start <= 2:
            raise VenueError(f"there are {full} rows or more for one instant, and no way to page through them")
        else:
            median = sorted(map(time_of, rows))[len(rows) // 2]
            split = min(max(median, start + 1), end - 2)
            windows += [(start, split + 1), (split, end)]
    return found
