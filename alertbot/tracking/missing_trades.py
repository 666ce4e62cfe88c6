"""Where an order's totals and its trades do not add up, and so which part of a position book is not sure.

A fill whose trade is missing bears its order's later time. Sizes still come out right in the end, so a reading agrees,
but if the position was closed in between, or would have been by that trade, then the fill is in the wrong round trip.
"""

from collections import defaultdict
from collections.abc import Collection, MutableMapping
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from alertbot.model.amounts import ZERO
from alertbot.model.order import Order, Trade
from alertbot.model.round_trip import RoundTrip, Side
from alertbot.tracking.book import HISTORY_LAG, Book
from alertbot.tracking.holdings import sides_of

_Instrument = tuple[str, str]
_AN_INSTANT = 0.0005
# An order can be stamped this much later than its last trade.
_STAMP_LAG = 0.05


class Span(Struct, frozen=True, omit_defaults=True):
    """Some trade of an order happened between two times. The store keeps it as JSON."""

    market: str
    symbol: str
    order_id: str
    since: float
    until: float
    quantity: Decimal
    #: The side that the order can close.
    closes: Side
    position_side: str | None = None
    #: Other trades of the order are known. Without any, the venue may only have left them out of a list.
    is_proven: bool = False
    #: A later one is known, so this is no frame that is a moment behind its order's.
    is_overdue: bool = False
    #: Noted before the book lets go of that stretch of time.
    holds_a_close: bool = False

    @property
    def name(self) -> str:
        return f"{self.market}:{self.symbol}:{self.order_id}"


class MissingTrades:
    """One account's. Times are on the venue's clock, and `seen` is how far a catch-up has read."""

    def __init__(self, proven: MutableMapping[str, Span]) -> None:
        """`proven` outlasts a restart."""
        self._proven = proven
        self._spans: dict[_Instrument, dict[str, Span]] = defaultdict(dict)
        for span in proven.values():
            self._spans[span.market, span.symbol][span.order_id] = span
        # By order id, the time of a trade that the book does not hold yet.
        self._unbooked: dict[_Instrument, dict[str, float]] = defaultdict(dict)
        self._venue_gives_trades = False

    def note_trade(self, trade: Trade) -> None:
        """One that may have come ahead of its order. Call `note_order` after it, if the order is known."""
        if trade.time and trade.quantity:
            self._unbooked[trade.market, trade.symbol].setdefault(trade.order_id, trade.time)

    def note_sign(self, order: Order) -> None:
        """Something shows that some unknown order traded before this one last did."""
        if order.updated:
            self._unbooked[order.market, order.symbol][f"before {order.updated}"] = order.updated - _AN_INSTANT

    def note_order(self, book: Book | None, order: Order, trades: Collection[Trade]) -> None:
        """After its book has taken it in."""
        instrument = order.market, order.symbol
        traded = sum((trade.quantity for trade in trades if trade.quantity and trade.time), ZERO) if trades else ZERO
        if traded <= order.filled and instrument in self._unbooked:
            self._unbooked[instrument].pop(order.id, None)
        if order.market == "spot" or not (book and order.id in book.orders):
            return
        self._venue_gives_trades |= bool(traded)
        known = self._spans[instrument].get(order.id)
        span = self._span_of(book, order, trades, traded, known)
        if span != known:
            self._replace(book, known, span)

    def concern(self, book: Book) -> bool:
        instrument = book.page.instrument.market, book.page.instrument.symbol
        return bool(self._spans.get(instrument) or self._unbooked.get(instrument))

    def lacks_a_trade_before(self, order: Order, seen: float) -> bool:
        """Whether another order is known to have traded earlier, by more than the book holds."""
        unbooked = self._unbooked.get((order.market, order.symbol))
        if not (unbooked and order.updated):
            return False
        return any(seen - HISTORY_LAG < time < order.updated for other, time in unbooked.items() if other != order.id)

    def awaited(self, book: Book, trip: RoundTrip, seen: float) -> float | None:
        """The time past which a catch-up has yet to look for a trade that may change this round trip."""
        instrument, cleared = (trip.market, trip.symbol), seen - HISTORY_LAG
        times = [time for time in self._unbooked.get(instrument, {}).values() if cleared < time < _last_moment(trip)]
        spans = self._spans.get(instrument, {}).values()
        unread = [span for span in spans if span.until > cleared and _overlaps(span, trip)]
        times += [span.until for span in unread if span.is_overdue or _holds_a_close(span, book)]
        return max(times, default=None)

    def spoil(self, book: Book, trip: RoundTrip) -> bool:
        """Whether a trade is surely missing that may belong in this round trip, or be wrongly counted in it."""
        spans = self._spans.get((trip.market, trip.symbol), {}).values()
        return any(span.is_proven and _overlaps(span, trip) and _holds_a_close(span, book) for span in spans)

    def settle(self, book: Book, moment: float) -> None:
        """Before the book lets go of what is older than that moment."""
        page = book.page
        for span in list(self._spans.get((page.instrument.market, page.instrument.symbol), {}).values()):
            if span.until >= page.through:
                if span.is_proven and span.since < moment and not span.holds_a_close and _holds_a_close(span, book):
                    self._replace(book, span, replace(span, holds_a_close=True))
            elif not (span.holds_a_close and any((leg.opened or 0) <= span.until for leg in page.start.values())):
                self._replace(book, span, None)

    def forget_before(self, moment: float) -> None:
        """A catch-up has looked for the orders of those trades."""
        for instrument, unbooked in list(self._unbooked.items()):
            self._unbooked[instrument] = {order_id: time for order_id, time in unbooked.items() if time >= moment}
        for held in (self._unbooked, self._spans):
            for instrument in [instrument for instrument, entries in held.items() if not entries]:
                del held[instrument]

    def _span_of(
        self, book: Book, order: Order, trades: Collection[Trade], traded: Decimal, known: Span | None
    ) -> Span | None:
        booked = book.orders[order.id]
        is_explained = traded >= order.filled or traded == order.filled - booked.old
        if is_explained or (order.fees_complete and not self._venue_gives_trades):
            return None
        fills = booked.fills
        # A reading that agreed with the book shows that the trade had not happened by then.
        since = known.since if known else max(booked.created, book.page.checked, *(fill.time for fill in fills[-2:-1]))
        until = fills[-1].time
        if since >= until:
            return None
        last_trade = max((trade.time or 0 for trade in trades), default=0)
        return Span(
            market=order.market,
            symbol=order.symbol,
            order_id=order.id,
            since=since,
            until=until,
            quantity=order.filled - traded,
            closes=sides_of(booked)[1],
            position_side=order.position_side,
            is_proven=traded > 0,
            is_overdue=since < until - _STAMP_LAG <= last_trade,
            holds_a_close=bool(known and known.holds_a_close),
        )

    def _replace(self, book: Book, old: Span | None, new: Span | None) -> None:
        if old:
            del self._spans[old.market, old.symbol][old.order_id]
            self._proven.pop(old.name, None)
        if new:
            self._spans[new.market, new.symbol][new.order_id] = new
            if new.is_proven:
                self._proven[new.name] = new
        for span in (old, new):
            if span and span.is_proven:
                book.changed_at = min(book.changed_at, span.since)


def _last_moment(trip: RoundTrip) -> float:
    return trip.closed or trip.opened or 0


def _overlaps(span: Span, trip: RoundTrip) -> bool:
    is_its_side = span.position_side in (None, trip.side)
    return is_its_side and (trip.opened or 0) <= span.until and span.since < _last_moment(trip)


def _holds_a_close(span: Span, book: Book) -> bool:
    """One that the book has, or one that the trade would have made between other fills."""
    if span.holds_a_close:
        return True
    sizes = [
        held[span.closes].size if span.closes in held else ZERO for held in book.held_between(span.since, span.until)
    ]
    if len(sizes) > 1 and any(sizes) and min(sizes) <= span.quantity and span.position_side in (None, span.closes):
        return True
    ended = (trip for trip in book.ended_since(span.since) if span.position_side in (None, trip.side))
    return any(span.since < _last_moment(trip) < span.until for trip in ended)
