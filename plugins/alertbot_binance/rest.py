"""Catching up on one market. Fills are asked for first, since the dear lists of open orders may have to wait."""

import asyncio
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import nullcontext, suppress
from typing import Any, TypeVar

from alertbot import Gap, Order, OrderRef, Trade, Update, VenueError, pages_by_time, read_rows
from alertbot_binance.api import Api
from alertbot_binance.calls import Call
from alertbot_binance.discovery import Holdings
from alertbot_binance.errors import NoSuchCall, NothingThere
from alertbot_binance.rows import Row, read_order, read_trade
from alertbot_binance.symbols import Instruments, futures_market

Result = TypeVar("Result")
Reader = Callable[[Row, str, Instruments], Order | Trade | list[Update]]
PAGE = 1000
# A routine pass lists open orders symbol by symbol, and the whole account's only this often.
SWEEP_EVERY = 600.0
# With no more symbols in use than this, a routine pass reads them all, and not only those that show a change.
FEW_SYMBOLS = 3
SIGN_OF_LIFE_EVERY = 20.0


class CatchUp:
    """What spot and futures have in common."""

    #: The longest stretch that one call may ask for, in seconds.
    window: float

    def __init__(self, api: Api) -> None:
        self.api, self.calls, self.holdings = api, api.calls, Holdings(api)
        self._sweep_due = 0.0
        self._to_list_later: list[str] = []

    def history(self, gap: Gap) -> AsyncIterator[Update]:
        raise NotImplementedError

    async def run(self, gap: Gap) -> AsyncIterator[Update]:
        self._to_list_later.clear()
        with self.api.allowance.seeking_fills() if gap.after_outage else nullcontext():
            await self.api.read_instruments()
            async for update in self.history(gap):
                yield update
        await patiently(gap, self.api.allowance.give_way_to_fills())
        for symbol in self._to_list_later:
            async for update in self.orders(gap, symbol):
                yield update
        async for update in self.remainder(gap):
            yield update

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
            self._to_list_later.append(symbol)
        else:
            async for update in self.orders(gap, symbol):
                if isinstance(update, Order):
                    traded.pop(update.key, None)
                yield update
        if not gap.after_outage:
            return
        # The core would ask for these too, but only after the open orders.
        for trades in traded.values():
            try:
                found = await patiently(gap, self._order_of(list(trades.values())))
            except VenueError:
                return  # What no list shows either, the core asks for again and tells of by name.
            with gap.part():
                for update in found:
                    yield update

    async def _order_of(self, trades: list[Trade]) -> list[Update]:
        """With its earlier trades, if it has any: the alert would otherwise wait for their fees."""
        found, seen = await self._order(trades[0]), sum(trade.quantity or 0 for trade in trades)
        if any(isinstance(each, Order) and each.filled > seen for each in found):
            return [*await self._trades_of(trades[0]), *found]
        return found

    async def remainder(self, gap: Gap) -> AsyncIterator[Update]:
        """What is read once the fills are known: at least the open orders."""
        symbols = sorted({order.symbol for order in self.missing(gap)})
        cheaper = self.calls.all_open.weight <= len(symbols) * self.calls.open.weight
        if gap.after_outage or cheaper or time.monotonic() >= self._sweep_due:
            with gap.part():
                for update in self.read(await patiently(gap, self.api.rows(self.calls.all_open)), read_order):
                    yield update
                self._sweep_due = time.monotonic() + SWEEP_EVERY
            return
        for symbol in symbols:
            with gap.part(), suppress(NothingThere):
                rows = await patiently(gap, self.api.rows(self.calls.open, symbol=symbol))
                for update in self.read(rows, read_order):
                    yield update

    async def look_up(self, ref: OrderRef) -> list[Update]:
        found = await self._order(ref)
        if any(isinstance(each, Order) and each.filled for each in found):
            return [*await self._trades_of(ref), *found]
        return found

    async def _trades_of(self, ref: OrderRef) -> list[Update]:
        # A fill with an unknown fee is better than none.
        with suppress(VenueError):
            rows = await self.api.rows(self.calls.trades_of_order, symbol=ref.symbol, orderId=ref.order_id, limit=PAGE)
            return self.read(rows, read_trade)
        return []

    async def _order(self, ref: OrderRef) -> list[Update]:
        try:
            row = await self.api.rest.call(self.calls.order, symbol=ref.symbol, orderId=ref.order_id)
        except NothingThere:
            return []
        return self.read([row], read_order)

    def missing(self, gap: Gap) -> list[Order]:
        return [order for order in gap.missing if order.market == self.api.market]

    def in_use(self, gap: Gap) -> set[str]:
        lately = {symbol for symbol, market in gap.symbols.items() if market == self.api.market}
        return lately | {order.symbol for order in self.missing(gap)}

    def read(self, rows: Iterable[Row], reader: Reader) -> list[Update]:
        def read_own(row: Row) -> Order | Trade | list[Update]:
            return reader(row, self.api.market, self.api.instruments) if self.is_own(row["symbol"]) else []

        return read_rows(rows, read_own)

    def is_own(self, symbol: str) -> bool:
        """USD-M and COIN-M are being merged, so either may list the other's rows."""
        return self.api.market in ("spot", futures_market(symbol))

    async def trades(self, gap: Gap, symbol: str) -> AsyncIterator[Update]:
        with gap.part(), suppress(NothingThere):
            async for rows in self.pages(gap, self.calls.trades, symbol=symbol):
                for update in self.read(rows, read_trade):
                    yield update

    async def orders(self, gap: Gap, symbol: str) -> AsyncIterator[Update]:
        """This may select on creation time. An older order is revealed by its trades, and then looked up."""
        with gap.part(), suppress(NothingThere):
            async for rows in self.pages(gap, self.calls.orders, symbol=symbol):
                for update in self.read(rows, read_order):
                    yield update

    async def pages(self, gap: Gap, call: Call, **filters: Any) -> AsyncIterator[list[Row]]:
        async def fetch(start: int, end: int) -> list[Row]:
            return await patiently(gap, self.api.rows(call, startTime=start, endTime=end, limit=PAGE, **filters))

        for start, end in gap.windows(self.window):
            async for rows in pages_by_time(fetch, start, end, PAGE, _time_of):
                yield rows

    async def changed_holdings(self, gap: Gap) -> set[str] | None:
        with gap.part(), suppress(NoSuchCall):
            return await patiently(gap, self.holdings.changed_since(gap.since))
        return None


async def patiently(gap: Gap, work: Awaitable[Result]) -> Result:
    """Waiting for request weight can take minutes, which the core must not take for a venue that hangs."""
    task = asyncio.ensure_future(work)
    try:
        while not (await asyncio.wait([task], timeout=SIGN_OF_LIFE_EVERY))[0]:
            with gap.part():
                pass  # The end of a part is the sign of life.
        return task.result()
    finally:
        task.cancel()


def _time_of(row: Row) -> int:
    return int(row.get("time") or row.get("createTime") or 0)
