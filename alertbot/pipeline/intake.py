"""The way from an update to its alerts: tracker, rules, then the pipeline."""

import logging
import time
from collections.abc import Callable, Iterable

from alertbot.orders.cursor import Cursor
from alertbot.orders.ledger import entry_for
from alertbot.orders.model import Order, Trade, Unreadable, Update
from alertbot.pipeline.commits import Pipeline
from alertbot.redaction import describe

log = logging.getLogger("alertbot")
REMEMBERED_SYMBOLS = 200
# An account is in a burst when this many updates lie between two of its alerts that are this close in time.
BURST_UPDATES, BURST_SECONDS = 40, 0.05


class Intake:
    """One account's door into the pipeline, for live frames and catch-up alike."""

    def __init__(self, name: str, venue: str, pipeline: Pipeline, warn: Callable[[str, str], None]) -> None:
        self.name = name
        self.recovered = self._since_alert = 0
        self._last_alert = 0.0
        self.tracker, self.position = pipeline.journal.open_account(name, venue)
        self._pipeline, self._journal, self._warn = pipeline, pipeline.journal, warn
        self._saved_symbols = pipeline.journal.notes(f"symbols:{name}")
        self.symbols = dict(self._saved_symbols)

    def take(self, updates: Iterable[Update], late: bool = False, history_before: float = 0) -> None:
        pipeline, tracker, now = self._pipeline, self.tracker, time.time()
        # Noted first, so that whatever the tracker takes in is saved even if a later update raises.
        self._journal.trackers.add(tracker)
        pipeline.commit_later()
        for update in updates:
            if not isinstance(update, (Order, Trade)):
                if isinstance(update, Unreadable):
                    log.warning("%s: skipped an unreadable row in a catch-up: %s", self.name, update.reason)
                continue
            if update.symbol not in self.symbols:
                self._remember_symbol(update.symbol, update.market)
            try:
                change = tracker.apply(update, now, late, history_before)
            except (TypeError, ValueError, ArithmeticError) as error:
                self._warn(self.name, f"An update from the venue's plugin could not be used: {describe(error)}")
                continue
            if change is None:
                continue
            self.recovered += late
            if warning := change.order.status_warning:
                self._warn(self.name, f"An order has an {warning}. Its fills still count.")
            if pipeline.keeps_ledger and (entry := entry_for(change, tracker.unsaved[update.key])):
                self._journal.entries.append((self.name, min(change.time, now), entry))
            self._since_alert += 1
            if alerts := pipeline.matcher.match(change, tracker):
                pipeline.send(alerts, self._since_alert >= BURST_UPDATES and now - self._last_alert < BURST_SECONDS)
                self._since_alert, self._last_alert = 0, now

    def tick(self, now: float) -> None:
        for change in self.tracker.ticks(now):
            if alerts := self._pipeline.matcher.match(change, self.tracker):
                self._journal.trackers.add(self.tracker)
                self._pipeline.send(alerts)

    def advance(self, position: Cursor) -> None:
        self.position = self._journal.positions[self.name] = position
        self._journal.trackers.add(self.tracker)
        # At once: a first position fixes the account's start on the venue's clock, which cannot be worked out later.
        self._pipeline.commit()

    def _remember_symbol(self, symbol: str, market: str) -> None:
        self.symbols[symbol] = self._saved_symbols[symbol] = market
        if len(self.symbols) > REMEMBERED_SYMBOLS:
            oldest = next(iter(self.symbols))
            del self.symbols[oldest], self._saved_symbols[oldest]
