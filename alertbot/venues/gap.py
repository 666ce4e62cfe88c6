"""The question that a catch-up puts to a venue."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from alertbot.model.order import Order
from alertbot.venues.errors import VenueError, stops_other_calls


class Gap:
    """A stretch of time, on the venue's clock, in which something may have been missed."""

    def __init__(
        self, since: float, until: float, open_orders: list[Order], symbols: Mapping[str, str], after_outage: bool
    ) -> None:
        self.since = since
        self.until = until
        #: The symbols that this account has used lately, each with its market.
        self.symbols = symbols
        #: The stream was down during this gap. False for a routine check and for the very first start.
        self.after_outage = after_outage
        self._unlisted = {order.key: order for order in open_orders}
        self._errors: list[VenueError] = []
        self._after_part: Callable[[], None] = lambda: None
        self._blind_spots: list[str] = []

    @property
    def missing(self) -> list[Order]:
        """Orders last seen open that have not been yielded yet. What is left at the end is looked up one by one."""
        return list(self._unlisted.values())

    def windows(self, seconds: float, since: float | None = None) -> Iterator[tuple[int, int]]:
        """The gap as (start, end) in milliseconds, in pieces no longer than `seconds`."""
        start, last = int((self.since if since is None else since) * 1000), int(self.until * 1000)
        while start <= last:
            end = min(start + int(seconds * 1000), last)
            yield start, end
            if end == last:
                return
            start = end

    def report_blind_spot(self, text: str) -> None:
        """Tell the user of something in this gap that the venue gives no way to find."""
        self._blind_spots.append(text)

    @contextmanager
    def part(self) -> Iterator[None]:
        """Wrap one independent piece of the work. If the venue turns it down, the others still run."""
        try:
            yield
        except VenueError as error:
            if stops_other_calls(error):
                raise
            self._errors.append(error)
        self._after_part()
