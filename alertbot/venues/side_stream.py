"""A second socket with its own retry loop. The account is live with or without it."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Iterable

from alertbot.model.order import Update
from alertbot.net import Backoff
from alertbot.venues.errors import Refused, VenueError
from alertbot.venues.venue import Feed

log = logging.getLogger("alertbot")
FIRST_WAIT = 0.5
LONGEST_WAIT = 60.0
# A connection that lasts this long has mended the fault.
STEADY = 10.0


class SideStream:
    """Keeps calling `stream`, which is written as `Venue.stream` is. `name` begins its lines in the log."""

    def __init__(
        self, name: str, stream: Callable[[Feed], Awaitable[None]], clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._name = name
        self._stream = stream
        self._clock = clock
        self._backoff = Backoff(FIRST_WAIT, LONGEST_WAIT)
        self._failures = 0
        self._cause = ""
        self._live_at: float | None = None

    @property
    def live(self) -> bool:
        return self._live_at is not None

    @property
    def fault(self) -> str | None:
        """The cause, from the second failure in a row until a connection has lasted."""
        return self._cause if self._failures > 1 and not self._is_steady() else None

    async def run(self, feed: Feed, on_fault: Callable[[], object] | None = None) -> None:
        """Runs until it is cancelled. `feed` gets the frames and updates, but never `live()`."""
        while True:
            wait = await self._attempt(feed)
            log.warning("%s failed: %s; trying it again in %.1f s", self._name, self._cause, wait)
            if on_fault and self.fault:
                on_fault()
            await asyncio.sleep(wait)

    async def _attempt(self, feed: Feed) -> float:
        """One connection. Returns the seconds to wait before the next."""
        least = 0.0
        refused = False
        try:
            await self._stream(_SideFeed(feed, self._note_live))
            self._cause = "the stream ended"
        except VenueError as error:
            self._cause = str(error)
            least = error.retry_after or 0
            refused = isinstance(error, Refused)
        except Exception as error:
            # Its text could hold a key.
            self._cause = type(error).__name__
        finally:
            if self._is_steady():
                self._failures = 0
                self._backoff.reset()
            self._live_at = None
        self._failures += 1
        return max(least, LONGEST_WAIT if refused and self._failures > 1 else self._backoff.next())

    def _note_live(self) -> None:
        self._live_at = self._clock()

    def _is_steady(self) -> bool:
        return self._live_at is not None and self._clock() - self._live_at > STEADY


class _SideFeed:
    """Passes on all but `live`."""

    def __init__(self, feed: Feed, on_live: Callable[[], None]) -> None:
        self._feed = feed
        self._on_live = on_live

    def live(self) -> None:
        self._on_live()

    def frame(self, text: str) -> None:
        self._feed.frame(text)

    def updates(self, updates: Iterable[Update]) -> None:
        self._feed.updates(updates)
