"""Sums up a period of trading."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from decimal import Decimal, localcontext

from alertbot.orders.amounts import EXACT, QUOTIENT, ZERO, printable
from alertbot.orders.ledger import Entry
from alertbot.orders.model import Order
from alertbot.rules.wording import PRICE_DIGITS, clock, describe_order, money, signed, span

LISTED_OPEN_ORDERS = 10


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
    entries: Iterable[Entry],
    open_orders: Sequence[Order],
    outages: Sequence[tuple[float, float]],
    doubts: Sequence[str],
    zone: tzinfo,
) -> tuple[int, list[str]]:
    """The number of orders that traded on one account, and the lines that tell of its period.

    `doubts` say what was not seen. With any, nothing is said that only a whole view could show.
    """
    symbols: dict[tuple[str, str], _Symbol] = {}
    with localcontext(EXACT):
        for entry in entries:
            if (key := (entry.symbol, entry.market)) not in symbols:
                symbols[key] = _Symbol(entry)
            symbols[key].add(entry)
        lines = [line for key in sorted(symbols) for line in symbols[key].lines()]
    if doubts:
        lines += doubts
        lines += [f"{count(len(open_orders), 'order')} open when last seen"] if open_orders else []
    else:
        lines = lines or ["No fills"]
        lines.append(count(len(open_orders), "open order").capitalize())
    lines += [f"  {describe_order(order)} · order {order.id}" for order in open_orders[:LISTED_OPEN_ORDERS]]
    if len(open_orders) > LISTED_OPEN_ORDERS:
        lines.append(f"  and {len(open_orders) - LISTED_OPEN_ORDERS} more")
    if outages or not doubts:
        lines.append(count(len(outages), "outage").capitalize())
    if outages:
        start, end = max(outages, key=lambda outage: outage[1] - outage[0])
        total = span(sum(end - start for start, end in outages))
        lines[-1] += f", {total} in all; the longest was {span(end - start)} from {clock(start, zone)}"
    return sum(len(symbol.orders) for symbol in symbols.values()), [printable(line) for line in lines]


def count(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'' if number == 1 else 's'}"
