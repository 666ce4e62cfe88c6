"""The second socket, which carries stops that have not triggered. Fills never depend on it."""

import asyncio
import logging
from collections.abc import Iterable

from alertbot import Feed, Missed, Refused, SocketVenue, Update, VenueError

log = logging.getLogger("alertbot")
FIRST_WAIT, LONGEST_WAIT = 0.5, 60.0
# A connection that lasts this long has mended the fault.
STEADY = 10.0


class StopStream:
    """Keeps that socket open. It is also its `Feed`, since the account is live with or without it."""

    _feed: Feed

    def __init__(self, socket: SocketVenue) -> None:
        self._socket = socket
        self._failures, self._cause = 0, ""
        self._live_at: float | None = None

    @property
    def fault(self) -> str | None:
        """Set once a second attempt in a row has failed."""
        return self._cause if self._failures > 1 and not self._steady() else None

    async def run(self, feed: Feed) -> None:
        self._feed = feed
        while True:
            least = 0.0
            try:
                await self._socket.stream(self)
            except VenueError as error:
                self._cause = str(error)
                least = LONGEST_WAIT if isinstance(error, Refused) and self._failures else error.retry_after or 0
            except Exception as error:
                self._cause = type(error).__name__
            finally:
                if self._steady():
                    self._failures = 0
                self._live_at = None
            wait = max(least, min(FIRST_WAIT * 2 ** min(self._failures, 10), LONGEST_WAIT))
            self._failures += 1
            log.warning("OKX's socket for stops failed: %s; trying it again in %.1f s", self._cause, wait)
            if self.fault:
                feed.updates([Missed()])
            await asyncio.sleep(wait)

    def live(self) -> None:
        self._live_at = asyncio.get_running_loop().time()

    def frame(self, text: str) -> None:
        self._feed.frame(text)

    def updates(self, updates: Iterable[Update]) -> None:
        self._feed.updates(updates)

    def _steady(self) -> bool:
        return self._live_at is not None and asyncio.get_running_loop().time() - self._live_at > STEADY
