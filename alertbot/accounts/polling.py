"""Reads each subject that something wants from the venue: a reading's whole list, or an event's since its cursor."""

import asyncio
import math
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from alertbot.accounts.checked_gap import CheckedGap
from alertbot.accounts.poll import MOST_HASTE, READ_EVERY, Poll
from alertbot.accounts.prices import PriceStreams
from alertbot.model.order import Missed, RiskChanged, Unreadable
from alertbot.model.risk import Position
from alertbot.model.round_trip import RoundTrip
from alertbot.model.sight import Scope
from alertbot.model.subject import Event, Reading, Subject
from alertbot.net import uptime
from alertbot.pipeline.intake import Intake
from alertbot.venues.venue import Venue, serves


class ReadingPoll(Poll):
    """Prices move without a frame, so a reading is polled all the time that a rule wants it."""

    subject: type[Reading]

    def __init__(
        self, subject: type[Reading], market: str, venue: Venue, intake: Intake, of_every_market: list["ReadingPoll"]
    ) -> None:
        super().__init__(subject, market, venue, intake, venue.settings.risk_every or READ_EVERY)
        #: None until it has been read.
        self.rows: list[Any] | None = None
        #: On the machine's clock.
        self.read_at: float | None = None
        self._is_whole = False
        self._of_every_market = of_every_market

    def _outage_ended(self) -> None:
        """The next reading is whole, whatever was missed."""

    def follow_rules(self) -> None:
        if not self.relied_on:
            self._intake.subjects.open_positions.lost_sight(self.subject, self.market)
        super().follow_rules()

    async def _fetch(self) -> list[Unreadable]:
        asked_at = time.time()
        try:
            self.rows, unreadable = await self._read()
        except (Exception, asyncio.CancelledError):
            self._is_whole = False
            self._intake.subjects.open_positions.lost_sight(self.subject, self.market)
            raise
        self.read_at, self._is_whole = time.time(), not unreadable
        self._intake.subjects.read(self.subject, self.market, self.rows, [each.scope for each in unreadable], asked_at)
        if all(poll._is_whole for poll in self._of_every_market):
            self._intake.subjects.read_all(
                self.subject, {each.market: each.rows or () for each in self._of_every_market}
            )
        return unreadable

    async def _read(self) -> tuple[list[Any], list[Unreadable]]:
        return await self._list()


class PositionPoll(ReadingPoll):
    """Its readings also check the position books, and say which prices to stream."""

    def __init__(self, market: str, venue: Venue, intake: Intake, of_every_market: list[ReadingPoll]) -> None:
        super().__init__(Position, market, venue, intake, of_every_market)
        self.prices = PriceStreams(market, venue, intake)
        # The books place a reading among the fills by the venue's clock, so one waits here until that is known.
        self._unbooked: _Listing | None = None

    async def run(self) -> None:
        if not self._intake.positions.is_seeded(self.market):
            self.ask()  # Beside the first catch-up, so that the first fill after it knows the position.
        async with asyncio.TaskGroup() as group:
            group.create_task(self.prices.run())
            await super().run()

    def follow_rules(self) -> None:
        if self._was_relied_on:
            self.prices.follow()
        else:
            self.hint()  # The last reading may be too old to try prices against.
        super().follow_rules()

    def _outage_ended(self) -> None:
        if self._unbooked and not self._intake.positions.is_seeded(self.market):
            self._book(self._unbooked)
        else:
            self.ask()  # To check the position books.
        self._unbooked = None

    async def _fetch(self) -> list[Unreadable]:
        unreadable = await super()._fetch()
        self.prices.follow()
        return unreadable

    async def _read(self) -> tuple[list[Any], list[Unreadable]]:
        asked = uptime()
        rows, unreadable = await self._list()
        listing = _Listing(rows, [each.scope for each in unreadable], asked, uptime())
        # A jump of our clock counts as an outage, and the venue's is read again before that ends.
        if self.knows_clock and self._intake.sight.links[self.market].current:
            self._book(listing)
        else:
            self._unbooked = listing
        return rows, unreadable

    def _book(self, listing: "_Listing") -> None:
        booted = self._venue.now() - uptime()
        asked, answered = booted + listing.asked, booted + listing.answered
        self._intake.positions.note_reading(self.market, listing.rows, listing.unread, asked, answered)


class _Listing(NamedTuple):
    """One reading of positions. Its times are uptimes."""

    rows: list[Position]
    unread: list[Scope]
    asked: float
    answered: float


class EventPoll(Poll):
    """Catches up on the events that the stream may have missed, or never carries."""

    subject: type[Event]

    def __init__(
        self, subject: type[Event], market: str, venue: Venue, intake: Intake, warn: Callable[[str], None]
    ) -> None:
        #: The user's own pace, if one is set.
        self.chosen_every: float | None = venue.settings.catch_up_every
        super().__init__(subject, market, venue, intake, self.chosen_every or venue.catch_up_every)
        self.log = intake.subjects.log_of(subject, market)
        self._warn = warn
        self._wanted_at_uptime = uptime()
        self._is_kept = False
        self._last_outage: float | None = None
        self._after_outage = True

    def keep_log(self) -> None:
        """The core has a use for it, whatever the rules want. It is then read when it is asked for."""
        self._is_kept = True
        self._shortest_pause = min(self._shortest_pause, READ_EVERY / MOST_HASTE)

    def follow_rules(self) -> None:
        if not self._is_wanted:
            self.log.forget()
        elif not (self._was_relied_on or self._is_kept):
            self._wanted_at_uptime = uptime()
        super().follow_rules()

    def hint(self) -> None:
        if self._is_wanted:
            self.ask()

    def read_beside_the_catch_up(self) -> None:
        """So that a round trip which the catch-up finds has its funding, and can go with its last fill."""
        if self._is_kept and self.log.started is not None and self._intake.door.wants(RoundTrip.subject):
            self.knows_clock = self._after_outage = True
            self.log.go_back_to(self._intake.sight.blind_since or math.inf)
            self.start_over()
            self.ask()

    def take(self, event: Event) -> None:
        """From the stream."""
        # A stream may open with old events, before the log has a beginning by which to judge them.
        may_be_news = self.log.started is not None or event.time >= self._wanted_since()
        if self._is_wanted and may_be_news:
            self._intake.subjects.happened([event], self.market, late=False)

    def _wanted_since(self) -> float:
        """On the venue's clock."""
        return self._venue.now() - (uptime() - self._wanted_at_uptime)

    @property
    def _is_wanted(self) -> bool:
        return self._is_kept or self.relied_on

    def _outage_ended(self) -> None:
        self._after_outage = True
        blind_since = self._intake.sight.blind_since
        if blind_since and blind_since != self._last_outage:
            # A jump of the clock is an outage, and a reading that met it may have put the cursor in the future.
            self._last_outage = blind_since
            self.log.go_back_to(blind_since)
        if self._is_wanted:
            self.log.begin(self._wanted_since())
        self.start_over()

    def _due_at(self, in_haste: bool) -> float:
        return super()._due_at(in_haste) if self.knows_clock and self._is_wanted else math.inf

    async def _fetch(self) -> list[Unreadable]:
        until = self._venue.now()
        self.log.begin(self._wanted_since())
        gap = CheckedGap(self._venue, self.log.owed_since(until), until, [], {}, after_outage=False)
        late = self._after_outage
        events, unreadable = await self._list(gap)
        if not self._is_wanted:
            return []
        self._intake.subjects.happened(events, self.market, late)
        for blind_spot in gap.conclude():
            if self.relied_on:
                self._warn(blind_spot)
        if not unreadable:
            self.log.advance(min(until, self._venue.now()))
            self._after_outage = False
            self._intake.positions.changed.set()
        return unreadable


class Polls:
    """All of one account's."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._polls: list[Poll] = []

    def add(self, subject: type[Subject], parts: Mapping[str, Venue], intake: Intake) -> None:
        readings: list[ReadingPoll] = []
        for market, venue in parts.items():
            if not serves(venue, subject):
                continue
            if subject is Position:
                readings.append(PositionPoll(market, venue, intake, readings))
            elif issubclass(subject, Reading):
                readings.append(ReadingPoll(subject, market, venue, intake, readings))
            elif issubclass(subject, Event):
                self._polls.append(EventPoll(subject, market, venue, intake, self._warn))
        self._polls += readings

    def __iter__(self) -> Iterator[Poll]:
        return iter(self._polls)

    def readings(self, *subjects: type[Reading]) -> list[ReadingPoll]:
        """Of these subjects, or of all."""
        polls = [poll for poll in self._polls if isinstance(poll, ReadingPoll)]
        return [poll for poll in polls if not subjects or poll.subject in subjects]

    def price_streams(self) -> dict[str, dict[str, Any]]:
        """How those that run are doing, by market."""
        streams = (poll.prices for poll in self._polls if isinstance(poll, PositionPoll))
        return {each.market: status for each in streams if (status := each.status())}

    def take(self, market: str, update: Event | RiskChanged | Missed) -> None:
        """From the stream of one link."""
        for poll in self._polls:
            if poll.market != market:
                continue
            if isinstance(update, Event):
                if isinstance(poll, EventPoll) and poll.subject is type(update):
                    poll.take(update)
            elif isinstance(update, Missed):
                if poll.subject.subject == update.subject:
                    poll.hint()
            elif isinstance(poll, ReadingPoll):
                poll.hint()

    def catching_up(self, market: str) -> None:
        """That link is about to read an outage, and has just read the venue's clock."""
        for poll in self._polls:
            if isinstance(poll, EventPoll) and poll.market == market:
                poll.read_beside_the_catch_up()

    def caught_up(self) -> None:
        """Some link has."""
        for poll in self._polls:
            poll.follow_link()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            for poll in self._polls:
                group.create_task(poll.run())
