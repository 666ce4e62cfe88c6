"""The one way from a change of any subject to the rules, and from their alerts to a commit."""

import time

from alertbot.model.alert import Alert
from alertbot.model.changes import AnyChange
from alertbot.model.order import Order, order_key
from alertbot.pipeline import gathering
from alertbot.pipeline.commits import Pipeline
from alertbot.rules.matcher import Matcher
from alertbot.tracking.tracker import Tracker

# An account is in a burst when this many changes lie between two of its alerts that are close in time.
BURST_CHANGES = 40


class Door:
    """One account's."""

    def __init__(self, pipeline: Pipeline, tracker: Tracker) -> None:
        self.account = tracker.account
        self.account_id = tracker.account_id
        self._pipeline = pipeline
        self._tracker = tracker
        self._since_alert = 0
        self._last_alert = 0.0

    @property
    def matcher(self) -> Matcher:
        return self._pipeline.matcher

    def wants(self, event: str) -> bool:
        return self._pipeline.matcher.wants(self.account, event)

    def find_order(self, market: str, symbol: str, order_id: str) -> Order | None:
        record = self._tracker.find(order_key(market, symbol, order_id))
        return record.order if record else None

    def admit(self, change: AnyChange, timed: bool | None = None) -> list[Alert]:
        """As time passes, `timed` picks the kinds that name their time, or those that do not."""
        pipeline = self._pipeline
        self._since_alert += 1
        alerts = pipeline.matcher.match(change, self._tracker, timed)
        if not alerts:
            return alerts
        now = time.time()
        if timed is not None:
            # Its own time is how far the account has been seen.
            for alert in alerts:
                alert.created = now
        close_behind = 0 <= now - self._last_alert < gathering.LONGEST
        pipeline.journal.trackers.add(self._tracker)
        pipeline.send(alerts, in_burst=close_behind and self._since_alert >= BURST_CHANGES)
        self._since_alert = 0
        self._last_alert = now
        return alerts
