"""Adds up ledger entries, for digests and reports alike. Amounts in different coins are never added together."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from msgspec import Struct

from alertbot.model.amounts import EXACT, ZERO
from alertbot.text.wording import money, signed
from alertbot.tracking.ledger import Entry

AMOUNT_DIGITS = 16


class Sum(Struct, frozen=True):
    by_coin: dict[str, Decimal]
    #: False if the venue left some part of it unstated.
    complete: bool

    def known(self, with_sign: bool = False) -> list[str]:
        items = self.by_coin.items()
        return [signed(value, coin) if with_sign else money(value, coin, AMOUNT_DIGITS) for coin, value in items]

    def parts(self, with_sign: bool = False) -> list[str]:
        """`12.5 USDT`, `0.01 BNB`, `some unknown`. Empty for a sum that is known to be nothing."""
        parts = self.known(with_sign)
        if not self.complete:
            parts.append("some unknown" if parts else "unknown")
        return parts


class Figures(Struct, frozen=True):
    #: The number of orders that traded.
    fills: int
    volume: Sum
    fees: Sum
    #: Realised, as the venue states it. Spot trades have none.
    profit: Sum


@dataclass
class _Column:
    by_coin: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))
    # By order, so that one order's gap is not closed by another's late figure.
    gaps: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))

    def add(self, amounts: dict[str, Decimal], order: str, gap: Decimal | int) -> None:
        for coin, amount in amounts.items():
            self.by_coin[coin] = EXACT.add(self.by_coin[coin], amount)
        if gap:
            self.gaps[order] = EXACT.add(self.gaps[order], gap)


class Tally:
    """The entries of one symbol in one market of one account."""

    def __init__(self) -> None:
        self.orders: set[str] = set()
        self.volume, self.fees, self.profit = _Column(), _Column(), _Column()

    def add(self, entry: Entry) -> None:
        order, inverse = entry.order_id, entry.market == "inverse"
        if entry.quantity or (entry.value and inverse):
            self.orders.add(order)
        quote = entry.quote or f"({entry.symbol} quote)"
        settled_in = (entry.base or f"({entry.symbol} base)") if inverse else quote
        self.volume.add({quote: entry.value}, order, EXACT.subtract(entry.quantity, entry.priced))
        self.fees.add(entry.fees, order, entry.fee_gaps)
        self.profit.add({settled_in: entry.profit}, order, entry.profit_gaps)


def figures_of(tallies: Iterable[Tally]) -> Figures:
    tallies = list(tallies)
    return Figures(
        fills=sum(len(tally.orders) for tally in tallies),
        volume=_sum([tally.volume for tally in tallies]),
        fees=_sum([tally.fees for tally in tallies]),
        profit=_sum([tally.profit for tally in tallies]),
    )


def _sum(columns: list[_Column]) -> Sum:
    totals: dict[str, Decimal] = {}
    for column in columns:
        for coin, amount in column.by_coin.items():
            totals[coin] = EXACT.add(totals.get(coin, ZERO), amount)
    complete = all(gap <= 0 for column in columns for gap in column.gaps.values())
    return Sum({coin: amount for coin, amount in sorted(totals.items()) if amount}, complete)
