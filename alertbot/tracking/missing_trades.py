"""Where an order's totals and its trades do not add up, and so which part of a position book is not sure.

A fill whose trade is missing bears its order's later time. Sizes still come out right in the end, so a reading agrees,
but if the position was closed in between then the fill is in the wrong round trip.
"""

from collections import defaultdict
from collections.abc import Collection, MutableMapping
from decimal import Decimal

from msgspec import Struct
from msgspec.structs import replace

from alertbot.model.amounts import ZERO
from alertbot.model.order import Order, Trade
from alertbot.model.round_trip import RoundTrip
from alertbot.tracking.book import HISTORY_LAG, Book

_Instrument = tuple[str, str]
_AN_INSTANT = 0.0005


class Span(Struct, frozen=True, omit_defaults=True):
    """Some trade of an order happened between two times. The store keeps it as JSON."""

    market: str
    symbol: str
    order_id: str
    since: float
    until: float
    position_side: str | None = None
    #: Other trades of the order are known. Without any, the venue may only have left them out of a list.
    is_proven: bool = False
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
            self._unbooked[order.market, order.symbol][f"before {order.id}"] = order.updated - _AN_INSTANT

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
        span = self._span_of(book, order, traded, known)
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
        times += [span.until for span in spans if span.until > cleared and _may_change(span, book, trip)]
        return max(times, default=None)

    def spoil(self, book: Book, trip: RoundTrip) -> bool:
        """Whether a trade is surely missing that may belong in this round trip, or be wrongly counted in it."""
        spans = self._spans.get((trip.market, trip.symbol), {}).values()
        return any(span.is_proven and _may_change(span, book, trip) for span in spans)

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

    def _span_of(self, book: Book, order: Order, traded: Decimal, known: Span | None) -> Span | None:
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
        holds_a_close = bool(known and known.holds_a_close)
        return Span(order.market, order.symbol, order.id, since, until, order.position_side, traded > 0, holds_a_close)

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


def _may_change(span: Span, book: Book, trip: RoundTrip) -> bool:
    overlaps = (trip.opened or 0) <= span.until and span.since < _last_moment(trip)
    return overlaps and span.position_side in (None, trip.side) and _holds_a_close(span, book)


def _holds_a_close(span: Span, book: Book) -> bool:
    return span.holds_a_close or any(
        span.since < _last_moment(trip) < span.until and span.position_side in (None, trip.side)
        for trip in book.ended_since(span.since)
    )
