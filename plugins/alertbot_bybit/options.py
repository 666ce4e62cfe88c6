"""The coins that have options. Option executions are listed for one coin at a time."""

import time
from contextlib import suppress

from alertbot import Read, Venue, VenueError
from alertbot_bybit.lists import pages

INSTRUMENTS = Read("GET", "/v5/market/instruments-info", signed=False)
KEEP_FOR = 6 * 3600
ASK_AGAIN_AFTER = 600


class OptionCoins:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        #: Those that Bybit has named. Empty until it has answered.
        self.listed: set[str] = set()
        self._good_until = 0.0

    async def to_read(self) -> set[str]:
        if time.monotonic() > self._good_until:
            self._good_until = time.monotonic() + ASK_AGAIN_AFTER
            # The order lists cover every coin, so the catch-up is worth making without this call.
            with suppress(VenueError, LookupError, TypeError):
                instruments = pages(self._venue, INSTRUMENTS, 1000, category="option", baseCoin="All")
                if coins := {str(row["baseCoin"]) async for rows in instruments for row in rows}:
                    self.listed, self._good_until = coins, time.monotonic() + KEEP_FOR
        return self.listed or {"BTC", "ETH", "SOL"}
