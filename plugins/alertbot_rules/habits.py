"""Kinds that watch how an account trades: at what prices, how often and how seldom."""

import json
import math
from bisect import bisect_left, insort
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any

from pydantic import Field

from alertbot import (
    Change,
    Duration,
    Number,
    Order,
    Percent,
    RuleKind,
    Settings,
    TimeChange,
    describe_fill,
    describe_span,
    format_number,
)

# A note that is not written for 90 days is dropped.
REWRITE_AFTER = 30 * 86400
# A catch-up brings old fills in any order, so more are kept than one burst needs.
SPARE_FILLS = 1000


def _expected_price(order: Order) -> Decimal | None:
    # A stop's market price is from when it was set, and says nothing of its fill.
    return order.trigger_price or (None if order.stop else order.market_price)


def _slippage(order: Order) -> Decimal | None:
    expected = _expected_price(order)
    if not (expected and order.average_price):
        return None
    worse_by = order.average_price - expected if order.side == "buy" else expected - order.average_price
    return worse_by * 100 / expected


class SlippageSettings(Settings):
    above: Percent


class Slippage(RuleKind):
    """The order ends at a worse price than its trigger, or than the market's when it was placed."""

    name = "slippage"
    Settings = SlippageSettings
    wants = {"close", "fill", "fee", "amend"}
    needs = ("trigger_price", "market_price")
    once = True

    def matches(self, change: Change) -> bool:
        share = _slippage(change.order) if change.order.closed and change.order.filled else None
        return share is not None and share > self.settings.above

    def title(self, change: Change) -> str:
        order = change.order
        share, expected = _slippage(order) or Decimal(0), _expected_price(order) or Decimal(0)
        return f"Slipped {format_number(share, 3)}% from {format_number(expected, 10)}: {describe_fill(order)}"

    def why_not(self, change: Change) -> str:
        if not (change.order.closed and change.order.filled):
            return "the order has not ended with a fill"
        if (share := _slippage(change.order)) is None:
            return "the venue gave no trigger or market price to compare with, or no average price"
        return f"it slipped {format_number(share, 3)}%, not above {format_number(self.settings.above)}%"


def _note_key(account_id: str, order_key: str) -> str:
    # Quoted, since one account's id can begin with another's.
    return f"{json.dumps(account_id)} {order_key}"


class FillRateSettings(Settings):
    above: Annotated[Number, Field(ge=1, le=100_000, multiple_of=1)]
    within: Duration


class FillRate(RuleKind):
    """More orders than a limit trade on an account within a time."""

    name = "fill_rate"
    Settings = FillRateSettings
    wants = {"new", "fill", "close", "fee", "amend"}
    adds_up = True

    def matches(self, change: Change) -> bool:
        if change.order.filled <= (change.before.filled if change.before else 0):
            return False
        fills, limit, within = self._fills(change.account_id), int(self.settings.above), self.settings.within
        key = _note_key(change.account_id, change.order.key)
        told = False
        if key in self.memory:
            time, in_burst = json.loads(self.memory[key])
            del fills[bisect_left(fills, (time, key))]
            told = in_burst and change.time - time <= within
        insort(fills, (change.time, key))
        self.memory[key] = json.dumps([change.time, False])

        # Which fills have too many others close behind them, now that this one has its place?
        place = bisect_left(fills, (change.time, key))
        affected = range(max(place, limit), min(place + limit + 1, len(fills)))
        burst = [n for n in affected if fills[n][0] - fills[n - limit][0] <= within]
        if burst:
            with_neighbours = fills[burst[0] - 1 : burst[-1] + 2]
            told = told or any(json.loads(self.memory[name])[1] for _, name in with_neighbours)
        for time, name in (fills[n] for n in burst):
            self.memory[name] = json.dumps([time, True])
        while len(fills) > limit + SPARE_FILLS:
            # From the far end, so that a catch-up which reads backwards keeps what it is working on.
            del self.memory[fills.pop(0 if place > len(fills) / 2 else -1)[1]]
        return bool(burst) and not told

    def title(self, change: Change) -> str:
        limit, within = format_number(self.settings.above), describe_span(self.settings.within)
        return f"More than {limit} orders traded on {change.account} within {within}"

    def why_not(self, change: Change) -> str:
        note = self.memory.get(_note_key(change.account_id, change.order.key))
        if note and json.loads(note)[1]:
            return "it has already fired for this burst"
        return f"no more than {self.settings.above} orders have traded within {describe_span(self.settings.within)}"

    @cached_property
    def _by_account(self) -> dict[str, list[tuple[float, str]]]:
        return {}

    def _fills(self, account_id: str) -> list[tuple[float, str]]:
        """When each order last traded, and its note's key, oldest first."""
        if account_id not in self._by_account:
            keys = [key for key in self.memory if key.startswith(_note_key(account_id, ""))]
            self._by_account[account_id] = sorted((json.loads(self.memory[key])[0], key) for key in keys)
        return self._by_account[account_id]


class SilenceSettings(Settings):
    span: Duration = Field(alias="for")


class Silence(RuleKind):
    """No order has traded on an account for a set time."""

    name = "silence"
    Settings = SilenceSettings
    wants = {"new", "fill", "close", "fee", "amend", "time"}
    adds_up = True

    def account_due(self, account_id: str) -> float | None:
        if not (note := self._note(account_id)):
            return None
        fires = math.inf if note["told"] else note["since"] + self.settings.span
        return float(min(fires, note["written"] + REWRITE_AFTER))

    def matches(self, change: Change | TimeChange) -> bool:
        note = self._note(change.account_id)
        if isinstance(change, Change):
            traded = change.order.filled > (change.before.filled if change.before else 0)
            if traded and (not note or change.time > note["since"]):
                self._write(change, since=change.time, told=False)
            return False
        if not note:
            self._write(change, since=change.now, told=False)
            return False
        fires = not note["told"] and change.now >= note["since"] + self.settings.span
        if fires or change.now >= note["written"] + REWRITE_AFTER:
            self._write(change, since=note["since"], told=note["told"] or fires)
        return bool(fires)

    def title(self, change: TimeChange) -> str:
        return f"No fills on {change.account} for {describe_span(change.now - self._note(change.account_id)['since'])}"

    def why_not(self, change: Change | TimeChange) -> str:
        if isinstance(change, Change):
            return "it fires as time passes without a fill"
        note = self._note(change.account_id)
        if note["told"]:
            return "it has already fired, and nothing has traded since"
        return f"the silence has lasted only {describe_span(change.now - note['since'])}"

    def _note(self, account_id: str) -> dict[str, Any]:
        return dict(json.loads(self.memory.get(account_id, "{}")))

    def _write(self, change: Change | TimeChange, since: float, told: bool) -> None:
        self.memory[change.account_id] = json.dumps({"since": since, "told": told, "written": change.now})
