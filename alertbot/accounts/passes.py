"""Decides when a link catches up, and notes on the link how that went."""

import asyncio
import logging
import math
import random
from collections.abc import Awaitable, Callable

from alertbot.accounts.catchup import CatchUp
from alertbot.accounts.context import Context
from alertbot.accounts.reader import Overtaken
from alertbot.accounts.trouble import as_failure, trouble_of
from alertbot.accounts.venue_clock import VenueClock
from alertbot.model.order import Change
from alertbot.net import Backoff, wait_for_event
from alertbot.venues.errors import ClockError, VenueError, stops_other_calls
from alertbot.venues.venue import Venue

log = logging.getLogger("alertbot")
HURRY_EVERY = 3.0
# A catch-up lists every open order. Routine ones are spaced so that they read no more than this many a second.
OPEN_ORDERS_PER_SECOND = 100
# A pass has this long before a newer outage goes ahead of it. It doubles each time, or a flapping link would end none.
GRACE = 0.5


def routine_interval(usual: float, open_orders: int) -> float:
    return max(usual, open_orders / OPEN_ORDERS_PER_SECOND)


class Passes:
    """One link's catch-ups: after an outage, on a timer, and when something asks for one."""

    def __init__(
        self,
        context: Context,
        market: str,
        venue: Venue,
        clock: VenueClock,
        missed_by_stream: Callable[[list[Change]], None],
    ) -> None:
        """`missed_by_stream` gets what a catch-up has found although the stream was live all along."""
        self.least_interval = 0.0
        self.last_catch_up: float | None = None
        #: In elapsed time: the last success, or the start.
        self.succeeded_at = context.clocks.elapsed()
        self._context = context
        self._market = market
        self._venue = venue
        self._clock = clock
        self._missed_by_stream = missed_by_stream
        self._elapsed = context.clocks.elapsed
        self._link = context.intake.sight.links[market]
        self._catch_up = CatchUp(context, market, venue)
        self._due = asyncio.Event()
        self._hinted = asyncio.Event()
        # An outage has ended since the running pass began.
        self._new_outage = True
        # No pass has succeeded since the last outage.
        self._owes_outage = True
        self._owes_log_line = True
        self._grace = GRACE
        self._again_at = math.inf
        self._next_hurry = 0.0
        self._passing = Backoff(1, 30)
        self._lasting = Backoff(30, 600)
        self._search = Backoff(2, 600)

    @property
    def interval(self) -> float:
        """Seconds between routine catch-ups."""
        if chosen := self._venue.settings.catch_up_every:
            return float(chosen)
        if self._venue.polled:
            return self._venue.catch_up_every
        return routine_interval(self._usual_interval, len(self._context.intake.tracker.unsettled))

    @property
    def progressed_at(self) -> float:
        """In elapsed time: when the venue last gave a page."""
        return self._catch_up.progressed_at

    @property
    def _usual_interval(self) -> float:
        # A venue may change its figure while it runs.
        return max(self._venue.catch_up_every, self.least_interval)

    def note_outage(self, is_over: bool) -> None:
        self._link.caught_up = False
        self._new_outage = True
        if is_over:
            self._due.set()

    def hurry(self) -> None:
        """Something waits for this link to have seen the present. Called often, it still asks the venue seldom."""
        if self._link.current and not self._catch_up.backlog.parts and self._elapsed() >= self._next_hurry:
            self._due.set()

    def take_hint(self) -> None:
        """The stream may have skipped something."""
        self._hinted.set()

    async def follow_hints(self) -> None:
        """No hint is dropped, but while they keep coming the catch-ups for them get further apart."""
        pause = HURRY_EVERY
        while True:
            if not self._hinted.is_set():
                pause = HURRY_EVERY
                await self._hinted.wait()
            self._hinted.clear()
            self._due.set()
            await asyncio.sleep(min(pause, self.interval / 2, self._usual_interval / 2))
            pause = min(2 * pause, self._usual_interval)

    async def check_routinely(self) -> None:
        # A random start keeps many accounts from asking all at once.
        await asyncio.sleep(self.interval * random.uniform(0.02, 1))
        while True:
            # It runs while the stream is down too, unless that would hammer a refused key.
            if not (self._link.stream_trouble and self._link.stream_trouble.refused):
                self._due.set()
            await asyncio.sleep(self.interval)

    async def run(self) -> None:
        while True:
            await wait_for_event(self._due, None if self._again_at == math.inf else self._again_at - self._elapsed())
            self._due.clear()
            self._again_at = self._next_hurry = math.inf
            began = self._elapsed()
            error = await self._attempt(self._pass())
            if self._catch_up.backlog.parts and not _stops_everything(error):
                await self._attempt(self._sweep(self._elapsed() - began, pass_failed=bool(error)))

    async def _attempt(self, reading: Awaitable[None]) -> Exception | None:
        try:
            await reading
        except Overtaken as overtaken:
            return overtaken
        except (Exception, asyncio.CancelledError) as raised:
            error = as_failure(raised)
            self._note_failure(error)
            return error
        return None

    async def _pass(self) -> None:
        link, began, was_current = self._link, self._elapsed(), self._link.current
        # A routine pass may skip what the stream would have told, so none is routine while the stream is down.
        if self._new_outage or not link.live:
            self._owes_outage = self._owes_log_line = True
            self._catch_up.backlog.done.clear()
        self._new_outage = False
        await self._clock.read_if_due()
        await self._context.check_key(self._owes_outage)
        if self._owes_outage and link.live:
            self._context.polls.catching_up(self._market)
        try:
            found = await self._catch_up.run(self._owes_outage, lambda: self._is_overtaken(began + self._grace))
        except Overtaken:
            self._grace *= 2
            raise
        self._grace = GRACE
        self._owes_outage = False
        self.succeeded_at = self._elapsed()
        # However often it is hurried, the venue is left alone for three quarters of the time.
        self._next_hurry = self.succeeded_at + max(HURRY_EVERY, 3 * (self.succeeded_at - began))
        if self._venue.polled:
            link.live, link.stream_trouble = True, None
        # A pass that began before the stream was live again leaves a stretch that neither has covered.
        link.caught_up = link.live and not self._new_outage
        self._note_success()
        if was_current and link.current:
            self._missed_by_stream(found)

    async def _sweep(self, least: float, pass_failed: bool) -> None:
        """It lasts at least as long as the pass did, so that passes which follow hard on each other leave it time."""
        began, was_routine = self._elapsed(), self._link.current and not self._link.idle_left

        def gives_way() -> bool:
            is_due = self._due.is_set() or self._elapsed() >= self._again_at
            return self._is_overtaken(began) or (is_due and self._elapsed() >= began + least)

        found = await self._catch_up.sweep(gives_way, lambda: self._is_overtaken(began))
        if pass_failed:
            return
        if error := self._catch_up.backlog.error:
            raise error
        self._note_success()
        if was_routine and self._link.current:
            self._missed_by_stream(found)

    def _is_overtaken(self, not_before: float) -> bool:
        return self._new_outage and self._due.is_set() and self._elapsed() >= not_before

    def _note_success(self) -> None:
        link = self._link
        # An idle symbol that failed has yet to be tried again.
        if not self._catch_up.backlog.error:
            link.catch_up_trouble = None
            self._passing.reset()
            self._lasting.reset()
        if all(hole.given_up for hole in link.holes.values()):
            self._search.reset()
        elif self._again_at == math.inf:
            self._again_at = self._elapsed() + self._search.next()
        if not link.idle_left:
            self.last_catch_up = self._context.clocks.wall()
        self._context.caught_up()
        if link.current and not link.idle_left:
            progress = f"{self._market} is up to date" if self._market else "caught up"
            log.log(logging.INFO if self._owes_log_line else logging.DEBUG, "%s: %s", self._context.name, progress)
            self._owes_log_line = False

    def _note_failure(self, error: Exception) -> None:
        link = self._link
        if isinstance(error, ClockError):
            self._clock.read_soon()
        link.catch_up_trouble = trouble = trouble_of(error)
        if self._venue.polled:
            link.live, link.stream_trouble = False, trouble
        self._owes_log_line = True
        self._context.intake.sight_changed()
        delay = max((self._lasting if trouble.refused else self._passing).next(), getattr(error, "retry_after", 0) or 0)
        self._again_at = self._elapsed() + delay
        label = self._context.label(self._market)
        log.warning("%s: catch-up failed: %s; trying again in %.1f s", label, trouble.text, delay)


def _stops_everything(error: Exception | None) -> bool:
    return error is not None and (not isinstance(error, VenueError) or stops_other_calls(error))
