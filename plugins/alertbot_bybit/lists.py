"""How Bybit pages and divides its lists, and how they are read so that one fault costs little."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar
from urllib.parse import unquote

from alertbot import Event, Read, Reading, Scope, Unreadable, Venue, VenueError, read_rows

Item = TypeVar("Item", bound=Reading | Event)
#: Each list with its category: its rows, or why it could not be read.
Lists = list[tuple[str, list[Any] | VenueError]]
WEEK = 7 * 86400
PATIENCE = 2.0
CALLS_AHEAD = 8


async def pages(venue: Venue, read: Read, limit: int, **filters: Any) -> AsyncIterator[list[Any]]:
    def is_full(page: dict[str, Any]) -> bool:
        return len(page["list"] or ()) >= limit

    async for page in venue.rest.pages(read, _turn, is_full, limit=limit, **filters):
        yield page["list"] or []


def settle_coins(category: str) -> tuple[str | None, ...]:
    return ("USDT", "USDC") if category == "linear" else (None,)


def patience(venue: Venue) -> float:
    """How long to wait for an answer that can be done without. At a slow pace, the call may have to queue."""
    return PATIENCE + CALLS_AHEAD / float(venue.settings.requests_per_second or venue.requests_per_second)


@asynccontextmanager
async def optional(venue: Venue) -> AsyncIterator[Callable[[], None]]:
    """For calls that only add to a result: if they fail or stall, it goes without. Gives a way to report progress."""
    with suppress(VenueError, TimeoutError, LookupError, TypeError, ValueError):
        async with asyncio.timeout(patience(venue)) as limit:
            yield lambda: limit.reschedule(asyncio.get_running_loop().time() + patience(venue))


def read_each(
    rows: list[Any] | VenueError, read: Callable[[Any], Item | None], category: str | None = None
) -> list[Item | Unreadable]:
    """A row that cannot be read blinds only its symbol, and a list that failed only its category."""
    if isinstance(rows, VenueError):
        return [Unreadable(str(rows), Scope(category))]

    def scope_of(row: Any) -> Scope:
        symbol = row.get("symbol") if isinstance(row, dict) else None
        return Scope(category, symbol if symbol and isinstance(symbol, str) else None)

    return read_rows(rows, read, scope_of)


def _turn(page: dict[str, Any]) -> dict[str, str] | None:
    # The cursor arrives percent-encoded, and is encoded again on its way out.
    return {"cursor": unquote(page["nextPageCursor"])} if page.get("nextPageCursor") else None
