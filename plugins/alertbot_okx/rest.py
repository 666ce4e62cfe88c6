"""Catching up on OKX. History selects on creation time, so only the fills reveal an old order that has traded."""

import logging
from collections.abc import AsyncIterator, Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from alertbot import Gap, KeyFacts, OrderRef, Read, Update, Venue, VenueError, read_rows, timestamp
from alertbot_okx.errors import NotFound
from alertbot_okx.rows import Reader, read_fill

log = logging.getLogger("alertbot")
TIME = Read("GET", "/api/v5/public/time", signed=False)
INSTRUMENTS = Read("GET", "/api/v5/public/instruments", signed=False)
CONFIG = Read("GET", "/api/v5/account/config")
POSITIONS = Read("GET", "/api/v5/account/positions")
BALANCE = Read("GET", "/api/v5/account/balance")
ORDER = Read("GET", "/api/v5/trade/order")
OPEN = Read("GET", "/api/v5/trade/orders-pending")
HISTORY = Read("GET", "/api/v5/trade/orders-history")
ARCHIVE = Read("GET", "/api/v5/trade/orders-history-archive")
FILLS = Read("GET", "/api/v5/trade/fills")
OLD_FILLS = Read("GET", "/api/v5/trade/fills-history")
STOP = Read("GET", "/api/v5/trade/order-algo")
OPEN_STOPS = Read("GET", "/api/v5/trade/orders-algo-pending")
ENDED_STOPS = Read("GET", "/api/v5/trade/orders-algo-history")
READS = (
    *(TIME, INSTRUMENTS, CONFIG, POSITIONS, BALANCE),
    *(ORDER, OPEN, HISTORY, ARCHIVE, FILLS, OLD_FILLS, STOP, OPEN_STOPS, ENDED_STOPS),
)

PAGE = 100
# An hour short of what OKX keeps, since a pass takes time.
FILLS_REACH = 3 * 86400 - 3600
HISTORY_REACH = 7 * 86400 - 3600
UNFILLED_REACH = 2 * 3600
CONTRACT_KINDS = ("SWAP", "FUTURES", "OPTION")
KINDS = ("SPOT", "MARGIN", *CONTRACT_KINDS)
STOP_TYPES = ("conditional,oco", "trigger", "move_order_stop")


async def rows_of(venue: Venue, read: Read, **arguments: Any) -> list[Any]:
    reply: list[Any] | NotFound = await venue.rest.call(read, **arguments)
    if isinstance(reply, NotFound):
        raise reply
    return reply


async def key_facts(venue: Venue) -> KeyFacts:
    facts = (await rows_of(venue, CONFIG))[0]
    account_id = str(facts.get("uid") or "") or None
    if not (permissions := facts.get("perm")):
        return KeyFacts(account_id=account_id)
    return KeyFacts("trade" in permissions, "withdraw" in permissions, account_id=account_id)


class Lists:
    """One account's REST lists, read with the contract sizes that their rows need."""

    def __init__(self, venue: Venue, reader: Reader) -> None:
        self._venue, self._reader = venue, reader
        #: A list of orders or fills failed in the latest pass.
        self.refused = False

    async def orders(self, gap: Gap) -> AsyncIterator[Update]:
        self.refused = False
        age, begin = gap.until - gap.since, int(gap.since * 1000) - 1
        if age > UNFILLED_REACH:
            gap.report_blind_spot("OKX lists unfilled cancels for only two hours, so earlier ones may be missed.")
        lists: list[tuple[Read, dict[str, Any]]] = [(OPEN, {})]
        # The archive lacks unfilled cancels, so it adds to the history and does not replace it.
        for read in (HISTORY, ARCHIVE) if age > HISTORY_REACH else (HISTORY,):
            lists += [(read, {"instType": kind, "begin": begin}) for kind in KINDS]
        for read, filters in lists:
            with self._part(gap):
                async for page in self._pages(read, "ordId", **filters):
                    for update in await self._read(page, self._reader.order):
                        yield update
        sources = [(FILLS, None), *((OLD_FILLS, kind) for kind in KINDS if age > FILLS_REACH)]
        for read, kind in sources:
            with self._part(gap):
                async for page in self._pages(read, "billId", instType=kind, begin=begin):
                    for update in read_rows(page, read_fill):
                        yield update

    async def stops(self, ended_since: float | None) -> AsyncIterator[Update]:
        for kind in STOP_TYPES:
            async for page in self._pages(OPEN_STOPS, "algoId", ordType=kind):
                for update in await self._read(page, self._reader.stop):
                    yield update
        if ended_since is None:
            return
        for kind in STOP_TYPES:
            for state in ("effective", "canceled", "order_failed"):
                # This list has no time filter. An older stop that was known to be open is looked up by id.
                async for page in self._pages(ENDED_STOPS, "algoId", ordType=kind, state=state):
                    recent = [row for row in page if (timestamp(row.get("cTime")) or 0) >= ended_since]
                    for update in await self._read(recent, self._reader.stop):
                        yield update
                    if len(recent) < len(page):
                        break

    async def look_up(self, ref: OrderRef) -> list[Update]:
        """An id does not say whether it is an order's or a stop's."""
        found = await self._venue.rest.call(ORDER, instId=ref.symbol, ordId=ref.order_id)
        if found and not isinstance(found, NotFound):
            return await self._read(found, self._reader.order)
        found = await self._venue.rest.call(STOP, algoId=ref.order_id)
        return [] if isinstance(found, NotFound) else await self._read(found, self._reader.stop)

    async def load_sizes(self, instruments: Iterable[tuple[Any, Any]]) -> None:
        """Takes (instType, instId) pairs. A failure costs only the rows whose size is then still unknown."""
        sizes = self._reader.sizes
        lists = {
            (kind, "-".join(symbol.split("-")[:2]) if kind == "OPTION" else None)
            for kind, symbol in instruments
            if kind in CONTRACT_KINDS and isinstance(symbol, str) and symbol not in sizes.listed
        }
        for kind, family in lists:
            try:
                sizes.learn(await rows_of(self._venue, INSTRUMENTS, instType=kind, instFamily=family))
            except VenueError as error:
                log.warning("cannot read OKX's contract sizes: %s", error)

    async def _read(self, rows: list[Any], read: Callable[[Any], Any]) -> list[Update]:
        await self.load_sizes((row.get("instType"), row.get("instId")) for row in rows if isinstance(row, dict))
        return read_rows(rows, read)

    @contextmanager
    def _part(self, gap: Gap) -> Iterator[None]:
        with gap.part():
            try:
                yield
            except VenueError:
                self.refused = True
                raise

    async def _pages(self, read: Read, cursor: str, **filters: Any) -> AsyncIterator[list[Any]]:
        def is_full(page: list[Any]) -> bool:
            return len(page) >= PAGE

        def turn(page: list[Any]) -> dict[str, str] | None:
            return {"after": page[-1][cursor]} if is_full(page) else None

        async for page in self._venue.rest.pages(read, turn, is_full=is_full, limit=PAGE, **filters):
            if isinstance(page, NotFound):
                raise page
            yield page
