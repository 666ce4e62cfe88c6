"""Reads each subject that something wants from the venue: a reading's whole list, or an event's since its cursor."""

import asyncio
import logging
import math
import time
from collections.abc import Iterator, Mapping
from typing import Any

from alertbot.accounts.checked_gap import CheckedGap
from alertbot.accounts.trouble import as_failure, trouble_of
from alertbot.model.order import Missed, RiskChanged, Unreadable
from alertbot.model.risk import Margin, Position
from alertbot.model.sight import Trouble
from alertbot.model.subject import Event, Reading, Subject, list_name
from alertbot.net import uptime, wait_for_event
from alertbot.pipeline.intake import Intake
from alertbot.redaction import redact
from alertbot.venues.errors import VenueError
from alertbot.venues.limits import Priority, priority
from alertbot.venues.venue import Venue, serves

log = logging.getLogger("alertbot")

READ_EVERY = 10.0
TIMEOUT = 35.0
RETRY_REFUSED_AFTER = 60.0
# Hints can come with every order, so they bring a reading forward by no more than this many times.
MOST_HASTE = 5
MISSED_READINGS = 3


class Poll:
    """One subject in one market, or under "" in the whole account. Times are on the monotonic clock unless said."""

    def __init__(self, subject: type[Subject], market: str, venue: Venue, intake: Intake, every: float) -> None:
        self.subject = subject
        self.market = market
        self.every = every
        self.trouble: Trouble | None = None
        self.has_succeeded = False
        #: Its link has caught up since the start, which is when the venue's clock becomes known.
        self.knows_clock = False
        self._venue = venue
        self._intake = intake
        # Its last success, or when a rule came to rely on it.
        self._good_at = time.monotonic()
        self._was_relied_on = False
        self._tried_at = -math.inf
        self._shortest_pause = every / MOST_HASTE
        self._not_before = 0.0
        self._asked = False
        self._wake = asyncio.Event()
        self._one_at_a_time = asyncio.Lock()

    @property
    def relied_on(self) -> bool:
        return self._intake.door.wants(self.subject.subject)

    @property
    def _priority(self) -> Priority:
        return "danger" if self.relied_on and self.subject in (Position, Margin) else "changed"

    @property
    def age(self) -> float:
        return time.monotonic() - self._good_at

    @property
    def stale(self) -> bool:
        return self.age > MISSED_READINGS * self.every

    async def run(self) -> None:
        self.follow_rules()
        while True:
            wait = self._due_at(self._asked) - time.monotonic()
            if wait > 0:
                await wait_for_event(self._wake, None if wait == math.inf else wait)
                self._wake.clear()
            else:
                await self._read_if_due(self._asked)

    def follow_rules(self) -> None:
        """After they have been loaded."""
        if self.relied_on and not self._was_relied_on:
            self._good_at = time.monotonic()
        self._was_relied_on = self.relied_on
        self._wake.set()

    def ask(self) -> None:
        """For one early reading, whether or not a rule wants it."""
        self._asked = True
        self._wake.set()

    def ask_every(self, seconds: float) -> float:
        """Ask if it has not been tried for that long. Returns how soon it will have been."""
        left = self._tried_at + seconds - time.monotonic()
        if left <= 0:
            self.ask()
        return left if left > 0 else seconds

    def follow_link(self) -> None:
        """After a catch-up."""
        sight = self._intake.sight
        if sight.links[self.market].current and (sight.blind_since or not self.knows_clock):
            self.knows_clock = True
            self._outage_ended()

    def _outage_ended(self) -> None:
        raise NotImplementedError

    def hint(self) -> None:
        if self.relied_on:
            self.ask()

    def start_over(self) -> None:
        self._tried_at = -math.inf
        self._wake.set()

    async def refresh(self) -> None:
        """Read now, unless it has just been read."""
        await self._read_if_due(in_haste=True)

    async def _fetch(self) -> list[Unreadable]:
        """Read, and pass on what was read. Returns what could not be."""
        raise NotImplementedError

    def _due_at(self, in_haste: bool) -> float:
        if not (in_haste or self.relied_on):
            return math.inf
        return max(self._not_before, self._tried_at + (self._shortest_pause if in_haste else self.every))

    async def _read_if_due(self, in_haste: bool) -> None:
        async with self._one_at_a_time:
            if self._due_at(in_haste) > time.monotonic():
                return
            self._tried_at = time.monotonic()
            self._asked = False
            try:
                unreadable = await self._fetch()
            except (Exception, asyncio.CancelledError) as raised:
                self._note_failure(as_failure(raised))
                return
            if unreadable:
                self._note_failure(VenueError(redact(unreadable[0].reason)))
                return
            self.trouble = None
            self.has_succeeded = True
            self._good_at = time.monotonic()

    def _note_failure(self, error: Exception) -> None:
        trouble = trouble_of(error)
        if trouble != self.trouble:
            log.warning("%s: cannot read %s: %s", self._intake.name, list_name(self.subject), trouble.text)
        self.trouble = trouble
        pause = getattr(error, "retry_after", None) or 0
        if trouble.refused:
            pause = min(RETRY_REFUSED_AFTER, 6 * self.every)
        self._not_before = time.monotonic() + pause

    async def _list(self, *arguments: object) -> tuple[list[Any], list[Unreadable]]:
        try:
            async with asyncio.timeout(TIMEOUT):
                with priority(self._priority):
                    listed = list(await getattr(self._venue, self.subject.listed_by)(*arguments))
        except TimeoutError:
            raise VenueError("the venue stopped answering") from None
        rows = [each for each in listed if not isinstance(each, Unreadable)]
        if not all(isinstance(each, self.subject) for each in rows):
            raise TypeError(f"the plugin gave something that is not a {self.subject.__name__}")
        return rows, [each for each in listed if isinstance(each, Unreadable)]


class ReadingPoll(Poll):
    """Prices move without a frame, so a reading is polled all the time that a rule wants it."""

    subject: type[Reading]

    def __init__(self, subject: type[Reading], market: str, venue: Venue, intake: Intake) -> None:
        super().__init__(subject, market, venue, intake, venue.settings.risk_every or READ_EVERY)
        #: None until it has been read.
        self.rows: list[Any] | None = None
        #: On the machine's clock.
        self.read_at: float | None = None

    def _outage_ended(self) -> None:
        if self.subject is Position:
            self.ask()  # To seed the position books, or to check them.

    async def _fetch(self) -> list[Unreadable]:
        asked, is_timed = self._venue.now(), self.knows_clock
        self.rows, unreadable = await self._list()
        if self.subject is Position and is_timed:
            unread = [each.scope for each in unreadable]
            self._intake.positions.note_reading(self.market, self.rows, unread, asked, self._venue.now())
        self.read_at = time.time()
        self._intake.subjects.read(self.subject, self.market, self.rows, [each.scope for each in unreadable])
        return unreadable


class EventPoll(Poll):
    """Catches up on the events that the stream may have missed, or never carries."""

    subject: type[Event]

    def __init__(self, subject: type[Event], market: str, venue: Venue, intake: Intake) -> None:
        #: The user's own pace, if one is set.
        self.chosen_every: float | None = venue.settings.catch_up_every
        super().__init__(subject, market, venue, intake, self.chosen_every or venue.catch_up_every)
        self.log = intake.subjects.log_of(subject, market)
        self._wanted_at_uptime = uptime()
        self._is_kept = False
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

    def take(self, event: Event) -> None:
        """From the stream."""
        if self._is_wanted:
            self._intake.subjects.happened([event], self.market, late=False)

    @property
    def _is_wanted(self) -> bool:
        return self._is_kept or self.relied_on

    def _outage_ended(self) -> None:
        self._after_outage = True
        if self._is_wanted:
            self.log.begin(self._venue.now() - (uptime() - self._wanted_at_uptime))
        self.start_over()

    def _due_at(self, in_haste: bool) -> float:
        return super()._due_at(in_haste) if self.knows_clock and self._is_wanted else math.inf

    async def _fetch(self) -> list[Unreadable]:
        until = self._venue.now()
        self.log.begin(until - (uptime() - self._wanted_at_uptime))
        gap = CheckedGap(self._venue, self.log.owed_since(until), until, [], {}, after_outage=False)
        late = self._after_outage
        events, unreadable = await self._list(gap)
        if not self._is_wanted:
            return []
        self._intake.subjects.happened(events, self.market, late)
        gap.conclude()
        if not unreadable:
            self.log.advance(until)
            self._after_outage = False
            self._intake.positions.changed.set()
        return unreadable


class Polls:
    """All of one account's."""

    def __init__(self) -> None:
        self._polls: list[Poll] = []

    def add(self, subject: type[Subject], parts: Mapping[str, Venue], intake: Intake) -> None:
        for market, venue in parts.items():
            if issubclass(subject, Reading) and serves(venue, subject):
                self._polls.append(ReadingPoll(subject, market, venue, intake))
            elif issubclass(subject, Event) and serves(venue, subject):
                self._polls.append(EventPoll(subject, market, venue, intake))

    def __iter__(self) -> Iterator[Poll]:
        return iter(self._polls)

    def readings(self, *subjects: type[Reading]) -> list[ReadingPoll]:
        """Of these subjects, or of all."""
        polls = [poll for poll in self._polls if isinstance(poll, ReadingPoll)]
        return [poll for poll in polls if not subjects or poll.subject in subjects]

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

    def caught_up(self) -> None:
        """Some link has."""
        for poll in self._polls:
            poll.follow_link()

    async def run(self) -> None:
        async with asyncio.TaskGroup() as group:
            for poll in self._polls:
                group.create_task(poll.run())
