"""The trades of the latest orders, for a venue whose order rows make sense only together with them."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Generic, TypeVar

from cachetools import FIFOCache

from alertbot.model.amounts import EXACT, ZERO

Item = TypeVar("Item")


@dataclass(slots=True)
class _OfOrder(Generic[Item]):
    """One order's trades, each with its quantity, and the sum of those."""

    trades: dict[str, tuple[Decimal, Item]] = field(default_factory=dict)
    quantity: Decimal = ZERO


class RecentTrades(Generic[Item]):
    """Keeps whatever the venue wants of each trade, once for each id, for the `orders` that traded last.

    Iterating gives the keys of those orders.
    """

    def __init__(self, orders: int = 2000) -> None:
        self._orders: FIFOCache[Hashable, _OfOrder[Item]] = FIFOCache(orders)

    def add(self, order: Hashable, trade_id: str, quantity: Decimal | None, item: Item) -> bool:
        """Whether the trade is new. A later copy replaces the first."""
        known = self._orders.get(order) or _OfOrder()
        # Stored again, an order that is still trading is the last to be forgotten.
        self._orders[order] = known
        earlier = known.trades.get(trade_id)
        counted = earlier[0] if earlier else ZERO
        quantity = quantity or counted
        known.trades[trade_id] = (quantity, item)
        known.quantity = EXACT.add(known.quantity, EXACT.subtract(quantity, counted))
        return earlier is None

    def of(self, order: Hashable) -> list[Item]:
        """In the order in which they first came."""
        known = self._orders.get(order)
        return [item for _, item in known.trades.values()] if known else []

    def quantity(self, order: Hashable) -> Decimal:
        known = self._orders.get(order)
        return known.quantity if known else ZERO

    def __iter__(self) -> Iterator[Hashable]:
        return iter(list(self._orders))
