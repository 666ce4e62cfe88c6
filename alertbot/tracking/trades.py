"""What an order's trades add to its snapshot: fees, price, profit, liquidity and, where they count, the total."""

from collections.abc import Collection, Iterable
from decimal import Decimal, localcontext
from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from alertbot.model.amounts import EXACT, QUOTIENT, ZERO
from alertbot.model.order import CLOSED, Order, Trade
from alertbot.tracking.merge import OF_THE_TOTAL

_ROUNDING = Decimal("0.0001")
_counts, _role = attrgetter("counts"), attrgetter("liquidity")


def with_trades(order: Order, trades: Collection[Trade]) -> Order:
    """The order with the fees that these distinct trades give it, and the figures that it does not state itself."""
    if any(map(_counts, trades)):
        order = _added_up(order, list(filter(_counts, trades)))
    if not order.filled or not trades:
        return order
    with localcontext(EXACT):
        if order.forced and not order.quantity and not order.value:
            # A liquidation that has no totals of its own is known only by its trades.
            order = replace(order, filled=max(order.filled, _quantity(trades)))
        if order.status not in CLOSED:
            trades = _within_the_total(order, trades)
        changes = _fees(order, trades)
        if order.average_price is None:
            changes["average_price"] = _average_price(order, trades)
        elif (value := _unrounded_value(order, trades)) is not None:
            changes["value"] = value
        if order.realised_profit is None and (profit := _profit(order, trades)) is not None:
            changes["realised_profit"] = profit
        if order.liquidity is None and any(map(_role, trades)):
            changes["liquidity"] = _liquidity(order, trades)
    return replace(order, **changes) if changes else order


def _within_the_total(order: Order, trades: Collection[Trade]) -> Collection[Trade]:
    """Trades can run ahead of an open order, whose price and fees must be those of what it counts."""
    if _quantity(trades) <= order.filled:
        return [trade for trade in trades if (trade.filled_after or 0) <= order.filled]
    within, total = [], ZERO
    for trade in sorted(trades, key=lambda trade: (trade.filled_after or 0, trade.time or 0)):
        total += trade.quantity or ZERO
        if max(total, trade.filled_after or ZERO) <= order.filled:
            within.append(trade)
    return within


def _added_up(order: Order, trades: Collection[Trade]) -> Order:
    """The snapshot and the trades can each be behind, so the larger total holds. Adding them could count one twice."""
    latest = max(order.updated or 0, *(trade.time or 0 for trade in trades))
    changes: dict[str, Any] = {"updated": latest or None}
    with localcontext(EXACT):
        total = _quantity(trades)
        if total > order.filled:
            changes |= dict.fromkeys(OF_THE_TOTAL) | {"filled": total}
            if order.fees is not None and order.fees_cover is None:
                changes["fees_cover"] = order.filled
        needs_value = total > order.filled or (total == order.filled and order.value is None)
        values = [trade.quantity * trade.price for trade in trades if trade.quantity and trade.price]
        if needs_value and len(values) == len(trades):
            changes["value"] = sum(values, ZERO)
    return replace(order, **changes)


def _fees(order: Order, trades: Collection[Trade]) -> dict[str, Any]:
    charged = [trade for trade in trades if trade.fee is not None and trade.fee_coin]
    fees, cover = _add({}, charged), _covered(ZERO, charged)
    if order.fees is not None:
        # The venue's own total replaces the trades that it includes, and later trades add to it.
        counted = order.filled if order.fees_cover is None else order.fees_cover
        charged = [trade for trade in charged if trade.filled_after and trade.filled_after > counted]
        if (reach := _covered(counted, charged)) >= cover:
            fees, cover = _add(dict(order.fees), charged), reach
    if not fees:
        return {}
    assumed = order.fee_coin_assumed or any(trade.fee_coin_assumed for trade in charged)
    return {"fees": fees, "fees_cover": cover, "fee_coin_assumed": assumed}


def _unrounded_value(order: Order, trades: Collection[Trade]) -> Decimal | None:
    """What the trades are worth, where the order's value is only its total times a rounded average price."""
    priced = [trade for trade in trades if trade.price]
    is_derived = order.average_price and order.value == order.average_price * order.filled
    if not (order.value and is_derived and _quantity(priced) == order.filled):
        return None
    value = sum(((trade.quantity or ZERO) * (trade.price or ZERO) for trade in priced), ZERO)
    return value if 0 < abs(value - order.value) < order.value * _ROUNDING else None


def _profit(order: Order, trades: Collection[Trade]) -> Decimal | None:
    stating = [trade for trade in trades if trade.realised_profit is not None]
    if not stating or _quantity(stating) < order.filled:
        return None
    return sum((trade.realised_profit or ZERO for trade in stating), ZERO)


def _liquidity(order: Order, trades: Collection[Trade]) -> str | None:
    stating = [trade for trade in trades if trade.liquidity]
    if len({trade.liquidity for trade in stating}) > 1:
        return "both"
    return stating[0].liquidity if _quantity(stating) >= order.filled else None


def _quantity(trades: Iterable[Trade]) -> Decimal:
    return sum((trade.quantity for trade in trades if trade.quantity), ZERO)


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
