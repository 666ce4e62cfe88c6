"""Sums up a period of trading."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from decimal import Decimal, localcontext

from alertbot.model.alert import Table
from alertbot.model.amounts import EXACT, QUOTIENT, ZERO, printable
from alertbot.model.equity import Equity
from alertbot.model.order import Order
from alertbot.model.round_trip import RoundTrip
from alertbot.text.results import equity_line, result_parts, trip_lines
from alertbot.text.tally import PAYS_FUNDING, Figures, Tally, figures_of
from alertbot.text.wording import PRICE_DIGITS, clock, count, describe_order, money, span, symbol_name
from alertbot.tracking.ledger import Entry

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
    tally: Tally = field(default_factory=Tally)
    sides: dict[str, _Side] = field(default_factory=lambda: defaultdict(_Side))

    def add(self, entry: Entry) -> None:
        self.tally.add(entry)
        if not self.sample.order_id:
            self.sample = entry  # A funding payment names no coins.
        side = self.sides[entry.side]
        side.quantity += entry.quantity
        side.priced += entry.priced
        side.value += entry.value

    @property
    def title(self) -> str:
        return f"{symbol_name(self.sample)} {self.sample.market}"

    def lines(self) -> Iterator[str]:
        figures = figures_of([self.tally])
        volume, fees, _ = _sums(figures)
        yield f"{self.title}: {count(figures.fills, 'fill')}, volume {volume}"
        for name, verb in (("buy", "bought"), ("sell", "sold")):
            if traded := self._traded(name):
                yield f"  {verb} {traded}"
        yield f"  fees {fees}"
        yield from (f"  {part}" for part in result_parts(figures))

    def cells(self) -> tuple[str, ...]:
        figures = figures_of([self.tally])
        return self.title, str(figures.fills), self._traded("buy"), self._traded("sell"), *_sums(figures)

    def _traded(self, name: str) -> str:
        sample, side = self.sample, self.sides.get(name)
        if not side or not side.quantity:
            return ""
        average = side.priced and money(QUOTIENT.divide(side.value, side.priced), sample.quote, PRICE_DIGITS)
        return f"{money(side.quantity, sample.base, 16)} at {average or 'an unknown price'}"


@dataclass(frozen=True)
class Summary:
    symbols: list[_Symbol]
    #: The account's results, its open orders, outages and what was not seen.
    notes: list[str]

    @property
    def fills(self) -> int:
        return figures_of(symbol.tally for symbol in self.symbols).fills


@dataclass(frozen=True)
class Standing:
    """What is known of an account's period besides its entries."""

    round_trips: Iterable[RoundTrip] = ()
    #: At the start and at the end.
    equity: tuple[Equity, Equity] | None = None
    #: Of a market.
    knows_funding: Callable[[str], bool] = lambda market: True


def summarise(
    entries: Iterable[Entry],
    open_orders: Sequence[Order],
    outages: Sequence[tuple[float, float]],
    doubts: Sequence[str],
    zone: tzinfo,
    standing: Standing | None = None,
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
    lines = list(_results(symbols.values(), standing or Standing(), zone))
    if doubts:
        lines += doubts
        lines += [f"{count(len(open_orders), 'order')} open when last seen"] if open_orders else []
    else:
        lines += [] if symbols else ["No fills"]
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


def _results(symbols: Collection[_Symbol], standing: Standing, zone: tzinfo) -> Iterator[str]:
    for symbol in symbols:
        market = symbol.sample.market
        symbol.tally.lacks_funding = market in PAYS_FUNDING and not standing.knows_funding(market)
    trips = Tally()
    for trip in standing.round_trips:
        trips.add_round_trip(trip)
    figures = figures_of([trips, *(symbol.tally for symbol in symbols)])
    if figures.has_net or figures.spot_gain.by_coin:
        yield f"In all: {' · '.join(result_parts(figures))}"
    yield from trip_lines(figures.round_trips)
    if standing.equity:
        yield f"Equity {equity_line(*standing.equity, zone)}"


def digest_text(period: str, accounts: Mapping[str, Summary]) -> str:
    lines = [period]
    for name, summary in accounts.items():
        traded = [printable(line) for symbol in summary.symbols for line in symbol.lines()]
        lines += ["", f"Account {name}", *traded, *summary.notes]
    return "\n".join(lines)


def digest_table(period: str, accounts: Mapping[str, Summary]) -> Table | None:
    """The same as `digest_text`, with totals for each coin. None if nothing has traded."""
    symbols = [symbol for summary in accounts.values() for symbol in summary.symbols]
    if not symbols:
        return None
    rows = [(name, *symbol.cells()) for name, summary in accounts.items() for symbol in summary.symbols]
    whole = figures_of(symbol.tally for symbol in symbols)
    total = ("Total", "", str(whole.fills), "", "", *_sums(whole))
    notes = [line for name, summary in accounts.items() for line in (f"Account {name}", *summary.notes, "")]
    return Table(period, _COLUMNS, [tuple(map(printable, row)) for row in rows], [tuple(map(printable, total))], notes)


def _sums(figures: Figures) -> tuple[str, str, str]:
    """Volume, fees and realised profit as text."""
    volume = " + ".join(figures.volume.known()) or "0"
    if not figures.volume.complete:
        volume = f"at least {volume}"
    return volume, " + ".join(figures.fees.parts()) or "0", ", ".join(figures.realised())
