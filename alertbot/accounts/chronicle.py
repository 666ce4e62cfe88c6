"""Holds what a catch-up finds, so that it is told in the order in which it happened, but not for long."""

import math
from collections import defaultdict
from collections.abc import Callable

from alertbot.model.order import Order, Trade
from alertbot.tracking.tracker import Tracker

# A fill of an open order or a position should be told this soon after the reconnect.
PROMPT = 5.0
# It waits for older findings during the first half of that. One that is found too late for it waits for `PROMPT`.
PROMPT_WAIT = PROMPT / 2
# Anything else waits while pages keep coming.
LONGEST_WAIT = 60.0
LONGEST_LULL = 5.0
MOST_HELD = 5000


class Chronicle:
    """The findings that have not been applied yet."""

    def __init__(
        self, tracker: Tracker, apply: Callable[[list[Order | Trade]], None], elapsed: Callable[[], float]
    ) -> None:
        self._tracker = tracker
        self._apply = apply
        self._elapsed = elapsed
        self._orders: list[Order] = []
        self._trades: dict[str, list[Trade]] = defaultdict(list)
        # These wait for a question by id, so that their alerts have the right fee.
        self._without_fees: dict[str, Order] = {}
        self._asked: set[str] = set()
        self._began = elapsed()
        self._due = math.inf

    def begin(self) -> None:
        self._began = self._elapsed()
        self._asked.clear()

    def add(self, update: Order | Trade) -> None:
        now = self._elapsed()
        if isinstance(update, Order):
            self._orders.append(update)
        else:
            self._trades[update.key].append(update)
        if not self._is_urgent(update):
            due = now + LONGEST_WAIT
        elif now < self._began + PROMPT:
            due = self._began + PROMPT_WAIT
        else:
            due = now + PROMPT
        self._due = min(self._due, due)

    def release_if_due(self, lull: float) -> None:
        """`lull` is how long the venue has been silent."""
        held = len(self._orders) + len(self._trades)
        if held and (self._elapsed() >= self._due or lull >= LONGEST_LULL or held >= MOST_HELD):
            self.release()

    def release(self) -> None:
        """Apply all that does not wait for its fee, oldest first. An order comes after its trades."""
        self._set_aside()
        timed: list[tuple[tuple[float, ...], Order | Trade]] = []
        for trades in self._trades.values():
            timed += [((trade.time or 0, 0), trade) for trade in trades]
        for order in self._orders:
            traded = [trade.time or 0 for trade in self._trades.get(order.key, ())]
            timed.append(((max([order.updated or order.created or 0, *traded]), 1, order.created or 0), order))
        self._orders = []
        self._trades.clear()
        self._due = math.inf
        if timed:
            self._apply([update for _, update in sorted(timed, key=lambda each: each[0])])

    def release_all(self) -> None:
        """A fill with an unknown fee is better than a fill that waits for a failing call."""
        for order in self.without_fees():
            self.stop_waiting(order.key)
        self.release()

    def without_fees(self) -> list[Order]:
        # Their trades may have come since they were set aside.
        self._orders += self._without_fees.values()
        self._without_fees = {}
        self._set_aside()
        return list(self._without_fees.values())

    def stop_waiting(self, key: str) -> None:
        self._asked.add(key)
        if order := self._without_fees.pop(key, None):
            self.add(order)

    def trades_of(self, key: str) -> list[Trade]:
        """Those that are known and those that are held, each once."""
        record = self._tracker.find(key)
        known = (record and record.trades) or {}
        return list((known | {trade.id: trade for trade in self._trades.get(key, ())}).values())

    def _set_aside(self) -> None:
        ready = []
        for order in self._orders:
            waiting = self._without_fees.get(order.key)
            if order.key in self._asked or not self._lacks_fees(order):
                ready.append(order)
            elif not waiting or (order.filled, order.closed) > (waiting.filled, waiting.closed):
                self._without_fees[order.key] = order
        self._orders = ready

    def _lacks_fees(self, order: Order) -> bool:
        if order.fees_complete:
            return False
        known = self._known(order.key)
        if known and known.fees_complete and known.filled >= order.filled:
            return False
        return sum(trade.quantity or 0 for trade in self.trades_of(order.key) if trade.fee is not None) < order.filled

    def _is_urgent(self, update: Order | Trade) -> bool:
        """Whether it is a new fill of an order that was known to be open, or of a position."""
        record = self._tracker.unsettled.get(update.key)
        if isinstance(update, Trade):
            return bool(update.counts and record and record.order and update.id not in (record.trades or ()))
        if not update.filled or (update.market == "spot" and not record):
            return False
        known = self._known(update.key)
        return not known or update.filled > known.filled

    def _known(self, key: str) -> Order | None:
        record = self._tracker.find(key)
        return record.order if record else None
