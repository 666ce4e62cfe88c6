"""Checks that an order's figures add up. What does not is made unknown, since a wrong figure is worse than none."""

from collections.abc import Collection
from decimal import Decimal

from msgspec.structs import replace

from alertbot.model.amounts import ZERO
from alertbot.model.order import Order, Trade

# Far more than any rounding. A figure in the wrong unit is off by a price, or by a contract's size.
TOLERANCE = Decimal("0.1")
LARGEST_FEE = Decimal("0.1")
_SAME = Decimal("0.001")
# For figures that may differ with good reason, as when frames were missed or an order was changed, but not this much.
FAR = 5


def adds_up(order: Order, trades: Collection[Trade] = ()) -> bool:
    if not order.filled:
        return True
    return not order.doubted and _size_fits(order, trades) and _value_fits(order) and _fees_fit(order)


def checked(order: Order, trades: Collection[Trade]) -> Order:
    """Of one that has traded. Where its trades settle the matter they do."""
    if trades and order.closed:
        order = _sized_by(order, trades)
    if order.doubted or not (_size_fits(order, trades) and _value_fits(order)):
        order = as_doubted(order)
    if not _fees_fit(order):
        order = replace(order, fees=None, fees_cover=None)
    return order


def _sized_by(order: Order, trades: Collection[Trade]) -> Order:
    size = sum((trade.quantity or ZERO for trade in trades), ZERO)
    if not size or _is_near(size, order.filled, TOLERANCE):
        return order
    value = sum(((trade.quantity or ZERO) * (trade.price or ZERO) for trade in trades), ZERO)
    if order.market in ("spot", "linear") and order.value and _is_near(value, order.value, _SAME):
        return replace(order, filled=size, average_price=None, quantity=None, doubted=False)
    # Trades may be missing, and may trail a cancel, but a complete order has no more of them than it has filled.
    return as_doubted(order) if size > order.filled and order.status == "filled" else order


def as_doubted(order: Order) -> Order:
    return replace(order, doubted=True, value=None, average_price=None)


def _size_fits(order: Order, trades: Collection[Trade]) -> bool:
    """Against what was ordered, and against the trades, which are needed where the value is only derived from it."""
    if order.quantity and order.quantity_is_firm and order.filled > order.quantity:
        # Trades that count can run ahead of the news that the order was enlarged.
        allowed = FAR if any(trade.counts for trade in trades) else 1 + TOLERANCE
        if order.filled > order.quantity * allowed:
            return False
    if order.budget and order.value and order.value > order.budget * FAR:
        return False
    final_total = order.filled if order.status == "filled" else None
    for trade in trades:
        if trade.quantity and (total := trade.filled_after or final_total) and trade.quantity > total * FAR:
            return False
    # An average that was worked out from a value and a wrong size lies far from every price that was paid.
    prices = [trade.price for trade in trades if trade.price]
    if not (prices and order.average_price) or order.market == "option":
        return True
    return min(prices) < order.average_price * FAR and order.average_price < max(prices) * FAR


def _value_fits(order: Order) -> bool:
    if order.market not in ("spot", "linear") or not (order.value and order.average_price):
        return True
    return _is_near(order.filled * order.average_price, order.value, TOLERANCE)


def _fees_fit(order: Order) -> bool:
    # An option's fee goes by the underlying, and can be much of a small premium.
    if not order.fees or order.market == "option" or order.doubted:
        return True
    in_base: Decimal | None = order.filled
    if order.market == "inverse":
        in_base = order.filled / order.average_price if order.average_price else None
    allowed = LARGEST_FEE * max(Decimal(1), order.fees_cover / order.filled) if order.fees_cover else LARGEST_FEE
    for coin, fee in order.fees.items():
        whole = order.value if coin == order.quote else in_base if coin == order.base else None
        if whole and abs(fee) > whole * allowed:
            return False
    return True


def _is_near(one: Decimal, other: Decimal, tolerance: Decimal) -> bool:
    return abs(one - other) <= tolerance * max(one, other)
