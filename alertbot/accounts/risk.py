"""Reads an account's positions and margin, for as long as something wants them. Prices move without a frame."""

import asyncio
import logging
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from alertbot.accounts.trouble import as_failure, trouble_of
from alertbot.model.changes import AccountChange
from alertbot.model.risk import Margin, Position
from alertbot.model.sight import Trouble
from alertbot.pipeline.intake import Intake
from alertbot.venues.errors import VenueError
from alertbot.venues.venue import Venue

log = logging.getLogger("alertbot")
READ_EVERY = 10.0
TIMEOUT = 35.0
RETRY_REFUSED_AFTER = 60.0
# Hints can come with every order, so they bring a reading forward by no more than this many times.
MOST_HASTE = 5
MISSED_READINGS = 3
Subject = Literal["position", "margin"]


@dataclass
class Reading:
    """The latest of one market, or under "" of the whole account. None is never read."""

    positions: list[Position] | None = None
    margins: list[Margin] | None = None
    #: When the positions were read.
    read_at: float | None = None
    trouble: str | None = None
    stale: bool = True


@dataclass
class Gauge:
    """How the reading of one subject in one market is going. Times are on the monotonic clock."""

    market: str
    subject: Subject
    venue: Venue
    every: float
    trouble: Trouble | None = None
    #: Its last success, or when it came to be wanted.
    good_at: float = field(default_factory=time.monotonic)
    tried_at: float = -math.inf
    not_before: float = 0
    has_succeeded: bool = False
    hinted: bool = False
    due: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def age(self) -> float:
        return time.monotonic() - self.good_at

    @property
    def stale(self) -> bool:
        return self.age > MISSED_READINGS * self.every


class RiskWatch:
    def __init__(self, intake: Intake, parts: Mapping[str, Venue]) -> None:
        self._intake = intake
        subjects: tuple[Subject, ...] = ("position", "margin")
        self._gauges = [
            Gauge(market, subject, venue, venue.settings.risk_every or READ_EVERY)
            for market, venue in parts.items()
            for subject in subjects
            if f"{subject}s" not in venue.unreported()
        ]
        self.readings = {gauge.market: Reading() for gauge in self._gauges}
        self.serves_positions = any(gauge.subject == "position" for gauge in self._gauges)
        self._hints = 0

    async def run(self) -> None:
        await asyncio.gather(*map(self._keep_reading, self._gauges))

    async def refresh(self) -> None:
        """Read now whatever has not just been read."""
        now = time.monotonic()
        await asyncio.gather(*(self._read(each) for each in self._gauges if self._is_due(each, now, in_haste=True)))

    def protections(self) -> Iterator[tuple[Gauge, bool]]:
        """Each gauge, and whether a rule relies on it."""
        matcher = self._intake.pipeline.matcher
        return ((gauge, matcher.wants(self._intake.name, gauge.subject)) for gauge in self._gauges)

    def follow(self, hints: int) -> None:
        """Called often. `hints` counts the stream's signs that something has changed."""
        now, hinted, self._hints = time.monotonic(), hints != self._hints, hints
        for gauge, relied_on in self.protections():
            gauge.hinted |= hinted
            if gauge.subject == "position":
                read_at = self.readings[gauge.market].read_at or 0
                self.readings[gauge.market].stale = abs(time.time() - read_at) > MISSED_READINGS * gauge.every
            if not relied_on:
                gauge.good_at = now
            if relied_on and self._is_due(gauge, now, gauge.hinted):
                gauge.due.set()

    def start_over(self) -> None:
        for gauge in self._gauges:
            gauge.tried_at = -math.inf

    def _is_due(self, gauge: Gauge, now: float, in_haste: bool) -> bool:
        return now >= gauge.not_before and now - gauge.tried_at >= gauge.every / (MOST_HASTE if in_haste else 1)

    async def _keep_reading(self, gauge: Gauge) -> None:
        while True:
            await gauge.due.wait()
            await self._read(gauge)
            gauge.due.clear()

    async def _read(self, gauge: Gauge) -> None:
        gauge.tried_at, gauge.hinted, gauge.not_before = time.monotonic(), False, math.inf
        pause = 0.0
        try:
            changes = await self._ask(gauge)
        except (Exception, asyncio.CancelledError) as raised:
            error = as_failure(raised)
            trouble = trouble_of(error)
            if trouble != gauge.trouble:
                log.warning("%s: cannot read %ss: %s", self._intake.name, gauge.subject, trouble.text)
            gauge.trouble = trouble
            pause = getattr(error, "retry_after", None) or 0
            if trouble.refused:
                pause = min(RETRY_REFUSED_AFTER, 6 * gauge.every)
        else:
            gauge.trouble, gauge.good_at, gauge.has_succeeded = None, time.monotonic(), True
            pipeline = self._intake.pipeline
            alerts = [alert for change in changes for alert in pipeline.matcher.match_account(change)]
            pipeline.send(alerts, in_burst=not alerts)
        finally:
            gauge.not_before = time.monotonic() + pause
        if gauge.subject == "position":
            self.readings[gauge.market].trouble = gauge.trouble.text if gauge.trouble else None
        elif gauge.trouble:
            # Else an old figure would be shown with the positions' age.
            self.readings[gauge.market].margins = None

    async def _ask(self, gauge: Gauge) -> Sequence[AccountChange]:
        intake, reading = self._intake, self.readings[gauge.market]
        try:
            async with asyncio.timeout(TIMEOUT):
                listed = list(await (gauge.venue.positions() if gauge.subject == "position" else gauge.venue.margins()))
        except TimeoutError:
            raise VenueError("the venue stopped answering") from None
        kind = Position if gauge.subject == "position" else Margin
        if not all(isinstance(each, kind) for each in listed):
            raise TypeError(f"the plugin gave something that is not a {kind.__name__}")
        memory, now = intake.pipeline.matcher.readings, time.time()
        if gauge.subject == "margin":
            reading.margins = [each for each in listed if isinstance(each, Margin)]
            return memory.of_margins(intake.name, intake.account.id, reading.margins, now, gauge.market)
        reading.positions = [each for each in listed if isinstance(each, Position)]
        reading.read_at, reading.stale = now, False
        return memory.of_positions(intake.name, intake.account.id, reading.positions, now, gauge.market)
