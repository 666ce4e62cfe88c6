"""Keeps count of what one reading has listed, and works out which orders still need a question by id."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from msgspec.structs import replace

from alertbot.accounts.checked_gap import Bookmark, CheckedGap
from alertbot.accounts.chronicle import Chronicle
from alertbot.accounts.forgotten import as_its_trades_show
from alertbot.model.order import Order, OrderRef, Trade, Unreadable, Update
from alertbot.tracking.tracker import Tracker


class Findings:
    """Of one gap."""

    def __init__(self, gap: CheckedGap, bookmark: Bookmark, tracker: Tracker, chronicle: Chronicle) -> None:
        self.unreadable: Counter[str] = Counter()
        #: Stops that the venue has forgotten. Nothing shows whether they fired, so nothing is said of them.
        self.forgotten_stops: list[str] = []
        #: The symbols of which a list, and not just a question by id, has given trades.
        self.trades_listed_in: set[str] = set()
        self._gap = gap
        self._bookmark = bookmark
        self._tracker = tracker
        self._chronicle = chronicle
        self._listed: set[str] = set()
        self._traded = dict(bookmark.traded)
        self._not_found: dict[str, OrderRef] = {}
        gap.resume(bookmark)

    def add_listed(self, update: Update) -> None:
        if isinstance(update, Trade):
            self.trades_listed_in.add(update.symbol)
        self.add(update)

    def add(self, update: Update) -> None:
        if isinstance(update, OrderRef):
            self._traded.setdefault(update.key, update)
        elif isinstance(update, Order):
            self._listed.add(update.key)
            self._gap.note_listed(update)
        elif isinstance(update, Unreadable):
            self.unreadable[update.reason] += 1
        if isinstance(update, Order | Trade):
            self._chronicle.add(update)

    def questions(self, market: str, may_ask_for_fees: Callable[[Order], bool]) -> Iterator[OrderRef]:
        """What has traded comes before what has only vanished."""
        without_fees = {}
        for order in self._chronicle.without_fees():
            if may_ask_for_fees(order):
                without_fees[order.key] = _ref(order)
            else:
                self._chronicle.stop_waiting(order.key)
        missing = {order.key: _ref(order) for order in self._gap.missing}
        refs = {key: ref for key, ref in self._traded.items() if key in missing} | without_fees | self._traded
        for key, ref in (refs | {key: ref for key, ref in missing.items() if key not in refs}).items():
            # Checked as late as possible, since the stream may have settled it meanwhile.
            if market in ("", ref.market) and (key in without_fees or self._is_open_question(key)):
                yield ref

    def answer(self, ref: OrderRef, updates: Iterable[Update] | None) -> None:
        """`updates` is None if the question failed."""
        for update in updates or ():
            self.add(update)
        self._chronicle.stop_waiting(ref.key)
        if ref.key not in self._listed and not self._settle_by_trades(ref.key, is_denied=updates is not None):
            self._not_found[ref.key] = ref

    def leave_bookmark(self) -> None:
        self._bookmark.traded = {key: ref for key, ref in self._traded.items() if key not in self._listed}
        if self.unreadable:
            # Those rows are in pages that count as read.
            self._bookmark.read.clear()

    def lost(self) -> Iterator[tuple[str, OrderRef]]:
        for key, ref in self._not_found.items():
            record = self._tracker.find(key)
            if not (record and record.settled):
                yield key, ref

    def _is_open_question(self, key: str) -> bool:
        if key in self._listed:
            return False
        record = self._tracker.find(key)
        if record and record.ended_unfilled:
            return key in self._traded
        if not (record and record.order):
            return True
        order = record.order
        was_thought_unfilled = not order.filled and key in self._traded
        return not order.closed or not order.fees_complete or was_thought_unfilled

    def _settle_by_trades(self, key: str, is_denied: bool) -> bool:
        record = self._tracker.unsettled.get(key)
        if not (record and record.order):
            return False
        order = as_its_trades_show(record.order, self._chronicle.trades_of(key))
        if not order.closed:
            if not is_denied or self.unreadable or not self._gap.explains_absence(order):
                return False
            if order.stop and not order.filled and not self._gap.would_show_if_traded(order):
                self.forgotten_stops.append(key)
                return True
            order = replace(order, status="cancelled", updated=max(order.updated or 0, self._gap.since))
        self.add(order)
        return True


def _ref(order: Order) -> OrderRef:
    return OrderRef(order_id=order.id, symbol=order.symbol, market=order.market)
