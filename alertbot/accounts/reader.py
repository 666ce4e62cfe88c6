"""Reads one gap: the lists first, then by id whatever they left open. It gives up on a venue that hangs."""

import asyncio
import logging
from collections.abc import Callable

from cachetools import TTLCache

from alertbot.accounts.checked_gap import CheckedGap
from alertbot.accounts.chronicle import Chronicle
from alertbot.accounts.findings import Findings
from alertbot.model.order import Order, OrderRef, Update
from alertbot.model.sight import OVERLAP
from alertbot.venues.errors import VenueError, stops_other_calls
from alertbot.venues.gap import Reader
from alertbot.venues.venue import Venue

log = logging.getLogger("alertbot")
# A plugin that hangs would otherwise end all catching up without a word.
STALL = 120.0
# The same for one whose calls have to queue for the request budget.
STALL_IN_A_QUEUE = 900.0
LOOK_EVERY = 0.1
TIME_TO_END = 1.0
FEE_LOOKUPS = 3


class Overtaken(Exception):
    """A newer outage goes ahead of this reading."""


class GapReader:
    """Puts a link's questions to its venue."""

    def __init__(
        self, name: str, venue: Venue, market: str, chronicle: Chronicle, elapsed: Callable[[], float]
    ) -> None:
        self._name = name
        self._venue = venue
        self._market = market
        self._chronicle = chronicle
        self._elapsed = elapsed
        self.progressed_at = elapsed()
        self._patience = STALL
        self._fee_lookups: TTLCache[str, int] = TTLCache(100_000, 2 * OVERLAP, elapsed)

    async def read(self, lists: Reader, gap: CheckedGap, findings: Findings, overtaken: Callable[[], bool]) -> None:
        gap.on_progress(self._progress)
        self._progress()
        asking = asyncio.create_task(self._ask(lists, gap, findings))
        try:
            while not (await asyncio.wait([asking], timeout=LOOK_EVERY))[0]:
                lull = self._elapsed() - self.progressed_at
                if self._venue.rest.waiting:
                    self._patience = STALL_IN_A_QUEUE
                if lull > self._patience:
                    raise VenueError("the venue stopped answering")
                if overtaken():
                    raise Overtaken
                self._chronicle.release_if_due(lull)
            asking.result()
        finally:
            if asking.cancel():
                await asyncio.wait([asking], timeout=TIME_TO_END)
            findings.leave_bookmark()
            for reason, rows in findings.unreadable.items():
                log.warning("%s: skipped an unreadable row in a catch-up (%d in all): %s", self._name, rows, reason)

    def _progress(self) -> None:
        self.progressed_at = self._elapsed()
        self._patience = STALL

    async def _ask(self, lists: Reader, gap: CheckedGap, findings: Findings) -> None:
        async for update in lists(gap):
            findings.add_listed(update)
            self._progress()
        for ref in findings.questions(self._market, self._may_ask_for_fees):
            findings.answer(ref, await self._look_up(ref))
            self._progress()

    async def _look_up(self, ref: OrderRef) -> list[Update] | None:
        """An error about one order makes it a hole, and does not fail the pass for ever."""
        try:
            return list(await self._venue.look_up(ref))
        except VenueError as error:
            if stops_other_calls(error):
                raise
            log.warning("%s: cannot look up order %s: %s", self._name, ref.order_id, error)
            return None

    def _may_ask_for_fees(self, order: Order) -> bool:
        attempt = f"{order.key} {order.filled}"
        tries = self._fee_lookups[attempt] = self._fee_lookups.get(attempt, 0) + 1
        return tries <= FEE_LOOKUPS
