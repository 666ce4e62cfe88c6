"""The fills seen lately. An order's row has no price or fee, so it is worth sending only together with them."""

from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from alertbot import Order, Update
from alertbot_hyperliquid.rows import TWAP, ZERO, Fill
from alertbot_hyperliquid.symbols import Names

#: The venue keeps only this many of an account's fills.
KEPT_FILLS = 10_000


class RecentFills:
    def __init__(self, names: Names) -> None:
        self._names = names
        self._by_order: dict[str, dict[str, Fill]] = {}
        self._slices: dict[str, None] = {}

    def add(self, fill: Fill) -> None:
        self._by_order.setdefault(fill.trade.order_id, {})[fill.trade.id] = fill
        if fill.trade.order_id.startswith(TWAP):
            self._slices[fill.oid] = None
        _forget_oldest(self._by_order)
        _forget_oldest(self._slices)

    def is_slice(self, order_id: str) -> bool:
        """Whether this is a piece of a TWAP, and so no order of its own."""
        return order_id in self._slices

    def of(self, order_id: str) -> list[Fill]:
        return list(self._by_order.get(order_id, {}).values())

    def twap_that_did(self, coin: str, size: Decimal, began: float, ended: float) -> str | None:
        """The venue's id of the one TWAP whose slices add up to this size within this time."""
        found = [
            order_id.removeprefix(TWAP)
            for order_id in self._by_order
            if order_id.startswith(TWAP)
            and all(it.trade.symbol == coin and began <= (it.trade.time or 0) <= ended for it in self.of(order_id))
            and self._total(order_id) == size
        ]
        return found[0] if len(found) == 1 else None

    def explain(self, order: Order) -> bool:
        """Whether they account for all that the order has filled."""
        total = self._total(order.id)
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
            filled=ZERO if is_twap else self._total(order_id),
            effect="close" if last.forced else None,
            forced=last.forced,
            updated=last.trade.time,
        )

    def _total(self, order_id: str) -> Decimal:
        return sum((fill.trade.quantity or ZERO for fill in self.of(order_id)), ZERO)


def _forget_oldest(table: dict[str, Any]) -> None:
    if len(table) > KEPT_FILLS:
        del table[next(iter(table))]
