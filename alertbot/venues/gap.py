"""The question that a catch-up puts to a venue."""

import math
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import contextmanager

from alertbot.model.order import Order, Update
from alertbot.model.sight import OVERLAP
from alertbot.text.wording import span
from alertbot.venues.errors import VenueError, stops_other_calls

Window = tuple[int, int]
Reader = Callable[["Gap"], AsyncIterator[Update]]


class Gap:
    """A stretch of time, on the venue's clock, in which something may have been missed."""

    def __init__(
        self, since: float, until: float, open_orders: list[Order], symbols: Mapping[str, str], after_outage: bool
    ) -> None:
        self.since = since
        self.until = until
        #: The symbols that this account has used, each with its market.
        self.symbols = symbols
        #: The stream was down during this gap. False for a routine check and for the very first start.
        self.after_outage = after_outage
        self._unlisted = {order.key: order for order in open_orders}
        self._errors: list[VenueError] = []
        self._on_progress: Callable[[], None] = lambda: None
        self._blind_spots: list[str] = []
        self._read: dict[str, list[Window]] = {}
        self._later: dict[str, Reader] = {}
        self._keeps_unfilled = math.inf
        self._keeps_traded = math.inf

    @property
    def missing(self) -> list[Order]:
        """Orders last seen open that have not been yielded yet. What is left at the end is looked up one by one."""
        return list(self._unlisted.values())

    def windows(self, seconds: float, since: float | None = None) -> Iterator[Window]:
        """The gap as (start, end) in milliseconds, in pieces no longer than `seconds`."""
        return _pieces(int((self.since if since is None else since) * 1000), int(self.until * 1000), seconds)

    def unread(self, name: str, seconds: float = math.inf, since: float | None = None) -> list[Window]:
        """As `windows`, but newest first, and without what an unfinished catch-up has marked as read of this list."""
        first, end = int((self.since if since is None else since) * 1000), int(self.until * 1000)
        stretches = []
        for read_from, read_to in sorted(self._read.get(name, ()), key=lambda window: -window[1]):
            if read_to < end:
                stretches.append((max(read_to, first), end))
            end = min(end, read_from)
        if first < end or not stretches:
            stretches.append((first, end))
        return [piece for stretch in stretches for piece in reversed(list(_pieces(*stretch, seconds)))]

    def mark_read(self, name: str, start: int, end: int) -> None:
        """Every row of this list between these milliseconds has been yielded."""
        # The last minutes are always read again, since history lags.
        end = min(end, int((self.until - OVERLAP) * 1000))
        if start < end:
            self._read.setdefault(name, []).append((start, end))
        self.progress()

    def progress(self) -> None:
        """The venue has answered, though there is nothing to yield yet."""
        self._on_progress()

    def later(self, name: str, read: Reader) -> None:
        """Leave an idle symbol until the rest has been told. `read` gets a gap of its own, and yields as `catch_up`."""
        self._later[name] = read

    def reach(self, seconds: float, what: str) -> float:
        """Where to start in a list of `what` that goes back only so far. If that cuts the gap, the user is told."""
        if self.since < self.until - seconds:
            self.report_blind_spot(
                f"The venue's history of {what} goes back {span(seconds)}, so older ones are missed."
            )
        return max(self.since, self.until - seconds)

    def report_retention(self, unfilled: float = math.inf, traded: float = math.inf) -> None:
        """How many seconds after it was placed the venue may forget an order that has ended."""
        self._keeps_unfilled = min(unfilled, traded)
        self._keeps_traded = traded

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
        self.progress()


def _pieces(start: int, last: int, seconds: float) -> Iterator[Window]:
    while start <= last:
        end = int(min(start + seconds * 1000, last))
        yield start, end
        if end == last:
            return
        start = end
