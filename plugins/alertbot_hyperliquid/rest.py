"""Catching up on Hyperliquid. Fills can be listed only by time, and orders only as the latest 2,000."""

from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import suppress

from alertbot import Gap, Order, OrderRef, Trade, Update, VenueError, read_rows
from alertbot_hyperliquid.dexes import FEW, Dexes
from alertbot_hyperliquid.errors import NotServed
from alertbot_hyperliquid.fill_list import CLOCK_SLACK, FillList
from alertbot_hyperliquid.fills import RecentFills
from alertbot_hyperliquid.info import FULL_LIST, Info
from alertbot_hyperliquid.rows import TWAP, Row, latest_of_each, read_order
from alertbot_hyperliquid.symbols import Names, dex_of
from alertbot_hyperliquid.terms import Changes, Types
from alertbot_hyperliquid.twaps import Twaps

# The order history weighs most, so a routine pass reads it seldom, and puts it off while weight is short.
THOROUGH_PASSES = 4
THOROUGH_SECONDS = 200
THOROUGH_AT_LATEST = 900
# After an outage so many traded orders are asked for by id, which is lighter and quicker than the history.
ASKED_FIRST = 10
# An order that has only just traded may not be known to the server that answers.
STATUS_LAG = 5
# It is not published how long an ended order is kept. One that is this old cannot be unknown for being new.
FORGOTTEN_AFTER = 600
FILL_ATTEMPTS = 3


class History:
    """One account's catch-ups and look-ups."""

    def __init__(
        self,
        info: Info,
        names: Names,
        fills: RecentFills,
        types: Types,
        changes: Changes,
        twaps: Twaps,
        dexes: Dexes,
        now: Callable[[], float],
    ) -> None:
        self._info = info
        self._names = names
        self._fills = fills
        self._types = types
        self._changes = changes
        self._twaps = twaps
        self._dexes = dexes
        self._now = now
        self._fill_list = FillList(info, fills)
        self._light_passes = THOROUGH_PASSES
        self._thorough_until: float | None = None
        self._has_listed_orders = False
        self._has_listed_every_dex = False
        self._failures: Counter[str] = Counter()
        # Of this pass: what was open before it, the ended orders that wait for fills, and from when all fills are read.
        self._were_open: dict[str, Order] = {}
        self._unexplained: dict[str, Order] = {}
        self._fills_since = float("inf")

    async def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        """Fills come first, then the orders that they belong to, then the rest."""
        await self._info.check_address()
        self._begin(gap)
        traded: dict[str, Trade] = {}
        with gap.part():
            async for update in self._traded(gap, traded):
                yield update
        dexes = {dex_of(trade.symbol) for trade in traded.values()}
        for dex in dexes:
            self._dexes.note_trade(dex)
        dexes.update(["", *(dex_of(order.symbol) for order in gap.missing)])
        await self._info.learn_names(dexes)
        for update in await self._orders_of(traded, gap):
            yield update
        is_thorough = self._is_thorough(gap)
        with gap.part():
            async for update in self._twaps.catch_up(gap, is_thorough):
                yield update
        # Only the TWAPs' list is sure to tell a slice from an order.
        for order_id in traded:
            if self._may_be_slice(order_id) and not self._fills.is_slice(order_id):
                for fill in self._fills.of(order_id):
                    yield fill.trade
        async for update in self._open_orders(gap, dexes):
            yield update
        if is_thorough:
            others = self._dexes.in_use
            with gap.part():
                for update in await self._ended(gap, others):
                    yield update
            async for update in self._open_orders(gap, others - dexes):
                yield update

    async def look_up(self, ref: OrderRef) -> list[Update]:
        order = self._unexplained.get(ref.order_id) or await self.status(ref.order_id)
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
        return self._fills.with_order(self._changes.join(order))

    async def status(self, order_id: str) -> Order | None:
        if order_id.startswith(TWAP):
            return await self._twaps.status(order_id)
        if not order_id.isdigit():
            return None
        reply = await self._info.account("orderStatus", dict, oid=int(order_id))
        if reply.get("status") == "unknownOid":
            return None
        [order] = self._read_orders([reply.get("order", {})])
        if not isinstance(order, Order):
            raise VenueError("the reply to orderStatus cannot be read")
        return order

    async def read_fills_of(self, order: Order) -> None:
        if order.id.startswith(TWAP):
            await self._twaps.read_slices()
            return
        since = (order.created or 0) - 1
        # Just after the machine's clock is put back, our idea of the venue's time lies before the order's fills.
        if await self._fill_list.read(since, max(self._now(), order.updated or 0)) and order.closed:
            self._fills.note_all_read(order.id)
        self._fills_since = min(self._fills_since, since)

    def _begin(self, gap: Gap) -> None:
        gap.report_retention(FORGOTTEN_AFTER, FORGOTTEN_AFTER)
        self._were_open = {order.id: order for order in gap.missing}
        self._unexplained = {}
        self._fills_since = float("inf")
        for order in gap.missing:
            self._changes.note(order)
        for symbol in gap.symbols:
            self._dexes.note_use(dex_of(symbol))

    def _is_thorough(self, gap: Gap) -> bool:
        self._light_passes += 1
        if self._thorough_until is None:
            self._thorough_until = gap.since + CLOCK_SLACK
        age = gap.until - self._thorough_until
        is_due = self._light_passes >= THOROUGH_PASSES or age > THOROUGH_SECONDS
        return gap.after_outage or age > THOROUGH_AT_LATEST or (is_due and self._info.can_spare("historicalOrders"))

    async def _traded(self, gap: Gap, latest: dict[str, Trade]) -> AsyncIterator[Update]:
        """Notes each order's `latest` trade. What may be a slice of a TWAP is noted, but not yielded."""
        async for page in self._fill_list.unread_pages(gap, max(self._now(), gap.until)):
            for update in page:
                if not isinstance(update, Trade):
                    yield update
                    continue
                if update.order_id not in latest or (update.time or 0) > (latest[update.order_id].time or 0):
                    latest[update.order_id] = update
                if not (self._may_be_slice(update.order_id) or self._fills.is_slice(update.order_id)):
                    yield update
        self._fills_since = gap.since

    def _may_be_slice(self, order_id: str) -> bool:
        return order_id not in self._were_open and self._fills.may_be_slice(order_id)

    async def _orders_of(self, traded: dict[str, Trade], gap: Gap) -> list[Update]:
        # Whether the venue has a row for a forced close is not known.
        forced = {order_id for order_id in traded if any(fill.forced for fill in self._fills.of(order_id))}
        updates: list[Update] = [self._fills.as_order(order_id) for order_id in forced]
        plain = [each for each in traded if each.isdigit() and each not in forced and not self._may_be_slice(each)]
        plain.sort(key=lambda order_id: (order_id in self._were_open, traded[order_id].time or 0), reverse=True)
        # The lists that follow have them too.
        with suppress(VenueError):
            for order_id in plain[:ASKED_FIRST] if gap.after_outage else ():
                order = await self.status(order_id)
                if order and order.closed and self._fills.explain(order) and not self._changes.may_be_half(order):
                    updates += self._explained([order])
        return updates

    async def _open_orders(self, gap: Gap, dexes: set[str]) -> AsyncIterator[Update]:
        for dex in sorted(dexes):
            with gap.part():
                # All accounts start together, and none is watched until its open orders are known.
                ask = self._info.unhurried if self._has_listed_orders else self._info.account
                rows = await ask("frontendOpenOrders", list, dex=dex or None)
                self._has_listed_orders = True
                if rows:
                    await self._info.learn_names([dex])
                for update in self._explained(self._read_orders({"order": row, "status": "open"} for row in rows)):
                    yield update

    async def _ended(self, gap: Gap, dexes: set[str]) -> list[Update]:
        """Only this list shows an order that came and went unseen. It adds the `dexes` that may have open orders."""
        since = min(gap.since, (self._thorough_until or gap.until) - CLOCK_SLACK)
        try:
            rows = await self._info.unhurried("historicalOrders", list)
        except NotServed:
            rows = None
        self._light_passes = 0
        self._thorough_until = gap.until
        updates = self._read_orders(rows or ())
        times = [update.updated or 0 for update in updates if isinstance(update, Order)]
        is_partial = rows is None or len(rows) >= FULL_LIST
        cut_short = is_partial and min(times, default=gap.until) > since
        if cut_short and gap.after_outage:
            gap.report_blind_spot("Hyperliquid's order history falls short, so unfilled orders may be missed.")
            self._has_listed_every_dex = False
        # An order that has rested since before the history begins could be on any dex.
        if is_partial and not self._has_listed_every_dex:
            listed = await self._dexes.listed()
            dexes.update(listed if len(listed) <= FEW else map(dex_of, gap.symbols))
            self._has_listed_every_dex = True
        current = latest_of_each(updates, since)
        dexes.update(dex_of(each.symbol) for each in current if isinstance(each, Order) and not each.closed)
        return self._explained([each for each in current if not isinstance(each, Order) or each.closed])

    def _read_orders(self, rows: Iterable[Row]) -> list[Update]:
        updates = read_rows(rows, lambda row: read_order(row, self._names))
        for order in updates:
            if isinstance(order, Order):
                self._types.note(order)
                self._changes.note(order)
        return updates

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
                updates += self._fills.with_order(self._changes.join(row))
        return updates

    def _from_fills(self, order_id: str) -> list[Update]:
        """The venue may have forgotten the order, but its fills happened."""
        # The core knows the size of one that was open, and so whether they complete it.
        known = self._were_open.get(order_id)
        if not self._fills.of(order_id) or (known and known.quantity and order_id.isdigit()):
            return []
        order = self._fills.as_order(order_id)
        if order.closed and self._now() - (order.updated or 0) < STATUS_LAG:
            return []
        return self._fills.with_order(order)
