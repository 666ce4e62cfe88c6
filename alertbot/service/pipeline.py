"""The way from an update to the outbox: tracker, rules, one commit, then the channels are woken."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable, Iterable

from alertbot.orders.model import Order, Trade, Unreadable, Update
from alertbot.orders.tracker import Tracker
from alertbot.redaction import describe
from alertbot.rules.alert import Alert
from alertbot.rules.digest import entry_for
from alertbot.rules.matcher import Matcher
from alertbot.store.journal import Journal
from alertbot.streams.catchup import Position

log = logging.getLogger("alertbot")
REMEMBERED_SYMBOLS = 200
COMMIT_DELAY = 0.05
# An account is in a burst when this many updates lie between two of its alerts that are this close in time.
BURST_UPDATES, BURST_SECONDS = 40, 0.05
LOG_DELAY = 0.05
COMMIT_RETRY = 1.0


class Pipeline:
    matcher: Matcher

    def __init__(self, journal: Journal, committed: Callable[[list[Alert]], None]) -> None:
        self.journal = journal
        self.keeps_ledger = False
        self.store_error: str | None = None
        self.store_failing_since = 0.0
        self.alert_counts: Counter[str] = Counter()
        self._committed = committed
        self._unlogged: list[Alert] = []
        self._loop = asyncio.get_running_loop()
        self._urgent = False
        self._timer: asyncio.TimerHandle | None = None
        # For each order and rule in progress: when its latest alert is released, and when its wait began.
        self._progress: dict[tuple[str | None, str, str], tuple[float, float]] = {}

    def send(self, alerts: Iterable[Alert], in_burst: bool = False) -> None:
        for alert in alerts:
            if alert.merging and alert.order:
                self._space_out(alert, alert.order, *alert.merging)
            self.journal.alerts.append(alert)
        if in_burst:
            self.commit_later()
        elif not self._urgent and not self.store_error:
            # As soon as the loop has handled what has already arrived. No timer delays a lone alert.
            self._urgent = True
            self._loop.call_soon(self.commit)

    def commit_later(self, delay: float = COMMIT_DELAY) -> None:
        """For bursts, and changes that raise no alert. If the process dies first, the catch-up finds them again."""
        if not self._timer:
            self._timer = self._loop.call_later(delay, self.commit)

    def commit(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._urgent, self._timer = False, None
        if not self.journal.pending:
            return
        try:
            alerts = self.journal.commit()
        except Exception as error:
            if self.store_error != str(error):
                log.critical("cannot save the state: %s; alerts wait in memory until it can be saved", error)
            if not self.store_error:
                self.store_failing_since = time.time()
            self.store_error = str(error)
            self.commit_later(COMMIT_RETRY)
            return
        self.store_error = None
        if alerts:
            self._committed(alerts)
            self._unlogged += alerts
            self._loop.call_later(LOG_DELAY, self.log_alerts)

    def log_alerts(self) -> None:
        """Put off until a send is over or the delay has passed, so that no send shares the interpreter with it."""
        alerts, self._unlogged = self._unlogged, []
        for alert in alerts:
            self.alert_counts[alert.rule] += 1
            if alert.order:
                log.info("%s: %s: %s (order %s)", alert.account, alert.rule, alert.title, alert.order.id)

    def forget_old_progress(self) -> None:
        self._progress = {key: times for key, times in self._progress.items() if times[0] > time.time() - 3600}

    def _space_out(self, alert: Alert, order: Order, window: float, ceiling: float) -> None:
        """The first progress alert goes at once. Those close behind it wait, each replacing the last."""
        key, now = (alert.account, order.key, alert.rule), alert.created
        released, waiting_since = self._progress.pop(key, (0.0, now))
        if released <= now:
            waiting_since = now
        if now < released + window:
            alert.not_before = min(now + window, waiting_since + ceiling)
        self._progress[key] = max(now, alert.not_before), waiting_since
        if len(self._progress) > 20_000:
            del self._progress[next(iter(self._progress))]


class Intake:
    """One account's door into the pipeline, for live frames and catch-up alike."""

    def __init__(self, name: str, venue: str, pipeline: Pipeline, warn: Callable[[str, str], None]) -> None:
        self.name = name
        self.recovered = self._since_alert = 0
        self._last_alert = 0.0
        self.tracker: Tracker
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

    def advance(self, position: Position) -> None:
        self.position = self._journal.positions[self.name] = position
        self._journal.trackers.add(self.tracker)
        self._pipeline.commit_later()

    def _remember_symbol(self, symbol: str, market: str) -> None:
        self.symbols[symbol] = self._saved_symbols[symbol] = market
        if len(self.symbols) > REMEMBERED_SYMBOLS:
            oldest = next(iter(self.symbols))
            del self.symbols[oldest], self._saved_symbols[oldest]
