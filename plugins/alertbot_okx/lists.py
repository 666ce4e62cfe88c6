"""OKX's REST calls, and how its lists are paged."""

from collections.abc import AsyncIterator, Callable
from typing import Any, TypeVar

from alertbot import Event, Read, Reading, Scope, Unreadable, Venue, read_rows
from alertbot_okx.errors import NotFound
from alertbot_okx.symbols import instrument

Item = TypeVar("Item", bound=Reading | Event)
TIME = Read("GET", "/api/v5/public/time", signed=False)
INSTRUMENTS = Read("GET", "/api/v5/public/instruments", signed=False)
# Demo has instruments of its own, which only a request with the account's headers is given.
DEMO_INSTRUMENTS = Read("GET", INSTRUMENTS.path)
CONFIG = Read("GET", "/api/v5/account/config")
POSITIONS = Read("GET", "/api/v5/account/positions")
BALANCE = Read("GET", "/api/v5/account/balance")
BILLS = Read("GET", "/api/v5/account/bills")
OLD_BILLS = Read("GET", "/api/v5/account/bills-archive")
ORDER = Read("GET", "/api/v5/trade/order")
OPEN = Read("GET", "/api/v5/trade/orders-pending")
HISTORY = Read("GET", "/api/v5/trade/orders-history")
ARCHIVE = Read("GET", "/api/v5/trade/orders-history-archive")
FILLS = Read("GET", "/api/v5/trade/fills")
OLD_FILLS = Read("GET", "/api/v5/trade/fills-history")
STOP = Read("GET", "/api/v5/trade/order-algo")
OPEN_STOPS = Read("GET", "/api/v5/trade/orders-algo-pending")
ENDED_STOPS = Read("GET", "/api/v5/trade/orders-algo-history")
READS = (
    *(TIME, INSTRUMENTS, DEMO_INSTRUMENTS, CONFIG, POSITIONS, BALANCE, BILLS, OLD_BILLS),
    *(ORDER, OPEN, HISTORY, ARCHIVE, FILLS, OLD_FILLS, STOP, OPEN_STOPS, ENDED_STOPS),
)

PAGE = 100
# An hour short of what OKX keeps, since a pass takes time.
FILLS_REACH = 3 * 86400 - 3600
HISTORY_REACH = 7 * 86400 - 3600
ARCHIVE_REACH = 89 * 86400
STOP_TYPES = ("conditional,oco", "trigger", "move_order_stop")


async def rows_of(venue: Venue, read: Read, **arguments: Any) -> list[Any]:
    reply: list[Any] | NotFound = await venue.rest.call(read, **arguments)
    if isinstance(reply, NotFound):
        raise reply
    return reply


async def pages(venue: Venue, read: Read, cursor: str, **filters: Any) -> AsyncIterator[list[Any]]:
    """Newest first. A list by time needs both `begin` and `end`, or OKX starts with the rows nearest to `begin`."""

    def is_full(page: list[Any]) -> bool:
        return len(page) >= PAGE

    def turn(page: list[Any]) -> dict[str, str] | None:
        return {"after": page[-1][cursor]} if is_full(page) else None

    async for page in venue.rest.pages(read, turn, is_full=is_full, limit=PAGE, **filters):
        if isinstance(page, NotFound):
            raise page
        yield page


def read_each(rows: list[Any], read: Callable[[Any], list[Item]]) -> list[Item | Unreadable]:
    """A row that cannot be read blinds only its instrument."""
    return read_rows(rows, read, _scope_of)


def _scope_of(row: Any) -> Scope:
    try:
        return Scope(instrument(row["instType"], row["instId"]).market, row["instId"])
    except (AttributeError, LookupError, TypeError, ValueError):
        return Scope()
