"""Catching up on futures: stops, and the symbols that income reveals."""

import time
from collections.abc import AsyncIterator, Callable
from contextlib import suppress

from alertbot import Gap, OrderRef, Update
from alertbot_binance.api import Api
from alertbot_binance.calls import FuturesCalls
from alertbot_binance.errors import NoSuchCall, NothingThere
from alertbot_binance.rest import FEW_SYMBOLS, SWEEP_EVERY, CatchUp, patiently
from alertbot_binance.rows import read_order, read_stop, read_stop_and_child

_SymbolRead = Callable[[Gap, str], AsyncIterator[Update]]
STOPS_MAY_WAIT = 120.0
# The share of our weight that must be unspent for work that can wait.
SPARE_FOR_STOPS = 0.4
# The other futures market may have its own lists still to read, and an outage's fills must fit after those.
SPARE_FOR_STOPS_OF_TWO = 0.75


class FuturesCatchUp(CatchUp):
    """A host without the calls for stops has no such stops, or at least lists their children like any order."""

    window = 7 * 86400 - 1

    def __init__(self, api: Api, own_calls: FuturesCalls) -> None:
        super().__init__(api)
        self._own = own_calls
        has_both = {"linear", "inverse"} <= set(api.settings.watched)
        self._spare_for_stops = SPARE_FOR_STOPS_OF_TWO if has_both else SPARE_FOR_STOPS
        self._traded: set[str] = set()
        self._stop_sweep_due = time.monotonic()

    async def history(self, gap: Gap) -> AsyncIterator[Update]:
        traded = await self._paid_on(gap)
        # An entry that cost no fee leaves no income, but it does leave a position.
        changed = await self.changed_holdings(gap)
        self._traded = traded | set(filter(self.is_own, self.holdings.held if changed is None else changed))
        # After a restart every position is a suspect, but those with income are sure to have traded.
        for symbol in [*sorted(traded), *sorted(self._traded - traded)]:
            async for update in self._after_stops(gap, symbol, self.fills):
                yield update

    async def _after_stops(self, gap: Gap, symbol: str, *reads: _SymbolRead) -> AsyncIterator[Update]:
        """Stops come first, so that a child's fill is announced as that of a stop."""
        for read in (self._open_stops, self._past_stops, *reads):
            async for update in read(gap, symbol):
                yield update

    async def remainder(self, gap: Gap) -> AsyncIterator[Update]:
        others = self.in_use(gap) | set(filter(self.is_own, self.holdings.held))
        if not gap.after_outage and len(others) > FEW_SYMBOLS:
            others = set()
        with_stops = {order.symbol for order in self.missing(gap) if order.stop}
        for symbol in sorted(others - self._traded):
            async for update in self._after_stops(gap, symbol, self.trades, self.orders):
                yield update
        for symbol in sorted(with_stops - self._traded - others):
            async for update in self._open_stops(gap, symbol):
                yield update
        async for update in super().remainder(gap):
            yield update
        # Only stops in symbols that are otherwise unused are left. They can wait for a pass with weight to spare.
        if gap.after_outage:
            self._stop_sweep_due = min(self._stop_sweep_due, time.monotonic())
        waited = time.monotonic() - self._stop_sweep_due
        if waited > STOPS_MAY_WAIT or (waited >= 0 and self.api.allowance.spare > self._spare_for_stops):
            with gap.part():
                with suppress(NoSuchCall):
                    for update in self.read(await patiently(gap, self.api.rows(self._own.all_open_stops)), read_stop):
                        yield update
                self._stop_sweep_due = time.monotonic() + SWEEP_EVERY

    async def look_up(self, ref: OrderRef) -> list[Update]:
        if found := await super().look_up(ref) or await self._stop_and_child(ref.symbol, ref.order_id):
            return found
        with suppress(NothingThere, NoSuchCall):
            forced = await self.api.rows(self._own.forced_orders, symbol=ref.symbol, limit=100)
            return self.read((row for row in forced if str(row.get("orderId")) == ref.order_id), read_order)
        return []

    async def _paid_on(self, gap: Gap) -> set[str]:
        symbols: set[str] = set()
        with gap.part():
            async for rows in self.pages(gap, self._own.income):
                symbols |= {r["symbol"] for r in rows if r.get("symbol") and r.get("incomeType") != "FUNDING_FEE"}
        return set(filter(self.is_own, symbols))

    async def _open_stops(self, gap: Gap, symbol: str) -> AsyncIterator[Update]:
        """Those that still rest, and then by id those that did when last seen."""
        with gap.part(), suppress(NothingThere, NoSuchCall):
            resting = await patiently(gap, self.api.rows(self._own.open_stops, symbol=symbol))
            for update in self.read(resting, read_stop):
                yield update
            for order in self.missing(gap):
                if order.symbol == symbol and order.stop and not order.triggered:
                    for update in await patiently(gap, self._stop_and_child(symbol, order.id)):
                        yield update

    async def _past_stops(self, gap: Gap, symbol: str) -> AsyncIterator[Update]:
        with gap.part(), suppress(NothingThere, NoSuchCall):
            async for rows in self.pages(gap, self._own.stops, symbol=symbol):
                for update in self.read(rows, read_stop_and_child):
                    yield update

    async def _stop_and_child(self, symbol: str, stop_id: str) -> list[Update]:
        try:
            row = await self.api.rest.call(self._own.stop, algoId=stop_id)
        except (NothingThere, NoSuchCall):
            return []
        return self.read([row], read_stop_and_child) if row.get("symbol") == symbol else []
