"""The core's side of a gap: what was listed, what failed, and whether the answer proves anything."""

from collections.abc import AsyncIterator, Callable, Mapping
from dataclasses import dataclass, field

from alertbot.model.order import Order, OrderRef, Update
from alertbot.venues.errors import Refused, VenueError
from alertbot.venues.gap import Gap, Reader, Window
from alertbot.venues.venue import Venue


@dataclass
class Bookmark:
    """What an unfinished reading hands to the next one, so that its pages need not be read again."""

    until: float = 0
    read: dict[str, list[Window]] = field(default_factory=dict)
    #: Orders that those pages named, and that have not been found yet.
    traded: dict[str, OrderRef] = field(default_factory=dict)
    blind_spots: list[str] = field(default_factory=list)


class CheckedGap(Gap):
    """A gap that keeps what is needed to judge the venue's answer."""

    def __init__(
        self,
        venue: Venue,
        since: float,
        until: float,
        open_orders: list[Order],
        symbols: Mapping[str, str],
        after_outage: bool,
    ) -> None:
        super().__init__(since, until, open_orders, symbols, after_outage)
        self._venue = venue
        self._answers_before = venue.rest.private_answers
        self._listed_any = False

    def resume(self, bookmark: Bookmark) -> None:
        if self.until < bookmark.until:
            # The clock has been put back, so the marks may cover time that is still to come.
            bookmark.read.clear()
        bookmark.until = self.until
        bookmark.blind_spots = list(dict.fromkeys(bookmark.blind_spots + self._blind_spots))
        self._read = bookmark.read
        self._blind_spots = bookmark.blind_spots

    def on_progress(self, action: Callable[[], None]) -> None:
        self._on_progress = action

    def note_listed(self, order: Order) -> None:
        self._listed_any = True
        self._unlisted.pop(order.key, None)

    @property
    def has_failed(self) -> bool:
        return bool(self._errors)

    @property
    def left_for_later(self) -> Mapping[str, Reader]:
        return self._later

    async def read_all(self, most_idle: int | None = None) -> AsyncIterator[Update]:
        """The venue's whole answer in one go, for a check that has nothing to tell first."""
        async for update in self._venue.catch_up(self):
            yield update
        for read in list(self._later.values())[:most_idle]:
            with self.part():
                async for update in read(self):
                    yield update

    def explains_absence(self, order: Order) -> bool:
        """Whether an order that is nowhere to be found has ended and been forgotten, with no trade of it unread."""
        kept_for = self._keeps_traded if order.filled else self._keeps_unfilled
        return not self._errors and self._age(order) > kept_for

    def would_show_if_traded(self, order: Order) -> bool:
        return self._age(order) <= self._keeps_traded

    def _age(self, order: Order) -> float:
        return self.until - (order.created or order.updated or self.until)

    @property
    def used_no_key(self) -> bool:
        """Known only of a plugin that catches up through `rest`: one with its own SDK lists no signed reads."""
        venue = self._venue
        observable = any(read.signed for read in venue.reads) and type(venue).catch_up is not Venue.catch_up
        return observable and not self._listed_any and venue.rest.private_answers == self._answers_before

    def conclude(self, needs_key: bool = True) -> list[str]:
        """The blind spots of a pass that has ended. Raises VenueError unless it shows that nothing else was missed."""
        if self._errors:
            raise next((error for error in self._errors if isinstance(error, Refused)), self._errors[0])
        # While a stream is up, its login is the evidence.
        if needs_key and self.used_no_key and (self.after_outage or self._venue.polled):
            raise VenueError("no call that needs the key was made, so nothing shows that no order was missed")
        return list(dict.fromkeys(self._blind_spots))
