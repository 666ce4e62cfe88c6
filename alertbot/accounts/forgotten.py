"""What an order's trades prove once the venue no longer shows the order itself."""

from collections.abc import Collection
from decimal import Decimal, localcontext

from msgspec.structs import replace

from alertbot.model.amounts import EXACT, ZERO
from alertbot.model.order import Order, Trade
from alertbot.tracking.merge import before_any_fill


def as_its_trades_show(known: Order, trades: Collection[Trade]) -> Order:
    """The order as it was last seen, with what it has traded since. It is filled if nothing is left."""
    since = [trade for trade in trades if (trade.time or 0) > (known.updated or known.created or 0)]
    with localcontext(EXACT):
        if _quantity(trades) >= known.filled + _quantity(since):
            filled, value = _quantity(trades), _value(ZERO, trades)
        else:
            # Its earlier trades are known only as a total.
            filled, value = known.filled + _quantity(since), _value(known.value, since)
    if filled <= known.filled or (known.quantity and filled > known.quantity):
        return known
    updated = max(trade.time or 0 for trade in trades) or known.updated
    return replace(before_any_fill(known, known.status), filled=filled, value=value, updated=updated)


def _quantity(trades: Collection[Trade]) -> Decimal:
    return sum((trade.quantity or ZERO for trade in trades), ZERO)


def _value(start: Decimal | None, trades: Collection[Trade]) -> Decimal | None:
    values = [trade.quantity * trade.price for trade in trades if trade.quantity and trade.price]
    return sum(values, start) if start is not None and len(values) == len(trades) else None
