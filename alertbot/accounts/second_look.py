"""Asks the venue about an order from the stream whose figures do not add up, before anybody is told of it."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from operator import attrgetter
from typing import Any

from msgspec.structs import replace

from alertbot.accounts.trouble import as_failure
from alertbot.model.order import Order, OrderRef, Trade
from alertbot.redaction import describe
from alertbot.tracking.arithmetic import TOLERANCE, adds_up, as_doubted
from alertbot.tracking.merge import before_any_fill, merge
from alertbot.tracking.suspicion import has_leapt, is_vouched_for, tiny_fee
from alertbot.tracking.tracker import Tracker
from alertbot.venues.venue import Venue

log = logging.getLogger("alertbot")

PATIENCE = 3.0
# The trades of an order that is called filled, but shows no amount, usually follow within this time.
TRADES_FOLLOW_WITHIN = 1.0
MOST_AT_ONCE = 10
_filled = attrgetter("filled")
#: A market, a symbol, and the power of ten of a fee's share.
_FeeRate = tuple[str, str, int]


class SecondLook:
    """Of one link. If the process ends meanwhile, the catch-up finds the order again."""

    def __init__(
        self, venue: Venue, tracker: Tracker, take: Callable[[list[Order | Trade]], None], warn: Callable[[str], None]
    ) -> None:
        self._venue = venue
        self._tracker = tracker
        self._take = take
        self._warn = warn
        self._asking: set[asyncio.Task[None]] = set()
        # By order, what has come since the frame that is in question.
        self._queued: dict[str, list[Order | Trade]] = {}
        # The tiny fees that the venue has confirmed.
        self._usual_fees: set[_FeeRate] = set()

    def take(self, updates: list[Order | Trade]) -> None:
        if self._queued:
            updates = self._without_queued(updates)
        trades: dict[str, list[Trade]] = {}
        latest: dict[str, Order] = {}
        for update in updates:
            if type(update) is Trade:
                trades.setdefault(update.key, []).append(update)
            elif type(update) is Order and (update.filled or update.status == "filled"):
                latest[update.key] = max(update, latest.get(update.key, update), key=_filled)
        held = {key for key, order in latest.items() if self._holds_back(order, trades.get(key, []), updates)}
        self._take([update for update in updates if update.key not in held] if held else updates)

    def stop(self) -> None:
        for task in self._asking:
            task.cancel()
        self._queued.clear()

    def _without_queued(self, updates: list[Order | Trade]) -> list[Order | Trade]:
        for update in updates:
            if update.key in self._queued:
                self._queued[update.key].append(update)
        return [update for update in updates if update.key not in self._queued]

    def _holds_back(self, order: Order, trades: list[Trade], batch: list[Order | Trade]) -> bool:
        if len(self._asking) >= MOST_AT_ONCE:
            return False
        if not order.filled:
            self._start(self._ask_if_still_empty(order))
            return False
        record = self._tracker.unsettled.get(order.key)
        known = record.order if record else None
        leapt = has_leapt(order, known, trades)
        share = tiny_fee(order, trades)
        rate = (order.market, order.symbol, share.adjusted()) if share else None
        fee_is_odd = rate is not None and rate not in self._usual_fees
        if not (leapt or fee_is_odd) and adds_up(order, trades):
            return False
        self._queued[order.key] = []
        held = [each for each in batch if each.key == order.key]
        needs_proof = leapt and not is_vouched_for(order, known, trades)
        self._start(self._ask_first(order, held, needs_proof, rate))
        return True

    def _start(self, question: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(question)
        self._asking.add(task)
        task.add_done_callback(self._asking.discard)

    async def _ask_first(
        self, order: Order, held: list[Order | Trade], needs_proof: bool, rate: _FeeRate | None
    ) -> None:
        answer = await self._look_up(order)
        listed = next((each for each in answer if isinstance(each, Order) and each.key == order.key), None)
        if listed and listed.filled >= order.filled * (1 - TOLERANCE) and adds_up(order, _trades_in(held)):
            if rate:
                self._usual_fees.add(rate)
            updates = [*(each for each in answer if each is not listed), *held, listed]
        elif listed and _is_as_recent(listed, order):
            updates = _overruled(held, answer, listed)
        else:
            updates = [*answer, *(as_doubted(each) if each is order and needs_proof else each for each in held)]
        self._take(updates)
        if later := self._queued.pop(order.key, None):
            self.take(later)

    async def _ask_if_still_empty(self, order: Order) -> None:
        await asyncio.sleep(TRADES_FOLLOW_WITHIN)
        if self._is_empty(order):
            self._take(await self._look_up(order))
        if self._is_empty(order):
            self._warn(f"An order is called filled, but shows nothing traded: {order.id} on {order.symbol}.")

    def _is_empty(self, order: Order) -> bool:
        record = self._tracker.find(order.key)
        return bool(record and record.order and record.order.status == "filled" and not record.order.filled)

    async def _look_up(self, order: Order) -> list[Order | Trade]:
        """Its trades first, since they may settle what its figures mean."""
        try:
            async with asyncio.timeout(PATIENCE):
                found = list(
                    await self._venue.look_up(OrderRef(order_id=order.id, symbol=order.symbol, market=order.market))
                )
        except (Exception, asyncio.CancelledError) as raised:
            log.warning(
                "cannot look up order %s, whose figures do not add up: %s", order.id, describe(as_failure(raised))
            )
            return []
        return [each for each in found if isinstance(each, Trade)] + [each for each in found if isinstance(each, Order)]


def _trades_in(updates: list[Order | Trade]) -> list[Trade]:
    return [each for each in updates if isinstance(each, Trade)]


def _is_as_recent(listed: Order, streamed: Order) -> bool:
    """REST can lag behind the stream, and then shows less with good reason."""
    is_dated_so = bool(listed.updated and streamed.updated and listed.updated >= streamed.updated)
    return bool(listed.filled) and (listed.closed or is_dated_so or listed.filled > streamed.filled)


def _overruled(held: list[Order | Trade], answer: list[Order | Trade], listed: Order) -> list[Order | Trade]:
    """The venue's answer, with what only the stream says of the order, and the streamed trades that can be true."""
    possible = [replace(each, filled_after=None) for each in _trades_in(held) if (each.quantity or 0) <= listed.filled]
    order = listed
    for streamed in held:
        if isinstance(streamed, Order):
            order = merge(replace(before_any_fill(streamed, "open"), doubted=False, quantity=None), order)
    return [*(each for each in answer if each is not listed), *possible, order]
