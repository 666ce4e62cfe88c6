"""One pass over a venue's REST side: lists first, then by id whatever the lists left open."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

from alertbot.orders.model import Order, OrderRef, Trade, Unreadable, Update
from alertbot.orders.tracker import Tracker
from alertbot.streams.errors import Unreachable, VenueError
from alertbot.streams.gap import Gap
from alertbot.streams.venue import Venue

log = logging.getLogger("alertbot")
# Each pass reaches this far behind the last one, for history that lags.
OVERLAP = 300.0
# An order that the venue will not show is asked for this long, and holds the cursor meanwhile.
SEARCH_FOR = 3600.0
BATCH = 500
# A plugin that hangs would otherwise end all catching up without a word.
STALL = 120.0
FEE_LOOKUPS = 3


@dataclass
class Position:
    """How far an account has been checked. Until there is a cursor, `started` is on our clock and not the venue's."""

    started: float
    cursor: float | None = None


@dataclass
class Hole:
    """Something that a pass knew of but could not get."""

    what: str
    noticed: float
    holds_cursor_at: float | None


class Destination(Protocol):
    tracker: Tracker
    position: Position
    symbols: dict[str, str]

    def take(self, updates: Iterable[Update], late: bool = False, history_before: float = 0) -> None: ...

    def advance(self, position: Position) -> None: ...


class CatchUp:
    def __init__(self, venue: Venue, to: Destination, blind_spot: Callable[[str], None]) -> None:
        self.holes: dict[str, Hole] = {}
        self._venue, self._to, self._blind_spot = venue, to, blind_spot
        self._fee_lookups: dict[str, tuple[int, float]] = {}
        self._given_up: dict[str, float] = {}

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
        findings = _Findings(gap, to.tracker, self._wants_fees, lambda batch: to.take(batch, late, started))
        await self._ask(gap, findings)
        if gap._errors:
            raise gap._errors[0]
        for text in gap._blind_spots:
            self._blind_spot(text)
        self._note_holes(findings, until if cursor is None else cursor)
        held = [hole.holds_cursor_at for hole in self.holes.values() if hole.holds_cursor_at]
        to.advance(Position(started, min([until, *held])))

    async def _ask(self, gap: Gap, findings: "_Findings") -> None:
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
            if isinstance(error, Unreachable) or error.retry_after:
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

    def _note_holes(self, findings: "_Findings", cursor: float) -> None:
        now, recent = time.time(), time.time() - 2 * OVERLAP
        self._fee_lookups = {key: entry for key, entry in self._fee_lookups.items() if entry[1] > recent}
        found = {key: Hole(f"order {ref.order_id} on {ref.symbol}", now, ref.time) for key, ref in findings.lost()}
        for reason, rows in findings.unreadable.items():
            what = f"{rows} unreadable {'row' if rows == 1 else 'rows'} ({reason})"
            found[what] = Hole(what, now, cursor)
        self._given_up = {key: at for key, at in self._given_up.items() if key in found}
        self.holes = {key: self.holes.get(key, hole) for key, hole in found.items() if key not in self._given_up}
        for key, hole in list(self.holes.items()):
            if now - hole.noticed > SEARCH_FOR:
                del self.holes[key]
                self._given_up[key] = now
                self._to.tracker.abandon(key)


class _Findings:
    """Sorts what one pass brings into what can be applied at once and what needs a question by id."""

    def __init__(
        self, gap: Gap, tracker: Tracker, wants_fees: Callable[[Order], bool], apply: Callable[[list[Update]], None]
    ) -> None:
        self.unreadable: Counter[str] = Counter()
        self._gap, self._tracker, self._wants_fees, self._apply = gap, tracker, wants_fees, apply
        self._batch: list[Update] = []
        self._listed: set[str] = set()
        self._without_fees: dict[str, Order] = {}
        self._not_found: dict[str, OrderRef] = {}
        # Trades seen live whose order never came are open questions too.
        self._traded = {key: record.ref for key, record in tracker.unsettled.items() if record.order is None}

    def add(self, update: Update) -> int:
        """Returns how many updates wait for `flush`."""
        if isinstance(update, OrderRef):
            self._traded.setdefault(update.key, update)
        if isinstance(update, Order):
            self._listed.add(update.key)
            self._gap._unlisted.pop(update.key, None)
        elif isinstance(update, Unreadable):
            self.unreadable[update.reason] += 1
        if isinstance(update, Order | Trade | Unreadable):
            self._batch.append(update)
        return len(self._batch)

    def flush(self) -> None:
        batch, self._batch = self._batch, []
        self._apply([update for update in batch if not isinstance(update, Order)])
        ready: list[Update] = []
        for order in sorted((update for update in batch if isinstance(update, Order)), key=_age):
            if order.key not in self._without_fees and not self._wants_fees(order):
                ready.append(order)
            elif order.closed or order.key not in self._without_fees:
                self._without_fees[order.key] = order
        self._apply(ready)

    def questions(self) -> Iterable[OrderRef]:
        orders = [*self._without_fees.values(), *self._gap.missing]
        refs = {o.key: OrderRef(order_id=o.id, symbol=o.symbol, market=o.market) for o in orders}
        for key, ref in (refs | self._traded).items():
            # Checked as late as possible, since the stream may have settled it meanwhile.
            record = self._tracker.find(key)
            order = record and record.order
            unsettled = not order or not order.closed or not order.fees_complete
            if key in self._without_fees or (key not in self._listed and unsettled):
                yield ref

    def answer(self, ref: OrderRef, updates: list[Update]) -> None:
        listed = self._without_fees.pop(ref.key, None)
        orders = [update for update in updates if isinstance(update, Order)]
        if not orders and not listed:
            self._not_found[ref.key] = ref
        self.unreadable.update(update.reason for update in updates if isinstance(update, Unreadable))
        self._apply([*(u for u in updates if not isinstance(u, Order)), *orders, *([listed] if listed else [])])

    def finish(self) -> None:
        self.flush()
        # A fill with an unknown fee is better than a fill that waits for a failing call.
        self._apply(list(self._without_fees.values()))

    def lost(self) -> Iterable[tuple[str, OrderRef]]:
        for key, ref in self._not_found.items():
            record = self._tracker.find(key)
            if not (record and record.settled):
                yield key, ref


def _age(order: Order) -> float:
    return order.updated or order.created or 0
