"""Sums up a period of trading."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from decimal import Decimal, localcontext

from msgspec import Struct

from alertbot.orders.amounts import EXACT, QUOTIENT, ZERO, printable
from alertbot.orders.model import Change, Order
from alertbot.orders.tracker import Record
from alertbot.rules.wording import PRICE_DIGITS, clock, describe_order, money, signed, span

LISTED_OPEN_ORDERS = 10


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


def entry_for(change: Change, record: Record) -> Entry | None:
    before, order = change.before, change.order
    booked, stated = record.booked or _totals(before), _totals(order)
    # A figure that a snapshot leaves out has not fallen to zero.
    known = (bool(stated[0]), order.value is not None, order.value is not None, order.realised_profit is not None)
    totals = tuple(new if is_known else old for new, old, is_known in zip(stated, booked, known, strict=True))
    record.booked = None if totals == stated else totals
    with localcontext(EXACT):
        added = [now - then for now, then in zip(totals, booked, strict=True)]
        fees = dict(order.fees or {})
        for coin, fee in ((before and before.fees) or {}).items():
            fees[coin] = fees.get(coin, ZERO) - fee
    gaps = (not order.fees_complete) - (before is not None and not before.fees_complete)
    if not (any(added) or any(fees.values()) or gaps):
        return None
    names = (order.id, order.symbol, order.market, order.side, order.base, order.quote)
    return Entry(*names, added[0], added[1], added[2], fees, added[3], gaps)


def _totals(order: Order | None) -> tuple[Decimal, Decimal, Decimal, Decimal]:
    if order is None:
        return ZERO, ZERO, ZERO, ZERO
    quantity = order.filled
    if order.market == "inverse":
        quantity = QUOTIENT.divide(order.filled, order.average_price) if order.average_price else ZERO
    return quantity, quantity if order.value else ZERO, order.value or ZERO, order.realised_profit or ZERO


@dataclass
class _Side:
    quantity: Decimal = ZERO
    priced: Decimal = ZERO
    value: Decimal = ZERO


@dataclass
class _Symbol:
    sample: Entry
    orders: set[str] = field(default_factory=set)
    sides: dict[str, _Side] = field(default_factory=lambda: defaultdict(_Side))
    fees: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    profit: Decimal = ZERO
    fee_gaps: int = 0

    def add(self, entry: Entry) -> None:
        if entry.quantity:
            self.orders.add(entry.order_id)
        side = self.sides[entry.side]
        side.quantity += entry.quantity
        side.priced += entry.priced
        side.value += entry.value
        self.profit += entry.profit
        self.fee_gaps += entry.fee_gaps
        for coin, fee in entry.fees.items():
            self.fees[coin] += fee

    def lines(self) -> Iterator[str]:
        sample, sides = self.sample, self.sides.values()
        least = "at least " if any(side.priced < side.quantity for side in sides) else ""
        volume = money(sum((side.value for side in sides), ZERO), sample.quote, 16)
        yield f"{sample.symbol} {sample.market}: {count(len(self.orders), 'fill')}, volume {least}{volume}"
        for name, verb in (("buy", "bought"), ("sell", "sold")):
            if (side := self.sides.get(name)) and side.quantity:
                average = side.priced and money(QUOTIENT.divide(side.value, side.priced), sample.quote, PRICE_DIGITS)
                yield f"  {verb} {money(side.quantity, sample.base, 16)} at {average or 'an unknown price'}"
        fees = [money(fee, coin) for coin, fee in sorted(self.fees.items()) if fee]
        yield f"  fees {' + '.join(fees + ['some unknown'] * (self.fee_gaps > 0)) or '0'}"
        if self.profit:
            yield f"  realised {signed(self.profit, sample.base if sample.market == 'inverse' else sample.quote)}"


def summarise(
    entries: Iterable[Entry], open_orders: Sequence[Order], outages: Sequence[tuple[float, float]], zone: tzinfo
) -> tuple[int, list[str]]:
    """The number of orders that traded on one account, and the lines that tell of its period."""
    symbols: dict[tuple[str, str], _Symbol] = {}
    with localcontext(EXACT):
        for entry in entries:
            if (key := (entry.symbol, entry.market)) not in symbols:
                symbols[key] = _Symbol(entry)
            symbols[key].add(entry)
        lines = [line for key in sorted(symbols) for line in symbols[key].lines()] or ["No fills"]
    lines.append(count(len(open_orders), "open order").capitalize())
    lines += [f"  {describe_order(order)} · order {order.id}" for order in open_orders[:LISTED_OPEN_ORDERS]]
    if len(open_orders) > LISTED_OPEN_ORDERS:
        lines.append(f"  and {len(open_orders) - LISTED_OPEN_ORDERS} more")
    lines.append(count(len(outages), "outage").capitalize())
    if outages:
        start, end = max(outages, key=lambda outage: outage[1] - outage[0])
        total = span(sum(end - start for start, end in outages))
        lines[-1] += f", {total} in all; the longest was {span(end - start)} from {clock(start, zone)}"
    return sum(len(symbol.orders) for symbol in symbols.values()), [printable(line) for line in lines]


def count(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'' if number == 1 else 's'}"
