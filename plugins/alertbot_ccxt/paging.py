"""Reads one list to its end, or raises."""

from collections.abc import AsyncIterator
from datetime import UTC, datetime

from alertbot import Gap, VenueError, pages_by_time
from alertbot_ccxt.client import Client
from alertbot_ccxt.profile import OPEN_ORDERS, Listing, Row, Section

DAY = 86400
# Some exchanges take and state whole seconds.
ROUNDING = 1000
# In seconds: how far past the gap its last window may reach.
OVERSHOOT = 60


class Pages:
    """One list of one section, or of one symbol. `since` is in seconds."""

    def __init__(
        self, client: Client, listing: Listing, section: Section, symbol: str | None, gap: Gap, since: float
    ) -> None:
        self._client = client
        self._listing = listing
        self._section = section
        self._symbol = symbol
        self._gap = gap
        self._since = None if listing.method == OPEN_ORDERS else int(since * 1000)
        self._full = listing.page or 0
        self._seen: set[str] = set()

    async def read(self) -> AsyncIterator[list[Row]]:
        """Each page's rows, less those that came before and those from before the gap."""
        async for page in self._pages():
            yield [row for row in page if _identity(row) not in self._seen and not self._precedes_gap(row)]
            self._seen.update(map(_identity, page))
            self._gap.progress()

    def _pages(self) -> AsyncIterator[list[Row]]:
        paging = self._listing.paging
        if not self._full:
            return self._whole()
        if paging in ("time", "guess") and self._since is None:
            return self._as_ccxt_would()
        return self._window_by_window() if paging == "time" else self._page_after_page()

    async def _fetch(self, since: int | None, more: Row | None = None) -> list[Row]:
        listing = self._listing
        params = ({} if self._symbol else self._section.params) | listing.params | (more or {})
        if listing.needs_end:
            params["until"] = self._latest()
        limit = None if "paginate" in params else listing.page
        page: list[Row] = await self._client.call(
            listing.method, self._symbol, since, limit, params, section=self._section
        )
        return page

    async def _whole(self) -> AsyncIterator[list[Row]]:
        yield await self._fetch(self._since)

    async def _window_by_window(self) -> AsyncIterator[list[Row]]:
        name = repr((self._listing, self._section, self._symbol))
        for start, end in self._gap.unread(name, DAY - OVERSHOOT, since=(self._since or 0) / 1000):
            last = self._latest() if end >= int(self._gap.until * 1000) else end
            async for page in pages_by_time(self._window, start, last, self._full, lambda row: row["timestamp"] or 0):
                yield page
            self._gap.mark_read(name, start, end)

    async def _window(self, start: int, end: int) -> list[Row]:
        page = await self._fetch(start, {self._listing.by: end})
        # A list that gives its newest rows whatever is asked has ended once it reaches back before the gap.
        return [row for row in page if not self._precedes_gap(row)]

    async def _page_after_page(self) -> AsyncIterator[list[Row]]:
        page = await self._fetch(self._since)
        pages_read = 1
        yield page
        while self._may_go_on(page):
            if self._listing.paging == "guess":
                # Nothing is known but that `since` exists, so the list is walked forwards.
                page = await self._fetch(max(row["timestamp"] or 0 for row in page))
            else:
                page = await self._fetch(self._since, {self._listing.by: self._next(page, pages_read)})
            if self._seen.issuperset(map(_identity, page)):
                if self._listing.paging == "guess" and pages_read == 1:
                    # The list may start with its newest row, and then hides the older ones.
                    async for older in self._window_by_window():
                        yield older
                elif len(page) >= self._full:
                    raise self._stuck()
                return
            pages_read += 1
            yield page

    def _latest(self) -> int:
        """The gap's end errs into the past, and not every exchange takes an end in the future."""
        until = int(self._gap.until * 1000)
        return min(max(until, int(self._client.exchange.milliseconds())), until + OVERSHOOT * 1000)

    def _may_go_on(self, page: list[Row]) -> bool:
        # Where deposits share a list with trades, ccxt removes them from a full page.
        enough = self._full // 2 if self._listing.paging == "offset" else self._full
        if self._listing.paging == "cursor" and not any(row["info"].get("cursor") for row in page):
            return False
        return len(page) >= enough and not any(map(self._precedes_gap, page))

    def _next(self, page: list[Row], pages_read: int) -> object:
        match self._listing.paging:
            case "offset":
                return pages_read * self._full
            case "number":
                return pages_read + 1
            case "cursor":
                return next(row["info"]["cursor"] for row in page if row["info"].get("cursor"))
            case "id":
                field = self._listing.id_field
                return min(int(row["info"][field] if field else row["id"]) for row in page)
        oldest = min(row["timestamp"] for row in page)
        return datetime.fromtimestamp((oldest + 1) / 1000, UTC).isoformat(timespec="milliseconds")[:-6] + "Z"

    async def _as_ccxt_would(self) -> AsyncIterator[list[Row]]:
        page = await self._fetch(None)
        yield page
        if len(page) == self._full:
            yield await self._fetch(None, {"paginate": True, "paginationCalls": 200})
            if len(self._seen) == self._full and self._gap.after_outage:
                title = self._client.exchange.name
                self._gap.report_blind_spot(f"{title} listed only {self._full} open orders, so there may be more.")

    def _precedes_gap(self, row: Row) -> bool:
        return self._since is not None and max(_times(row), default=self._since) < self._since - ROUNDING

    def _stuck(self) -> VenueError:
        title = self._client.exchange.name
        return VenueError(f"{title} gave a full page of {self._listing.method} and no way to the next")


def _identity(row: Row) -> str:
    """A row's own text, since ccxt's ids can repeat."""
    return repr(row["info"])


def _times(row: Row) -> list[int]:
    return [row[name] for name in ("timestamp", "lastTradeTimestamp", "lastUpdateTimestamp") if row.get(name)]
