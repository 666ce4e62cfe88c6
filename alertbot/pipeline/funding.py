"""Whether an account's funding has been read far enough to be stated for a round trip."""

import math
from typing import Protocol

from msgspec.structs import replace

from alertbot.model.round_trip import RoundTrip
from alertbot.model.sight import Trouble
from alertbot.tracking.events import EventLog

# Venues pay funding on the hour, and list it a little later.
FUNDING_EVERY = 3600
FUNDING_LAG = 15.0


class FundingList(Protocol):
    """One link's, as it is being read."""

    log: EventLog
    trouble: Trouble | None


class FundingSight:
    """Times are on the venue's clock."""

    def __init__(self) -> None:
        #: By link. One whose venue lists no funding is not here.
        self.lists: dict[str, FundingList] = {}

    @property
    def read_through(self) -> dict[str, float]:
        return {link: each.log.read_through or 0 for link, each in self.lists.items()}

    def is_behind(self, market: str, moment: float) -> bool:
        """Whether there is a list, and it has not been read up to that moment."""
        log = self._log(market)
        return ((log.read_through or 0) if log else math.inf) < moment

    def is_to_come(self, trip: RoundTrip, late: bool = False) -> bool:
        """Not from a list that cannot be read."""
        listed = self._list(trip.market)
        return listed is not None and not listed.trouble and not self._is_whole(trip, late)

    def due_at(self, trip: RoundTrip) -> float:
        """When the last payment of a round trip that has ended should be listed, if it has yet to be read."""
        closed = trip.closed or 0
        return closed - closed % FUNDING_EVERY + FUNDING_LAG if self.is_to_come(trip) else 0

    def as_known(self, trip: RoundTrip, late: bool = False) -> RoundTrip:
        return trip if self._is_whole(trip, late) else replace(trip, funding=None)

    def _is_whole(self, trip: RoundTrip, late: bool) -> bool:
        """Of one that is found `late`, the stream may have missed a payment too."""
        log = self._log(trip.market)
        if log is None or trip.closed is None or (late and self.is_behind(trip.market, trip.closed)):
            return False
        # The list can begin later than the first fill, if the first start was cut short.
        unread_until = min(trip.closed, log.started or 0)
        if (trip.opened or 0) < unread_until - unread_until % FUNDING_EVERY:
            return False
        last_payment = trip.closed - trip.closed % FUNDING_EVERY
        return (trip.opened or 0) > last_payment or (log.read_through or 0) >= last_payment + FUNDING_LAG

    def _log(self, market: str) -> EventLog | None:
        listed = self._list(market)
        return listed.log if listed else None

    def _list(self, market: str) -> FundingList | None:
        return self.lists.get(market) or self.lists.get("")
