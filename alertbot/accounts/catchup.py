"""One pass over a venue's REST side: lists first, then by id whatever the lists left open."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable
from typing import Protocol

from alertbot.accounts.checked_gap import CheckedGap
from alertbot.accounts.findings import Findings
from alertbot.model.order import Change, Order, OrderRef, Trade, Update
from alertbot.model.sight import OVERLAP, Hole, Sight
from alertbot.net import uptime
from alertbot.redaction import redact
from alertbot.tracking.tracker import Tracker
from alertbot.venues.errors import VenueError, stops_other_calls
from alertbot.venues.venue import Venue

log = logging.getLogger("alertbot")
# An order that the venue will not show is asked for this long, and holds the cursor meanwhile.
SEARCH_FOR = 3600.0
BATCH = 500
# A plugin that hangs would otherwise end all catching up without a word.
STALL = 120.0
FEE_LOOKUPS = 3


class Destination(Protocol):
    name: str
    tracker: Tracker
    sight: Sight
    #: Each symbol's markets, with commas between them.
    symbols: dict[str, str]

    @property
    def is_saving(self) -> bool: ...

    def take(self, updates: Iterable[Order | Trade]) -> None: ...

    def recover(self, updates: Iterable[Update], late: bool) -> list[Change]: ...

    def abandon(self, key: str) -> None: ...

    def sight_changed(self) -> None: ...


class CatchUp:
    def __init__(self, venue: Venue, market: str, to: Destination, blind_spot: Callable[[str], None]) -> None:
        """`market` is "" for a venue that serves them all."""
        self._venue, self._market, self._to, self._blind_spot = venue, market, to, blind_spot
        self._link = to.sight.links[market]
        self._watched = [each for each in to.sight.watched if market in ("", each.scope.market)]
        self._made_at, self._made_at_uptime = time.time(), uptime()
        self._fee_lookups: dict[str, tuple[int, float]] = {}

    async def run(self, after_outage: bool) -> list[Change]:
        """Returns what was news. Raises if any part failed: what was found is kept, but nothing counts as seen."""
        link, news = self._link, list[Change]()
        after_outage = after_outage and link.seen_through is not None
        late = not self._venue.polled or after_outage
        until = self._venue.now()
        starts = self._starts(until)
        reread_from = link.reread_from if self._to.is_saving else None
        gap = self._gap(min(starts, default=until), reread_from or until, until, after_outage or bool(reread_from))

        def apply(batch: list[Update]) -> None:
            # Only now that the venue answers, since a clock that it would turn down must not move a start.
            if batch:
                self._place(starts)
                news.extend(self._to.recover(batch, late))

        findings = Findings(gap, self._to.tracker, self._wants_fees, apply)
        await self._ask(gap, findings)
        for text in gap.conclude():
            self._blind_spot(text)
        self._place(starts)
        self._note_holes(findings, until)
        self._advance(until)
        if reread_from and self._to.is_saving:
            link.reread_from = None
        return news

    def _starts(self, until: float) -> list[float]:
        """When each scope was first watched, on the venue's clock and never in its future."""
        elapsed = uptime() - self._made_at_uptime
        return [
            until - elapsed - max(0, self._made_at - each.since) if each.on_our_clock else min(each.since, until)
            for each in self._watched
        ]

    def _place(self, starts: list[float]) -> None:
        for each, start in zip(self._watched, starts, strict=True):
            each.since, each.on_our_clock = start, False

    def _gap(self, started: float, at_latest: float, until: float, after_outage: bool) -> CheckedGap:
        link, history = self._link, self._venue.history
        seen = link.seen_through or started
        if seen > until + OVERLAP / 2:
            # It was reached by a clock that has since been put back.
            seen = link.last_sure or until
        since = max(started, min(seen, at_latest, until) - OVERLAP)
        reach = until - history if history else 0
        open_orders = [order for order in self._to.tracker.open_orders() if self._market in ("", order.market)]
        used = {symbol: markets.split(",") for symbol, markets in self._to.symbols.items()}
        symbols = {symbol: self._market or each[0] for symbol, each in used.items() if self._market in ("", *each)}
        gap = CheckedGap(self._venue, min(max(since, reach), until), until, open_orders, symbols, after_outage)
        if since < reach:
            days = (until - reach) / 86400
            gap.report_blind_spot(f"The venue's history goes back {days:.0f} days, so orders before that are missed.")
        return gap

    def _advance(self, until: float) -> None:
        link = self._link
        held = [hole.holds_cursor_at for hole in link.holes.values() if hole.holds_cursor_at and not hole.given_up]
        link.leapt = link.seen_through is not None and until - link.seen_through > OVERLAP
        if link.leapt:
            link.last_sure = link.seen_through
        link.seen_through = min([until, *held])

    async def _ask(self, gap: CheckedGap, findings: Findings) -> None:
        def progressed() -> None:
            findings.flush()
            stall.reschedule(asyncio.get_running_loop().time() + STALL)

        gap.after_each_part(progressed)
        try:
            async with asyncio.timeout(STALL) as stall:
                async for update in self._venue.catch_up(gap):
                    if findings.add(update) >= BATCH:
                        progressed()
                progressed()
                for ref in findings.questions(self._market):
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
            log.warning("%s: cannot look up order %s: %s", self._to.name, ref.order_id, error)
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
        earlier_tries, _ = self._fee_lookups.get(attempt, (0, 0))
        self._fee_lookups[attempt] = (earlier_tries + 1, time.monotonic())
        return earlier_tries < FEE_LOOKUPS

    def _note_holes(self, findings: Findings, now: float) -> None:
        link, recent = self._link, time.monotonic() - 2 * OVERLAP
        self._fee_lookups = {key: entry for key, entry in self._fee_lookups.items() if entry[1] > recent}
        found = {key: Hole(f"order {ref.order_id} on {ref.symbol}", now, ref.time) for key, ref in findings.lost()}
        for reason, rows in findings.unreadable.items():
            what = f"{rows} unreadable {'row' if rows == 1 else 'rows'} ({redact(reason)})"
            found[reason] = Hole(what, now, link.seen_through or now)
        for key, known in link.holes.items():
            # What was given up on stays so, unless it has grown.
            if key in found and not (known.given_up and known.what != found[key].what):
                known.what, known.noticed = found[key].what, min(known.noticed, now)
                found[key] = known
            elif known.given_up and not known.told:
                found.setdefault(key, known)
        link.holes = found
        for key, hole in found.items():
            if now - hole.noticed > SEARCH_FOR and not hole.given_up:
                hole.given_up = True
                self._to.abandon(key)
