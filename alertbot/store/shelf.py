"""Keeps an account's position books in notes, so that they are committed with the alerts that rest on them."""

from collections import defaultdict
from typing import NamedTuple

from alertbot.store.journal import Journal
from alertbot.tracking.book import Book, Page
from alertbot.tracking.fills import FilledOrder
from alertbot.tracking.missing_trades import Span
from alertbot.tracking.seeding import Snapshot


class _Filed(NamedTuple):
    market: str
    symbol: str
    order: FilledOrder


class BookShelf:
    """One account's. A busy book is written once for a whole batch of updates."""

    def __init__(self, journal: Journal, account_id: str) -> None:
        #: By market, when its positions were first read. Whatever was not listed then was flat.
        self.first_readings = journal.records(f"first readings:{account_id}", Snapshot)
        self.missing_trades = journal.records(f"missing trades:{account_id}", Span)
        self._pages = journal.records(f"books:{account_id}", Page)
        self._orders = journal.records(f"booked orders:{account_id}", _Filed)
        self._unsaved_pages: set[Book] = set()
        self._unsaved_orders: set[tuple[Book, str]] = set()

    def load(self) -> dict[tuple[str, str], Book]:
        """By market and symbol."""
        orders = defaultdict(list)
        for market, symbol, order in self._orders.values():
            orders[market, symbol].append(order)
        pages = {(page.instrument.market, page.instrument.symbol): page for page in self._pages.values()}
        return {instrument: Book(page, orders[instrument]) for instrument, page in pages.items()}

    def note_page(self, book: Book) -> None:
        self._unsaved_pages.add(book)

    def note_order(self, book: Book, order_id: str) -> None:
        self._unsaved_orders.add((book, order_id))

    def settle(self, book: Book, moment: float) -> None:
        if book.has_recent_past:
            self._unsaved_orders.update((book, order_id) for order_id in book.settle(moment))
            self._unsaved_pages.add(book)

    def save(self) -> set[Book]:
        """Returns the books that had changed."""
        changed = self._unsaved_pages.union(book for book, _ in self._unsaved_orders)
        for book in self._unsaved_pages:
            self._pages[_name(book)] = book.page
        for book, order_id in self._unsaved_orders:
            instrument, name = book.page.instrument, f"{_name(book)}:{order_id}"
            if order := book.orders.get(order_id):
                self._orders[name] = _Filed(instrument.market, instrument.symbol, order)
            else:
                self._orders.pop(name, None)
        self._unsaved_pages.clear()
        self._unsaved_orders.clear()
        return changed


def _name(book: Book) -> str:
    return f"{book.page.instrument.market}:{book.page.instrument.symbol}"
