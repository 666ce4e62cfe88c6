"""Turns an account's order updates into changes, and leads them to its door."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from msgspec.structs import replace

from alertbot.model.identity import StoredAccount
from alertbot.model.order import Change, Order, Trade
from alertbot.model.round_trip import RoundTrip
from alertbot.pipeline.commits import Pipeline
from alertbot.pipeline.door import Door
from alertbot.pipeline.positions import Positions
from alertbot.pipeline.subjects import SubjectIntake
from alertbot.redaction import describe
from alertbot.tracking.ledger import entry_for
from alertbot.tracking.tracker import Record

log = logging.getLogger("alertbot")
# Options expire, so their names would pile up for ever.
REMEMBERED_OPTIONS = 1000
MOST_GUESSED_ORDERS = 10_000


class Intake:
    """One account's, for live frames and catch-up alike."""

    def __init__(
        self,
        account: StoredAccount,
        pipeline: Pipeline,
        warn: Callable[[str, str], None],
        elapsed: Callable[[], float] = time.monotonic,
    ) -> None:
        self.account, self.name, self.sight, self.pipeline = account, account.name, account.sight, pipeline
        self.tracker = pipeline.journal.tracker_of(account)
        self.door = Door(pipeline, self.tracker)
        self.positions = Positions(self.door, pipeline.journal, self.sight, lambda: self.now(), elapsed)
        self.subjects = SubjectIntake(self.door, pipeline.journal, self.positions)
        self.positions.news.ended = self._position_ended
        self.recovered = 0
        #: The time on the venue's clock.
        self.now: Callable[[], float] = time.time
        #: The orders that have changed since the ticker last looked, while there is one that looks.
        self.touched: set[str] | None = None
        #: What the stream has brought while it is not yet certain that this is the right account.
        self.guessed: dict[str, Record] | None = {}
        self._journal, self._warn = pipeline.journal, warn
        self._saved_symbols = pipeline.journal.notes(f"symbols:{account.id}")
        self.symbols = dict(self._saved_symbols)

    @property
    def is_saving(self) -> bool:
        return not self.pipeline.store_error

    def take(self, updates: Iterable[Order | Trade]) -> None:
        """From the stream."""
        with self._batch() as now:
            for update in updates:
                if change := self._apply(update, now, False, 0):
                    self._match(change)

    def recover(
        self, updates: Iterable[Order | Trade], late: bool, read_through: Callable[[str], float] = lambda symbol: 0
    ) -> list[Change]:
        """From a catch-up. Returns what was news. With these, nothing of a symbol is missing before `read_through`."""
        news = []
        with self._batch() as now:
            try:
                for update in updates:
                    history_before = self.sight.watched_since(update.market, update.symbol)
                    if change := self._apply(update, now, late, history_before):
                        news.append(change)
                    elif self.touched is not None and update.key in self.tracker.unsaved:
                        # Learned in silence. An order that is merely listed again keeps its place with the ticker.
                        self.touched.add(update.key)
            finally:
                # Only now do the books hold all of it: an order that ended last may have traded first.
                for change in news:
                    self._match(change, read_through(change.order.symbol))
        self.recovered += len(news) if late else 0
        return news

    def take_over(self, mistaken: "Intake") -> None:
        """Learn, without announcing them again, the orders that were filed under the wrong account."""
        guessed = mistaken.guessed or {}
        self.learn(guessed.values())
        for key in guessed:
            mistaken.abandon(key)

    def learn(self, announced: Iterable[Record]) -> None:
        with self._batch() as now:
            for record in announced:
                if record.order:
                    self._apply(record.order, now, False, 0)
                    for token in record.fired:
                        self.tracker.mark_fired(record.order.key, token)

    def stop_guessing(self) -> None:
        self.guessed = None

    def abandon(self, key: str) -> None:
        with self._batch():
            self.tracker.abandon(key)

    def sight_changed(self, at_once: bool = False) -> None:
        self._journal.accounts.unsaved.add(self.account)
        if at_once:
            self.pipeline.commit()
        else:
            self.pipeline.commit_later()

    def end_outage(self, now: float) -> None:
        if self.sight.blind_since:
            self._journal.outages.append((self.account.id, min(self.sight.blind_since, now), now))
            self.sight.blind_since = None
            self.sight_changed()

    @contextmanager
    def _batch(self) -> Iterator[float]:
        """Gives the time. Whatever the tracker and the books take in is saved, even if a later update raises."""
        if not self.pipeline.matcher.knows(self.name):
            # It was slow to stop for a rename. What it took in now would be known to its successor, and never told.
            raise RuntimeError(f"account {self.name} is no longer in the rules file")
        self._journal.trackers.add(self.tracker)
        self.pipeline.commit_later()
        try:
            yield time.time()
        finally:
            self.positions.save()

    def _apply(self, update: Order | Trade, now: float, late: bool, history_before: float) -> Change | None:
        if self.symbols.get(update.symbol) != update.market:
            self._remember_symbol(update.symbol, update.market)
        try:
            change = self.tracker.apply(update, now, late, history_before)
        except (TypeError, ValueError, ArithmeticError) as error:
            self._warn(self.name, f"An update from the venue's plugin could not be used: {describe(error)}")
            return None
        if change is None:
            if type(update) is Trade and (record := self.tracker.unsaved.get(update.key)):
                self.positions.note_trade(update)
                self._book(record, record.order, is_news=False)  # It may tell when the order traded.
            return None
        key = change.order.key
        if change.order.filled:
            before = None if change.before and change.before.doubted else change.before
            self._book(self.tracker.unsaved[key], before, is_news=True)
        # Most changes are of orders that have not traded.
        may_count = change.order.filled or change.order.fees
        if may_count and (entry := entry_for(change, self.tracker.unsaved[key])):
            venue_now = self.now()
            moment = min(change.order.updated or venue_now, venue_now)
            self._journal.entries.append((self.account.id, moment, entry))
            if change.order.filled:
                has_filled = bool(entry.quantity) or "fill" in change.events
                self._journal.trades.note(self.account.id, key, self.tracker.unsaved[key], moment, has_filled)
        if self.touched is not None:
            self.touched.add(key)
        if self.guessed is not None and len(self.guessed) < MOST_GUESSED_ORDERS:
            self.guessed[key] = self.tracker.unsaved[key]
        return change

    def _match(self, change: Change, read_through: float = 0) -> None:
        """The tracker has the change, so it never comes again. A fault must cost no other, and be told."""
        try:
            self._lead_to_door(change, read_through)
        except Exception as error:
            order = change.order
            advice = f"An alert of it may be missing, because of {describe(error)}"
            self._warn(self.name, f"Order {order.id} on {order.symbol} is {order.status}. {advice}")

    def _lead_to_door(self, change: Change, read_through: float) -> None:
        if warning := change.order.status_warning:
            self._warn(self.name, f"An order has an {warning}. Its fills still count.")
        order = change.order
        if not order.filled:
            self.door.admit(change)
            return
        link = self.sight.link_for(order.market)
        in_order = not change.late and link is not None and link.current
        read = read_through if not in_order and (order.updated or math.inf) <= read_through else None
        outcome = self.positions.outcome(order, read) if in_order or read else None
        change = replace(change, outcome=outcome, in_order=in_order)
        if outcome and outcome.ended:
            self.positions.tell_around(order, outcome.ended, read, lambda: self.door.admit(change))
        else:
            self.door.admit(change)

    def _position_ended(self, trip: RoundTrip) -> None:
        self.subjects.position_ended(trip, max(0, self.now() - (trip.closed or 0)))

    def _book(self, record: Record, before: Order | None, is_news: bool) -> None:
        if record.order and record.order.filled and not record.order.doubted:
            self.positions.note_order(record.order, (record.trades or {}).values(), before, is_news)

    def _remember_symbol(self, symbol: str, market: str) -> None:
        # One name can be both a spot pair and a contract.
        markets = self.symbols[symbol].split(",") if symbol in self.symbols else []
        if market in markets:
            return
        self.symbols[symbol] = self._saved_symbols[symbol] = ",".join([*markets, market])
        if market == "option":
            options = [name for name, markets in self.symbols.items() if markets == "option"]
            for name in options[:-REMEMBERED_OPTIONS]:
                del self.symbols[name], self._saved_symbols[name]
