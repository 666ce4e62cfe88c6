"""Keeps one link of an account connected and caught up, whatever its venue does, and notes how that goes."""

import asyncio
import logging
import random
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from alertbot.accounts.catchup import CatchUp, Destination
from alertbot.accounts.deafness import Deafness
from alertbot.accounts.feed import StreamFeed, Traffic
from alertbot.accounts.trouble import as_failure, trouble_of
from alertbot.model.order import Order, Trade
from alertbot.net import Backoff, wait_for_event
from alertbot.redaction import describe
from alertbot.venues.errors import ClockError, Refused, VenueError
from alertbot.venues.venue import Venue

log = logging.getLogger("alertbot")
# A connection that lasts this long starts the back-off afresh.
STEADY = 10.0
CLOCK_CHECK_EVERY = 3600.0
CLOCK_TIMEOUT = 35.0
HURRY_EVERY = 3.0
# A correction this large explains why a signature was turned down.
TELLING_CORRECTION = 3.0
# A catch-up lists every open order. Routine ones are spaced so that they read no more than this many a second.
OPEN_ORDERS_PER_SECOND = 100


def routine_interval(usual: float, open_orders: int) -> float:
    return max(usual, open_orders / OPEN_ORDERS_PER_SECOND)


@dataclass(frozen=True)
class Context:
    """What all links of an account share."""

    name: str
    to: Destination
    traffic: Traffic
    #: Awaited before each catch-up, and told whether it follows an outage.
    check_key: Callable[[bool], Awaitable[None]]
    caught_up: Callable[[], None]
    blind_spot: Callable[[str], None]
    record: Callable[[str], None] | None


class Supervisor:
    def __init__(self, context: Context, market: str, venue: Venue) -> None:
        self.venue, self.link = venue, context.to.sight.links[market]
        self.usual_interval = venue.catch_up_every
        self.last_catch_up: float | None = None
        #: On the monotonic clock: the last success, or the start.
        self.succeeded_at = time.monotonic()
        #: Whether the venue has told its time since our clock last jumped. None for one that never tells.
        self.knows_clock: bool | None = None if type(venue).server_time is Venue.server_time else False
        self._context, self._market = context, market
        self._feed = StreamFeed(
            context.name, venue, context.traffic, self._went_live, self._take, self._take_hint, context.record
        )
        self._catch_up, self._deafness = CatchUp(venue, market, context.to, context.blind_spot), Deafness()
        self._due, self._connect_now = asyncio.Event(), asyncio.Event()
        self._lifeline: asyncio.Timeout | None = None
        self._ended_by: Exception | None = None
        self._after_outage = True
        self._live_at = self._next_hint = self._next_hurry = self._next_clock_check = 0.0

    @property
    def interval(self) -> float:
        """Seconds between routine catch-ups."""
        if chosen := self.venue.settings.catch_up_every:
            return float(chosen)
        if self.venue.polled:
            return self.venue.catch_up_every
        return routine_interval(self.usual_interval, len(self._context.to.tracker.unsettled))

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
            self.link.live = False

    def hurry(self) -> None:
        """Something waits for this link to have seen the present. Called often, it still asks the venue seldom."""
        if self.link.current and time.monotonic() >= self._next_hurry:
            self._due.set()

    def start_over(self, reason: str) -> None:
        """After a sleep or a jump of the clock, neither the connection nor the time can be trusted."""
        if self.knows_clock:
            self.knows_clock = False
        self._next_clock_check = 0
        self._cut(reason)
        if self.venue.polled:
            self._due.set()

    def _cut(self, reason: str) -> None:
        self.link.live = self.link.caught_up = False
        self._after_outage = True
        self._end_stream(VenueError(reason))
        self._connect_now.set()

    def _end_stream(self, cause: Exception) -> None:
        if self._lifeline and not self._lifeline.expired():
            self._ended_by = cause
            self._lifeline.reschedule(0)

    def _went_live(self) -> None:
        log.info("%s: %s", self._context.name, f"{self._market} is subscribed" if self._market else "live")
        self.link.live, self.link.caught_up, self.link.stream_trouble = True, False, None
        self._live_at, self._after_outage = time.monotonic(), True
        self._deafness.misses.clear()
        self._due.set()

    def _take(self, updates: list[Order | Trade]) -> None:
        if self._deafness.misses or self.link.deaf:
            for update in updates:
                self._deafness.misses.pop(update.market, None)
            self.link.deaf = False
        try:
            self._context.to.take(updates)
        except Exception as error:
            # The catch-up after the next connection finds these updates again.
            self._end_stream(error)

    def _take_hint(self) -> None:
        if time.monotonic() >= self._next_hint:
            self._next_hint = time.monotonic() + min(self.interval, self.usual_interval) / 2
            self._due.set()

    async def _keep_streaming(self) -> None:
        passing, lasting, link = Backoff(0.5, 30), Backoff(30, 600), self.link
        while True:
            error = await self._stream()
            if self._connect_now.is_set() or (link.live and time.monotonic() - self._live_at > STEADY):
                passing.reset()
                lasting.reset()
            self._connect_now.clear()
            link.live = link.caught_up = False
            link.stream_trouble = trouble = trouble_of(await self._allow_for_the_clock(error))
            self._context.to.sight_changed()
            delay = max((lasting if trouble.refused else passing).next(), getattr(error, "retry_after", None) or 0)
            level = logging.ERROR if trouble.refused or trouble.crashed else logging.WARNING
            log.log(level, "%s: %s; connecting again in %.1f s", self._label, trouble.text, delay)
            await wait_for_event(self._connect_now, delay)
            self._connect_now.clear()
            self._context.traffic.reconnects += 1

    async def _stream(self) -> Exception:
        """Returns what ended it."""
        self._lifeline, self._ended_by = asyncio.timeout(None), None
        try:
            async with self._lifeline:
                await self.venue.stream(self._feed)
        except (Exception, asyncio.CancelledError) as raised:
            error = as_failure(raised)
            return self._ended_by or error
        finally:
            self._lifeline = None
        return VenueError("the stream ended")

    async def _allow_for_the_clock(self, error: Exception) -> Exception:
        """Some venues answer a wrong timestamp as they do a wrong key."""
        if isinstance(error, ClockError) or (isinstance(error, Refused) and not self.knows_clock):
            offset = self.venue.clock_offset
            await self._read_clock()
            if abs(self.venue.clock_offset - offset) > TELLING_CORRECTION:
                return ClockError("the login was turned down while this machine's clock was off")
        return error

    async def _check_routinely(self) -> None:
        # A random start keeps many accounts from asking all at once.
        await asyncio.sleep(self.interval * random.uniform(0.02, 1))
        while True:
            # It runs while the stream is down too, unless that would hammer a refused key.
            if not (self.link.stream_trouble and self.link.stream_trouble.refused):
                self._due.set()
            await asyncio.sleep(self.interval)

    async def _keep_catching_up(self) -> None:
        passing, lasting, search, link = Backoff(1, 30), Backoff(30, 600), Backoff(2, 600), self.link
        again: float | None = None
        while True:
            await wait_for_event(self._due, again)
            self._due.clear()
            self._next_hurry = float("inf")
            # A routine pass may skip what the stream would have told, so none is routine while the stream is down.
            after_outage = self._after_outage or not link.live
            self._after_outage = False
            try:
                await self._pass(after_outage)
            except (Exception, asyncio.CancelledError) as raised:
                error = as_failure(raised)
                self._after_outage = True
                if isinstance(error, ClockError):
                    self._next_clock_check = 0
                link.catch_up_trouble = trouble = trouble_of(error)
                if self.venue.polled:
                    link.live, link.stream_trouble = False, trouble
                self._context.to.sight_changed()
                again = max((lasting if trouble.refused else passing).next(), getattr(error, "retry_after", None) or 0)
                log.warning("%s: catch-up failed: %s; trying again in %.1f s", self._label, trouble.text, again)
                continue
            passing.reset()
            lasting.reset()
            searching = any(not hole.given_up for hole in link.holes.values())
            if not searching:
                search.reset()
            again = search.next() if searching else None

    async def _pass(self, after_outage: bool) -> None:
        link, began, was_current = self.link, time.monotonic(), self.link.current
        if began >= self._next_clock_check:
            await self._read_clock()
        await self._context.check_key(after_outage)
        found = await self._catch_up.run(after_outage)
        self.last_catch_up, self.succeeded_at = time.time(), time.monotonic()
        # However often it is hurried, the venue is left alone for three quarters of the time.
        self._next_hurry = self.succeeded_at + max(HURRY_EVERY, 3 * (self.succeeded_at - began))
        if self.venue.polled:
            link.live, link.stream_trouble = True, None
        # A pass that began before the stream was live again leaves a stretch that neither has covered.
        link.catch_up_trouble, link.caught_up = None, link.live and not self._after_outage
        self._context.caught_up()
        progress = f"{self._market} is up to date" if self._market else "caught up"
        log.log(logging.INFO if after_outage else logging.DEBUG, "%s: %s", self._context.name, progress)
        if was_current and link.current and not self.venue.polled and self._deafness.proven_by(found):
            link.deaf = self._deafness.note_replacement()
            self._cut("the stream answers, but misses orders")

    async def _read_clock(self) -> None:
        try:
            async with asyncio.timeout(CLOCK_TIMEOUT):
                if await self.venue.rest.sync_clock():
                    self.knows_clock, self._next_clock_check = True, time.monotonic() + CLOCK_CHECK_EVERY
        except (Exception, asyncio.CancelledError) as raised:
            log.warning("%s: cannot read the venue's clock: %s", self._label, describe(as_failure(raised)))

    @property
    def _label(self) -> str:
        return f"{self._context.name}: {self._market}" if self._market else self._context.name
