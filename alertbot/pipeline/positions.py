"""An account's position books: what goes into them, how they are saved, and when their news is told."""

import asyncio
import time
from collections.abc import Callable, Collection, Iterator

import msgspec

from alertbot.model.changes import RoundTripChange
from alertbot.model.money import Funding
from alertbot.model.order import Order, Trade
from alertbot.model.risk import Position
from alertbot.model.round_trip import Outcome, RoundTrip
from alertbot.model.sight import Link, Scope, Sight
from alertbot.pipeline.door import Door
from alertbot.pipeline.funding import FUNDING_EVERY, FundingSight
from alertbot.pipeline.results import Results
from alertbot.store.journal import Journal
from alertbot.store.shelf import BookShelf
from alertbot.tracking.book import Book, Page
from alertbot.tracking.holdings import Stated, Step, Turn
from alertbot.tracking.round_trips import Instrument
from alertbot.tracking.seeding import Snapshot

CONTRACTS = ("linear", "inverse", "option")
# News that no fill's message can carry waits this long for a reading that confirms it, and for the last funding.
PATIENCE = 5.0


class Positions:
    """Times are on the venue's clock."""

    def __init__(self, door: Door, journal: Journal, sight: Sight, now: Callable[[], float]) -> None:
        #: Set when a book has changed.
        self.changed = asyncio.Event()
        self.funding = FundingSight()
        #: Is told each round trip that has ended, before the rules are.
        self.ended: Callable[[RoundTrip], None] = lambda trip: None
        self._door = door
        self._sight = sight
        self._now = now
        self._shelf = BookShelf(journal, door.account_id)
        self._results = Results(journal, door.account_id, self.funding.as_known)
        self._books = self._shelf.load()
        self._busy = {book for book in self._books.values() if not book.is_idle}
        self._began = time.monotonic()
        self._waiting_since: dict[Book, float] = {}

    def busy_contracts(self, link: str) -> list[Book]:
        """Those of one link in which something is held, or has happened lately."""
        return [book for book in self._busy if _market(book) != "spot" and link in ("", _market(book))]

    @property
    def awaits_funding(self) -> bool:
        """Whether a close is waiting to be told for which funding has not been read."""
        waiting = [(book, step) for book in self._waiting_since for step, turn in book.news() if turn.ended_by]
        return any(self.funding.is_behind(_market(book), step.time) for book, step in waiting)

    def lacks_funding_before(self, moment: float) -> bool:
        """Whether something has been held for which funding has been read only to over an hour before that."""
        behind = [link for link, through in self.funding.read_through.items() if through < moment - FUNDING_EVERY]
        return any(map(self.busy_contracts, behind))

    def is_seeded(self, link: str) -> bool:
        return all(market in self._shelf.first_readings for market in self._contracts_of(link))

    def note_order(self, order: Order, trades: Collection[Trade], before: Order | None, is_news: bool) -> None:
        """Of an order that has traded."""
        known = self._books.get((order.market, order.symbol))
        if not (is_news or (known and order.id in known.orders)):
            return
        book = self._open(Instrument(order.market, order.symbol, order.base, order.quote))
        book.note_order(order, trades, before, self._now())
        self._shelf.note_order(book, order.id)

    def note_funding(self, funding: Funding) -> None:
        book = self._open(Instrument(funding.market, funding.symbol))
        book.note_funding(funding)
        self._results.note_funding(funding)
        self._shelf.note_page(book)
        self.save()

    def note_reading(
        self, link: str, rows: Collection[Position], unread: Collection[Scope], asked: float, answered: float
    ) -> None:
        listed = _by_instrument(rows, asked, answered)
        for market in self._contracts_of(link):
            is_first = market not in self._shelf.first_readings
            if is_first and any(scope.covers(market, None) for scope in unread):
                continue
            if is_first:
                self._shelf.first_readings[market] = Snapshot(asked, answered)
            for row in rows:
                if row.market == market:
                    self._open_for(row, listed[market, row.symbol], is_first)
            for book in self._books.values() if is_first else self._busy:
                symbol = book.page.instrument.symbol
                if _market(book) == market and not any(scope.covers(market, symbol) for scope in unread):
                    self._show(book, listed.get((market, symbol)) or Snapshot(asked, answered), is_first)
        self.changed.set()
        self.save()

    def outcome(self, order: Order) -> Outcome | None:
        """None unless the book is sure."""
        book = self._books.get((order.market, order.symbol))
        outcome = book.outcome(order.id) if book and self._is_sure(book) else None
        if outcome and outcome.ended:
            return msgspec.structs.replace(outcome, ended=self.funding.as_known(outcome.ended))
        return outcome

    def tell_with(self, order: Order, ended: RoundTrip) -> None:
        """An order's alert is going out, so the close that it caused goes with it if nothing of that is owed."""
        book = self._books[order.market, order.symbol]
        if ended.fees is None and ended.complete and not order.fees_complete:
            return
        if self.funding.is_to_come(ended):
            return
        news = book.news()
        places = [place for place, (step, turn) in enumerate(news) if turn.ended_by and _order_id(step) == order.id]
        for step, turn in news[: places[-1] + 1] if places else ():
            self._tell(book, step, turn)

    def tell(self) -> list[Book]:
        """Tell what is sure and ready. Returns the books whose news waits for a reading."""
        waiting = []
        for book in self.busy_contracts(""):
            if book.page.is_seeded and book.news() and self._is_sure(book) and not self._tell_ready(book):
                waiting.append(book)
            else:
                self._waiting_since.pop(book, None)
        self.save()
        return waiting

    def doubts(self, link: str) -> list[float]:
        """Lets a reading win where it is due to. Returns the times of the signs that some fill is still missing."""
        found = []
        for book in self.busy_contracts(link):
            seen = self._link(book).seen_through or 0
            if book.let_the_reading_win(seen):
                self._shelf.note_page(book)
            if book.page.is_seeded and (doubted := book.doubted_at(seen)):
                found.append(doubted)
        return found

    def settle(self, link: str, moment: float) -> None:
        """Nothing more will come on this link from before that moment."""
        for book in [book for book in self._busy if link in ("", _market(book))]:
            self._shelf.settle(book, moment)
            if book.is_idle:
                self._busy.remove(book)
        self.save()

    def save(self) -> None:
        """Before the loop can commit the alerts that rest on the books."""
        self._results.follow(self._shelf.save(), self.funding.read_through)

    def _open(self, instrument: Instrument) -> Book:
        book = self._books.get((instrument.market, instrument.symbol))
        if book is None:
            book = self._books[instrument.market, instrument.symbol] = Book(Page(instrument))
            if instrument.market == "spot":
                book.page.is_seeded = True
            elif first := self._shelf.first_readings.get(instrument.market):
                book.seed(first)
            self._shelf.note_page(book)
        elif instrument.settle and not book.page.instrument.settle:
            book.page.instrument = instrument
            self._shelf.note_page(book)
        self._busy.add(book)
        if instrument.market != "spot":
            self.changed.set()
        return book

    def _open_for(self, row: Position, reading: Snapshot, is_first: bool) -> None:
        is_known = (row.market, row.symbol) in self._books
        book = self._open(Instrument(row.market, row.symbol, row.base, row.quote))
        first = self._shelf.first_readings[row.market]
        if not (is_known or is_first) and self._sight.watched_since(row.market, row.symbol) > first.answered:
            # The settings have been widened, so it is found and not opened.
            book.seed(reading)

    def _show(self, book: Book, reading: Snapshot, is_first: bool) -> None:
        if is_first or not book.page.is_seeded:
            book.seed(reading)
            self._shelf.note_page(book)
        else:
            book.check(reading)

    def _tell_ready(self, book: Book) -> bool:
        """Returns whether all has been told."""
        waited = time.monotonic() - self._waiting_since.setdefault(book, time.monotonic())
        is_patient = self._door.wants(RoundTrip.subject) and waited < PATIENCE
        unsure_spans = book.unsure_spans() if is_patient else []
        for step, turn in book.news():
            may_lack_a_fill = any(earliest <= step.time < latest for earliest, latest in unsure_spans)
            if may_lack_a_fill or (is_patient and not self._is_confirmed(book, step, turn)):
                return False
            self._tell(book, step, turn)
        return True

    def _is_confirmed(self, book: Book, step: Step, turn: Turn) -> bool:
        if book.page.checked < step.time or (step.order and not step.order.closed):
            return False
        if not (turn.ended_by and turn.leg.complete):
            return True
        return turn.leg.fees is not None and not self.funding.is_behind(_market(book), step.time)

    def _tell(self, book: Book, step: Step, turn: Turn) -> None:
        trip, door = self.funding.as_known(book.round_trip(step, turn)), self._door
        book.mark_told(step, turn)
        self._shelf.note_page(book)
        if trip.closed is not None:
            self.ended(trip)
        order = door.find_order(trip.market, trip.symbol, step.order.id) if step.order else None
        late = self._now() - step.time > 2 * PATIENCE or step.time < self._now() - (time.monotonic() - self._began)
        change = RoundTripChange(
            account=door.account, account_id=door.account_id, now=time.time(), item=trip, late=late, order=order
        )
        door.admit(change)

    def _is_sure(self, book: Book) -> bool:
        link = self._link(book)
        return book.page.is_seeded and link.current and book.doubted_at(link.seen_through or 0) is None

    def _link(self, book: Book) -> Link:
        return self._sight.link_for(_market(book)) or Link()

    def _contracts_of(self, link: str) -> Iterator[str]:
        for market in CONTRACTS:
            if link in ("", market) and any(each.scope.market in (None, market) for each in self._sight.watched):
                yield market


def _market(book: Book) -> str:
    return book.page.instrument.market


def _order_id(step: Step) -> str | None:
    return step.order.id if step.order else None


def _by_instrument(rows: Collection[Position], asked: float, answered: float) -> dict[tuple[str, str], Snapshot]:
    listed: dict[tuple[str, str], Snapshot] = {}
    for row in rows:
        stated = listed.setdefault((row.market, row.symbol), Snapshot(asked, answered, {})).stated
        if other := stated.get(row.side):
            # A cross and an isolated position on one side. Fills do not tell them apart.
            stated[row.side] = Stated(other.size + row.size, None)
        else:
            stated[row.side] = Stated(row.size, row.entry_price)
    return listed
