"""Reads one list to its end, or raises."""

from datetime import UTC, datetime

from alertbot import Gap, VenueError, page_by_time
from alertbot_ccxt.client import Client
from alertbot_ccxt.profile import OPEN_ORDERS, Listing, Row, Section

DAY = 86400
# Some exchanges take and state whole seconds.
ROUNDING = 1000


class Pages:
    """`rows` holds what was found, also after a failure."""

    def __init__(self, client: Client, listing: Listing, section: Section, symbol: str | None, gap: Gap) -> None:
        self._client, self._listing, self._section, self._symbol, self._gap = client, listing, section, symbol, gap
        self._since = None if listing.method == OPEN_ORDERS else int(gap.since * 1000)
        self._found: dict[str, Row] = {}
        self._full = listing.page or 0

    @property
    def rows(self) -> list[Row]:
        return [row for row in self._found.values() if not self._precedes_gap(row)]

    async def read(self) -> None:
        paging = self._listing.paging
        if not self._full:
            await self._fetch(self._since)
        elif paging in ("time", "guess") and self._since is None:
            await self._as_ccxt_would()
        elif paging == "time":
            await self._window_by_window()
        else:
            await self._page_after_page()

    async def _fetch(self, since: int | None, more: Row | None = None) -> list[Row]:
        listing = self._listing
        params = ({} if self._symbol else self._section.params) | listing.params | (more or {})
        limit = None if "paginate" in params else listing.page
        page: list[Row] = await self._client.call(
            listing.method, self._symbol, since, limit, params, section=self._section
        )
        # A row's own text tells it apart, since ccxt's ids can repeat.
        self._found |= {repr(row["info"]): row for row in page}
        return page

    async def _window_by_window(self) -> None:
        for start, end in self._gap.windows(DAY):
            await page_by_time(self._window, start, end, self._full, lambda row: row["timestamp"] or 0)

    async def _window(self, start: int, end: int) -> list[Row]:
        page = await self._fetch(start, {self._listing.by: end})
        # A list that gives its newest rows whatever is asked has ended once it reaches back before the gap.
        page = [row for row in page if not self._precedes_gap(row)]
        if len(page) >= self._full and any(min(_times(row), default=0) > end + ROUNDING for row in page):
            raise self._stuck()
        return page

    async def _page_after_page(self) -> None:
        page, number = await self._fetch(self._since), 1
        while self._may_go_on(page):
            known = len(self._found)
            if self._listing.paging == "guess":
                # Nothing is known but that `since` exists, so the list is walked forwards.
                latest = max(row["timestamp"] or 0 for row in page)
                following = await self._fetch(latest)
            else:
                following = await self._fetch(self._since, {self._listing.by: self._next(page, number)})
            if len(self._found) == known:
                if self._listing.paging == "guess" and number == 1:
                    # The list may start with its newest row, and then hides the older ones.
                    await self._window_by_window()
                elif len(following) >= self._full:
                    raise self._stuck()
                return
            page, number = following, number + 1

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
                return min(int(row["info"].get("ordId") or row["id"]) for row in page)
        oldest = min(row["timestamp"] for row in page)
        return datetime.fromtimestamp((oldest + 1) / 1000, UTC).isoformat(timespec="milliseconds")[:-6] + "Z"

    async def _as_ccxt_would(self) -> None:
        if len(await self._fetch(None)) == self._full:
            await self._fetch(None, {"paginate": True, "paginationCalls": 200})
            if len(self._found) == self._full and self._gap.after_outage:
                title = self._client.exchange.name
                self._gap.report_blind_spot(f"{title} listed only {self._full} open orders, so there may be more.")

    def _precedes_gap(self, row: Row) -> bool:
        return self._since is not None and max(_times(row), default=self._since) < self._since - ROUNDING

    def _stuck(self) -> VenueError:
        title = self._client.exchange.name
        return VenueError(f"{title} gave a full page of {self._listing.method} and no way to the next")


def _times(row: Row) -> list[int]:
    return [row[name] for name in ("timestamp", "lastTradeTimestamp", "lastUpdateTimestamp") if row.get(name)]
