"""Every question and action that a user has, answered from the state folder."""

import math
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime, timedelta, tzinfo
from pathlib import Path
from typing import Any, Protocol, TypeVar

import msgspec

from alertbot.control.accounts import BadRequest, chosen_accounts, spelling, unseen
from alertbot.control.balances import Wallet, wallets_in
from alertbot.control.history import PastAlert
from alertbot.control.orders import OpenOrders, open_orders
from alertbot.control.positions import Holdings, holdings_in
from alertbot.control.selection import Selection, select
from alertbot.control.status import SelfReport, Status, status_of
from alertbot.control.totals import Accountant, Totals
from alertbot.control.trades import TradeRow, TripRow, account_names, trade_row, trip_row
from alertbot.settings import keyword
from alertbot.store.database import open_for_operator
from alertbot.store.day_sums import midnight
from alertbot.store.folder import DATABASE, StateError, in_use, knock, runs_from_memory
from alertbot.store.history import past_alerts
from alertbot.store.incidents import Incident, open_about, open_incidents
from alertbot.store.mutes import Mute, active_mutes, add_mute, lift_mute
from alertbot.store.outbox import Outbox
from alertbot.store.round_trips import read_round_trips
from alertbot.store.status import read_status
from alertbot.store.trades import Wanted, read_trades
from alertbot.store.views import known_symbols, spot_pair
from alertbot.text.wording import is_numbered

LOOK_EVERY = 0.1
EVERYTHING = Selection()
Result = TypeVar("Result")
_OUT_OF_REACH = (
    "nothing was changed: the service cannot save its state and works from memory, where this command cannot reach it. "
    "Press Acknowledge under the Telegram message, send /ack or /mute in a chat with 'commands: true', or acknowledge "
    "in Pushover. Or mend the cause, which the service's log names, and try again"
)
_NOT_LISTED = "the service works from memory, so the alerts and mutes listed here may be out of date; /status has them"


class OwnService(Protocol):
    """The running service, as a desk inside it can ask it."""

    def latest(self) -> dict[str, Any]: ...

    def read_now(self, wait: float) -> None: ...

    @property
    def queues_in_memory(self) -> bool: ...

    def on_queues(self, job: Callable[[sqlite3.Connection], Result]) -> Result: ...


class Desk:
    """Each call blocks, and opens a connection of its own. Inside the service, make it in a thread.

    The service passes itself, so that its answers do not depend on a file that it may be unable to write.
    """

    def __init__(self, folder: Path, service: OwnService | None = None) -> None:
        self._folder = folder
        self._service = service

    def zone(self) -> tzinfo:
        return self._report().zone

    def status(self) -> Status:
        if self._service and self._service.queues_in_memory:
            return self._service.on_queues(lambda db: status_of(db, self._folder, self._report()))
        report = self._report()
        if self._is_out_of_reach():
            report = msgspec.structs.replace(report, problems=[*report.problems, _NOT_LISTED])
        with self._reading() as db:
            return status_of(db, self._folder, report)

    def doubts(self) -> dict[str, list[str]]:
        """For each account, what of it has not been seen up to now."""
        report, now = self._report(), time.time()
        with self._reading() as db:
            accounts = chosen_accounts(db, report.accounts, None)
        return {name: list(unseen(account, now, report.watching, report.zone)) for name, account in accounts.items()}

    def select(self, words: str) -> Selection:
        """Reads an account's name, a symbol or a coin, or an account and one of those. Raises BadRequest."""
        if not words.strip():
            return EVERYTHING
        report = self._report()
        with self._reading() as db:
            accounts = chosen_accounts(db, report.accounts, None)
            symbols = {name: known_symbols(db, each.id) if each else set() for name, each in accounts.items()}
            numbered = {symbol for used in symbols.values() for symbol in used if is_numbered(symbol)}
            pairs = {symbol: pair for symbol in numbered if (pair := spot_pair(db, symbol))}
        for holdings in holdings_in(report, report.accounts):
            symbols[holdings.account].update(position.symbol for position in holdings.positions)
        return select(words, symbols, pairs)

    def open_orders(
        self, page: int = 1, size: int | None = None, of: Selection = EVERYTHING, by_price: bool = False
    ) -> OpenOrders:
        """The last changed first. Without `size`, all on one page. A page past the end gives the last."""
        report = self._report()
        with self._reading() as db:
            accounts = chosen_accounts(db, report.accounts, of.account)
            return open_orders(db, accounts, report, page, size, of.symbols, by_price)

    def positions(self, wait: float = 0, account: str | None = None) -> list[Holdings]:
        """Asks the service to read them, and waits up to `wait` seconds for that. Then gives the latest readings."""
        names = self._have_read(account, wait)
        return holdings_in(self._report(), names)

    def balances(self, wait: float | None = 0, account: str | None = None) -> list[Wallet]:
        """As `positions`. Without `wait`, the service is not asked."""
        names = self._have_read(account, wait)
        return wallets_in(self._report(), names)

    def trades(
        self, start: float = 0, end: float = math.inf, of: Selection = EVERYTHING, newest: int | None = None
    ) -> Iterator[TradeRow]:
        """Oldest first and one at a time, however many there are. With `newest`, so many and the newest first."""
        with self._reading() as db:
            names = account_names(db, self._report(), of.account)
            for trade in read_trades(db, Wanted(names, start, end, of.symbols, newest)):
                yield trade_row(names[trade.account], trade)

    def round_trips(
        self, start: float = 0, end: float = math.inf, of: Selection = EVERYTHING, newest: int | None = None
    ) -> Iterator[TripRow]:
        """As `trades`, by the time at which they ended."""
        with self._reading() as db:
            names = account_names(db, self._report(), of.account)
            for account, trip in read_round_trips(db, Wanted(names, start, end, of.symbols, newest)):
                yield trip_row(names[account], trip)

    def history(self, limit: int | None, **filters: str | float | None) -> list[PastAlert]:
        """The newest that pass the filters, oldest first. The filters: since, until, account, rule, order, state."""
        with self._reading() as db:
            return msgspec.convert(past_alerts(db, limit, **filters), list[PastAlert])

    def totals(self, start: float, end: float, of: Selection = EVERYTHING) -> Totals:
        return self._totals([start, end], of)[0]

    def recent_days(self, count: int) -> list[Totals]:
        """One for each day in the service's time zone, oldest first. The last is today."""
        zone = self.zone()
        today = datetime.now(zone).date()
        return self._totals([midnight(today + timedelta(days), zone) for days in range(1 - count, 2)], EVERYTHING)

    def totals_by_day(self, start: float, end: float, of: Selection = EVERYTHING) -> list[Totals]:
        zone = self.zone()
        day, bounds = datetime.fromtimestamp(start, zone).date(), [start]
        while bounds[-1] < end:
            day += timedelta(1)
            bounds.append(min(midnight(day, zone), end))
        return self._totals(bounds, of)

    def names(self) -> dict[str, list[str]]:
        """Those of the accounts and of the rules, under `account` and `rule`."""
        report = self._report()
        return {"account": list(report.accounts), "rule": report.rules}

    def mute(
        self, seconds: float, account: str | None = None, rule: str | None = None, symbol: str | None = None
    ) -> Mute:
        """A symbol is spelt as `select` gives it."""
        report, until = self._report(), time.time() + seconds
        if account:
            mute = Mute("account", spelling("account", account, report.accounts), until)
        elif rule:
            mute = Mute("rule", spelling("rule", rule, report.rules), until)
        elif symbol:
            mute = Mute("symbol", symbol, until)
        else:
            mute = Mute("all", "", until)
        self._on_queues(lambda db: add_mute(db, mute))
        return mute

    def unmute(self, account: str | None = None, rule: str | None = None, symbol: str | None = None) -> list[Mute]:
        """Ends the mute on that account, rule or symbol, or with none every mute. Returns those that it ended."""
        names = {"account": account, "rule": rule, "symbol": symbol}
        wanted = [(scope, keyword(name)) for scope, name in names.items() if name]

        def lift(db: sqlite3.Connection) -> list[Mute]:
            mutes = active_mutes(db, time.time())
            if wanted:
                mutes = [mute for mute in mutes if (mute.scope, keyword(mute.name)) in wanted]
            for mute in mutes:
                lift_mute(db, mute)
            return mutes

        return self._on_queues(lift)

    def open_alerts(self, of: Selection) -> list[int]:
        """Their numbers."""

        def find(db: sqlite3.Connection) -> list[int]:
            numbers = [each.alert for each in open_incidents(db, time.time()) if of.account in (None, each.account)]
            return numbers if of.symbols is None else sorted(open_about(db, of.symbols).intersection(numbers))

        return self._on_queues(find)

    def acknowledge(self, who: str, alerts: list[int] | None = None) -> list[Incident]:
        """Answers those alerts, or all that are open. Returns the ones that were open."""
        return self._on_queues(lambda db: Outbox(db).acknowledge(alerts, who, time.time()))

    def resend(self, alert: int) -> list[str]:
        """Queues a set-aside alert again. Returns its channels."""
        if channels := self._on_queues(lambda db: Outbox(db).resend(alert)):
            return channels
        raise BadRequest(f"alert {alert} is not set aside; see: alertbot history --state set_aside")

    def _totals(self, bounds: list[float], of: Selection) -> list[Totals]:
        report = self._report()
        with self._reading() as db:
            return Accountant(db, chosen_accounts(db, report.accounts, of.account), report, of.symbols).totals(bounds)

    def _have_read(self, account: str | None, wait: float | None) -> list[str]:
        """Returns the names of the accounts that are meant."""
        report = self._report()
        only = spelling("account", account, report.accounts) if account else None
        names = [name for name in report.accounts if only in (None, name)]
        if wait is not None and self._service:
            self._service.read_now(wait)
        elif wait is not None and report.running:
            self._knock(names, wait)
        return names

    def _report(self) -> SelfReport:
        if self._service:
            return msgspec.convert(self._service.latest() | {"running": True}, SelfReport)
        return msgspec.convert(read_status(self._folder) | {"running": in_use(self._folder)}, SelfReport)

    def _knock(self, names: list[str], wait: float) -> None:
        """Have the service in another process read the accounts, and wait for that."""
        earlier, deadline = self._report().answered_knock, time.monotonic() + wait
        asked = knock(self._folder)
        while (report := self._report()).running and time.monotonic() < deadline:
            heard = report.answered_knock == asked or report.answered_knock > max(asked, earlier)
            if heard and all(each.read_at or each.trouble or not each.served for each in holdings_in(report, names)):
                return
            time.sleep(LOOK_EVERY)

    def _on_queues(self, job: Callable[[sqlite3.Connection], Result]) -> Result:
        """While alerts go out from memory, a change to the file would do nothing to them."""
        if self._service and self._service.queues_in_memory:
            return self._service.on_queues(job)
        if self._is_out_of_reach():
            raise StateError(_OUT_OF_REACH)
        with self._open() as db:
            return job(db)

    def _is_out_of_reach(self) -> bool:
        return not self._service and runs_from_memory(self._folder)

    def _open(self) -> closing[sqlite3.Connection]:
        return closing(open_for_operator(self._folder / DATABASE))

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        """All that is read through it is of one moment."""
        with self._open() as db:
            db.execute("BEGIN")
            yield db
