"""Tells timed rules that time has passed for an open order or an account, but only about time that has been seen."""

import heapq
from collections.abc import Callable

from alertbot.model.changes import TimeChange
from alertbot.pipeline.intake import Intake
from alertbot.rules.matcher import Matcher

# Entries for orders that have ended are cleared out when they outnumber the open orders by this many.
SPARE_ENTRIES = 1000


class Ticker:
    def __init__(self, intake: Intake, hurry: Callable[[str], None]) -> None:
        """`hurry` asks for an early catch-up of a market."""
        self._intake, self._tracker, self._hurry = intake, intake.tracker, hurry
        self._matcher: Matcher | None = None
        # For each market, a heap of when an order comes due and its key.
        self._due: dict[str, list[tuple[float, str]]] = {}
        # Orders for kinds that do not say when they are due.
        self._every_second: set[str] = set()

    def tick(self) -> None:
        matcher = self._intake.pipeline.matcher
        self._tick_account(matcher)
        if not matcher.wants_ticks:
            self._intake.touched = self._matcher = None
            return
        self._schedule(matcher)
        now = self._intake.now()
        for market, heap in self._due.items():
            self._tick_due(market, heap, now)
        for key in list(self._every_second):
            record = self._tracker.unsettled.get(key)
            link = record and record.order and self._intake.sight.link_for(record.order.market)
            if not link:
                self._every_second.remove(key)
            elif link.current and key not in link.holes:
                self._fire(key, now, timed=False)

    def _tick_account(self, matcher: Matcher) -> None:
        name, account_id, sight = self._intake.name, self._intake.account.id, self._intake.sight
        moments = matcher.account_times(name, account_id)
        # While an order is known to be missing, it may be the one that traded.
        if not moments or any(not hole.given_up for link in sight.links.values() for hole in link.holes.values()):
            return
        now, seen = self._intake.now(), sight.seen_through or 0
        if None in moments and seen and all(link.current for link in sight.links.values()):
            self._intake.door.admit(TimeChange(account=name, account_id=account_id, now=now), timed=False)
        due = [moment for moment in moments if moment is not None and moment <= now]
        if due and min(due) <= seen:
            self._intake.door.admit(TimeChange(account=name, account_id=account_id, now=seen), timed=True)
        for market, link in sight.links.items():
            if due and not link.has_seen(max(due)):
                self._hurry(market)

    def _schedule(self, matcher: Matcher) -> None:
        keys, open_orders = self._intake.touched, self._tracker.unsettled
        overgrown = sum(map(len, self._due.values())) > 2 * len(open_orders) * matcher.timed_rules + SPARE_ENTRIES
        if keys is None or matcher is not self._matcher or overgrown:
            keys, self._matcher, self._due, self._every_second = set(open_orders), matcher, {}, set()
        self._intake.touched = set()
        for key in keys:
            if order := self._tracker.dated(key):
                for moment in matcher.tick_times(self._intake.name, order, self._tracker):
                    if moment is None:
                        self._every_second.add(key)
                    else:
                        heapq.heappush(self._due.setdefault(order.market, []), (moment, key))

    def _tick_due(self, market: str, heap: list[tuple[float, str]], now: float) -> None:
        link = self._intake.sight.link_for(market)
        vanished = []
        while link and heap and heap[0][0] <= now:
            moment, key = heap[0]
            if key in self._tracker.unsettled and not (link.seen_through and link.has_seen(moment)):
                self._hurry(market)
                break
            heapq.heappop(heap)
            if key in link.holes:
                vanished.append((moment, key))
            elif link.seen_through:
                self._fire(key, link.seen_through, timed=True)
        for entry in vanished:
            heapq.heappush(heap, entry)

    def _fire(self, key: str, moment: float, timed: bool) -> None:
        if change := self._tracker.tick(key, moment):
            self._intake.door.admit(change, timed)
