"""Keeps one account connected and caught up, whatever its venue does."""

import asyncio
import logging
import random
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from alertbot.net import Backoff, wait_for_event
from alertbot.orders.model import Missed, Order, OrderRef, RiskChanged, Trade, Unreadable, Update
from alertbot.redaction import describe, redact
from alertbot.streams.catchup import CatchUp, Destination
from alertbot.streams.errors import ClockError, Refused, VenueError
from alertbot.streams.venue import KeyFacts, Venue, parse_frame

log = logging.getLogger("alertbot")
# A connection that lasts this long starts the back-off afresh.
STEADY = 10.0
CLOCK_CHECK_EVERY = 3600.0
KEY_CHECK_EVERY = 6 * 3600.0
UNREADABLE_LOGGED_IN_A_ROW = 20


@dataclass(frozen=True)
class Trouble:
    text: str
    since: float
    # Waiting will not mend it: the key was refused, or the plugin raised.
    refused: bool = False
    crashed: bool = False

    @classmethod
    def of(cls, error: Exception, earlier: "Trouble | None") -> "Trouble":
        since = earlier.since if earlier else time.time()
        if isinstance(error, VenueError):
            return cls(redact(str(error)), since, refused=isinstance(error, Refused))
        log.debug("the plugin raised", exc_info=error)
        return cls(describe(error), since, crashed=not isinstance(error, OSError))


class Supervisor:
    """Also the venue's `Feed`. Its public attributes are what health, status and metrics read."""

    def __init__(
        self,
        name: str,
        venue: Venue,
        to: Destination,
        blind_spot: Callable[[str], None],
        record: Callable[[str], None] | None = None,
    ) -> None:
        self.name, self.venue = name, venue
        self.is_live = False
        self.stream_trouble: Trouble | None = None
        self.catch_up_trouble: Trouble | None = None
        self.key: KeyFacts | None = None
        self.last_frame: float | None = None
        self.last_catch_up: float | None = None
        self.frames = self.unreadable = self.unreadable_in_a_row = self.reconnects = 0
        self.last_unreadable = ""
        self.catch_up = CatchUp(venue, to, blind_spot)
        self.interval = venue.settings.catch_up_every or venue.catch_up_every
        self._to, self._record = to, record
        self._due = asyncio.Event()
        self._after_outage = True
        self._live_at = self._next_hint = 0.0
        self._clock_checked = self._key_checked = 0.0

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(self._keep_catching_up())
                group.create_task(self._check_routinely())
                if self.venue.polled:
                    self._due.set()
                else:
                    group.create_task(self._keep_streaming())
        finally:
            self.is_live = False
            await self.venue.close()

    @property
    def up_to_date(self) -> bool:
        return self.is_live and not self.catch_up_trouble and (self.last_catch_up or 0) > self._live_at

    def check_soon(self) -> None:
        """The routine catch-up. It runs while the stream is down too, unless that would hammer a refused key."""
        if not (self.stream_trouble and self.stream_trouble.refused):
            self._due.set()

    def live(self) -> None:
        log.info("%s: live", self.name)
        self.is_live, self.stream_trouble, self._live_at = True, None, time.time()
        self._after_outage = True
        self._due.set()

    def frame(self, text: str) -> None:
        updates = parse_frame(self.venue, text)
        if self._record and any(isinstance(update, Order | Trade) for update in updates):
            self._record(text)
        self.updates(updates)

    def updates(self, updates: Iterable[Update]) -> None:
        self.frames += 1
        self.last_frame = time.time()
        readable = []
        for update in updates:
            if type(update) is Order or type(update) is Trade:
                readable.append(update)
                self.unreadable_in_a_row = 0
                continue
            if isinstance(update, RiskChanged):
                continue
            if isinstance(update, Unreadable):
                self._count_unreadable(update)
            elif not isinstance(update, Missed | OrderRef):
                self._count_unreadable(Unreadable(f"the plugin gave a {type(update).__name__}, not an update"))
            self._take_hint()
        if readable:
            self._to.take(readable)

    def _count_unreadable(self, update: Unreadable) -> None:
        self.unreadable += 1
        self.unreadable_in_a_row += 1
        self.last_unreadable = redact(update.reason)
        if self.unreadable_in_a_row <= UNREADABLE_LOGGED_IN_A_ROW or self.unreadable % 1000 == 0:
            log.warning(
                "%s: skipped an unreadable frame or row (%d so far): %s", self.name, self.unreadable, update.reason
            )

    def _take_hint(self) -> None:
        if time.monotonic() >= self._next_hint:
            self._next_hint = time.monotonic() + self.interval / 2
            self._due.set()

    async def _keep_streaming(self) -> None:
        passing, lasting = Backoff(0.5, 30), Backoff(30, 600)
        while True:
            try:
                await self.venue.stream(self)
                raise VenueError("the stream ended")
            except (Exception, asyncio.CancelledError) as raised:
                error = _as_failure(raised)
            if self.is_live and time.time() - self._live_at > STEADY:
                passing.reset()
                lasting.reset()
            self.is_live = False
            self.stream_trouble = trouble = Trouble.of(error, self.stream_trouble)
            delay = max((lasting if trouble.refused else passing).next(), getattr(error, "retry_after", None) or 0)
            level = logging.ERROR if trouble.refused or trouble.crashed else logging.WARNING
            log.log(level, "%s: %s; connecting again in %.1f s", self.name, trouble.text, delay)
            if isinstance(error, ClockError):
                await self._sync_clock()
            await asyncio.sleep(delay)
            self.reconnects += 1

    async def _check_routinely(self) -> None:
        # A random start keeps many accounts from asking all at once.
        await asyncio.sleep(self.interval * random.uniform(0.02, 1))
        while True:
            self.check_soon()
            await asyncio.sleep(self.interval)

    async def _keep_catching_up(self) -> None:
        passing, lasting, search = Backoff(1, 30), Backoff(30, 600), Backoff(2, 600)
        again: float | None = None
        while True:
            await wait_for_event(self._due, again)
            self._due.clear()
            after_outage, self._after_outage = self._after_outage, False
            try:
                await self._catch_up(after_outage)
            except (Exception, asyncio.CancelledError) as raised:
                error = _as_failure(raised)
                self._after_outage = True
                if isinstance(error, ClockError):
                    self._clock_checked = 0
                self.catch_up_trouble = trouble = Trouble.of(error, self.catch_up_trouble)
                if self.venue.polled:
                    self.is_live, self.stream_trouble = False, trouble
                again = max((lasting if trouble.refused else passing).next(), getattr(error, "retry_after", None) or 0)
                log.warning("%s: catch-up failed: %s; trying again in %.1f s", self.name, trouble.text, again)
                continue
            passing.reset()
            lasting.reset()
            if not self.catch_up.holes:
                search.reset()
            again = search.next() if self.catch_up.holes else None

    async def _catch_up(self, after_outage: bool) -> None:
        if time.time() - self._clock_checked > CLOCK_CHECK_EVERY:
            await self._sync_clock()
        try:
            await self.catch_up.run(after_outage)
        except VenueError:
            await self._check_key()
            raise
        await self._check_key()
        log.log(logging.INFO if after_outage else logging.DEBUG, "%s: caught up", self.name)
        self.catch_up_trouble, self.last_catch_up = None, time.time()
        if self.venue.polled:
            self.is_live, self.stream_trouble = True, None

    async def _check_key(self) -> None:
        if time.time() - self._key_checked > KEY_CHECK_EVERY:
            try:
                self.key, self._key_checked = await self.venue.key_facts(), time.time()
            except Exception as error:
                self._key_checked = time.time() - KEY_CHECK_EVERY + 600
                log.warning("%s: cannot read the key's expiry: %s", self.name, describe(error))

    async def _sync_clock(self) -> None:
        try:
            if await self.venue.rest.sync_clock():
                self._clock_checked = time.time()
        except Exception as error:
            log.warning("%s: cannot read the venue's clock: %s", self.name, describe(error))


def _as_failure(raised: BaseException) -> Exception:
    """A plugin that awaits something cancelled must not end our task as if we had cancelled it."""
    task = asyncio.current_task()
    if task and task.cancelling():
        raise asyncio.CancelledError from raised
    return raised if isinstance(raised, Exception) else VenueError("a call was cancelled inside the plugin")
