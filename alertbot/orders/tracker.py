"""One account's orders: takes snapshots and trades in any order and says what changed."""

from collections.abc import Callable, Iterable, Iterator
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from alertbot.orders.fees import with_trades
from alertbot.orders.merge import events_between, merge
from alertbot.orders.model import CLOSED, Change, Order, OrderRef, Trade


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
    # Its row in the store, once it has one.
    row: int = 0

    @property
    def settled(self) -> bool:
        return self.abandoned or (self.order is not None and self.order.status in CLOSED)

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
    ) -> None:
        self.account = account
        self.unsettled = dict(unsettled)
        self.unsaved: dict[str, Record] = {}
        # Closed orders up to this time may have been pruned, so one that looks new is not.
        self.pruned_through = 0.0
        self._load = load

    def find(self, key: str) -> Record | None:
        return self.unsettled.get(key) or self.unsaved.get(key) or self._load(key)

    def open_orders(self) -> list[Order]:
        return [record.order for record in self.unsettled.values() if record.order]

    def apply(self, update: Order | Trade, now: float, late: bool = False, history_before: float = 0) -> Change | None:
        """Take one update. An unknown order last touched before `history_before` is learned in silence."""
        key = update.key
        record = self.find(key) or Record(now)
        before = record.order
        if isinstance(update, Trade):
            return self._add_trade(record, update, now, late)
        silent = False
        if before is None and (time := update.updated or update.created):
            silent = time < history_before or (time <= self.pruned_through and update.status in CLOSED)
            if silent and update.status in CLOSED and key not in self.unsettled:
                return None
        known = record.reported or before
        after = merge(known, update) if known else update
        if record.trades:
            record.reported, after = after, with_trades(after, record.trades.values())
        if before is not None and after == before:
            return None
        record.order, record.abandoned = after, False
        self._keep(key, record)
        return None if silent else Change(self.account, before, after, events_between(before, after), now, late)

    def ticks(self, now: float) -> Iterator[Change]:
        """A change for each open order that only says that time has passed."""
        for record in list(self.unsettled.values()):
            if order := record.order:
                dated = order if order.created else replace(order, created=record.first_seen)
                yield Change(self.account, dated, dated, ("tick",), now)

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

    def _add_trade(self, record: Record, trade: Trade, now: float, late: bool) -> Change | None:
        before = record.order
        if record.trades is None:
            record.trades, record.reported = {}, before
        if trade.id in record.trades:
            return None
        record.trades[trade.id] = trade
        self._keep(trade.key, record)
        if record.reported is None:
            return None
        after = with_trades(record.reported, record.trades.values())
        counted_before = (after.fees_cover or 0) - (trade.quantity or 0)
        if not after.closed and (counted_before >= after.filled or (trade.filled_after or 0) > after.filled):
            # The order's totals do not hold this trade yet. Its fee goes out with the snapshot that does.
            return None
        record.order = after
        return (
            None if after == before else Change(self.account, before, after, events_between(before, after), now, late)
        )

    def _keep(self, key: str, record: Record) -> None:
        self.unsaved[key] = record
        if record.settled:
            self.unsettled.pop(key, None)
        else:
            self.unsettled[key] = record
