"""An account's position books: what goes into them, how they are saved, and what they are sure of."""

import asyncio
from collections.abc import Callable, Collection, Iterator
from decimal import Decimal

from msgspec.structs import replace

from alertbot.model.alert import Alert
from alertbot.model.money import Funding
from alertbot.model.order import Order, Trade
from alertbot.model.risk import Position
from alertbot.model.round_trip import Outcome, RoundTrip
from alertbot.model.sight import Link, Scope, Sight
from alertbot.pipeline.door import Door
from alertbot.pipeline.funding import FUNDING_EVERY, FundingSight
from alertbot.pipeline.results import Results
from alertbot.pipeline.round_trips import RoundTripNews
from alertbot.store.journal import Journal
from alertbot.store.shelf import BookShelf
from alertbot.tracking.book import Book, Page
from alertbot.tracking.fills import worth
from alertbot.tracking.holdings import Stated
from alertbot.tracking.missing_trades import MissingTrades
from alertbot.tracking.round_trips import Instrument
from alertbot.tracking.seeding import Snapshot

CONTRACTS = ("linear", "inverse", "option")
# Venues round the entry price from which they work out a profit, to six digits or six decimals, and the profit too.
ENTRY_SHARE, ENTRY_STEP, PROFIT_STEP = Decimal("2e-5"), Decimal("2e-6"), Decimal("2e-8")


class Positions:
    """Times are on the venue's clock."""

    def __init__(
        self, door: Door, journal: Journal, sight: Sight, now: Callable[[], float], elapsed: Callable[[], float]
    ) -> None:
        #: Set when a book has changed.
        self.changed = asyncio.Event()
        self.funding = FundingSight()
        self._sight = sight
        self._now = now
        self._shelf = BookShelf(journal, door.account_id)
        self._missing = MissingTrades(self._shelf.missing_trades)
        self.news = RoundTripNews(door, self._shelf, self.funding, self._missing, now, elapsed)
        self._results = Results(journal, door.account_id, self.news.as_known)
        self._books = self._shelf.load()
        self._busy = {book for book in self._books.values() if not book.is_idle}

    def busy_contracts(self, link: str) -> list[Book]:
        """Those of one link in which something is held, or has happened lately."""
        return [book for book in self._busy if _market(book) != "spot" and link in ("", _market(book))]

    def lacks_funding_before(self, moment: float) -> bool:
        """Whether something has been held for which funding has been read only to over an hour before that."""
        behind = [link for link, through in self.funding.read_through.items() if through < moment - FUNDING_EVERY]
        return any(map(self.busy_contracts, behind))

    def is_seeded(self, link: str) -> bool:
        return all(market in self._shelf.first_readings for market in self._contracts_of(link))

    def note_trade(self, trade: Trade) -> None:
        """Of one that has not changed its order."""
        self._missing.note_trade(trade)

    def note_order(self, order: Order, trades: Collection[Trade], before: Order | None, is_news: bool) -> None:
        """Of an order that has traded."""
        book = self._books.get((order.market, order.symbol))
        if is_news or (book and order.id in book.orders):
            book = self._open(Instrument(order.market, order.symbol, order.base, order.quote))
            book.note_order(order, trades, before, self._now())
            self._shelf.note_order(book, order.id)
        self._missing.note_order(book, order, trades)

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

    def outcome(self, order: Order, read_through: float | None = None) -> Outcome | None:
        """None unless the book is sure. A catch-up that has found the order says how far it has read its symbol."""
        book = self._books.get((order.market, order.symbol))
        outcome = book.outcome(order.id) if book and book.page.is_seeded and _has_booked(book, order) else None
        if not (book and outcome):
            return None
        if _venue_disagrees(order, outcome):
            # Even where the book is in doubt already, since a reading can end that doubt and not this one.
            self._missing.note_sign(order)
            return None
        if not self._is_sound(book) or self._missing.lacks_a_trade_before(order, read_through or self._seen(book)):
            return None
        if outcome.ended is None:
            return outcome
        if self._missing.spoil(book, outcome.ended):
            return None
        return replace(outcome, ended=self.funding.as_known(outcome.ended, late=read_through is not None))

    def tell_around(
        self, order: Order, ended: RoundTrip, read_through: float | None, admit: Callable[[], list[Alert]]
    ) -> None:
        """`admit` raises the closing order's alerts. Earlier news goes ahead of them, and the close goes with them."""
        book, late = self._books[order.market, order.symbol], read_through is not None
        earlier, own = self.news.ready_with(book, order, ended, read_through or self._seen(book), late)
        for step, turn in earlier:
            self.news.tell(book, step, turn, late)
        if any(alert.story for alert in admit()):
            for step, turn in own:
                self.news.tell(book, step, turn, late)

    def tell(self) -> list[Book]:
        """Tell what is sure and ready. Returns the books whose news waits for a reading."""
        waiting = []
        for book in self.busy_contracts(""):
            has_sure_news = book.page.is_seeded and book.news() and self._link(book).current and self._is_sound(book)
            if has_sure_news and not self.news.tell_ready(book, self._seen(book)):
                waiting.append(book)
            else:
                self.news.stop_waiting(book)
        self.save()
        return waiting

    def doubts(self, link: str) -> list[float]:
        """Lets a reading win where it is due to. Returns the times of the signs that some fill is still missing."""
        found = []
        for book in self.busy_contracts(link):
            seen = self._seen(book)
            if book.let_the_reading_win(seen):
                self._shelf.note_page(book)
            if not book.page.is_seeded:
                continue
            if doubted := book.doubted_at(seen) or self.news.awaited_trade(book, book.news(), seen):
                found.append(doubted)
        return found

    def settle(self, link: str, moment: float) -> None:
        """Nothing more will come on this link from before that moment."""
        for book in [book for book in self._busy if link in ("", _market(book))]:
            self._missing.settle(book, moment)
            self._shelf.settle(book, moment)
            if book.is_idle:
                self._busy.remove(book)
        self._missing.forget_before(moment)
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

    def _is_sound(self, book: Book) -> bool:
        return book.page.is_seeded and book.doubted_at(self._seen(book)) is None

    def _seen(self, book: Book) -> float:
        return self._link(book).seen_through or 0

    def _link(self, book: Book) -> Link:
        return self._sight.link_for(_market(book)) or Link()

    def _contracts_of(self, link: str) -> Iterator[str]:
        for market in CONTRACTS:
            if link in ("", market) and any(each.scope.market in (None, market) for each in self._sight.watched):
                yield market


def _market(book: Book) -> str:
    return book.page.instrument.market


def _has_booked(book: Book, order: Order) -> bool:
    """Whether it holds just this state of the order, and not a later one."""
    booked = book.orders.get(order.id)
    return booked is not None and booked.fills[-1].start + booked.fills[-1].quantity == order.filled


def _venue_disagrees(order: Order, outcome: Outcome) -> bool:
    """Another profit than the book's shows that the venue's position had another size or entry."""
    if order.market not in ("linear", "inverse") or order.realised_profit is None or outcome.profit is None:
        return False
    value = worth(order.market, order.filled, order.average_price)
    if value is None:
        return False
    by_decimals = order.filled * ENTRY_STEP if order.market == "linear" else 0
    return abs(order.realised_profit - outcome.profit) > value * ENTRY_SHARE + by_decimals + PROFIT_STEP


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
