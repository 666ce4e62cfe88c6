"""Converts fees. A negative amount is a rebate."""

from decimal import Context, Decimal

from alertbot.model.amounts import EXACT, QUOTIENT, ZERO
from alertbot.model.coins import counts_as
from alertbot.model.order import Order

# Drops the residue of a division, which would lift a fee that equals its limit just above it.
_SETTLED = Context(prec=60)


def fee_in(order: Order, coin: str) -> Decimal | None:
    """The fees paid that can be stated in `coin`, or None if there are none. Base and quote convert at its price."""
    total = None
    for paid_in, fee in (order.fees or {}).items():
        if fee > 0 and (converted := _convert(order, fee, paid_in, coin)) is not None:
            total = converted if total is None else EXACT.add(total, converted)
    return None if total is None else _SETTLED.plus(total)


def fee_share(order: Order) -> Decimal | None:
    """The fees paid, in percent of the filled value."""
    # Trades can run ahead of the order's totals, and their fees belong to the larger amount.
    scale = max(order.filled, order.fees_cover or ZERO)
    if order.quote and order.value and (fee := fee_in(order, order.quote)):
        whole = EXACT.divide(EXACT.multiply(order.value, scale), order.filled)
    elif order.base and order.market in ("spot", "linear") and scale and (fee := fee_in(order, order.base)):
        whole = scale
    else:
        return None
    return QUOTIENT.divide(EXACT.multiply(fee, 100), whole)


def _convert(order: Order, fee: Decimal, source: str, target: str) -> Decimal | None:
    source, target = source.upper(), target.upper()
    if counts_as(source, target):
        return fee
    # An option's price is a premium, not a rate between its two coins.
    if not (order.base and order.quote and order.value and order.average_price) or order.market == "option":
        return None
    quote_amount, base_amount = (order.average_price, 1) if order.market == "inverse" else (order.value, order.filled)
    if source == order.base.upper() and counts_as(order.quote, target):
        return EXACT.divide(EXACT.multiply(fee, quote_amount), base_amount)
    if source == order.quote.upper() and counts_as(order.base, target):
        return EXACT.divide(EXACT.multiply(fee, base_amount), quote_amount)
    return None
