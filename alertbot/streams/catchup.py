"""One pass over a venue's REST side: lists first, then by id whatever the lists left open."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Protocol

from alertbot.orders.cursor import OVERLAP, Cursor
from alertbot.orders.model import Order, OrderRef, Update
from alertbot.orders.tracker import Tracker
from alertbot.streams.errors import VenueError, stops_other_calls
from alertbot.streams.findings import Findings
from alertbot.streams.gap import Gap
from alertbot.streams.venue import Venue

log = logging.getLogger("alertbot")
# An order that the venue will not show is asked for this long, and holds the cursor meanwhile.
SEARCH_FOR = 3600.0
BATCH = 500
# A plugin that hangs would otherwise end all catching up without a word.
STALL = 120.0
FEE_LOOKUPS = 3


@dataclass
class Hole:
    """Something that a pass knew of but could not get."""

    what: str
    noticed: float
    holds_cursor_at: float | None


class Destination(Protocol):
    tracker: Tracker
    position: Cursor
    symbols: dict[str, str]

    def take(self, updates: Iterable[Update], late: bool = False, history_before: float = 0) -> None: ...

    def advance(self, position: Cursor) -> None: ...


class CatchUp:
    def __init__(self, venue: Venue, to: Destination, blind_spot: Callable[[str], None]) -> None:
        self.holes: dict[str, Hole] = {}
        self._venue, self._to, self._blind_spot = venue, to, blind_spot
        self._fee_lookups: dict[str, tuple[int, float]] = {}
        self._given_up: dict[str, str] = {}

    async def run(self, after_outage: bool) -> None:
        """Raises if any part failed. What was found until then is kept, and the cursor stays."""
        venue, to = self._venue, self._to
        until, cursor = venue.now(), to.position.cursor
        started = to.position.started + (venue.clock_offset if cursor is None else 0)
        since = started if cursor is None else max(started, min(cursor, until) - OVERLAP)
        reach = until - venue.history if venue.history else 0
        after_outage = after_outage and cursor is not None
        gap = Gap(min(max(since, reach), until), until, to.tracker.open_orders(), dict(to.symbols), after_outage)
        if since < reach:
            days = (until - reach) / 86400
            gap.report_blind_spot(f"The venue's history goes back {days:.0f} days, so orders before that are missed.")
        late = not venue.polled or after_outage
        findings = Findings(gap, to.tracker, self._wants_fees, lambda batch: to.take(batch, late, started))
        await self._ask(gap, findings)
        if gap._errors:
            raise gap._errors[0]
        for text in gap._blind_spots:
            self._blind_spot(text)
        self._note_holes(findings, until if cursor is None else cursor)
        held = [hole.holds_cursor_at for hole in self.holes.values() if hole.holds_cursor_at]
        to.advance(Cursor(started, min([until, *held])))

    async def _ask(self, gap: Gap, findings: Findings) -> None:
        def progressed() -> None:
            findings.flush()
            stall.reschedule(asyncio.get_running_loop().time() + STALL)

        gap._after_part = progressed
        try:
            async with asyncio.timeout(STALL) as stall:
                async for update in self._venue.catch_up(gap):
                    if findings.add(update) >= BATCH:
                        progressed()
                progressed()
                for ref in findings.questions():
                    findings.answer(ref, await self._look_up(ref))
                    progressed()
        except TimeoutError:
            raise VenueError("the venue stopped answering") from None
        finally:
            findings.finish()

    async def _look_up(self, ref: OrderRef) -> list[Update]:
        """An error about one order makes it a hole, and does not fail the pass for ever."""
        try:
            return list(await self._venue.look_up(ref))
        except VenueError as error:
            if stops_other_calls(error):
                raise
            log.warning("%s: cannot look up order %s: %s", self._to.tracker.account, ref.order_id, error)
            return []

    def _wants_fees(self, order: Order) -> bool:
        """Whether to ask for this order by id before it is announced, so that its alert has the right fee."""
        if order.fees_complete:
            return False
        record = self._to.tracker.find(order.key)
        known = record and record.order
        if known and known.fees_complete and known.filled >= order.filled:
            return False
        charged = [trade for trade in ((record and record.trades) or {}).values() if trade.fee is not None]
        if sum(trade.quantity or 0 for trade in charged) >= order.filled:
            return False
        attempt = f"{order.key} {order.filled}"
        self._fee_lookups[attempt] = (tries := self._fee_lookups.get(attempt, (0, 0))[0] + 1, time.time())
        return tries <= FEE_LOOKUPS

    def _note_holes(self, findings: Findings, cursor: float) -> None:
        now, recent = time.time(), time.time() - 2 * OVERLAP
        self._fee_lookups = {key: entry for key, entry in self._fee_lookups.items() if entry[1] > recent}
        found = {key: Hole(f"order {ref.order_id} on {ref.symbol}", now, ref.time) for key, ref in findings.lost()}
        for reason, rows in findings.unreadable.items():
            what = f"{rows} unreadable {'row' if rows == 1 else 'rows'} ({reason})"
            found[reason] = Hole(what, now, cursor)
        # What was given up on stays so, unless it has grown.
        self._given_up = {key: what for key, what in self._given_up.items() if key in found and found[key].what == what}
        self.holes = {
            key: replace(self.holes.get(key, hole), what=hole.what)
            for key, hole in found.items()
            if key not in self._given_up
        }
        for key, hole in list(self.holes.items()):
            if now - hole.noticed > SEARCH_FOR:
                del self.holes[key]
                self._given_up[key] = hole.what
                self._to.tracker.abandon(key)
