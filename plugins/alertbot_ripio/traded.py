"""What an order's trades add up to. Ripio cuts executed_amount to a few decimals, but not the amount of a trade."""

from decimal import Decimal

from alertbot import RecentTrades, Trade

FINEST_CUT = Decimal("0.0001")


class Traded:
    """The latest orders' trades. An id is the same in either case."""

    def __init__(self) -> None:
        self._trades = RecentTrades[Trade]()

    def note(self, trade: Trade) -> Trade:
        self._trades.add(trade.order_id.upper(), trade.id, trade.quantity, trade)
        return trade

    def of(self, order_id: str) -> list[Trade]:
        return self._trades.of(order_id.upper())

    def quantity(self, order_id: str) -> Decimal:
        return self._trades.quantity(order_id.upper())

    def uncut(self, order_id: str, executed: Decimal, by_remainder: Decimal | None) -> Decimal:
        """The sum of the trades, if `executed` is that sum cut short. Trades can also run ahead, or be missing."""
        total = self.quantity(order_id)
        was_cut = total == by_remainder or total - executed < FINEST_CUT
        return total if total > executed and was_cut else executed
