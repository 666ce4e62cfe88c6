"""Keeps a venue's clock known."""

import asyncio
import logging
from collections.abc import Callable

from alertbot.accounts.trouble import as_failure
from alertbot.redaction import describe
from alertbot.venues.errors import ClockError, Refused
from alertbot.venues.venue import Venue

log = logging.getLogger("alertbot")
READ_EVERY = 3600.0
TIMEOUT = 35.0
# A correction this large explains why a signature was turned down.
TELLING_CORRECTION = 3.0


class VenueClock:
    """Reads it every hour, and whenever there is reason to doubt it."""

    def __init__(self, label: str, venue: Venue, elapsed: Callable[[], float]) -> None:
        #: Whether the venue has told its time since our clock last jumped. None for one that never tells.
        self.is_known: bool | None = None if type(venue).server_time is Venue.server_time else False
        self._label = label
        self._venue = venue
        self._elapsed = elapsed
        self._next_reading = 0.0

    def read_soon(self) -> None:
        self._next_reading = 0

    def forget(self) -> None:
        if self.is_known:
            self.is_known = False
        self.read_soon()

    async def read_if_due(self) -> None:
        if self._elapsed() >= self._next_reading:
            await self._read()

    async def allow_for(self, error: Exception) -> Exception:
        """Some venues answer a wrong timestamp as they do a wrong key."""
        if isinstance(error, ClockError) or (isinstance(error, Refused) and not self.is_known):
            offset = self._venue.clock_offset
            await self._read()
            if abs(self._venue.clock_offset - offset) > TELLING_CORRECTION:
                return ClockError("the login was turned down while this machine's clock was off")
        return error

    async def _read(self) -> None:
        try:
            async with asyncio.timeout(TIMEOUT):
                if await self._venue.rest.sync_clock():
                    self.is_known = True
                    self._next_reading = self._elapsed() + READ_EVERY
        except (Exception, asyncio.CancelledError) as raised:
            log.warning("%s: cannot read the venue's clock: %s", self._label, describe(as_failure(raised)))
