"""Signs that a streamed size is far too large. Each can have an innocent cause, so the venue is asked."""

from collections.abc import Collection
from decimal import Decimal

from alertbot.model.amounts import ZERO
from alertbot.model.order import Order, Trade

# A size in the wrong unit is off by a contract's size, or by a price.
LEAP = 10
# A usual fee is at most 0.1 % of the value, and this is twice what is left of that beside a size 100 times too large.
SMALLEST_USUAL_FEE = Decimal("0.00002")


def has_leapt(order: Order, known: Order | None, trades: Collection[Trade]) -> bool:
    """Whether its total is far above what was ordered, or above what was known and the trades that came with it."""
    if known and known.doubted:
        known = None
    if known and known.quantity and known.quantity_is_firm and order.filled >= known.quantity * LEAP:
        return True
    if not trades or not all(trade.quantity for trade in trades):
        return False
    explained = sum((trade.quantity or ZERO for trade in trades), known.filled if known else ZERO)
    return order.filled >= explained * LEAP


def is_vouched_for(order: Order, known: Order | None, trades: Collection[Trade]) -> bool:
    """Whether an earlier message ordered this much, so that missed frames are the likely cause of a leap.

    Not where trades count: there the total was looked for among them already.
    """
    if not (known and known.quantity) or any(trade.counts for trade in trades):
        return False
    return order.filled <= known.quantity


def tiny_fee(order: Order, trades: Collection[Trade]) -> Decimal | None:
    """Its share of the value, if that is unusually small. Where every size is wrong alike, only the fee shows it."""
    if order.fees and order.fees_complete and len(order.fees) == 1:
        ((coin, fee),) = order.fees.items()
        return _share_if_tiny(order, fee, coin, order.filled, order.average_price)
    shares = (_share_if_tiny(order, trade.fee, trade.fee_coin, trade.quantity, trade.price) for trade in trades)
    return next(filter(None, shares), None)


def _share_if_tiny(
    order: Order, fee: Decimal | None, coin: str | None, size: Decimal | None, price: Decimal | None
) -> Decimal | None:
    if not (fee and coin and size and price) or order.market == "option":
        return None
    if order.market == "inverse":
        whole = size / price if coin == order.base else ZERO
    else:
        whole = size * price if coin == order.quote else size if coin == order.base else ZERO
    return abs(fee) / whole if abs(fee) < whole * SMALLEST_USUAL_FEE else None
