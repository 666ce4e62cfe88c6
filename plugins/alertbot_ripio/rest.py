"""Catching up on Ripio, where everything but the open orders has to be asked for pair by pair."""

from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from alertbot import Gap, Order, OrderRef, Read, Refused, Trade, Update, Venue, VenueError, read_rows
from alertbot_ripio.errors import UnknownToRipio
from alertbot_ripio.rows import read_rest_order, read_trade
from alertbot_ripio.traded import Traded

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
PAIRS_KEEP_FOR = 6 * 3600
# We ask for the most that Ripio documents. A page may be cut at its default size all the same.
PAGE, DEFAULT_PAGE = 1000, 200


class Pairs:
    """The pairs that Ripio trades."""

    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._enabled: list[str] = []
        self._read_at = 0.0

    async def enabled(self, as_of: float) -> list[str]:
        if self._read_at < as_of:
            listed = await self._venue.rest.call(PAIRS)
            if not (enabled := [pair["symbol"].upper() for pair in listed or () if pair.get("enabled", True)]):
                raise VenueError("Ripio gave no list of pairs")
            self._enabled, self._read_at = enabled, self._venue.now()
        return self._enabled


async def catch_up(venue: Venue, gap: Gap, pairs: Pairs, traded: Traded) -> AsyncIterator[Update]:
    with gap.part():
        async for update in _list(venue, OPEN, "orders", read_rest_order):
            yield update
    # An old order that has ended need not wait for the slow walk through every pair.
    for order in gap.missing[:3]:
        with gap.part():
            for update in await look_up(venue, OrderRef(order_id=order.id, symbol=order.symbol), traded):
                yield update
    watched = venue.settings.pairs or []
    with gap.part():
        watched = watched or await pairs.enabled(as_of=gap.until - PAIRS_KEEP_FOR)
    for pair in dict.fromkeys([*gap.symbols, *watched]):
        for past in (_past_trades, _past_orders):
            with gap.part():
                try:
                    async for update in past(venue, gap, pair, traded):
                        yield update
                except UnknownToRipio as error:
                    if pair in await pairs.enabled(as_of=gap.until):
                        raise VenueError(f"{error} for the history of {pair}") from None
                    if pair in (venue.settings.pairs or ()):
                        raise Refused(f"Ripio does not trade {pair}; check 'pairs'") from None


async def look_up(venue: Venue, ref: OrderRef, traded: Traded) -> list[Update]:
    try:
        row = await venue.rest.call(ORDER, id=ref.order_id)
    except UnknownToRipio:
        return []
    rows, trades = [row] if row else [], list[Update]()
    if any(isinstance(order, Order) and order.filled for order in read_rows(rows, read_rest_order)):
        # The order's own transactions have no ids, and so could not be joined with trades from the stream.
        # A fill with an unknown fee is better than none.
        with suppress(VenueError):
            async for update in _list(venue, ORDER_TRADES, "trades", _noting(traded), order_id=ref.order_id):
                trades.append(update)
    return trades + read_rows(rows, lambda row: read_rest_order(row, traded))


async def _past_trades(venue: Venue, gap: Gap, pair: str, traded: Traded) -> AsyncIterator[Update]:
    async for update in _list(venue, TRADES, "trades", _noting(traded), pair=pair, **_dates(gap)):
        if not isinstance(update, Trade) or (update.time or gap.since) >= gap.since:
            yield update


async def _past_orders(venue: Venue, gap: Gap, pair: str, traded: Traded) -> AsyncIterator[Update]:
    def read(row: dict[str, Any]) -> Order:
        # An open order has been announced with its cut amount, and a finer one would pass for another fill.
        order = read_rest_order(row)
        return read_rest_order(row, traded) if order.closed else order

    async for update in _list(venue, ORDERS, "orders", read, pair=pair, status=ALL_STATUSES, **_dates(gap)):
        if not isinstance(update, Order) or (update.updated or gap.since) >= gap.since:
            yield update


def _noting(traded: Traded) -> Callable[[Any], Trade]:
    return lambda row: traded.note(read_trade(row))


async def _list(
    venue: Venue, read: Read, field: str, read_row: Callable[[Any], Order | Trade], **filters: Any
) -> AsyncIterator[Update]:
    def rows(page: dict[str, Any] | None) -> list[Any]:
        return (page and page[field]) or []

    def is_full(page: dict[str, Any] | None) -> bool:
        return len(rows(page)) in (DEFAULT_PAGE, PAGE)

    async for page in venue.rest.pages(read, _turn, is_full, page_size=PAGE, **filters):
        for update in read_rows(rows(page), read_row):
            yield update


def _dates(gap: Gap) -> dict[str, str]:
    return {"start_date": _date(gap.since - DATE_MARGIN), "end_date": _date(gap.until + DATE_MARGIN)}


def _turn(page: dict[str, Any] | None) -> dict[str, str] | None:
    return {"c": page["nc"]} if page and page.get("nc") else None


def _date(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
