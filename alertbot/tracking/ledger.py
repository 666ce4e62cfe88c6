"""What each change adds to an account's totals."""

from decimal import Decimal, localcontext

from msgspec import Struct

from alertbot.model.amounts import EXACT, QUOTIENT, ZERO
from alertbot.model.money import Funding
from alertbot.model.order import Change, Order
from alertbot.tracking.tracker import Record


class Entry(Struct, omit_defaults=True, gc=False):
    """What one change added to an order's totals. The store keeps it as JSON."""

    order_id: str
    symbol: str
    market: str
    side: str
    base: str | None
    quote: str | None
    # In the base currency, and the part of it whose value is known.
    quantity: Decimal
    priced: Decimal
    value: Decimal
    fees: dict[str, Decimal]
    profit: Decimal
    # +1 when the order's fee becomes incomplete, and -1 when it is made whole.
    fee_gaps: int = 0
    # The same for its realised profit.
    profit_gaps: int = 0
    # Of orders whose profit is known only with fees and funding taken off. It is no part of `profit`.
    profit_after_fees: Decimal = ZERO
    # The part of `fees` that has been taken off a profit after fees already.
    fees_in_profit: dict[str, Decimal] | None = None
    # Positive when received. A payment is an entry of its own, with no order.
    funding: dict[str, Decimal] | None = None
    # A spot sale's gain on the average cost, and the quantity for which that is known.
    gain: Decimal = ZERO
    gain_on: Decimal = ZERO
    # +1 when the order's size stops adding up, and so is left out, and -1 when it is known again.
    size_gaps: int = 0


def entry_for(change: Change, record: Record) -> Entry | None:
    before, order = change.before, change.order
    booked, stated = record.booked or _totals(before), _totals(order)
    # A figure that a snapshot leaves out has not fallen to zero.
    is_valued = order.value is not None and not order.doubted
    known = (bool(stated[0]), is_valued, is_valued, order.realised_profit is not None)
    totals = tuple(new if is_known else old for new, old, is_known in zip(stated, booked, known, strict=True))
    record.booked = None if totals == stated else totals
    with localcontext(EXACT):
        added = [now - then for now, then in zip(totals, booked, strict=True)]
        after_fees = _only_after_fees(order) - _only_after_fees(before)
        fees = _less(order.fees, before.fees if before else None)
        fees_in_profit = _less(_fees_in_profit(order), _fees_in_profit(before)) or None
    gaps = (not order.fees_complete) - (before is not None and not before.fees_complete)
    profit_gaps = _lacks_profit(order) - (before is not None and _lacks_profit(before))
    size_gaps = order.doubted - (before is not None and before.doubted)
    if not (any(added) or after_fees or any(fees.values()) or gaps or profit_gaps or size_gaps):
        return None
    names = (order.id, order.symbol, order.market, order.side, order.base, order.quote)
    quantity, priced, value, profit = added
    return Entry(
        *names,
        quantity,
        priced,
        value,
        fees,
        profit,
        gaps,
        profit_gaps,
        after_fees,
        fees_in_profit,
        size_gaps=size_gaps,
    )


def whole_entry(order: Order) -> Entry:
    """All that the order has done so far."""
    names = (order.id, order.symbol, order.market, order.side, order.base, order.quote)
    quantity, priced, value, profit = _totals(order)
    gaps = (int(not order.fees_complete), int(_lacks_profit(order)))
    after_fees = (_only_after_fees(order), _fees_in_profit(order))
    return Entry(
        *names, quantity, priced, value, order.fees or {}, profit, *gaps, *after_fees, size_gaps=int(order.doubted)
    )


def funding_entry(payment: Funding) -> Entry:
    names = ("", payment.symbol, payment.market, "", None, None)
    return Entry(*names, ZERO, ZERO, ZERO, {}, ZERO, funding={payment.coin: payment.amount})


def gain_entry(sale: Order, gain: Decimal, quantity: Decimal) -> Entry:
    names = (sale.id, sale.symbol, sale.market, sale.side, sale.base, sale.quote)
    return Entry(*names, ZERO, ZERO, ZERO, {}, ZERO, gain=gain, gain_on=quantity)


def order_of(entries: list[Entry]) -> Order:
    """As much of an order as its entries tell."""
    last = entries[-1]
    fees: dict[str, Decimal] = {}
    with localcontext(EXACT):
        amounts = [(each.quantity, each.priced, each.value, each.profit, each.profit_after_fees) for each in entries]
        quantity, priced, value, profit, after_fees = (sum(column, ZERO) for column in zip(*amounts, strict=True))
        for entry in entries:
            for coin, fee in entry.fees.items():
                fees[coin] = fees.get(coin, ZERO) + fee
    knows_profit = last.market != "spot" and sum(each.profit_gaps for each in entries) <= 0
    is_after_fees = last.fees_in_profit is not None
    is_priced = bool(quantity) and priced == quantity
    return Order(
        id=last.order_id,
        symbol=last.symbol,
        market=last.market,
        side=last.side,
        base=last.base,
        quote=last.quote,
        status="unknown",
        filled=value if last.market == "inverse" else quantity,
        value=value if is_priced else None,
        average_price=QUOTIENT.divide(value, quantity) if is_priced else None,
        fees=fees,
        fees_cover=ZERO if sum(each.fee_gaps for each in entries) > 0 else None,
        realised_profit=profit if knows_profit and not is_after_fees else None,
        profit_after_fees=after_fees if knows_profit and is_after_fees else None,
    )


def _less(fees: dict[str, Decimal] | None, earlier: dict[str, Decimal] | None) -> dict[str, Decimal]:
    added = dict(fees) if fees else {}
    if earlier:
        for coin, fee in earlier.items():
            added[coin] = added.get(coin, ZERO) - fee
    return added


def _fees_in_profit(order: Order | None) -> dict[str, Decimal] | None:
    is_after_fees = order is not None and order.realised_profit is None and order.profit_after_fees is not None
    return order.fees if order and is_after_fees else None


def _lacks_profit(order: Order) -> bool:
    may_have_closed = bool(order.filled) and order.market in ("linear", "inverse", "option") and order.effect != "open"
    return may_have_closed and order.result is None


def _only_after_fees(order: Order | None) -> Decimal:
    if order is None or order.realised_profit is not None:
        return ZERO
    return order.profit_after_fees or ZERO


def _totals(order: Order | None) -> tuple[Decimal, Decimal, Decimal, Decimal]:
    if order is None:
        return ZERO, ZERO, ZERO, ZERO
    if order.doubted:
        return ZERO, ZERO, ZERO, order.realised_profit or ZERO
    quantity = order.filled
    if order.market == "inverse":
        quantity = QUOTIENT.divide(order.filled, order.average_price) if order.average_price else ZERO
    return quantity, quantity if order.value else ZERO, order.value or ZERO, order.realised_profit or ZERO
