"""What was traded in a period, summed from the ledger. Amounts in different coins are never added together."""

import sqlite3
import time
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, tzinfo
from decimal import Decimal, localcontext
from itertools import pairwise

from msgspec import Struct

from alertbot.control.accounts import MINUTE, unseen
from alertbot.control.status import SelfReport
from alertbot.orders.amounts import EXACT
from alertbot.orders.identity import StoredAccount
from alertbot.orders.ledger import Entry
from alertbot.rules.wording import clock, money, signed
from alertbot.store.pruning import KEEP_HISTORY
from alertbot.store.views import read_ledger

AMOUNT_DIGITS = 16


class Sum(Struct, frozen=True):
    by_coin: dict[str, Decimal]
    #: False if the venue left some part of it unstated.
    complete: bool

    def parts(self, with_sign: bool = False) -> list[str]:
        """`12.5 USDT`, `0.01 BNB`, `some unknown`. Empty for a sum that is known to be nothing."""
        items = self.by_coin.items()
        parts = [signed(value, coin) if with_sign else money(value, coin, AMOUNT_DIGITS) for coin, value in items]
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


class SymbolFigures(Struct, frozen=True):
    account: str
    symbol: str
    market: str
    figures: Figures


class Totals(Struct, frozen=True):
    start: float
    end: float
    figures: Figures
    symbols: list[SymbolFigures]
    #: The part of the period in which some account was watched. Both are None if there is none.
    counted_from: float | None
    counted_through: float | None
    #: What was not seen. With any, the figures are only what is known, and "no fills" must not be said.
    doubts: list[str]


class _Tally:
    def __init__(self) -> None:
        self._orders: set[tuple[str, ...]] = set()
        self._sums: dict[str, dict[str, Decimal]] = {
            name: defaultdict(Decimal) for name in ("volume", "fees", "profit")
        }
        # By order, so that one order's gap is not closed by another's late figure.
        self._gaps: dict[str, dict[tuple[str, ...], Decimal]] = {name: defaultdict(Decimal) for name in self._sums}

    def add(self, account: str, entry: Entry) -> None:
        order = (account, entry.market, entry.symbol, entry.order_id)
        if entry.quantity or (entry.value and entry.market == "inverse"):
            self._orders.add(order)
        quote = entry.quote or f"({entry.symbol} quote)"
        self._sums["volume"][quote] += entry.value
        for coin, fee in entry.fees.items():
            self._sums["fees"][coin] += fee
        if entry.profit:
            settled_in = (entry.base or f"({entry.symbol} base)") if entry.market == "inverse" else quote
            self._sums["profit"][settled_in] += entry.profit
        gaps: dict[str, Decimal | int]
        gaps = {"volume": entry.quantity - entry.priced, "fees": entry.fee_gaps, "profit": entry.profit_gaps}
        for name, gap in gaps.items():
            if gap:
                self._gaps[name][order] += gap

    def take(self, other: "_Tally") -> None:
        self._orders |= other._orders
        for name, sums in other._sums.items():
            for coin, amount in sums.items():
                self._sums[name][coin] += amount
            self._gaps[name] |= other._gaps[name]

    def figures(self) -> Figures:
        return Figures(len(self._orders), self._sum("volume"), self._sum("fees"), self._sum("profit"))

    def _sum(self, name: str) -> Sum:
        by_coin = {coin: amount for coin, amount in sorted(self._sums[name].items()) if amount}
        return Sum(by_coin, complete=all(gap <= 0 for gap in self._gaps[name].values()))


def midnight(day: date, zone: tzinfo) -> float:
    return datetime(day.year, day.month, day.day, tzinfo=zone).timestamp()


def totals_between(
    db: sqlite3.Connection, accounts: Mapping[str, StoredAccount | None], report: SelfReport, bounds: Sequence[float]
) -> list[Totals]:
    """One for each period from a bound to the next."""
    names = {account.id: name for name, account in accounts.items() if account}
    periods: list[dict[tuple[str, str, str], _Tally]] = [defaultdict(_Tally) for _ in bounds[1:]]
    with localcontext(EXACT):
        for account, moment, entry in read_ledger(db, bounds[0], bounds[-1]):
            if name := names.get(account):
                periods[bisect_right(bounds, moment) - 1][name, entry.symbol, entry.market].add(name, entry)
        spans = zip(pairwise(bounds), periods, strict=True)
        return [_totals(start, end, tallies, accounts, report) for (start, end), tallies in spans]


def _totals(
    start: float,
    end: float,
    tallies: Mapping[tuple[str, str, str], _Tally],
    accounts: Mapping[str, StoredAccount | None],
    report: SelfReport,
) -> Totals:
    whole, zone = _Tally(), report.zone
    for tally in tallies.values():
        whole.take(tally)
    doubts, counted = [], []
    for name, account in accounts.items():
        texts = [*_uncounted(account, start, zone), *unseen(account, end, report.watching, zone)]
        doubts += [f"{name}: {text}" for text in texts]
        if account and account.has_history:
            last_seen = max(link.seen_through or 0 for link in account.sight.links.values())
            counted.append((max(start, _first_counted(account)), min(end, last_seen)))
    counted = [(first, last) for first, last in counted if first <= last and first < end]
    return Totals(
        start=start,
        end=end,
        figures=whole.figures(),
        symbols=[SymbolFigures(*key, tallies[key].figures()) for key in sorted(tallies)],
        counted_from=min((first for first, _ in counted), default=None),
        counted_through=max((last for _, last in counted), default=None),
        doubts=doubts,
    )


def _first_counted(account: StoredAccount) -> float:
    return max(account.sight.started, account.ledger_since, time.time() - KEEP_HISTORY)


def _uncounted(account: StoredAccount | None, start: float, zone: tzinfo) -> Iterator[str]:
    if not (account and account.has_history):
        return
    first = _first_counted(account)
    if first > start:
        yield f"counted only from {clock(first, zone, MINUTE)}"
    for watched in account.sight.watched:
        # The parts of an account that were there from its start begin a moment apart.
        if watched.since > max(start, first + 60):
            part = " ".join(filter(None, watched.scope)) or "the whole account"
            yield f"{part} counted only from {clock(watched.since, zone, MINUTE)}"
