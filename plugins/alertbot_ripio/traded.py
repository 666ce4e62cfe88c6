"""What an order's trades add up to. Ripio cuts executed_amount to a few decimals, but not the amount of a trade."""

from decimal import Decimal

from alertbot import Trade

ORDERS_KEPT = 2000
FINEST_CUT = Decimal("0.0001")


class Traded:
    def __init__(self) -> None:
        self._orders: dict[str, dict[str, Decimal]] = {}

    def note(self, trade: Trade) -> Trade:
        if trade.quantity:
            self._orders.setdefault(trade.order_id.upper(), {})[trade.id] = trade.quantity
        if len(self._orders) > ORDERS_KEPT:
            del self._orders[next(iter(self._orders))]
        return trade

    def uncut(self, order_id: str, executed: Decimal, by_remainder: Decimal | None) -> Decimal:
        """The sum of the trades, if `executed` is that sum cut short. Trades can also run ahead, or be missing."""
        total = sum(self._orders.get(order_id.upper(), {}).values(), Decimal(0))
        was_cut = total == by_remainder or total - executed < FINEST_CUT
        return total if total > executed and was_cut else executed
