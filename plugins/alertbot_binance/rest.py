"""Catching up on one market: what has traded, then what is open, and idle symbols last."""

import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Collection, Iterable
from contextlib import AbstractContextManager, suppress
from decimal import Decimal
from functools import partial
from typing import ClassVar, Literal

from alertbot import Gap, Order, OrderRef, Trade, Update, VenueError, pages_by_time, priority, read_rows
from alertbot_binance import paging
from alertbot_binance.api import Api
from alertbot_binance.calls import Call
from alertbot_binance.discovery import Holdings
from alertbot_binance.errors import NoSuchCall, NothingThere
from alertbot_binance.rows import ZERO, Row, read_order, read_trade
from alertbot_binance.symbols import Instruments, is_in

Reader = Callable[[Row, str, Instruments], Order | Trade | list[Update]]
# A routine pass lists what is open symbol by symbol, and the whole account's only this often.
WHOLE_LIST_EVERY = 600.0
# With no more idle symbols than this, a routine pass reads them too.
FEW_SYMBOLS = 3
# Other accounts and markets may see the same room at the same moment.
ASKING_AT_ONCE = 4


class CatchUp:
    """What spot and futures have in common."""

    #: The longest stretch that one call may ask for, in seconds, less room for `paging.LEAD`.
    window: ClassVar[float]

    def __init__(self, api: Api) -> None:
        self.api = api
        self.calls = api.calls
        self.holdings = Holdings(api)
        self._whole_list_due: dict[Call, float] = defaultdict(float)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        found = await self.order(ref)
        filled = _filled(found)
        return [*await self.trades_of(ref, filled), *found] if filled else found

    async def fills(self, gap: Gap, symbol: str, is_guess: bool = False) -> AsyncIterator[Update]:
        """A symbol's trades and their orders. After an outage, what did not fill is left for later where that saves."""
        traded: dict[str, dict[str, Trade]] = defaultdict(dict)
        async for update in self.trades(gap, symbol):
            if isinstance(update, Trade):
                traded[update.key][update.id] = update
            yield update
        if is_guess and not traded:
            return
        cheaper_by_id = len(traded) * self.calls.order.weight <= self.calls.orders.weight
        if gap.after_outage and cheaper_by_id:
            self.leave_for_later(gap, [symbol])
        else:
            async for update in self.past(gap, self.calls.orders, read_order, symbol):
                if isinstance(update, Order):
                    traded.pop(update.key, None)
                yield update
        if not gap.after_outage:
            return
        # The core would ask for these too, but only after the open orders.
        for trades in traded.values():
            try:
                found = await self._order_of(list(trades.values()))
            except VenueError:
                return  # What no list shows either, the core asks for again and tells of by name.
            for update in found:
                yield update

    async def idle(self, gap: Gap, symbol: str) -> AsyncIterator[Update]:
        """A symbol that shows no change. Older orders are known from the open ones, so only new ones are sought."""
        has_traded = False
        async for update in self.past(gap, self.calls.orders, read_order, symbol):
            has_traded |= isinstance(update, Order) and bool(update.filled)
            yield update
        if has_traded:
            async for update in self.trades(gap, symbol):
                yield update

    async def idle_ones(self, gap: Gap, symbols: Collection[str], at_once: int) -> AsyncIterator[Update]:
        """Up to `at_once` are read now. More are left for later, or while the stream is up left to it."""
        are_few = len(symbols) <= at_once
        if are_few and self._has_room(len(symbols) * self.calls.orders.weight):
            for symbol in symbols:
                async for update in self.idle(gap, symbol):
                    yield update
        elif are_few or gap.after_outage:
            self.leave_for_later(gap, symbols)

    def leave_for_later(self, gap: Gap, symbols: Iterable[str]) -> None:
        for symbol in symbols:
            gap.later(symbol, partial(self.idle, symbol=symbol))

    async def still_open(
        self, gap: Gap, whole: Call, of_symbol: Call, reader: Reader, symbols: Collection[str]
    ) -> AsyncIterator[Update]:
        """What is open in these symbols. The whole account's list is heavy, and never takes weight from fills."""
        is_due = gap.after_outage or time.monotonic() >= self._whole_list_due[whole]
        is_cheaper = whole.weight <= len(symbols) * of_symbol.weight
        has_room = self._has_room(whole.weight)
        if is_cheaper or (is_due and has_room):
            async for update in self.all_open(gap, whole, reader, "changed" if has_room else "idle"):
                yield update
            return
        if is_due:
            gap.later(whole.path, partial(self.all_open, call=whole, reader=reader, level="idle"))
        for symbol in sorted(symbols):
            for update in await self.open_in(gap, of_symbol, reader, symbol=symbol):
                yield update

    async def all_open(
        self, gap: Gap, call: Call, reader: Reader, level: Literal["changed", "idle"] = "changed"
    ) -> AsyncIterator[Update]:
        rows: list[Row] = []
        with gap.part():
            with _nothing_to_list(call), priority(level):
                rows = await self.api.rows(call)
            self._whole_list_due[call] = time.monotonic() + WHOLE_LIST_EVERY
        for update in self.read(rows, reader):
            yield update

    async def open_in(self, gap: Gap, call: Call, reader: Reader, symbol: str) -> list[Update]:
        with gap.part(), _nothing_to_list(call):
            return self.read(await self.api.rows(call, symbol=symbol), reader)
        return []

    async def trades(self, gap: Gap, symbol: str) -> AsyncIterator[Update]:
        name, fetch = f"trades {symbol}", partial(self.api.rows, self.calls.trades, symbol=symbol)
        with gap.part(), suppress(NothingThere):
            for start, end in gap.unread(name, self.window):
                async for rows in paging.trade_pages(fetch, start, end + paging.LEAD):
                    for update in self.read(rows, read_trade):
                        yield update
                gap.mark_read(name, start, end)

    async def past(self, gap: Gap, call: Call, reader: Reader, symbol: str) -> AsyncIterator[Update]:
        with gap.part(), _nothing_to_list(call):
            async for update in self.listed(gap, call, reader, symbol):
                yield update

    async def listed(self, gap: Gap, call: Call, reader: Reader, symbol: str | None) -> AsyncIterator[Update]:
        """Orders or stops. Binance may select on creation time: an older order is revealed by its trades."""

        async def fetch(start: int, end: int) -> list[Row]:
            return await self.api.rows(call, symbol=symbol, startTime=start, endTime=end, limit=paging.PAGE)

        name = f"{call.path} {symbol}"
        for start, end in gap.unread(name, self.window):
            async for rows in pages_by_time(fetch, start, end + paging.LEAD, paging.PAGE, paging.time_of):
                for update in self.read(rows, reader):
                    yield update
            gap.mark_read(name, start, end)

    async def order(self, ref: OrderRef) -> list[Update]:
        try:
            row = await self.api.rest.call(self.calls.order, symbol=ref.symbol, orderId=ref.order_id)
        except NothingThere:
            return []
        return self.read([row], read_order)

    async def trades_of(self, ref: OrderRef, filled: Decimal) -> list[Update]:
        fetch = partial(self.api.rows, self.calls.trades_of_order, symbol=ref.symbol, orderId=ref.order_id)
        found: list[Update] = []
        # A fill with an unknown fee is better than none.
        with suppress(VenueError):
            found += self.read(await fetch(limit=paging.PAGE), read_trade)
            if _traded(found) < filled:
                # Without an id to start from, Binance gives one page, and on futures only the last week.
                async for rows in paging.trades_from(fetch, 0):
                    found += self.read(rows, read_trade)
        return found

    async def changed_holdings(self, gap: Gap) -> list[str] | None:
        with gap.part(), suppress(NoSuchCall):
            return await self.holdings.changed_since(gap.since)
        return None

    def missing(self, gap: Gap) -> list[Order]:
        return [order for order in gap.missing if order.market == self.api.market]

    def in_use(self, gap: Gap) -> set[str]:
        used = {symbol for symbol, market in gap.symbols.items() if market == self.api.market}
        return used | {order.symbol for order in self.missing(gap)}

    def read(self, rows: Iterable[Row], reader: Reader) -> list[Update]:
        market = self.api.market

        def read_own(row: Row) -> Order | Trade | list[Update]:
            return reader(row, market, self.api.instruments) if is_in(market, row["symbol"]) else []

        return read_rows(rows, read_own)

    def _has_room(self, weight: int) -> bool:
        """Whether it fits into the idle part of the budget. The rest is kept for the fills of the next outage."""
        with priority("idle"):
            return self.api.rest.spare(self.api.weight) >= weight * ASKING_AT_ONCE

    async def _order_of(self, trades: list[Trade]) -> list[Update]:
        """With its earlier trades, if it has any: the alert would otherwise wait for their fees."""
        found = await self.order(trades[0])
        filled = _filled(found)
        return [*await self.trades_of(trades[0], filled), *found] if filled > _traded(trades) else found


def _nothing_to_list(call: Call) -> AbstractContextManager[None]:
    return suppress(NothingThere, NoSuchCall) if call.may_be_absent else suppress(NothingThere)


def _filled(updates: Iterable[Update]) -> Decimal:
    return sum((each.filled for each in updates if isinstance(each, Order)), ZERO)


def _traded(updates: Iterable[Update]) -> Decimal:
    return sum((each.quantity or ZERO for each in updates if isinstance(each, Trade)), ZERO)
