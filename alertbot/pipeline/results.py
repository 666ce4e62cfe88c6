"""Copies what the position books have worked out into the lasting record: round trips, spot gains and funding."""

import math
from collections.abc import Callable, Iterable, Mapping

from alertbot.model.money import Funding
from alertbot.model.order import order_key
from alertbot.model.round_trip import RoundTrip
from alertbot.store.journal import Journal
from alertbot.tracking.book import Book
from alertbot.tracking.ledger import funding_entry


class Results:
    """One account's. A book holds only its last minutes, and within those a late fill can change anything."""

    def __init__(self, journal: Journal, account_id: str, as_known: Callable[[Book, RoundTrip], RoundTrip]) -> None:
        """`as_known` blanks what is not sure of a round trip."""
        self._journal = journal
        self._account_id = account_id
        self._as_known = as_known
        self._funding_read: Mapping[str, float] = {}
        # For each book, when the first round trip ended that was stored without its funding.
        self._lacking_funding: dict[Book, float] = {}

    def note_funding(self, payment: Funding) -> None:
        self._journal.entries.append((self._account_id, payment.time, funding_entry(payment)))

    def follow(self, changed: Iterable[Book], funding_read: Mapping[str, float]) -> None:
        if funding_read != self._funding_read:
            self._funding_read = dict(funding_read)
            lacking, self._lacking_funding = self._lacking_funding, {}
            for book, moment in lacking.items():
                book.changed_at = min(book.changed_at, moment)
            changed = {*changed, *lacking}
        for book in changed:
            if book.page.is_seeded and book.changed_at < math.inf:
                copy = self._copy_gains if book.page.instrument.market == "spot" else self._copy_round_trips
                copy(book, max(book.changed_at, book.page.through))
                book.changed_at = math.inf

    def _copy_round_trips(self, book: Book, since: float) -> None:
        instrument = book.page.instrument
        trips = [self._as_known(book, trip) for trip in book.ended_since(since)]
        self._journal.round_trips.replace_since(self._account_id, instrument.market, instrument.symbol, since, trips)
        if any(trip.complete and trip.funding is None for trip in trips):
            self._lacking_funding[book] = min(since, self._lacking_funding.get(book, since))

    def _copy_gains(self, book: Book, since: float) -> None:
        if not (gains := book.gains_since(since)):
            return
        tracker = self._journal.tracker_of(self._journal.accounts.all[self._account_id])
        for order_id, gain in gains.items():
            # Of a sale whose first fills the book has let go, the part that was known stays known.
            is_in_sight = book.orders[order_id].fills[0].time >= book.page.through
            if is_in_sight and (record := tracker.find(order_key("spot", book.page.instrument.symbol, order_id))):
                self._journal.trades.note_gain(self._account_id, record, gain)
