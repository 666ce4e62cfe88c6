"""When the beginning or the end of a round trip is told, and with which of its figures."""

import time
from collections.abc import Callable

from msgspec.structs import replace

from alertbot.model.changes import RoundTripChange
from alertbot.model.order import Order
from alertbot.model.round_trip import RoundTrip
from alertbot.pipeline.door import Door
from alertbot.pipeline.funding import FundingSight
from alertbot.store.shelf import BookShelf
from alertbot.tracking.book import Book
from alertbot.tracking.holdings import Step, Turn
from alertbot.tracking.missing_trades import MissingTrades

# News that no fill's message can carry waits this long for a reading that confirms it, and for the last funding.
PATIENCE = 5.0
News = list[tuple[Step, Turn]]


class RoundTripNews:
    """One account's. `now` is on the venue's clock, and `seen` is how far a catch-up has read."""

    def __init__(
        self,
        door: Door,
        shelf: BookShelf,
        funding: FundingSight,
        missing: MissingTrades,
        now: Callable[[], float],
        elapsed: Callable[[], float],
    ) -> None:
        #: Is told each round trip that has ended, before the rules are.
        self.ended: Callable[[RoundTrip], None] = lambda trip: None
        self._door = door
        self._shelf = shelf
        self._funding = funding
        self._missing = missing
        self._now = now
        self._elapsed = elapsed
        self._began = elapsed()
        self._waiting_since: dict[Book, float] = {}

    @property
    def awaits_funding(self) -> bool:
        """Whether a close is waiting to be told for which funding has not been read."""
        waiting = [(book, step) for book in self._waiting_since for step, turn in book.news() if turn.ended_by]
        return any(self._funding.is_behind(book.page.instrument.market, step.time) for book, step in waiting)

    def as_known(self, book: Book, trip: RoundTrip, late: bool = False) -> RoundTrip:
        if trip.closed is not None and self._missing.spoil(book, trip):
            return replace(trip, complete=False, fees=None, other_fees=None, funding=None)
        return self._funding.as_known(trip, late)

    def awaited_trade(self, book: Book, news: News, seen: float) -> float | None:
        """The time past which a catch-up has to look before all of this news is sure."""
        if not (self._missing.concern(book) and self._door.wants(RoundTrip.subject)):
            return None
        times = (self._missing.awaited(book, book.round_trip(step, turn), seen) for step, turn in news)
        return max(filter(None, times), default=None)

    def ready_with(self, book: Book, order: Order, ended: RoundTrip, seen: float, late: bool) -> tuple[News, News]:
        """The news before the close that an order caused, and from it on. None if anything of that is owed."""
        lacks_a_fee = ended.fees is None and ended.complete and not order.fees_complete
        is_owed = lacks_a_fee or self._funding.is_to_come(ended, late)
        if is_owed or not self._door.matcher.tells_a_fill_with_its_close(self._door.account):
            return [], []
        news = book.news(until=ended.closed or 0)
        places = [place for place, (step, turn) in enumerate(news) if turn.ended_by and _order_id(step) == order.id]
        if not places or self.awaited_trade(book, news[: places[-1] + 1], seen):
            return [], []
        return news[: places[0]], news[places[0] : places[-1] + 1]

    def tell_ready(self, book: Book, seen: float) -> bool:
        """Returns whether all has been told."""
        waited = self._elapsed() - self._waiting_since.setdefault(book, self._elapsed())
        is_wanted = self._door.wants(RoundTrip.subject)
        for step, turn in book.news():
            if self.awaited_trade(book, [(step, turn)], seen):
                return False
            if is_wanted and waited < PATIENCE and not self._is_confirmed(book, step, turn):
                return False
            if is_wanted and turn.ended_by and turn.leg.complete and self._is_funding_near(book.round_trip(step, turn)):
                return False
            self.tell(book, step, turn)
        return True

    def stop_waiting(self, book: Book) -> None:
        self._waiting_since.pop(book, None)

    def tell(self, book: Book, step: Step, turn: Turn, late: bool = False) -> None:
        trip, door = self.as_known(book, book.round_trip(step, turn), late), self._door
        book.mark_told(step, turn)
        self._shelf.note_page(book)
        if trip.closed is not None:
            self.ended(trip)
        order = door.find_order(trip.market, trip.symbol, step.order.id) if step.order else None
        late = late or self._now() - step.time > min(2 * PATIENCE, self._elapsed() - self._began)
        change = RoundTripChange(
            account=door.account, account_id=door.account_id, now=time.time(), item=trip, late=late, order=order
        )
        door.admit(change)

    def _is_funding_near(self, trip: RoundTrip) -> bool:
        """Just after the hour. It is not waited for by a clock that has been put back."""
        return (trip.closed or 0) - PATIENCE < self._now() < self._funding.due_at(trip) + PATIENCE

    def _is_confirmed(self, book: Book, step: Step, turn: Turn) -> bool:
        if book.page.checked < step.time or (step.order and not step.order.closed):
            return False
        if not (turn.ended_by and turn.leg.complete):
            return True
        return turn.leg.fees is not None and not self._funding.is_behind(book.page.instrument.market, step.time)


def _order_id(step: Step) -> str | None:
    return step.order.id if step.order else None
