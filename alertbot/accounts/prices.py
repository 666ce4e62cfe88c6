"""Streams the mark prices of an account's positions. Polling goes on behind it, so losing it is no outage."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from alertbot.model.order import Update
from alertbot.model.risk import MarkPrice, Position
from alertbot.pipeline.intake import Intake
from alertbot.pipeline.open_positions import PRICE_KEEPS_FOR
from alertbot.redaction import describe, redact
from alertbot.venues.errors import VenueError
from alertbot.venues.side_stream import SideStream
from alertbot.venues.socket import SocketVenue
from alertbot.venues.venue import Feed, Venue, parse_frame

log = logging.getLogger("alertbot")
CLOSE_TIMEOUT = 1.0
# Waking for each price would cost more than judging it. A price that follows another waits at most this long.
GATHER_FOR = 0.05


class PriceSocket:
    """One public socket, judged by the age of its last price: a venue can confirm a subscription and send nothing."""

    def __init__(self, name: str, venue: Venue, take: Callable[[MarkPrice], None]) -> None:
        #: On the machine's clock.
        self.last_price: float | None = None
        self._venue = venue
        self._take = take
        self._side_stream = SideStream(name, self._stream)
        if isinstance(venue, SocketVenue):
            venue._gathers_for = GATHER_FOR

    @property
    def is_streaming(self) -> bool:
        is_fresh = self.last_price is not None and abs(time.time() - self.last_price) < PRICE_KEEPS_FOR
        return self._side_stream.live and is_fresh

    @property
    def fault(self) -> str | None:
        return self._side_stream.fault

    async def run(self) -> None:
        try:
            await self._side_stream.run(self)
        finally:
            with suppress(Exception):
                await asyncio.wait_for(self._venue.close(), CLOSE_TIMEOUT)

    def live(self) -> None:
        """Only a price shows that it works."""

    def frame(self, text: str) -> None:
        self.updates(parse_frame(self._venue, text))

    def updates(self, updates: Iterable[Update]) -> None:
        for update in updates:
            if isinstance(update, MarkPrice):
                self.last_price = time.time()
                self._take(update)

    async def _stream(self, feed: Feed) -> None:
        stream = asyncio.create_task(self._venue.stream(feed))
        try:
            while True:
                earlier = self.last_price
                await asyncio.wait([stream], timeout=PRICE_KEEPS_FOR)
                if stream.done():
                    return stream.result()
                if self.last_price == earlier:
                    raise VenueError(f"no price has come for {PRICE_KEEPS_FOR:g} s")
        finally:
            stream.cancel()
            await asyncio.wait([stream])


class PriceStreams:
    """Of one market, or under "" of the whole account. They run while a rule wants prices and a position is open."""

    def __init__(self, market: str, venue: Venue, intake: Intake) -> None:
        self.market = market
        self._venue = venue
        self._intake = intake
        self._name = f"{intake.name}: the {market + ' ' if market else ''}price stream"
        self._sockets: list[PriceSocket] = []
        self._instruments: set[tuple[str, str]] = set()
        self._changed = asyncio.Event()

    def follow(self) -> None:
        """After a reading of positions, and after the rules have been loaded."""
        instruments = {(each.market, each.symbol) for each in self._wanted()}
        if instruments != self._instruments:
            self._instruments = instruments
            self._changed.set()

    def status(self) -> dict[str, Any] | None:
        """None while there is nothing to stream."""
        if not self._sockets:
            return None
        fault = next(filter(None, (each.fault for each in self._sockets)), None)
        return {
            "streaming": all(each.is_streaming for each in self._sockets),
            "last_price": min(each.last_price or 0 for each in self._sockets) or None,
            "trouble": fault and redact(fault),
        }

    async def run(self) -> None:
        while True:
            self._changed.clear()
            take = partial(self._intake.subjects.open_positions.price, self.market)
            self._sockets = [PriceSocket(self._name, venue, take) for venue in self._venues()]
            async with asyncio.TaskGroup() as group:
                tasks = [group.create_task(each.run()) for each in self._sockets]
                await self._changed.wait()
                for task in tasks:
                    task.cancel()

    def _wanted(self) -> list[Position]:
        if not self._intake.door.matcher.wants_prices(self._intake.name):
            return []
        return self._intake.subjects.open_positions.current(self.market)

    def _venues(self) -> list[Venue]:
        try:
            positions = self._wanted()
            return list(self._venue.price_streams(positions)) if positions else []
        except Exception as error:
            log.warning("%s could not be started, so prices are polled: %s", self._name, describe(error))
            return []
