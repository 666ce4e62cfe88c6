"""Catching up on futures: stops, and the symbols that income reveals."""

from collections.abc import AsyncIterator, Iterable
from contextlib import suppress
from functools import partial

from cachetools import FIFOCache
from msgspec.structs import replace

from alertbot import Gap, Order, OrderRef, Refused, Update, VenueError
from alertbot_binance import paging
from alertbot_binance.api import Api
from alertbot_binance.calls import FuturesCalls
from alertbot_binance.errors import NoSuchCall, NothingThere
from alertbot_binance.money import FUNDING
from alertbot_binance.readings import symbol_of
from alertbot_binance.rest import FEW_SYMBOLS, CatchUp, Reader
from alertbot_binance.rows import ZERO, Row, read_order, read_stop, read_stop_and_child
from alertbot_binance.symbols import is_in

DAY = 86400
# Both count from when an order was placed.
KEEPS_UNFILLED = 3 * DAY
KEEPS_TRADED = 90 * DAY
_NO_INCOME = (
    "Binance refused the list of your futures income. Without it, alertbot may miss a position that was opened and "
    "closed again in a symbol that you had not used before."
)


class FuturesCatchUp(CatchUp):
    """A symbol's stops are read before its orders, so that a child's fill is announced as that of a stop."""

    window = 7 * DAY - 10

    def __init__(self, api: Api, own_calls: FuturesCalls) -> None:
        super().__init__(api)
        self._own = own_calls
        # By symbol and client id, which is all that links such a stop to its child.
        self._forgotten_stops: FIFOCache[tuple[str, str | None], Order] = FIFOCache(1000)

    async def run(self, gap: Gap) -> AsyncIterator[Update]:
        gap.report_retention(unfilled=KEEPS_UNFILLED, traded=KEEPS_TRADED)
        # Only to tell of it: what has traded is kept for longer, and is read from the start of the gap.
        gap.reach(KEEPS_UNFILLED, "orders that were cancelled with no fill")
        await self.api.read_instruments()
        # Positions weigh little and show nearly every fill. Income adds what left a position as it was.
        moved = await self.changed_holdings(gap) or []
        async for update in self._traded_in(gap, moved):
            yield update
        paid_on = await self._paid_on(gap)
        async for update in self._traded_in(gap, sorted(paid_on - set(moved))):
            yield update
        held = self.holdings.held
        unread = (held | self.in_use(gap)) - {*moved, *paid_on}
        unchanged = sorted(unread, key=lambda symbol: (symbol not in held, symbol))
        async for update in self._all_still_open(gap):
            yield update
        if gap.after_outage and self.api.market == "linear":
            gap.later(self.calls.orders.path, self._orders_in_any_symbol)
        async for update in self.idle_ones(gap, unchanged, at_once=FEW_SYMBOLS):
            yield update

    async def look_up(self, ref: OrderRef) -> list[Update]:
        if found := await super().look_up(ref):
            return found
        if found := await self._stop(ref.symbol, ref.order_id):
            for child in [each for each in found if isinstance(each, OrderRef)]:
                found += await super().look_up(child)
            return found
        # Binance still lists the trades of an order that it has forgotten, or that it placed itself.
        trades = await self.trades_of(ref, ZERO)
        return [*trades, *await self._forced(ref)] if trades or ref.time else []

    async def idle(self, gap: Gap, symbol: str) -> AsyncIterator[Update]:
        async for update in self.past(gap, self._own.stops, read_stop_and_child, symbol):
            yield update
        async for update in super().idle(gap, symbol):
            yield update

    def read(self, rows: Iterable[Row], reader: Reader) -> list[Update]:
        return [self._linked(each) if isinstance(each, Order) else each for each in super().read(rows, reader)]

    async def _traded_in(self, gap: Gap, symbols: list[str]) -> AsyncIterator[Update]:
        for symbol in symbols:
            async for update in self._stops_in(gap, symbol):
                yield update
            async for update in self.fills(gap, symbol):
                yield update

    async def _paid_on(self, gap: Gap) -> set[str]:
        # Income is stamped in whole seconds.
        start, end = int(gap.since) * 1000, int(gap.until * 1000) + paging.LEAD
        symbols: set[str | None] = set()
        with gap.part():
            try:
                async for rows in paging.income_pages(partial(self.api.heavy_rows, self._own.income), start, end):
                    symbols |= {symbol_of(row) for row in rows if row.get("incomeType") != FUNDING}
                    gap.progress()
            except (Refused, NoSuchCall):
                # If it is the key that is refused, the call for positions says so.
                if gap.after_outage:
                    gap.report_blind_spot(_NO_INCOME)
        return {symbol for symbol in symbols if symbol and is_in(self.api.market, symbol)}

    async def _stops_in(self, gap: Gap, symbol: str) -> AsyncIterator[Update]:
        """Those of the gap, and then older ones: that still rest, or by id that did when last seen."""
        async for update in self.past(gap, self._own.stops, read_stop_and_child, symbol):
            yield update
        if not self._missing_stops(gap, symbol):
            return
        for update in await self.open_in(gap, self._own.open_stops, read_stop, symbol):
            yield update
        for known in self._missing_stops(gap, symbol):
            with gap.part():
                found = await self._stop(symbol, known.id)
                if not found and known.client_id:
                    self._forgotten_stops[symbol, known.client_id] = known
                for update in found:
                    yield update

    async def _all_still_open(self, gap: Gap) -> AsyncIterator[Update]:
        with_orders = {order.symbol for order in self.missing(gap) if not _is_resting_stop(order)}
        async for update in self.still_open(gap, self.calls.all_open, self.calls.open, read_order, with_orders):
            yield update
        with_stops = {order.symbol for order in self.missing(gap) if _is_resting_stop(order)}
        async for update in self.still_open(gap, self._own.all_open_stops, self._own.open_stops, read_stop, with_stops):
            yield update

    async def _orders_in_any_symbol(self, gap: Gap) -> AsyncIterator[Update]:
        """Only the newest documents allow this, so it adds to the reading by symbol, and its failure costs nothing."""
        with suppress(VenueError):
            async for update in self.listed(gap, self.calls.orders, read_order, None):
                yield update

    def _missing_stops(self, gap: Gap, symbol: str) -> list[Order]:
        return [order for order in self.missing(gap) if order.symbol == symbol and _is_resting_stop(order)]

    async def _stop(self, symbol: str, stop_id: str) -> list[Update]:
        try:
            row = await self.api.rest.call(self._own.stop, algoId=stop_id)
        except (NothingThere, NoSuchCall):
            return []
        return self.read([row], read_stop_and_child) if row.get("symbol") == symbol else []

    async def _forced(self, ref: OrderRef) -> list[Update]:
        with suppress(NothingThere, NoSuchCall):
            forced = await self.api.rows(self._own.forced_orders, symbol=ref.symbol, limit=100)
            return self.read((row for row in forced if str(row.get("orderId")) == ref.order_id), read_order)
        return []

    def _linked(self, order: Order) -> Order:
        stop = self._forgotten_stops.get((order.symbol, order.client_id))
        # A bot may give the same client id to the next stop, whose child then has a parent of its own.
        is_its_child = stop and not order.stop and order.side == stop.side and _is_older(stop, order, KEEPS_TRADED)
        return replace(order, parent_id=stop.id) if stop and is_its_child else order


def _is_resting_stop(order: Order) -> bool:
    return bool(order.stop) and not order.triggered


def _is_older(stop: Order, order: Order, seconds: float) -> bool:
    return (order.created or 0) - (stop.created or stop.updated or 0) > seconds
