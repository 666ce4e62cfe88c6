"""One account's orders: takes snapshots and trades in any order and says what changed."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from alertbot.model.order import CLOSED, Change, Order, OrderRef, Status, Trade, order_key
from alertbot.model.purpose import stop_purpose
from alertbot.tracking.arithmetic import checked
from alertbot.tracking.merge import before_any_fill, complete, events_between, merge
from alertbot.tracking.stops import already_triggered, as_child, finished, named_by
from alertbot.tracking.trades import with_trades

_CALLED_OFF = frozenset({"cancelled", "expired", "rejected"})


class Record(Struct, omit_defaults=True, gc=False):
    """What is remembered of an order. The store keeps it as JSON, so these names are part of the state format."""

    first_seen: float
    order: Order | None = None
    # The venue's own snapshot, kept apart while trades add to it.
    reported: Order | None = None
    trades: dict[str, Trade] | None = None
    fired: tuple[str, ...] = ()
    # The venue no longer admits to this order, so it is not asked for again.
    abandoned: bool = False
    # What digests have counted, kept only while the order's value or profit has become unknown again.
    booked: tuple[Decimal, ...] | None = None
    # The stop that has named this order as its child.
    parent_id: str | None = None
    # This stop's trigger was told through a child, so nothing more is said of it.
    handed_over: bool = False
    # Its row in the store, once it has one.
    row: int = 0
    # In place of the order, where the store has kept only how it ended.
    ended_unfilled: Status | None = None

    @property
    def settled(self) -> bool:
        if self.order is None:
            # Without trades it is only a link between a stop and its child, with nothing to ask for.
            return self.abandoned or not self.trades
        return self.abandoned or self.order.status in CLOSED

    @property
    def ended_uneventfully(self) -> bool:
        """It was called off with no fill, no alert and no link to another order, so there is little to remember."""
        order = self.order
        if order is None or order.status not in _CALLED_OFF or order.filled or self.fired or self.trades:
            return False
        linked = self.parent_id or self.handed_over or order.parent_id or order.child_ids or order.triggered
        # Without a time, nothing could tell it from a new order once it is forgotten.
        return not linked and bool(order.updated or order.created)

    @property
    def ref(self) -> OrderRef:
        if self.order is None:
            return next(iter((self.trades or {}).values()))
        return OrderRef(order_id=self.order.id, symbol=self.order.symbol, market=self.order.market)


class Tracker:
    """Holds open orders and unsaved changes. Closed orders are read back through `load` when they come up again."""

    def __init__(
        self,
        account: str,
        unsettled: Iterable[tuple[str, Record]] = (),
        load: Callable[[str], Record | None] = lambda key: None,
        was_pruned: Callable[[str], bool] = lambda key: False,
    ) -> None:
        #: Its name, which can change, and its id, which cannot.
        self.account = self.account_id = account
        self.unsettled = dict(unsettled)
        self.unsaved: dict[str, Record] = {}
        # Closed orders up to this time may have been pruned, so one that looks new is not.
        self.pruned_through = 0.0
        # The same for orders that ended uneventfully, which are forgotten much sooner.
        self.unfilled_through = 0.0
        # Off for examples, whose figures are made up.
        self.checks_arithmetic = True
        self._load, self._was_pruned = load, was_pruned

    def find(self, key: str) -> Record | None:
        return self.unsettled.get(key) or self.unsaved.get(key) or self._load(key)

    def open_orders(self) -> list[Order]:
        return [record.order for record in self.unsettled.values() if record.order]

    def apply(self, update: Order | Trade, now: float, late: bool = False, history_before: float = 0) -> Change | None:
        """Take one update. A catch-up gives `history_before`: an unknown order older than it is learned in silence."""
        record = self.find(update.key) or Record(now)
        if isinstance(update, Trade):
            return self._add_trade(record, update, now, late)
        if record.trades and record.order is None:
            update = _dated_by_trades(update, record.trades.values())
        if parent_id := update.parent_id or record.parent_id:
            return self._add_child(record, update, parent_id, now, late, history_before)
        if update.child_ids:
            self._link_children(record, update, now)
        if record.handed_over:
            self._add_snapshot(record, finished(update), now, late, history_before)
            return self._name_child(record, update, now, late)
        return self._add_snapshot(record, update, now, late, history_before)

    def _add_snapshot(
        self, record: Record, update: Order, now: float, late: bool, history_before: float
    ) -> Change | None:
        key, before = update.key, record.order
        silent = False
        if record.ended_unfilled:
            if not (update.filled or update.triggered or record.trades):
                return None
            before = record.order = before_any_fill(update, record.ended_unfilled)
            record.ended_unfilled = None
            self._keep(key, record)
        elif before is None:
            time = update.updated or update.created
            silent = bool(time and time < history_before) or bool(self.pruned_through and self._is_pruned(update))
            if self.unfilled_through and not record.trades and self._may_be_forgotten(update):
                # On the stream it is a straggler. Only a catch-up can vouch that so old an order is still open.
                if not history_before:
                    return None
                silent = True
            if silent and update.status in CLOSED and key not in self.unsettled:
                return None
        known = record.reported or before
        if update.filled and self.checks_arithmetic:
            update = checked(update, (record.trades or {}).values())
        after = merge(known, update) if known else update
        if record.trades:
            record.reported, after = after, self._with_trades(after, record.trades.values())
        if before is not None and after == before and not record.abandoned:
            return None
        record.order, record.abandoned = after, False
        self._keep(key, record)
        return None if silent or after == before else self._change(before, after, now, late)

    def dated(self, key: str) -> Order | None:
        """An open order. If the venue does not say when it was made, that is when it was first seen."""
        record = self.unsettled.get(key)
        if not (record and record.order):
            return None
        return record.order if record.order.created else replace(record.order, created=record.first_seen)

    def tick(self, key: str, now: float) -> Change | None:
        """A change that only says that time has passed for an open order."""
        order = self.dated(key)
        return Change(self.account, order, order, ("tick",), now, False, self.account_id) if order else None

    def ticks(self, now: float) -> Iterator[Change]:
        return filter(None, (self.tick(key, now) for key in list(self.unsettled)))

    def has_fired(self, key: str, token: str) -> bool:
        record = self.find(key)
        return record is not None and token in record.fired

    def mark_fired(self, key: str, token: str) -> None:
        if record := self.find(key):
            record.fired += (token,)
            self._keep(key, record)

    def abandon(self, key: str) -> None:
        if record := self.unsettled.get(key):
            record.abandoned = True
            self._keep(key, record)

    def _add_child(
        self, record: Record, child: Order, parent_id: str, now: float, late: bool, history_before: float
    ) -> Change | None:
        parent_key = order_key(child.market, child.symbol, parent_id)
        parent = self.find(parent_key) or Record(now)
        was_told = parent.handed_over or bool(parent.order and parent.order.triggered)
        child = as_child(child, parent_id, parent.order)
        change = self._add_snapshot(record, child, now, late, history_before)
        if child.triggered and not parent.handed_over:
            parent.handed_over = True
            parent.order = parent.order and finished(parent.order)
            self._keep(parent_key, parent)
        if change and was_told:
            before = already_triggered(change.before, change.order)
            return replace(change, before=before, events=events_between(before, change.order))
        return change

    def _link_children(self, record: Record, parent: Order, now: float) -> None:
        for child_id in parent.child_ids:
            key = order_key(parent.market, parent.symbol, child_id)
            child = self.find(key) or Record(now)
            if child.order and child.order.triggered:
                record.handed_over = True
            if child.parent_id is None:
                child.parent_id = parent.id
                self._keep(key, child)

    def _name_child(self, record: Record, parent: Order, now: float, late: bool) -> Change | None:
        """Only the parent may say whether the loss or the profit leg fired, and it can come after its child."""
        keys = (order_key(parent.market, parent.symbol, child_id) for child_id in parent.child_ids)
        children = [(child, child.order) for child in map(self.find, keys) if child and child.order]
        if not (children and stop_purpose(parent)) or any(stop_purpose(order) for _, order in children):
            return None
        child, before = children[0]
        child.order = named_by(before, parent)
        child.reported = child.reported and named_by(child.reported, parent)
        record.order = record.order and named_by(record.order, parent)
        self._keep(before.key, child)
        self._keep(parent.key, record)
        return self._change(before, child.order, now, late)

    def _add_trade(self, record: Record, trade: Trade, now: float, late: bool) -> Change | None:
        before = record.order
        if record.trades is None:
            record.trades, record.reported = {}, before
        if known := record.trades.get(trade.id):
            trade = complete(known, trade)
            if trade == known:
                return None
        record.trades[trade.id] = trade
        self._keep(trade.key, record)
        if record.reported is None:
            return None
        after = self._with_trades(record.reported, record.trades.values())
        counted_before = (after.fees_cover or 0) - (trade.quantity or 0)
        runs_ahead = counted_before >= after.filled or (trade.filled_after or 0) > after.filled
        if runs_ahead and not (after.closed or trade.counts):
            # The order's totals do not hold this trade yet. Its fee goes out with the snapshot that does.
            return None
        record.order = after
        return None if after == before else self._change(before, after, now, late)

    def _with_trades(self, order: Order, trades: Collection[Trade]) -> Order:
        order = with_trades(order, trades)
        return checked(order, trades) if order.filled and self.checks_arithmetic else order

    def _change(self, before: Order | None, after: Order, now: float, late: bool) -> Change:
        return Change(self.account, before, after, events_between(before, after), now, late, self.account_id)

    def _is_pruned(self, order: Order) -> bool:
        if order.closed and (order.updated or order.created or math.inf) <= self.pruned_through:
            return True
        # The venue can touch an order long after it ended, but cannot have made it after that.
        return (order.created or 0) <= self.pruned_through + 1 and self._was_pruned(order.key)

    def _may_be_forgotten(self, order: Order) -> bool:
        if order.filled or order.triggered:
            return False
        # An ending can be dated later when it is told again, but a catch-up has since seen all that was open by then.
        time = (order.created or order.updated) if order.closed else (order.updated or order.created)
        return time is not None and time <= self.unfilled_through

    def _keep(self, key: str, record: Record) -> None:
        self.unsaved[key] = record
        if record.settled:
            self.unsettled.pop(key, None)
        else:
            self.unsettled[key] = record


def _dated_by_trades(order: Order, trades: Iterable[Trade]) -> Order:
    """Where trades count, a snapshot may bear only the time of placing. An order that has traded since is news."""
    latest = max((trade.time or 0 for trade in trades if trade.counts), default=0)
    return replace(order, updated=latest) if latest > (order.updated or 0) else order
