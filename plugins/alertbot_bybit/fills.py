"""What only executions tell of an order: whether it made or took, what it closed, and its profit before fees."""

import math
import time
from decimal import Decimal
from functools import reduce
from typing import Any, Literal, NamedTuple

from cachetools import FIFOCache
from msgspec.structs import replace

from alertbot import Order, RecentTrades, amount, positive
from alertbot_bybit.symbols import is_option

Liquidity = Literal["maker", "taker", "both"]
Effect = Literal["open", "close", "flip"]
ZERO = Decimal(0)
MOST_EARLY_ROWS = 1000


class Totals(NamedTuple):
    """Unknown wherever one execution leaves it out."""

    quantity: Decimal = ZERO
    liquidity: Liquidity | None = None
    closed: Decimal | None = None
    profit: Decimal | None = None
    #: Of a single execution.
    id: str = ""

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
    """The executions of the latest orders, for the order rows that follow them."""

    def __init__(self) -> None:
        self._trades = RecentTrades[Totals]()
        self._early_closes = FIFOCache[tuple[str, str], Order](MOST_EARLY_ROWS)
        #: When an execution of an option was last seen, on the monotonic clock.
        self.option_traded_at = -math.inf

    def note(self, row: dict[str, Any]) -> None:
        if not (quantity := positive(row["execQty"])):
            return
        if is_option(row["symbol"]):
            self.option_traded_at = time.monotonic()
        execution_id, profit = str(row["execId"]), profit_of(row)
        # REST's copy of an execution must not replace the stream's, which states the profit.
        if profit is not None or not self.knows_profit(row):
            totals = Totals(quantity, liquidity_of(row), amount(row.get("closedSize")), profit, execution_id)
            self._trades.add(_order_of(row), execution_id, quantity, totals)

    def note_early_close(self, order: Order) -> None:
        """Its row came ahead of its executions, and does not say whether it went on to open the other side."""
        self._early_closes[order.symbol, order.id] = order

    def late_flip(self, row: dict[str, Any]) -> Order | None:
        """The order that passed for a close, if this execution completes it and shows it to be a flip."""
        order = self._early_closes.get(_order_of(row))
        effect = order and self.covering(order.symbol, order.id, order.filled).effect
        if not (order and effect):
            return None
        del self._early_closes[_order_of(row)]
        return replace(order, effect="flip") if effect == "flip" else None

    def quantity(self, symbol: str, order_id: str) -> Decimal:
        return self._trades.quantity((symbol, order_id))

    def covering(self, symbol: str, order_id: str, filled: Decimal) -> Totals:
        """The totals of an order's executions, if they are just what it has filled."""
        if self.quantity(symbol, order_id) != filled:
            return UNKNOWN
        return reduce(Totals.plus, self._trades.of((symbol, order_id)))

    def knows_profit(self, row: dict[str, Any]) -> bool:
        execution_id = str(row["execId"])
        return any(each.id == execution_id and each.profit is not None for each in self._trades.of(_order_of(row)))


def profit_of(row: dict[str, Any]) -> Decimal | None:
    """Before fees. REST does not state it, but an execution that closed nothing has made nothing."""
    stated = amount(row.get("execPnl"))
    return ZERO if stated is None and amount(row.get("closedSize")) == 0 else stated


def liquidity_of(row: dict[str, Any]) -> Literal["maker", "taker"] | None:
    if not isinstance(made := row.get("isMaker"), bool):
        return None
    return "maker" if made else "taker"


def _order_of(row: dict[str, Any]) -> tuple[str, str]:
    return row["symbol"], str(row["orderId"])


def _add(first: Decimal | None, second: Decimal | None) -> Decimal | None:
    return None if first is None or second is None else first + second
