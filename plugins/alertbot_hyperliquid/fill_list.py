"""The list of an account's fills, which can be asked for only by time."""

from collections.abc import AsyncIterator

from alertbot import Gap, Trade, Update, pages_by_time
from alertbot_hyperliquid.fills import KEPT_FILLS, RecentFills
from alertbot_hyperliquid.info import FULL_LIST, Info
from alertbot_hyperliquid.rows import Row

CLOCK_SLACK = 60
Window = tuple[int, int]


class FillList:
    """Reads it into `RecentFills`."""

    def __init__(self, info: Info, fills: RecentFills) -> None:
        self._info = info
        self._fills = fills
        # The rows of a gap so far, which more than one pass may have read.
        self._rows_of_gap: set[tuple[object, ...]] = set()

    async def read(self, since: float, until: float) -> bool:
        """False if there are so many that the venue may have dropped the earliest."""
        count = 0
        async for _, rows in self._pages(int(since * 1000), int((until + CLOCK_SLACK) * 1000)):
            self._remember(rows)
            count += len(rows)
        return count < KEPT_FILLS

    async def unread_pages(self, gap: Gap, until: float) -> AsyncIterator[list[Update]]:
        for number, (start, end) in enumerate(gap.unread("fills")):
            last = end if number else int((until + CLOCK_SLACK) * 1000)
            async for window, rows in self._pages(start, last, is_urgent=gap.after_outage):
                self._rows_of_gap.update(
                    (row.get("oid"), row.get("tid"), row.get("time")) for row in rows if isinstance(row, dict)
                )
                updates = self._remember(rows)
                yield updates
                gap.progress()
                # A fill that may be a slice is passed on only later in the pass.
                is_done = not any(isinstance(it, Trade) and self._fills.may_be_slice(it.order_id) for it in updates)
                if is_done and len(rows) < FULL_LIST:
                    gap.mark_read("fills", *window)
        if len(self._rows_of_gap) >= KEPT_FILLS:
            gap.report_blind_spot("Hyperliquid keeps only the latest 10,000 fills, so earlier ones may be missed.")
        self._rows_of_gap.clear()

    async def _pages(self, start: int, end: int, is_urgent: bool = True) -> AsyncIterator[tuple[Window, list[Row]]]:
        asked = (start, end)
        ask = self._info.account if is_urgent else self._info.unhurried

        async def fetch(start: int, end: int) -> list[Row]:
            nonlocal asked
            asked = (start, end)
            arguments = {"startTime": start, "endTime": end, "aggregateByTime": False}
            return list(await ask("userFillsByTime", list, **arguments))

        async for rows in pages_by_time(fetch, max(start, 0), end, FULL_LIST, lambda row: int(row["time"])):
            yield asked, rows

    def _remember(self, rows: list[Row]) -> list[Update]:
        return self._fills.remember([{"fill": row} for row in rows])
