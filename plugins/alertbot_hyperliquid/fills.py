"""The fills seen lately. An order's row has no price or fee, so it is worth sending only together with them."""

from decimal import Decimal

from cachetools import FIFOCache
from msgspec.structs import replace

from alertbot import Order, RecentTrades, Trade, Update, read_rows
from alertbot_hyperliquid.rows import TWAP, ZERO, Fill, Row, read_fill
from alertbot_hyperliquid.symbols import Names

#: The venue keeps only this many of an account's fills.
KEPT_FILLS = 10_000


class RecentFills:
    """Fills by their order, and what they say of it."""

    def __init__(self, address: str, names: Names) -> None:
        self._address = address
        self._names = names
        self._by_order = RecentTrades[Fill](KEPT_FILLS)
        self._slices: FIFOCache[str, None] = FIFOCache(KEPT_FILLS)
        self._all_read: FIFOCache[str, None] = FIFOCache(KEPT_FILLS)

    def add(self, row: Row) -> Fill | None:
        """Read and keep a row that holds `fill`, and for a slice `twapId`."""
        fill = read_fill(row["fill"], self._address, row.get("twapId"))
        if fill:
            trade = fill.trade
            self._by_order.add(trade.order_id, trade.id, trade.quantity, fill)
            if trade.order_id.startswith(TWAP):
                self._slices[fill.oid] = None
        return fill

    def remember(self, rows: list[Row]) -> list[Update]:
        def read(row: Row) -> Trade | None:
            fill = self.add(row)
            return fill.trade if fill else None

        return read_rows(rows, read)

    def note_all_read(self, order_id: str) -> None:
        """The venue has listed every fill since this order, which has ended, was placed."""
        self._all_read[order_id] = None

    def is_slice(self, order_id: str) -> bool:
        """Whether this is a piece of a TWAP, and so no order of its own."""
        return order_id in self._slices

    def may_be_slice(self, order_id: str) -> bool:
        first = self._by_order.of(order_id)[:1]
        return bool(first and first[0].may_be_slice)

    def of(self, order_id: str) -> list[Fill]:
        return self._by_order.of(order_id)

    def twap_that_did(self, coin: str, size: Decimal, began: float, ended: float) -> str | None:
        """The venue's id of the one TWAP whose slices add up to this size within this time."""
        found = [
            order_id.removeprefix(TWAP)
            for order_id in map(str, self._by_order)
            if order_id.startswith(TWAP)
            and all(it.trade.symbol == coin and began <= (it.trade.time or 0) <= ended for it in self.of(order_id))
            and self._by_order.quantity(order_id) == size
        ]
        return found[0] if len(found) == 1 else None

    def explain(self, order: Order) -> bool:
        """Whether they account for all that the order has filled."""
        total = self._by_order.quantity(order.id)
        # A stop for a whole position states no size, even when it has filled.
        return total >= order.filled and bool(total or order.status != "filled")

    def with_order(self, order: Order) -> list[Update]:
        """The order's trades and then the order, with the effect and the force that they show."""
        fills = self.of(order.id)
        effects = {fill.effect for fill in fills}
        if effects and None not in effects and not order.effect:
            order = replace(order, effect=effects.pop() if len(effects) == 1 else "flip")
        if forced := next((fill.forced for fill in fills if fill.forced), None):
            order = replace(order, forced=forced)
        if fills and order.closed and order.id in self._all_read and not self.explain(order):
            # The row's total is only what was ordered less what is left, and the fills do not bear it out.
            order = replace(order, doubted=True)
        return [*(fill.trade for fill in fills), order]

    def as_order(self, order_id: str) -> Order:
        """An order of which nothing but its fills is known. A TWAP may have more to come."""
        fills, is_twap = self.of(order_id), order_id.startswith(TWAP)
        last = max(fills, key=lambda fill: fill.trade.time or 0)
        return Order(
            id=order_id,
            symbol=last.trade.symbol,
            **self._names.instrument(last.trade.symbol).order_fields,
            side=last.side,
            status="open" if is_twap else "filled",
            type="twap" if is_twap else None,
            filled=ZERO if is_twap else self._by_order.quantity(order_id),
            effect="close" if last.forced else None,
            forced=last.forced,
            updated=last.trade.time,
        )
