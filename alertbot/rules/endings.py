"""How positions have lately ended, so that a warning's last word is no good news after a liquidation."""

from typing import NamedTuple

from alertbot.model.changes import PositionChange
from alertbot.model.order import Change
from alertbot.model.round_trip import RoundTrip
from alertbot.rules.guard import ReadingChange

LIQUIDATIONS = ("liquidation", "adl")
# For this long, a fill explains what the readings show.
EXPLAINS_FOR = 120


class _Holding(NamedTuple):
    """A position, whatever its margin mode."""

    account_id: str
    market: str
    symbol: str
    side: str


class _Ending(NamedTuple):
    """What closed a position or a part of it, in the words of `RoundTrip.ended_by`."""

    by: str
    learned: float


class Endings:
    """Of all accounts. Times are on the machine's clock."""

    def __init__(self) -> None:
        self._latest: dict[_Holding, _Ending] = {}

    def note_fill(self, change: Change) -> None:
        order = change.order
        if change.outcome and change.outcome.ended:
            self.note_trip(change.account_id, change.outcome.ended, change.now)
        elif order.forced in LIQUIDATIONS:
            side = "long" if order.side == "sell" else "short"
            holding = _Holding(change.account_id, order.market, order.symbol, side)
            self._latest[holding] = _Ending(order.forced, change.now)

    def note_trip(self, account_id: str, trip: RoundTrip, now: float) -> None:
        if trip.ended_by and trip.ended_by != "unknown":
            self._latest[_Holding(account_id, trip.market, trip.symbol, trip.side)] = _Ending(trip.ended_by, now)

    def note_warning(self, change: ReadingChange) -> None:
        """The position is open, so an earlier close was another's."""
        if isinstance(change, PositionChange) and self.behind(change) not in LIQUIDATIONS:
            self._latest.pop(_holding(change), None)

    def behind(self, change: ReadingChange) -> str | None:
        """What has just closed this position. For a row of the whole account, such as margin, only force counts."""
        since = change.now - EXPLAINS_FOR
        if isinstance(change, PositionChange):
            ending = self._latest.get(_holding(change))
            return ending.by if ending and ending.learned > since else None
        of_account = (ending for holding, ending in self._latest.items() if holding.account_id == change.account_id)
        return next((each.by for each in of_account if each.by in LIQUIDATIONS and each.learned > since), None)


def _holding(change: PositionChange) -> _Holding:
    position = change.position
    return _Holding(change.account_id, position.market, position.symbol, position.side)
