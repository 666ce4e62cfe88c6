"""What was traded in a period, summed from the ledger."""

import sqlite3
import time
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, tzinfo
from itertools import pairwise

from msgspec import Struct

from alertbot.control.accounts import MINUTE, unseen
from alertbot.control.status import SelfReport
from alertbot.model.identity import StoredAccount
from alertbot.store.ledger import read_ledger
from alertbot.store.pruning import KEEP_HISTORY
from alertbot.text.tally import Figures, Tally, figures_of
from alertbot.text.wording import clock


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


def midnight(day: date, zone: tzinfo) -> float:
    return datetime(day.year, day.month, day.day, tzinfo=zone).timestamp()


def totals_between(
    db: sqlite3.Connection, accounts: Mapping[str, StoredAccount | None], report: SelfReport, bounds: Sequence[float]
) -> list[Totals]:
    """One for each period from a bound to the next."""
    names = {account.id: name for name, account in accounts.items() if account}
    periods: list[dict[tuple[str, str, str], Tally]] = [defaultdict(Tally) for _ in bounds[1:]]
    for account, moment, entry in read_ledger(db, bounds[0], bounds[-1]):
        if name := names.get(account):
            periods[bisect_right(bounds, moment) - 1][name, entry.symbol, entry.market].add(entry)
    spans = zip(pairwise(bounds), periods, strict=True)
    return [_totals(start, end, tallies, accounts, report) for (start, end), tallies in spans]


def _totals(
    start: float,
    end: float,
    tallies: Mapping[tuple[str, str, str], Tally],
    accounts: Mapping[str, StoredAccount | None],
    report: SelfReport,
) -> Totals:
    zone = report.zone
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
        figures=figures_of(tallies.values()),
        symbols=[SymbolFigures(*key, figures_of([tallies[key]])) for key in sorted(tallies)],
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
