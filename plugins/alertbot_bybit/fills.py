"""What only executions tell of an order: whether it made or took, and how much of a position it closed."""

from decimal import Decimal
from typing import Any, Literal, NamedTuple

from alertbot import amount, positive

Liquidity = Literal["maker", "taker", "both"]
Effect = Literal["open", "close", "flip"]
ORDERS_KEPT = 2000
ZERO = Decimal(0)


class Totals(NamedTuple):
    """Unknown wherever one execution leaves it out."""

    quantity: Decimal = ZERO
    liquidity: Liquidity | None = None
    closed: Decimal | None = None
    profit: Decimal | None = None

    @property
    def effect(self) -> Effect | None:
        if self.closed is None:
            return None
        if not self.closed:
            return "open"
        return "close" if self.closed >= self.quantity else "flip"

    def plus(self, other: "Totals") -> "Totals":
        liquidity: Liquidity | None = None
        if self.liquidity and other.liquidity:
            liquidity = self.liquidity if self.liquidity == other.liquidity else "both"
        closed, profit = _add(self.closed, other.closed), _add(self.profit, other.profit)
        return Totals(self.quantity + other.quantity, liquidity, closed, profit)


UNKNOWN = Totals()


class Fills:
    """The executions of the latest orders. They stay out of the tracker, since order rows have their own totals."""

    def __init__(self) -> None:
        self._orders: dict[tuple[str, str], tuple[set[str], Totals]] = {}

    def note(self, row: dict[str, Any]) -> None:
        key, execution = (row["symbol"], str(row["orderId"])), str(row["execId"])
        seen, totals = self._orders.get(key) or (set(), UNKNOWN)
        if execution in seen or not (quantity := positive(row["execQty"])):
            return
        new = Totals(quantity, liquidity_of(row), amount(row.get("closedSize")), amount(row.get("execPnl")))
        self._orders[key] = seen, totals.plus(new) if seen else new
        seen.add(execution)
        if len(self._orders) > ORDERS_KEPT:
            del self._orders[next(iter(self._orders))]

    def of(self, symbol: str, order_id: str) -> Totals:
        known = self._orders.get((symbol, order_id))
        return known[1] if known else UNKNOWN


def liquidity_of(row: dict[str, Any]) -> Literal["maker", "taker"] | None:
    if not isinstance(made := row.get("isMaker"), bool):
        return None
    return "maker" if made else "taker"


def _add(first: Decimal | None, second: Decimal | None) -> Decimal | None:
    return None if first is None or second is None else first + second
