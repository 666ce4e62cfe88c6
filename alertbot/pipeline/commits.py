"""Decides when alerts and the state behind them are committed, and then wakes the channels."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path

from cachetools import FIFOCache

from alertbot.model.alert import Alert
from alertbot.model.order import Order
from alertbot.pipeline.gathering import Gathering
from alertbot.rules.matcher import Matcher
from alertbot.store.diagnosis import why_unusable
from alertbot.store.journal import Journal

log = logging.getLogger("alertbot")
LOG_DELAY = 0.05
COMMIT_RETRY = 1.0
# uvloop counts in milliseconds, and would spin on less.
TIMER_STEP = 0.001
MOST_IN_PROGRESS = 20_000
# A lock that is gone by then is no reason to risk a repeat.
STORE_PATIENCE = 1.5


class Pipeline:
    matcher: Matcher

    def __init__(self, journal: Journal, database: Path, committed: Callable[[list[Alert]], None]) -> None:
        self.journal = journal
        self.store_error: str | None = None
        self.alert_counts: Counter[str] = Counter()
        self._database, self._committed = database, committed
        self._unlogged: list[Alert] = []
        self._loop = asyncio.get_running_loop()
        self._gathering: Gathering | None = None
        self._urgent = False
        self._failing_since = self._next_attempt = 0.0
        self._patience = STORE_PATIENCE
        self._timer: asyncio.TimerHandle | None = None
        # For each order and rule in progress: when its latest alert is released, and when its wait began.
        self._progress = FIFOCache[tuple[str | None, str, str], tuple[float, float]](MOST_IN_PROGRESS)

    def send(self, alerts: Iterable[Alert], in_burst: bool = False) -> None:
        for alert in alerts:
            if alert.merging and alert.order:
                self._space_out(alert, alert.order, *alert.merging)
            self.journal.add(alert)
        if in_burst:
            self.commit_later(has_alerts=True)
        elif not self._urgent:
            # As soon as the loop has handled what has already arrived. No timer delays a lone alert.
            self._urgent = True
            self._loop.call_soon(self.commit)

    def commit_later(self, has_alerts: bool = False) -> None:
        """For bursts, and changes that raise no alert. If the process dies first, the catch-up finds them again."""
        now = time.monotonic()
        gathering = self._gathering = self._gathering or Gathering(now)
        gathering.has_grown = True
        if not self._timer or (has_alerts and not gathering.has_alerts):
            gathering.has_alerts |= has_alerts
            self._look_again_in(gathering.look(now))

    def commit(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._urgent, self._timer, self._gathering = False, None, None
        if not self.journal.pending:
            return
        alerts = self._save() if time.monotonic() >= self._next_attempt else []
        if self.store_error:
            self._look_again_in(COMMIT_RETRY / 2)
            if time.monotonic() - self._failing_since >= self._patience:
                alerts = self.journal.queue_in_memory()
        if alerts:
            self._committed(alerts)
            self._unlogged += alerts
            self._loop.call_later(LOG_DELAY, self.log_alerts)

    def commit_for_the_last_time(self) -> None:
        self._next_attempt = self._patience = 0
        self.commit()

    def _look_again_in(self, seconds: float) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = self._loop.call_later(seconds, self._commit_if_due)

    def _commit_if_due(self) -> None:
        left = self._gathering.look(time.monotonic()) if self._gathering else 0
        if left > TIMER_STEP:
            self._look_again_in(left)
        else:
            self.commit()

    def _save(self) -> list[Alert]:
        try:
            alerts = self.journal.commit()
        except Exception as error:
            cause = why_unusable(self._database, error)
            if cause != self.store_error:
                log.critical("cannot save the state: %s", cause)
            if not self.store_error:
                self._failing_since = time.monotonic()
            self.store_error, self._next_attempt = cause, time.monotonic() + COMMIT_RETRY
            return []
        self.store_error = None
        return alerts

    def log_alerts(self) -> None:
        """Put off until a send is over or the delay has passed, so that no send shares the interpreter with it."""
        alerts, self._unlogged = self._unlogged, []
        for alert in filter(lambda alert: alert.channels or not alert.all_clear, alerts):
            self.alert_counts[alert.rule] += 1
            if alert.order:
                log.info("%s: %s: %s (order %s)", alert.account, alert.rule, alert.title, alert.order.id)
            elif alert.account and alert.kind != "health":
                log.info("%s: %s: %s", alert.account, alert.rule, alert.title)

    def forget_old_progress(self) -> None:
        for key in [key for key, (released, _) in self._progress.items() if released < time.time() - 3600]:
            del self._progress[key]

    def _space_out(self, alert: Alert, order: Order, window: float, ceiling: float) -> None:
        """The first progress alert goes at once. Those close behind it wait, each replacing the last."""
        key, now = (alert.account, order.key, alert.rule), alert.created
        released, waiting_since = self._progress.pop(key, (0.0, now))
        if released <= now:
            waiting_since = now
        if now < released + window and not alert.held:
            alert.not_before = min(now + window, waiting_since + ceiling)
        self._progress[key] = max(now, alert.not_before), waiting_since
