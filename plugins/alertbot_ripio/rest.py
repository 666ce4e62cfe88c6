"""Catching up on Ripio, where everything but the open orders has to be asked for pair by pair."""

from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial
from typing import Any

from msgspec.structs import replace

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
# Its lists span six months at most, margins included.
HISTORY = 175 * 86400
MOST_IDS = 10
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


class History:
    """One account's catch-ups and look-ups. At one request a second, the order of the calls is what counts."""

    def __init__(self, venue: Venue, traded: Traded) -> None:
        self._venue = venue
        self._traded = traded
        self._pairs = Pairs(venue)

    async def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        """The open orders, then the trades of each pair in which one has changed. Every pair's history follows."""
        gap.report_retention(HISTORY, HISTORY)
        known = {order.key: order for order in gap.missing}
        advanced: list[Order] = []
        gone: list[Order] = []
        with gap.part():
            async for update in _list(self._venue, OPEN, "orders", read_rest_order):
                before = known.pop(update.key, None) if isinstance(update, Order) else None
                if isinstance(update, Order) and update.filled > (before.filled if before else 0):
                    advanced.append(update)
                else:
                    yield update
            gone = list(known.values())
        changed = list(dict.fromkeys(order.symbol for order in [*gone, *advanced]))
        for pair in changed:
            with gap.part():
                async for update in self._past_trades(gap, pair):
                    yield update
            for update in self._completed([order for order in gone if order.symbol == pair]):
                yield update
            for order in advanced:
                if order.symbol == pair:
                    yield order
        for pair in changed:
            async for update in self._by_ids(gap, pair):
                yield update
        watched = self._venue.settings.pairs or []
        with gap.part():
            watched = watched or await self._pairs.enabled(as_of=gap.until - PAIRS_KEEP_FOR)
        for pair in dict.fromkeys([*changed, *gap.symbols, *watched]):
            gap.later(pair, partial(self._past, pair=pair))

    async def look_up(self, ref: OrderRef) -> list[Update]:
        try:
            row = await self._venue.rest.call(ORDER, id=ref.order_id)
        except UnknownToRipio:
            return []
        rows, faults = [row] if row else [], list[Update]()
        if any(self._lacks_trades(order) for order in read_rows(rows, read_rest_order)):
            # The order's own transactions have no ids, and so could not be joined with trades from the stream.
            # A fill with an unknown fee is better than none.
            with suppress(VenueError):
                trades = _list(self._venue, ORDER_TRADES, "trades", self._read_trade, order_id=ref.order_id)
                faults = [update async for update in trades if not isinstance(update, Trade)]
        return [*faults, *self._traded.of(ref.order_id), *read_rows(rows, self._read_order)]

    def _lacks_trades(self, order: Update) -> bool:
        return isinstance(order, Order) and self._traded.quantity(order.id) < order.filled

    def _completed(self, gone: list[Order]) -> list[Order | Trade]:
        """An order that is no longer open, and whose trades add up to its size, needs no request of its own."""
        updates: list[Order | Trade] = []
        for order in gone:
            if (size := order.quantity) and self._traded.quantity(order.id) == size:
                trades = self._traded.of(order.id)
                ended = max(trade.time or 0 for trade in trades) or None
                unknown: dict[str, Any] = dict.fromkeys(("average_price", "value", "fees", "fees_cover", "liquidity"))
                updates += [*trades, replace(order, status="filled", filled=size, updated=ended, **unknown)]
        return updates

    async def _by_ids(self, gap: Gap, pair: str) -> AsyncIterator[Update]:
        """What this misses is looked up one by one."""
        orders = [order for order in gap.missing if order.symbol == pair]
        for first in range(0, len(orders) if len(orders) > 1 else 0, MOST_IDS):
            some = orders[first : first + MOST_IDS]
            since = max(min(order.created or gap.since for order in some), gap.until - HISTORY)
            filters = {"ids": ",".join(order.id for order in some), "status": ALL_STATUSES, **_dates(since, gap.until)}
            with gap.part(), suppress(UnknownToRipio):
                async for update in _list(self._venue, ORDERS, "orders", self._read_order, pair=pair, **filters):
                    yield update

    async def _past(self, gap: Gap, pair: str) -> AsyncIterator[Update]:
        for read in (self._past_trades, self._past_orders):
            with gap.part():
                async for update in read(gap, pair):
                    yield update

    async def _past_trades(self, gap: Gap, pair: str) -> AsyncIterator[Update]:
        async for update in self._history_of(gap, pair, TRADES, "trades", self._read_trade):
            if not isinstance(update, Trade) or (update.time or gap.since) >= gap.since:
                yield update

    async def _past_orders(self, gap: Gap, pair: str) -> AsyncIterator[Update]:
        async for update in self._history_of(gap, pair, ORDERS, "orders", self._read_order, status=ALL_STATUSES):
            if not isinstance(update, Order) or (update.updated or gap.since) >= gap.since:
                yield update

    async def _history_of(
        self, gap: Gap, pair: str, read: Read, field: str, read_row: Callable[[Any], Order | Trade], **filters: str
    ) -> AsyncIterator[Update]:
        """Only a pair that is no longer traded may be turned down."""
        filters |= _dates(gap.since, gap.until)
        try:
            async for update in _list(self._venue, read, field, read_row, pair=pair, **filters):
                yield update
        except UnknownToRipio as error:
            if pair in await self._pairs.enabled(as_of=gap.until):
                raise VenueError(f"{error} for the history of {pair}") from None
            if pair in (self._venue.settings.pairs or ()):
                raise Refused(f"Ripio does not trade {pair}; check 'pairs'") from None

    def _read_trade(self, row: dict[str, Any]) -> Trade:
        return self._traded.note(read_trade(row))

    def _read_order(self, row: dict[str, Any]) -> Order:
        # An open order has been announced with its cut amount, and a finer one would pass for another fill.
        order = read_rest_order(row)
        return read_rest_order(row, self._traded) if order.closed else order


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


def _dates(since: float, until: float) -> dict[str, str]:
    return {"start_date": _date(since - DATE_MARGIN), "end_date": _date(until + DATE_MARGIN)}


def _turn(page: dict[str, Any] | None) -> dict[str, str] | None:
    return {"c": page["nc"]} if page and page.get("nc") else None


def _date(moment: float) -> str:
    return datetime.fromtimestamp(moment, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
