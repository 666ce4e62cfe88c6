"""What was traded in a period, summed from the ledger."""

import sqlite3
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import tzinfo
from itertools import pairwise

from msgspec import Struct

from alertbot.control.accounts import MINUTE, unseen
from alertbot.control.status import SelfReport
from alertbot.model.equity import Equity
from alertbot.model.identity import StoredAccount
from alertbot.store.accounts import read_accounts
from alertbot.store.day_sums import tallies_between
from alertbot.store.equity import equity_between
from alertbot.store.ledger import knows_funding
from alertbot.store.pruning import books_kept_since
from alertbot.text.results import equity_line, trip_lines
from alertbot.text.tally import PAYS_FUNDING, Figures, Tally, figures_of
from alertbot.text.wording import clock


class AccountEquity(Struct, frozen=True):
    """The readings nearest to a period's start and end."""

    account: str
    first: Equity
    last: Equity


class SymbolFigures(Struct, frozen=True):
    account: str
    symbol: str
    market: str
    figures: Figures
    base: str | None = None
    quote: str | None = None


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
    #: Only of accounts whose balances have been read.
    equity: list[AccountEquity] = []
    #: The accounts that traded in the period and are no longer in the rules file. They are not counted.
    left_out: list[str] = []


class Accountant:
    """Sums up these accounts, and of them only `symbols` if any are given."""

    def __init__(
        self,
        db: sqlite3.Connection,
        accounts: Mapping[str, StoredAccount | None],
        report: SelfReport,
        symbols: Collection[str] | None = None,
    ) -> None:
        self._db = db
        self._accounts = accounts
        self._report = report
        self._symbols = symbols
        self._stored = {account.id: (name, account) for name, account in accounts.items() if account}
        self._removed = {
            account.id: account.name or account.id
            for account in read_accounts(db).values()
            if report.accounts and not any(map(account.is_named, report.accounts))
        }
        self._kept_since = books_kept_since(db)

    def totals(self, bounds: Sequence[float]) -> list[Totals]:
        """One for each period from a bound to the next."""
        return [self._period(start, end) for start, end in pairwise(bounds)]

    def _period(self, start: float, end: float) -> Totals:
        tallies: dict[tuple[str, str, str], Tally] = {}
        left_out = set()
        for (account_id, symbol, market), tally in tallies_between(self._db, start, end).items():
            if self._symbols is not None and symbol not in self._symbols:
                continue
            if account_id in self._stored:
                name, account = self._stored[account_id]
                tally.lacks_funding = market in PAYS_FUNDING and not self._knows_funding(account, market, start, end)
                tallies[name, symbol, market] = tally
            elif account_id in self._removed and len(self._accounts) == len(self._report.accounts):
                left_out.add(self._removed[account_id])
        counted = list(self._counted(start, end))
        return Totals(
            start=start,
            end=end,
            figures=figures_of(tallies.values()),
            symbols=[
                SymbolFigures(*key, figures_of([each]), each.base, each.quote) for key, each in sorted(tallies.items())
            ],
            counted_from=min((first for first, _ in counted), default=None),
            counted_through=max((last for _, last in counted), default=None),
            doubts=list(self._doubts(start, end)),
            equity=list(self._equity(start, end)) if self._symbols is None else [],
            left_out=sorted(left_out),
        )

    def _knows_funding(self, account: StoredAccount, market: str, start: float, end: float) -> bool:
        since = max(start, account.sight.started)
        return knows_funding(self._db, account.id, market, since, min(end, _last_seen(account)))

    def _equity(self, start: float, end: float) -> Iterator[AccountEquity]:
        for name, account in self._stored.values():
            if readings := equity_between(self._db, account.id, start, end):
                yield AccountEquity(name, *readings)

    def _counted(self, start: float, end: float) -> Iterator[tuple[float, float]]:
        for _, account in self._stored.values():
            first, last = max(start, self._first_counted(account)), min(end, _last_seen(account))
            if account.has_history and first <= last and first < end:
                yield first, last

    def _doubts(self, start: float, end: float) -> Iterator[str]:
        zone = self._report.zone
        for name, account in self._accounts.items():
            texts = [*self._uncounted(account, start, zone), *unseen(account, end, self._report.watching, zone)]
            yield from (f"{name}: {text}" for text in texts)

    def _first_counted(self, account: StoredAccount) -> float:
        return max(account.sight.started, account.ledger_since, self._kept_since)

    def _uncounted(self, account: StoredAccount | None, start: float, zone: tzinfo) -> Iterator[str]:
        if not (account and account.has_history):
            return
        first = self._first_counted(account)
        if first > start:
            yield f"counted only from {clock(first, zone, MINUTE)}"
        for watched in account.sight.watched:
            # The parts of an account that were there from its start begin a moment apart.
            if watched.since > max(start, first + 60):
                part = " ".join(filter(None, watched.scope)) or "the whole account"
                yield f"{part} counted only from {clock(watched.since, zone, MINUTE)}"


def closing_lines(totals: Totals, zone: tzinfo) -> Iterator[str]:
    """What follows the sums, in chat and on the command line."""
    yield from trip_lines(totals.figures.round_trips)
    for each in totals.equity:
        yield f"Equity of {each.account}: {equity_line(each.first, each.last, zone)}"
    if totals.left_out:
        yield left_out_note(totals.left_out)


def left_out_note(names: Collection[str]) -> str:
    return f"Not counted, since no longer in the rules file: {', '.join(sorted(names))}"


def _last_seen(account: StoredAccount) -> float:
    return max((link.seen_through or 0 for link in account.sight.links.values()), default=0)
