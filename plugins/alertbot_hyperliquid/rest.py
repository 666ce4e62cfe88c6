"""Catching up on Hyperliquid. Fills can be listed only by time, and orders only as the latest 2,000."""

from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import suppress

from alertbot import Gap, Order, OrderRef, Trade, Unreadable, Update, VenueError, pages_by_time, read_rows
from alertbot_hyperliquid.errors import NotServed
from alertbot_hyperliquid.fills import KEPT_FILLS, RecentFills
from alertbot_hyperliquid.info import Info
from alertbot_hyperliquid.rows import TWAP, Row, read_fill, read_order
from alertbot_hyperliquid.symbols import Names, dex_of
from alertbot_hyperliquid.twaps import TwapStates

FULL_LIST = 2000
# The order history and the idle dexes weigh most, so a routine pass seldom reads them.
THOROUGH_PASSES, THOROUGH_SECONDS = 4, 200
CLOCK_SLACK = 60
# An order that has only just traded may not be known to the server that answers.
STATUS_LAG = 5
FILL_ATTEMPTS = 3


class History:
    def __init__(
        self, address: str, info: Info, names: Names, fills: RecentFills, twaps: TwapStates, now: Callable[[], float]
    ) -> None:
        self._twap_states = twaps
        self._address, self._info, self._names, self._fills, self._now = address, info, names, fills, now
        self._light_passes, self._thorough_until = 0, 0.0
        # Of this pass: the ended orders that wait for their fills, and from when all fills have been read.
        self._unexplained: dict[str, Order] = {}
        self._fills_since = float("inf")
        self._failures: Counter[str] = Counter()

    async def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        await self._info.check_address()
        await self._info.learn_names()
        self._unexplained, self._fills_since = {}, float("inf")
        overdue = self._light_passes + 1 >= THOROUGH_PASSES or gap.until - self._thorough_until > THOROUGH_SECONDS
        thorough = gap.after_outage or overdue
        self._light_passes += 1
        dexes = {"", *map(dex_of, gap.symbols), *(dex_of(order.symbol) for order in gap.missing)}
        # First, since only this list is sure to tell a slice from an order.
        with gap.part():
            async for update in self._twaps(gap):
                yield update
        with gap.part():
            async for update in self._traded(gap):
                if isinstance(update, Trade):
                    dexes.add(dex_of(update.symbol))
                yield update
        if thorough:
            with gap.part():
                dexes.update(await self._info.dexes())
        for dex in sorted(dexes):
            with gap.part():
                rows = await self._info.account("frontendOpenOrders", list, dex=dex or None)
                orders = read_rows(rows, lambda row: read_order({"order": row, "status": "open"}, self._names))
                for update in self._explained(orders):
                    yield update
        if thorough:
            with gap.part():
                for update in await self._ended(gap):
                    yield update

    async def look_up(self, ref: OrderRef) -> list[Update]:
        order = self._unexplained.get(ref.order_id) or await self._status(ref.order_id)
        if order is None:
            return self._from_fills(ref.order_id)
        # The row of an open order shows its size as it was placed, so it cannot tell that fills are missing.
        may_have_older_fills = not order.closed and (order.created or 0) < self._fills_since
        if may_have_older_fills or not self._fills.explain(order):
            try:
                await self.read_fills_of(order)
            except VenueError as error:
                self._failures[order.id] += 1
                if self._failures[order.id] < FILL_ATTEMPTS and not isinstance(error, NotServed):
                    raise
        del self._failures[order.id]
        return self._fills.with_order(order)

    async def read_fills_of(self, order: Order) -> None:
        if order.id.startswith(TWAP):
            self._remember(await self._info.account("userTwapSliceFills", list))
            return
        since = (order.created or 0) - 1
        # Just after the machine's clock is put back, our idea of the venue's time lies before the order's fills.
        async for _ in self._fill_pages(since, max(self._now(), order.updated or 0)):
            pass
        self._fills_since = min(self._fills_since, since)

    async def _traded(self, gap: Gap) -> AsyncIterator[Update]:
        seen: set[str] = set()
        order_ids: set[str] = set()
        async for page in self._fill_pages(gap.since, max(self._now(), gap.until)):
            for update in page:
                if isinstance(update, Trade):
                    seen.add(update.id)
                    if self._fills.is_slice(update.order_id):
                        continue
                    order_ids.add(update.order_id)
                yield update
        self._fills_since = gap.since
        for order_id in order_ids:
            # Whether the venue has a row for a forced close is not known.
            if any(fill.forced for fill in self._fills.of(order_id)):
                yield self._fills.as_order(order_id)
        if len(seen) >= KEPT_FILLS:
            gap.report_blind_spot("Hyperliquid keeps only the latest 10,000 fills, so earlier ones may be missed.")

    async def _fill_pages(self, since: float, until: float) -> AsyncIterator[list[Update]]:
        async def fetch(start: int, end: int) -> list[Row]:
            rows: list[Row] = await self._info.account(
                "userFillsByTime", list, startTime=start, endTime=end, aggregateByTime=False
            )
            return rows

        start, end = max(int(since * 1000), 0), int((until + CLOCK_SLACK) * 1000)
        async for rows in pages_by_time(fetch, start, end, FULL_LIST, lambda row: int(row["time"])):
            yield self._remember([{"fill": row} for row in rows])

    async def _twaps(self, gap: Gap) -> AsyncIterator[Update]:
        rows = await self._twap_history()
        has_ids = rows is not None and all(isinstance(row, dict) and row.get("twapId") is not None for row in rows)
        if has_ids and not self._twaps_in(rows, gap.since):
            return
        refusal, slices = None, []
        try:
            slices = self._remember(await self._info.account("userTwapSliceFills", list))
        except VenueError as error:
            refusal = error
        recent = [each for each in slices if not isinstance(each, Trade) or (each.time or 0) >= gap.since]
        if len(recent) >= FULL_LIST:
            gap.report_blind_spot("Hyperliquid lists only the latest 2,000 TWAP slices, so fees may be too low.")
        for update in recent:
            yield update
        # Only now, since a row without an id is known by its slices.
        twaps = self._twaps_in(rows, gap.since)
        for twap in twaps:
            for update in self._fills.with_order(twap) if isinstance(twap, Order) else [twap]:
                yield update
        # A server that serves neither list has no TWAPs to miss.
        if refusal and (twaps or not isinstance(refusal, NotServed)):
            raise refusal

    async def _twap_history(self) -> list[Row] | None:
        with suppress(NotServed):
            return list(await self._info.account("twapHistory", list))
        return None

    def _twaps_in(self, rows: list[Row] | None, since: float) -> list[Update]:
        return _current(self._twap_states.read(self._twap_states.streamed if rows is None else rows), since)

    async def _ended(self, gap: Gap) -> list[Update]:
        """Only this list shows an order that came and went unseen without trading."""
        since = min(gap.since, self._thorough_until - CLOCK_SLACK) if self._thorough_until else gap.since
        try:
            rows = await self._info.account("historicalOrders", list)
        except NotServed:
            rows = None
        self._light_passes, self._thorough_until = 0, gap.until
        updates = read_rows(rows or (), lambda row: read_order(row, self._names))
        times = [update.updated or 0 for update in updates if isinstance(update, Order)]
        cut_short = rows is None or (len(times) >= FULL_LIST and min(times) > since)
        if cut_short and gap.after_outage:
            gap.report_blind_spot("Hyperliquid's order history falls short, so unfilled orders may be missed.")
        ended = [each for each in _current(updates, since) if not isinstance(each, Order) or each.closed]
        return self._explained(ended)

    def _explained(self, rows: list[Update]) -> list[Update]:
        updates: list[Update] = []
        for row in rows:
            if not isinstance(row, Order):
                updates.append(row)
            elif self._fills.is_slice(row.id):
                continue
            elif row.closed and not self._fills.explain(row):
                self._unexplained[row.id] = row
                updates.append(OrderRef(order_id=row.id, symbol=row.symbol, market=row.market, time=row.updated))
            else:
                updates += self._fills.with_order(row)
        return updates

    async def _status(self, order_id: str) -> Order | None:
        if order_id.startswith(TWAP):
            twaps = self._twaps_in(await self._twap_history(), 0)
            return next((twap for twap in twaps if isinstance(twap, Order) and twap.id == order_id), None)
        if not order_id.isdigit():
            return None
        reply = await self._info.account("orderStatus", dict, oid=int(order_id))
        if reply.get("status") == "unknownOid":
            return None
        [order] = read_rows([reply], lambda row: read_order(row["order"], self._names))
        if not isinstance(order, Order):
            raise VenueError("the reply to orderStatus cannot be read")
        return order

    def _from_fills(self, order_id: str) -> list[Update]:
        """The venue may have forgotten the order, but its fills happened."""
        if not self._fills.of(order_id):
            return []
        order = self._fills.as_order(order_id)
        if order.closed and self._now() - (order.updated or 0) < STATUS_LAG:
            return []
        return self._fills.with_order(order)

    def _remember(self, rows: list[Row]) -> list[Update]:
        def read(row: Row) -> Trade | None:
            fill = read_fill(row["fill"], self._address, row.get("twapId"))
            if fill:
                self._fills.add(fill)
            return fill.trade if fill else None

        return read_rows(rows, read)


def _current(rows: list[Update], since: float) -> list[Update]:
    """A history repeats an order for each status. This is the last of each, unless it had ended before `since`."""
    orders = sorted((row for row in rows if isinstance(row, Order)), key=lambda row: (row.closed, row.updated or 0))
    latest = {order.id: order for order in orders}.values()
    # A TWAP's time is cut to whole seconds.
    current = [order for order in latest if not order.closed or (order.updated or since) + 1 >= since]
    return [*(row for row in rows if isinstance(row, Unreadable)), *current]
