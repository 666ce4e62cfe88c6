"""The part of `doctor` that tries what an account's guards rely on."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Iterator
from typing import Any, Literal, NamedTuple

from alertbot.accounts.checked_gap import CheckedGap
from alertbot.accounts.prices import PriceSocket
from alertbot.model.order import Unreadable
from alertbot.model.risk import Position
from alertbot.model.subject import Event, Subject, is_from_a_plugin, list_name
from alertbot.rules.matcher import Matcher
from alertbot.tracking.cover import with_stops
from alertbot.venues.errors import VenueError
from alertbot.venues.venue import Venue, serves

PRICE_PATIENCE = 12


class Finding(NamedTuple):
    """One line of the report."""

    result: Literal["ok", "note", "warn", "FAIL"]
    text: str


class GuardChecks:
    """Of one market, or of the whole account."""

    def __init__(self, account: str, venue: Venue, matcher: Matcher, subjects: Iterable[type[Subject]]) -> None:
        self.positions: list[Position] = []
        self._account = account
        self._venue = venue
        self._matcher = matcher
        self._added_subjects = [subject for subject in dict.fromkeys(subjects) if is_from_a_plugin(subject)]

    def wanted(self) -> Iterator[tuple[str, AsyncIterator[Finding]]]:
        """Each check that a rule calls for, with what it tries. Run each before asking for the next."""
        if self._relies_on("position", "positions") or self._relies_on("margin", "positions"):
            yield "positions", self._positions()
        if self._relies_on("margin", "margins"):
            yield "margin", self._margins()
        if self._relies_on("stop", "stops"):
            yield "stops", self._stops()
        if self._relies_on("balance", "balances"):
            yield "balances", self._balances()
        if self.positions and self._matcher.wants_prices(self._account):
            yield "prices", self._prices()
        for subject in self._added_subjects:
            if self._matcher.wants(self._account, subject.subject) and serves(self._venue, subject):
                yield list_name(subject), self._added(subject)

    def _relies_on(self, subject: str, listed_as: str) -> bool:
        return self._matcher.wants(self._account, subject) and listed_as not in self._venue.unreported()

    async def _positions(self) -> AsyncIterator[Finding]:
        self.positions = _whole(await self._venue.positions())
        yield Finding("ok", f"positions can be read; {len(self.positions)} open")
        for spot in self._matcher.blind_spots(self._account, self.positions):
            yield Finding("FAIL", spot.text)
        for position in self.positions:
            if position.distance is None:
                yield Finding("note", f"{position.symbol} has no liquidation price now, so only a margin rule can warn")

    async def _margins(self) -> AsyncIterator[Finding]:
        if _whole(await self._venue.margins()):
            yield Finding("ok", "margin can be read")
        else:
            yield Finding("note", "no shared margin is in use now; on isolated margin only near_liquidation can warn")

    async def _stops(self) -> AsyncIterator[Finding]:
        stops = _whole(await self._venue.read_stops())
        yield Finding("ok", f"stops can be read; {len(stops)} live")
        for position in self.positions:
            own = [stop for stop in stops if (stop.market, stop.symbol) == (position.market, position.symbol)]
            if with_stops(position, own).bare:
                yield Finding("note", f"stops do not cover the {position.symbol} {position.side} now")

    async def _balances(self) -> AsyncIterator[Finding]:
        coins = [each for each in _whole(await self._venue.read_balances()) if each.total]
        yield Finding("ok", f"balances can be read; {len(coins)} held")

    async def _added(self, subject: type[Subject]) -> AsyncIterator[Finding]:
        venue = self._venue
        read = getattr(venue, subject.listed_by)
        gap = CheckedGap(venue, venue.now() - 60, venue.now(), [], {}, after_outage=False)
        _whole(await (read(gap) if issubclass(subject, Event) else read()))
        gap.conclude(needs_key=False)
        yield Finding("ok", f"{list_name(subject)} can be read")

    async def _prices(self) -> AsyncIterator[Finding]:
        for venue in self._venue.price_streams(self.positions):
            if await _sends_a_price(venue):
                yield Finding("ok", "mark prices stream")
            else:
                yield Finding("warn", "no mark price was streamed, so a warning waits for the next reading")


async def _sends_a_price(venue: Venue) -> bool:
    arrived = asyncio.Event()
    socket = asyncio.create_task(PriceSocket("the price stream", venue, lambda mark: arrived.set()).run())
    try:
        await asyncio.wait_for(arrived.wait(), PRICE_PATIENCE)
    except TimeoutError:
        return False
    finally:
        socket.cancel()
        await asyncio.wait([socket])
    return True


def _whole(listed: Any) -> list[Any]:
    rows = list(listed)
    for row in rows:
        if isinstance(row, Unreadable):
            raise VenueError(row.reason)
    return rows
