"""The states of TWAPs. Neither their info call nor the id in their rows is documented, so both may be missing."""

from alertbot import Order, Update, positive, read_rows
from alertbot_hyperliquid.fills import RecentFills
from alertbot_hyperliquid.rows import Row, read_twap
from alertbot_hyperliquid.symbols import Names

KEPT_ROWS = 2000


class TwapStates:
    def __init__(self, names: Names, fills: RecentFills) -> None:
        #: The socket's snapshot and what has followed it, which stand in for the info call.
        self.streamed: list[Row] = []
        self._names, self._fills = names, fills

    def remember(self, rows: list[Row], is_snapshot: bool) -> None:
        self.streamed = list(rows) if is_snapshot else [*self.streamed[-KEPT_ROWS:], *rows]

    def read(self, rows: list[Row]) -> list[Update]:
        return read_rows(rows, self._read)

    def _read(self, row: Row) -> Order | None:
        if row.get("twapId") is None and (done := positive(row["state"].get("executedSz"))):
            state = row["state"]
            # The row's time is cut to whole seconds.
            began, ended = int(state["timestamp"]) / 1000, int(row["time"]) + 1
            row = row | {"twapId": self._fills.twap_that_did(state["coin"], done, began, ended)}
        return read_twap(row, self._names)
