"""The states of TWAPs. Neither their info call nor the id in their rows is documented, so both may be missing."""

from collections.abc import AsyncIterator
from contextlib import suppress

from alertbot import Gap, Order, Trade, Update, VenueError, positive, read_rows
from alertbot_hyperliquid.errors import NotServed
from alertbot_hyperliquid.fills import RecentFills
from alertbot_hyperliquid.info import FULL_LIST, Info
from alertbot_hyperliquid.rows import Row, latest_of_each, read_twap
from alertbot_hyperliquid.symbols import Names

KEPT_ROWS = 2000


class Twaps:
    """Reads TWAP rows, and keeps those that the stream has sent."""

    def __init__(self, info: Info, names: Names, fills: RecentFills) -> None:
        #: Whether the present connection has sent its snapshot.
        self.is_current = False
        self._info = info
        self._names = names
        self._fills = fills
        # The socket's snapshot and what has followed it, which stand in for the info call.
        self._streamed: list[Row] = []

    def remember(self, rows: list[Row], is_snapshot: bool) -> None:
        self.is_current |= is_snapshot
        self._streamed = list(rows) if is_snapshot else [*self._streamed[-KEPT_ROWS:], *rows]

    def read(self, rows: list[Row]) -> list[Update]:
        return read_rows(rows, self._read)

    async def catch_up(self, gap: Gap, is_thorough: bool) -> AsyncIterator[Update]:
        may_trust_stream = self.is_current and not (is_thorough or self._info.can_spare("twapHistory"))
        rows = self._streamed if may_trust_stream else await self._history()
        has_ids = rows is not None and all(isinstance(row, dict) and row.get("twapId") is not None for row in rows)
        if has_ids and not self._since(rows, gap.since):
            return
        refusal, slices = None, []
        try:
            slices = await self.read_slices()
        except VenueError as error:
            refusal = error
        recent = [each for each in slices if not isinstance(each, Trade) or (each.time or 0) >= gap.since]
        if len(recent) >= FULL_LIST:
            gap.report_blind_spot("Hyperliquid lists only the latest 2,000 TWAP slices, so fees may be too low.")
        for update in recent:
            yield update
        # Only now, since a row without an id is known by its slices.
        twaps = self._since(rows, gap.since)
        for twap in twaps:
            for update in self._fills.with_order(twap) if isinstance(twap, Order) else [twap]:
                yield update
        # A server that serves neither list has no TWAPs to miss.
        if refusal and (twaps or not isinstance(refusal, NotServed)):
            raise refusal

    async def read_slices(self) -> list[Update]:
        return self._fills.remember(await self._info.account("userTwapSliceFills", list))

    async def status(self, order_id: str) -> Order | None:
        twaps = self._since(await self._history(), 0)
        return next((twap for twap in twaps if isinstance(twap, Order) and twap.id == order_id), None)

    async def _history(self) -> list[Row] | None:
        with suppress(NotServed):
            return list(await self._info.unhurried("twapHistory", list))
        return None

    def _since(self, rows: list[Row] | None, since: float) -> list[Update]:
        return latest_of_each(self.read(self._streamed if rows is None else rows), since)

    def _read(self, row: Row) -> Order | None:
        if row.get("twapId") is None and (done := positive(row["state"].get("executedSz"))):
            state = row["state"]
            # The row's time is cut to whole seconds.
            began, ended = int(state["timestamp"]) / 1000, int(row["time"]) + 1
            row = row | {"twapId": self._fills.twap_that_did(state["coin"], done, began, ended)}
        return read_twap(row, self._names)
