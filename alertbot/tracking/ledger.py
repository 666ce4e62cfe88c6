"""What each change adds to an account's totals."""

from decimal import Decimal, localcontext

from msgspec import Struct

from alertbot.model.amounts import EXACT, QUOTIENT, ZERO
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


def entry_for(change: Change, record: Record) -> Entry | None:
    before, order = change.before, change.order
    booked, stated = record.booked or _totals(before), _totals(order)
    # A figure that a snapshot leaves out has not fallen to zero.
    known = (bool(stated[0]), order.value is not None, order.value is not None, order.realised_profit is not None)
    totals = tuple(new if is_known else old for new, old, is_known in zip(stated, booked, known, strict=True))
    record.booked = None if totals == stated else totals
    with localcontext(EXACT):
        added = [now - then for now, then in zip(totals, booked, strict=True)]
        after_fees = _only_after_fees(order) - _only_after_fees(before)
        fees = dict(order.fees or {})
        for coin, fee in ((before and before.fees) or {}).items():
            fees[coin] = fees.get(coin, ZERO) - fee
    gaps = (not order.fees_complete) - (before is not None and not before.fees_complete)
    profit_gaps = _lacks_profit(order) - (before is not None and _lacks_profit(before))
    if not (any(added) or after_fees or any(fees.values()) or gaps or profit_gaps):
        return None
    names = (order.id, order.symbol, order.market, order.side, order.base, order.quote)
    return Entry(*names, added[0], added[1], added[2], fees, added[3], gaps, profit_gaps, after_fees)


def whole_entry(order: Order) -> Entry:
    """All that the order has done so far."""
    names = (order.id, order.symbol, order.market, order.side, order.base, order.quote)
    quantity, priced, value, profit = _totals(order)
    gaps = (int(not order.fees_complete), int(_lacks_profit(order)))
    return Entry(*names, quantity, priced, value, order.fees or {}, profit, *gaps, _only_after_fees(order))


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
    quantity = order.filled
    if order.market == "inverse":
        quantity = QUOTIENT.divide(order.filled, order.average_price) if order.average_price else ZERO
    return quantity, quantity if order.value else ZERO, order.value or ZERO, order.realised_profit or ZERO
