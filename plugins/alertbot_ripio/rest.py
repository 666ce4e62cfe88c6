"""Catching up on Ripio, where everything but the open orders has to be asked for pair by pair."""

from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from alertbot import Gap, Order, OrderRef, Read, Trade, Update, Venue, VenueError, read_rows
from alertbot_ripio.errors import BadParameter
from alertbot_ripio.frames import read_rest_order, read_trade

TIME = Read("GET", "/public/server-time", signed=False)
PAIRS = Read("GET", "/public/pairs", signed=False)
TICKET = Read("POST", "/ticket")
OPEN = Read("GET", "/orders/open")
ORDERS = Read("GET", "/orders")
ORDER = Read("GET", "/orders/{id}")
ORDER_TRADES = Read("GET", "/orders/trades")
TRADES = Read("GET", "/user/trades")

# Left out, the filter would default to partly executed orders only.
ALL_STATUSES = "open,executed_partially,executed_completely,canceled"
# It is not published whether the time of day counts in a date filter, or in which zone.
DATE_MARGIN = 86400


async def catch_up(venue: Venue, gap: Gap, pairs: list[str]) -> AsyncIterator[Update]:
    with gap.part():
        async for update in _list(venue, OPEN, "orders", read_rest_order):
            yield update
    # An old order that has ended need not wait for the slow walk through every pair.
    for order in gap.missing[:3]:
        with gap.part():
            for update in await look_up(venue, OrderRef(order_id=order.id, symbol=order.symbol)):
                yield update
    dates = {"start_date": _date(gap.since - DATE_MARGIN), "end_date": _date(gap.until + DATE_MARGIN)}
    for pair in dict.fromkeys([*gap.symbols, *pairs]):
        # A pair that the user did not name may have been delisted.
        with gap.part(), suppress(*() if pair in (venue.settings.pairs or ()) else (BadParameter,)):
            async for update in _list(venue, TRADES, "trades", read_trade, pair=pair, **dates):
                if not isinstance(update, Trade) or (update.time or gap.since) >= gap.since:
                    yield update
            async for update in _list(
                venue, ORDERS, "orders", read_rest_order, pair=pair, status=ALL_STATUSES, **dates
            ):
                if not isinstance(update, Order) or (update.updated or gap.since) >= gap.since:
                    yield update


async def look_up(venue: Venue, ref: OrderRef) -> list[Update]:
    row = await venue.rest.call(ORDER, id=ref.order_id)
    found = read_rows([row] if row else [], read_rest_order)
    if any(isinstance(order, Order) and order.filled for order in found):
        # The order's own transactions have no ids, and so could not be joined with trades from the stream.
        return [each async for each in _list(venue, ORDER_TRADES, "trades", read_trade, order_id=ref.order_id)] + found
    return found


async def enabled_pairs(venue: Venue) -> list[str]:
    if (pairs := await venue.rest.call(PAIRS)) is None:
        raise VenueError("Ripio gave no list of pairs")
    return [pair["symbol"] for pair in pairs if pair.get("enabled", True)]


async def _list(
    venue: Venue, read: Read, field: str, read_row: Callable[[Any], Order | Trade], **filters: Any
) -> AsyncIterator[Update]:
    async for page in venue.rest.pages(read, _turn, page_size=1000, **filters):
        for update in read_rows((page[field] or ()) if page else (), read_row):
            yield update


def _turn(page: dict[str, Any] | None) -> dict[str, str] | None:
    return {"c": page["nc"]} if page and page.get("nc") else None


def _date(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
