"""Keeps one link of an account connected, whatever its venue does, and has it catch up after each break."""

import asyncio
import logging
from functools import partial

from alertbot.accounts.context import Context
from alertbot.accounts.deafness import Deafness
from alertbot.accounts.feed import StreamFeed
from alertbot.accounts.passes import Passes
from alertbot.accounts.second_look import SecondLook
from alertbot.accounts.trouble import as_failure, trouble_of
from alertbot.accounts.venue_clock import VenueClock
from alertbot.model.order import Change, Order, Trade
from alertbot.net import Backoff, wait_for_event
from alertbot.venues.errors import VenueError
from alertbot.venues.venue import Venue

log = logging.getLogger("alertbot")
# A connection that lasts this long starts the back-off afresh.
STEADY = 10.0


class Supervisor:
    """Runs one link: its stream and its catch-ups."""

    def __init__(self, context: Context, market: str, venue: Venue) -> None:
        self.venue = venue
        self.link = context.intake.sight.links[market]
        self._context = context
        self._market = market
        self._elapsed = context.clocks.elapsed
        self._clock = VenueClock(context.label(market), venue, self._elapsed)
        self.passes = Passes(context, market, venue, self._clock, self._note_missed)
        self._second_look = SecondLook(venue, context.intake.tracker, self._take, partial(context.warn, context.name))
        self._feed = StreamFeed(
            context.name,
            venue,
            context.traffic,
            self._went_live,
            self._second_look.take,
            self.passes.take_hint,
            partial(context.polls.take, market),
            context.record and partial(context.record, context.name),
        )
        self._deafness = Deafness()
        self._connect_now = asyncio.Event()
        self._lifeline: asyncio.Timeout | None = None
        self._ended_by: Exception | None = None
        self._live_at = 0.0

    @property
    def knows_clock(self) -> bool | None:
        return self._clock.is_known

    @property
    def last_catch_up(self) -> float | None:
        return self.passes.last_catch_up

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(self.passes.run())
                group.create_task(self.passes.check_routinely())
                group.create_task(self.passes.follow_hints())
                if self.venue.polled:
                    self.passes.note_outage(is_over=True)
                else:
                    group.create_task(self._keep_streaming())
        finally:
            self.link.live = False
            self._second_look.stop()

    def hurry(self) -> None:
        self.passes.hurry()

    def start_over(self, reason: str) -> None:
        """After a sleep or a jump of the clock, neither the connection nor the time can be trusted."""
        self._clock.forget()
        self._cut(reason)

    def _cut(self, reason: str) -> None:
        self.link.live = False
        self.passes.note_outage(is_over=self.venue.polled)
        self._end_stream(VenueError(reason))
        self._connect_now.set()

    def _end_stream(self, cause: Exception) -> None:
        if self._lifeline and not self._lifeline.expired():
            self._ended_by = cause
            self._lifeline.reschedule(0)

    def _went_live(self) -> None:
        log.info("%s: %s", self._context.name, f"{self._market} is subscribed" if self._market else "live")
        self.link.live = True
        self.link.stream_trouble = None
        self._live_at = self._elapsed()
        self._deafness.misses.clear()
        self.passes.note_outage(is_over=True)

    def _take(self, updates: list[Order | Trade]) -> None:
        if self._deafness.misses or self.link.deaf:
            for update in updates:
                self._deafness.misses.pop(update.market, None)
            self.link.deaf = False
        try:
            self._context.intake.take(updates)
        except Exception as error:
            # The catch-up after the next connection finds these updates again.
            self._end_stream(error)

    def _note_missed(self, found: list[Change]) -> None:
        if not self.venue.polled and self._deafness.proven_by(found):
            self.link.deaf = self._deafness.note_replacement(self._elapsed())
            self._cut("the stream answers, but misses orders")

    async def _keep_streaming(self) -> None:
        passing, lasting, link = Backoff(0.5, 30), Backoff(30, 600), self.link
        while True:
            error = await self._stream()
            if self._connect_now.is_set() or (link.live and self._elapsed() - self._live_at > STEADY):
                passing.reset()
                lasting.reset()
            self._connect_now.clear()
            link.live = link.caught_up = False
            link.stream_trouble = trouble = trouble_of(await self._clock.allow_for(error))
            self._context.intake.sight_changed()
            delay = max((lasting if trouble.refused else passing).next(), getattr(error, "retry_after", None) or 0)
            level = logging.ERROR if trouble.refused or trouble.crashed else logging.WARNING
            log.log(level, "%s: %s; connecting again in %.1f s", self._context.label(self._market), trouble.text, delay)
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
