"""Sorts what one catch-up brings into what can be applied at once and what needs a question by id."""

from collections import Counter
from collections.abc import Callable, Iterable

from alertbot.accounts.checked_gap import CheckedGap
from alertbot.model.order import Order, OrderRef, Trade, Unreadable, Update
from alertbot.tracking.tracker import Tracker


class Findings:
    def __init__(
        self,
        gap: CheckedGap,
        tracker: Tracker,
        wants_fees: Callable[[Order], bool],
        apply: Callable[[list[Update]], None],
    ) -> None:
        self.unreadable: Counter[str] = Counter()
        self._gap, self._tracker, self._wants_fees, self._apply = gap, tracker, wants_fees, apply
        self._batch: list[Update] = []
        self._listed: set[str] = set()
        self._without_fees: dict[str, Order] = {}
        self._not_found: dict[str, OrderRef] = {}
        # Trades seen live whose order never came are open questions too.
        self._traded = {key: record.ref for key, record in tracker.unsettled.items() if record.order is None}

    def add(self, update: Update) -> int:
        """Returns how many updates wait for `flush`."""
        if isinstance(update, OrderRef):
            self._traded.setdefault(update.key, update)
        if isinstance(update, Order):
            self._listed.add(update.key)
            self._gap.note_listed(update)
        elif isinstance(update, Unreadable):
            self.unreadable[update.reason] += 1
        if isinstance(update, Order | Trade | Unreadable):
            self._batch.append(update)
        return len(self._batch)

    def flush(self) -> None:
        batch, self._batch = self._batch, []
        self._apply([update for update in batch if not isinstance(update, Order)])
        ready: list[Update] = []
        for order in sorted((update for update in batch if isinstance(update, Order)), key=_age):
            if order.key not in self._without_fees and not self._wants_fees(order):
                ready.append(order)
            elif order.closed or order.key not in self._without_fees:
                self._without_fees[order.key] = order
        self._apply(ready)

    def questions(self, market: str) -> Iterable[OrderRef]:
        orders = [*self._without_fees.values(), *self._gap.missing]
        refs = {o.key: OrderRef(order_id=o.id, symbol=o.symbol, market=o.market) for o in orders}
        for key, ref in (refs | self._traded).items():
            if market not in ("", ref.market):
                continue
            # Checked as late as possible, since the stream may have settled it meanwhile.
            record = self._tracker.find(key)
            if record and record.ended_unfilled and key not in self._traded and key not in self._without_fees:
                continue
            order = record and record.order
            unsettled = not order or not order.closed or not order.fees_complete
            if order and not order.filled and key in self._traded:
                unsettled = True  # It was thought to have ended with no fill.
            if key in self._without_fees or (key not in self._listed and unsettled):
                yield ref

    def answer(self, ref: OrderRef, updates: list[Update]) -> None:
        listed = self._without_fees.pop(ref.key, None)
        orders = [update for update in updates if isinstance(update, Order)]
        if not orders and not listed:
            self._not_found[ref.key] = ref
        self.unreadable.update(update.reason for update in updates if isinstance(update, Unreadable))
        self._apply([*(u for u in updates if not isinstance(u, Order)), *orders, *([listed] if listed else [])])

    def finish(self) -> None:
        self.flush()
        # A fill with an unknown fee is better than a fill that waits for a failing call.
        self._apply(list(self._without_fees.values()))

    def lost(self) -> Iterable[tuple[str, OrderRef]]:
        for key, ref in self._not_found.items():
            record = self._tracker.find(key)
            if not (record and record.settled):
                yield key, ref


def _age(order: Order) -> float:
    return order.updated or order.created or 0
