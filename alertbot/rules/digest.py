"""Sums up a period of trading."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from decimal import Decimal, localcontext

from alertbot.orders.alert import Table
from alertbot.orders.amounts import EXACT, QUOTIENT, ZERO, printable
from alertbot.orders.ledger import Entry
from alertbot.orders.model import Order
from alertbot.rules.wording import PRICE_DIGITS, clock, describe_order, money, signed, span

LISTED_OPEN_ORDERS = 10
_COLUMNS = ("Account", "Market", "Fills", "Bought", "Sold", "Volume", "Fees", "Realised")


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
    profit_gaps: int = 0

    def add(self, entry: Entry) -> None:
        if entry.quantity:
            self.orders.add(entry.order_id)
        side = self.sides[entry.side]
        side.quantity += entry.quantity
        side.priced += entry.priced
        side.value += entry.value
        self.profit += entry.profit
        self.fee_gaps += entry.fee_gaps
        self.profit_gaps += entry.profit_gaps
        for coin, fee in entry.fees.items():
            self.fees[coin] += fee

    @property
    def settle(self) -> str | None:
        return self.sample.base if self.sample.market == "inverse" else self.sample.quote

    @property
    def title(self) -> str:
        return f"{self.sample.symbol} {self.sample.market}"

    def lines(self) -> Iterator[str]:
        yield f"{self.title}: {count(len(self.orders), 'fill')}, volume {_volume([self])}"
        for name, verb in (("buy", "bought"), ("sell", "sold")):
            if traded := self._traded(name):
                yield f"  {verb} {traded}"
        yield f"  fees {_fees([self])}"
        if profit := _profit([self]):
            yield f"  realised {profit}"

    def cells(self) -> tuple[str, ...]:
        sums = _volume([self]), _fees([self]), _profit([self])
        return self.title, str(len(self.orders)), self._traded("buy"), self._traded("sell"), *sums

    def _traded(self, name: str) -> str:
        sample, side = self.sample, self.sides.get(name)
        if not side or not side.quantity:
            return ""
        average = side.priced and money(QUOTIENT.divide(side.value, side.priced), sample.quote, PRICE_DIGITS)
        return f"{money(side.quantity, sample.base, 16)} at {average or 'an unknown price'}"


@dataclass(frozen=True)
class Summary:
    symbols: list[_Symbol]
    #: Open orders, outages and what was not seen.
    notes: list[str]

    @property
    def fills(self) -> int:
        return _fills(self.symbols)


def summarise(
    entries: Iterable[Entry],
    open_orders: Sequence[Order],
    outages: Sequence[tuple[float, float]],
    doubts: Sequence[str],
    zone: tzinfo,
) -> Summary:
    """One account's period.

    `doubts` say what was not seen. With any, nothing is said that only a whole view could show.
    """
    symbols: dict[tuple[str, str], _Symbol] = {}
    with localcontext(EXACT):
        for entry in entries:
            if (key := (entry.symbol, entry.market)) not in symbols:
                symbols[key] = _Symbol(entry)
            symbols[key].add(entry)
    if doubts:
        lines = list(doubts)
        lines += [f"{count(len(open_orders), 'order')} open when last seen"] if open_orders else []
    else:
        lines = [] if symbols else ["No fills"]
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
    return Summary([symbols[key] for key in sorted(symbols)], [printable(line) for line in lines])


def digest_text(period: str, accounts: Mapping[str, Summary]) -> str:
    lines = [period]
    for name, summary in accounts.items():
        with localcontext(EXACT):
            traded = [printable(line) for symbol in summary.symbols for line in symbol.lines()]
        lines += ["", f"Account {name}", *traded, *summary.notes]
    return "\n".join(lines)


def digest_table(period: str, accounts: Mapping[str, Summary]) -> Table | None:
    """The same as `digest_text`, with totals for each coin. None if nothing has traded."""
    symbols = [symbol for summary in accounts.values() for symbol in summary.symbols]
    if not symbols:
        return None
    with localcontext(EXACT):
        rows = [(name, *symbol.cells()) for name, summary in accounts.items() for symbol in summary.symbols]
        total = ("Total", "", str(_fills(symbols)), "", "", _volume(symbols), _fees(symbols), _profit(symbols))
    notes = [line for name, summary in accounts.items() for line in (f"Account {name}", *summary.notes, "")]
    return Table(period, _COLUMNS, [tuple(map(printable, row)) for row in rows], [tuple(map(printable, total))], notes)


def _fills(symbols: Sequence[_Symbol]) -> int:
    return sum(len(symbol.orders) for symbol in symbols)


def _volume(symbols: Sequence[_Symbol]) -> str:
    sides = [(symbol.sample.quote, side) for symbol in symbols for side in symbol.sides.values()]
    least = "at least " if any(side.priced < side.quantity for _, side in sides) else ""
    return least + " + ".join(money(value, coin, 16) for coin, value in _by_coin((c, s.value) for c, s in sides))


def _fees(symbols: Sequence[_Symbol]) -> str:
    paid = _by_coin(pair for symbol in symbols for pair in symbol.fees.items())
    parts = [money(fee, coin) for coin, fee in paid if fee]
    if any(symbol.fee_gaps > 0 for symbol in symbols):
        parts.append("some unknown")
    return " + ".join(parts) or "0"


def _profit(symbols: Sequence[_Symbol]) -> str:
    realised = _by_coin((symbol.settle, symbol.profit) for symbol in symbols if symbol.profit)
    known = ", ".join(signed(profit, coin) for coin, profit in realised)
    if any(symbol.profit_gaps > 0 for symbol in symbols):
        return f"{known} + some unknown" if known else "unknown"
    return known


def _by_coin(amounts: Iterable[tuple[str | None, Decimal]]) -> list[tuple[str, Decimal]]:
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for coin, amount in amounts:
        totals[coin or ""] += amount
    return sorted(totals.items())


def count(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'' if number == 1 else 's'}"
