"""When one subject is read from the venue, and what a failure does."""

import asyncio
import logging
import math
import time
from typing import Any

from alertbot.accounts.trouble import as_failure, trouble_of
from alertbot.model.order import Unreadable
from alertbot.model.risk import Margin, Position
from alertbot.model.sight import Trouble
from alertbot.model.subject import Subject, list_name
from alertbot.net import wait_for_event
from alertbot.pipeline.intake import Intake
from alertbot.redaction import redact
from alertbot.venues.errors import VenueError
from alertbot.venues.limits import Priority, priority
from alertbot.venues.venue import Venue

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
