"""The core's side of a gap: what was listed, what failed, and whether the answer proves anything."""

from collections.abc import Callable, Mapping

from alertbot.model.order import Order
from alertbot.venues.errors import Refused, VenueError
from alertbot.venues.gap import Gap
from alertbot.venues.venue import Venue


class CheckedGap(Gap):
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
        self._venue, self._answers_before = venue, venue.rest.private_answers
        self._listed_any = False

    def after_each_part(self, action: Callable[[], None]) -> None:
        self._after_part = action

    def note_listed(self, order: Order) -> None:
        self._listed_any = True
        self._unlisted.pop(order.key, None)

    @property
    def used_no_key(self) -> bool:
        """Known only of a plugin that catches up through `rest`: one with its own SDK lists no signed reads."""
        venue = self._venue
        observable = any(read.signed for read in venue.reads) and type(venue).catch_up is not Venue.catch_up
        return observable and not self._listed_any and venue.rest.private_answers == self._answers_before

    def conclude(self) -> list[str]:
        """The blind spots of a pass that has ended. Raises VenueError unless it shows that nothing else was missed."""
        if self._errors:
            raise next((error for error in self._errors if isinstance(error, Refused)), self._errors[0])
        # While a stream is up, its login is the evidence.
        if self.used_no_key and (self.after_outage or self._venue.polled):
            raise VenueError("no call that needs the key was made, so nothing shows that no order was missed")
        return list(dict.fromkeys(self._blind_spots))
