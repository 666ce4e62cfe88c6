"""Catching up on OKX. History selects on creation time, so only the fills reveal an old order that has traded."""

import logging
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from alertbot import Gap, KeyFacts, Order, OrderRef, Read, Update, Venue, VenueError, read_rows, timestamp
from alertbot_okx import lists
from alertbot_okx.errors import NotFound
from alertbot_okx.fills import Fills
from alertbot_okx.lists import ARCHIVE_REACH, FILLS_REACH, HISTORY_REACH, STOP_TYPES, pages, rows_of
from alertbot_okx.rows import Reader
from alertbot_okx.symbols import CONTRACT_KINDS

log = logging.getLogger("alertbot")
UNFILLED_REACH = 2 * 3600
KINDS = (*CONTRACT_KINDS, "SPOT", "MARGIN")
# How many orders, and how many stops, are asked for by id ahead of the lists, which may be long.
ASKED_EARLY = 20
# Our reading of the venue's clock errs towards the past, so a list is read a little beyond the end of the gap.
AHEAD_MS = 10_000


async def key_facts(venue: Venue) -> KeyFacts:
    facts = (await rows_of(venue, lists.CONFIG))[0]
    account_id = str(facts.get("uid") or "") or None
    if not (permissions := facts.get("perm")):
        return KeyFacts(account_id=account_id)
    return KeyFacts("trade" in permissions, "withdraw" in permissions, account_id=account_id)


class History:
    """One account's lists of orders, fills and stops, read with the contract sizes that their rows need."""

    def __init__(self, venue: Venue, reader: Reader) -> None:
        self._venue = venue
        self._reader = reader
        self._fills = Fills(reader.sizes)
        #: A list of orders or fills failed in the latest pass.
        self.refused = False
        #: Why a list of stops failed in the latest pass. That does not fail the pass.
        self.stops_fault: str | None = None

    async def catch_up(self, gap: Gap, with_ended_stops: bool) -> AsyncIterator[Update]:
        self.refused = False
        self.stops_fault = None
        gap.report_retention(unfilled=UNFILLED_REACH, traded=ARCHIVE_REACH)
        if gap.until - gap.since > UNFILLED_REACH:
            gap.report_blind_spot("OKX lists unfilled cancels for only two hours, so earlier ones may be missed.")
        asked: set[str] = set()
        async for update in self._orders(gap):
            for each in await self._with_its_stop(update, asked):
                yield each
        for kind in STOP_TYPES:
            try:
                async for update in self._stops(kind, gap.since if with_ended_stops else None):
                    yield update
            except VenueError as error:
                self.stops_fault = str(error)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        """An id does not say whether it is an order's or a stop's."""
        if found := await self._order(ref):
            return [each for update in found for each in await self._with_its_stop(update, set())]
        if ref.time and ref.market == "spot":
            # It has traded, so it must not pass for an order that was cancelled and forgotten.
            raise VenueError("OKX does not show it")
        if forced := self._fills.forced_order(ref):
            return [forced]
        return await self._stop(ref.order_id)

    async def load_sizes(self, instruments: Iterable[tuple[Any, Any]]) -> None:
        """Takes (instType, instId) pairs. A failure costs only the rows whose size is then still unknown."""
        sizes = self._reader.sizes
        read = lists.DEMO_INSTRUMENTS if self._venue.settings.environment == "demo" else lists.INSTRUMENTS
        wanted = {
            (kind, "-".join(symbol.split("-")[:2]) if kind == "OPTION" else None)
            for kind, symbol in instruments
            if kind in CONTRACT_KINDS and isinstance(symbol, str) and symbol not in sizes.listed
        }
        for kind, family in wanted:
            try:
                sizes.learn(await rows_of(self._venue, read, instType=kind, instFamily=family))
            except VenueError as error:
                log.warning("cannot read OKX's contract sizes: %s", error)

    async def load_sizes_of(self, rows: list[Any]) -> None:
        await self.load_sizes((row.get("instType"), row.get("instId")) for row in rows if isinstance(row, dict))

    async def _orders(self, gap: Gap) -> AsyncIterator[Update]:
        """What has traded, then what is open, then the history."""
        age = gap.until - gap.since
        traded: dict[str, OrderRef] = {}
        for read, kind in [(lists.FILLS, None), *((lists.OLD_FILLS, kind) for kind in KINDS if age > FILLS_REACH)]:
            with self._part(gap):
                async for update in self._by_time(gap, read, kind):
                    if isinstance(update, OrderRef):
                        traded.setdefault(update.key, update)
                    yield update
        # If this fails, the core asks again at the end.
        with suppress(VenueError):
            for ref in self._urgent(gap, traded.values()):
                for update in await self._order(ref):
                    yield update
        with self._part(gap):
            async for page in pages(self._venue, lists.OPEN, "ordId"):
                for update in await self._read(page, self._reader.order):
                    yield update
        # The archive lacks unfilled cancels, so it adds to the history and does not replace it.
        for read in (lists.HISTORY, lists.ARCHIVE) if age > HISTORY_REACH else (lists.HISTORY,):
            for kind in KINDS:
                with self._part(gap):
                    async for update in self._by_time(gap, read, kind):
                        yield update

    def _urgent(self, gap: Gap, traded: Iterable[OrderRef]) -> list[OrderRef]:
        """After an outage, the fills of open orders and of positions. At any time, forced closes."""
        were_open = {order.key for order in gap.missing}

        def is_urgent(ref: OrderRef) -> bool:
            return self._fills.is_forced(ref) or (gap.after_outage and (ref.key in were_open or ref.market != "spot"))

        return [ref for ref in traded if is_urgent(ref)][:ASKED_EARLY]

    async def _by_time(self, gap: Gap, read: Read, kind: str | None) -> AsyncIterator[Update]:
        """A list of the gap. What an interrupted catch-up has read of it is not read again."""
        of_fills = read in (lists.FILLS, lists.OLD_FILLS)
        cursor, time_field = ("billId", "ts") if of_fills else ("ordId", "cTime")
        name = f"{read.path} {kind}"
        for start, end in gap.unread(name):
            async for page in pages(self._venue, read, cursor, instType=kind, begin=start - 1, end=end + AHEAD_MS):
                for update in await self._read(page, self._fills.read if of_fills else self._reader.order):
                    yield update
                with suppress(LookupError, TypeError, ValueError):
                    gap.mark_read(name, int(page[-1][time_field]) + 1, end)
            gap.mark_read(name, start, end)

    async def _with_its_stop(self, update: Update, asked: set[str]) -> list[Update]:
        """Only the stop that placed an order says which of its legs fired, and the lists miss an old stop."""
        if not (isinstance(update, Order) and update.parent_id):
            return [update]
        if update.parent_id in asked or len(asked) >= ASKED_EARLY:
            return [update]
        asked.add(update.parent_id)
        with suppress(VenueError):
            return [*await self._stop(update.parent_id), update]
        return [update]

    async def _stops(self, kind: str, ended_since: float | None) -> AsyncIterator[Update]:
        async for page in pages(self._venue, lists.OPEN_STOPS, "algoId", ordType=kind):
            for update in await self._read(page, self._reader.stop):
                yield update
        if ended_since is None:
            return
        for state in ("effective", "canceled", "order_failed"):
            # This list has no time filter. An older stop that was known to be open is looked up by id.
            async for page in pages(self._venue, lists.ENDED_STOPS, "algoId", ordType=kind, state=state):
                recent = [row for row in page if (timestamp(row.get("cTime")) or 0) >= ended_since]
                for update in await self._read(recent, self._reader.stop):
                    yield update
                if len(recent) < len(page):
                    break

    async def _order(self, ref: OrderRef) -> list[Update]:
        found = await self._venue.rest.call(lists.ORDER, instId=ref.symbol, ordId=ref.order_id)
        return [] if isinstance(found, NotFound) else await self._read(found, self._reader.order)

    async def _stop(self, algo_id: str) -> list[Update]:
        found = await self._venue.rest.call(lists.STOP, algoId=algo_id)
        return [] if isinstance(found, NotFound) else await self._read(found, self._reader.stop)

    async def _read(self, rows: list[Any], read: Callable[[Any], Any]) -> list[Update]:
        await self.load_sizes_of(rows)
        return read_rows(rows, read)

    @contextmanager
    def _part(self, gap: Gap) -> Iterator[None]:
        with gap.part():
            try:
                yield
            except VenueError:
                self.refused = True
                raise
