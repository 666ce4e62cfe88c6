"""Adds up and converts fees. A negative amount is a rebate."""

from collections.abc import Collection, Iterable
from decimal import Context, Decimal, localcontext

from msgspec.structs import replace

from alertbot.orders.amounts import EXACT, QUOTIENT, ZERO
from alertbot.orders.model import Order, Trade

# Drops the residue of a division, which would lift a fee that equals its limit just above it.
_SETTLED = Context(prec=60)


def with_trades(order: Order, trades: Collection[Trade]) -> Order:
    """The order with the fees, and if it has none the average price, that these distinct trades give it."""
    if not order.filled or not trades:
        return order
    with localcontext(EXACT):
        if order.forced and not order.quantity and not order.value:
            # A liquidation that has no totals of its own is known only by its trades.
            order = replace(order, filled=max(order.filled, sum((trade.quantity or ZERO for trade in trades), ZERO)))
        charged = [trade for trade in trades if trade.fee is not None and trade.fee_coin]
        fees, cover = _add({}, charged), _covered(ZERO, charged)
        if order.fees is not None:
            # The venue's own total replaces the trades that it includes, and later trades add to it.
            counted = order.filled if order.fees_cover is None else order.fees_cover
            charged = [trade for trade in charged if trade.filled_after and trade.filled_after > counted]
            if (reach := _covered(counted, charged)) >= cover:
                fees, cover = _add(dict(order.fees), charged), reach
        if fees:
            assumed = order.fee_coin_assumed or any(trade.fee_coin_assumed for trade in charged)
            order = replace(order, fees=fees, fees_cover=cover, fee_coin_assumed=assumed)
        if order.average_price is None:
            order = replace(order, average_price=_average_price(order, trades))
    return order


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
    if source == target:
        return fee
    # An option's price is a premium, not a rate between its two coins.
    if not (order.base and order.quote and order.value and order.average_price) or order.market == "option":
        return None
    quote_amount, base_amount = (order.average_price, 1) if order.market == "inverse" else (order.value, order.filled)
    pair = (order.base.upper(), order.quote.upper())
    if (source, target) == pair:
        return EXACT.divide(EXACT.multiply(fee, quote_amount), base_amount)
    if (target, source) == pair:
        return EXACT.divide(EXACT.multiply(fee, base_amount), quote_amount)
    return None


def _add(fees: dict[str, Decimal], trades: Iterable[Trade]) -> dict[str, Decimal]:
    for trade in trades:
        if trade.fee_coin and trade.fee is not None:
            fees[trade.fee_coin] = fees.get(trade.fee_coin, ZERO) + trade.fee
    return fees


def _covered(start: Decimal, trades: Collection[Trade]) -> Decimal:
    sized = sum((trade.quantity for trade in trades if trade.quantity), start)
    return max([sized, *(trade.filled_after for trade in trades if trade.filled_after and not trade.quantity)])


def _average_price(order: Order, trades: Collection[Trade]) -> Decimal | None:
    fills = [(trade.quantity, trade.price) for trade in trades if trade.quantity and trade.price]
    quantity = sum((size for size, _ in fills), ZERO)
    if quantity < order.filled:
        return None
    if order.market == "inverse":
        return QUOTIENT.divide(quantity, sum((size / price for size, price in fills), ZERO))
    return QUOTIENT.divide(sum((size * price for size, price in fills), ZERO), quantity)
