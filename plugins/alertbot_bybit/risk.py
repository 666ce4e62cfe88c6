"""Bybit's positions, margin and live stops. A price that moves sends no private frame, so they are polled."""

import asyncio
import math
import time
from functools import partial
from typing import Any, Literal

from alertbot import Margin, Position, Read, Stop, Unreadable, Venue, VenueError, amount, positive
from alertbot_bybit.fills import Fills
from alertbot_bybit.lists import Lists, optional, pages, patience, read_each, settle_coins
from alertbot_bybit.money import wallet
from alertbot_bybit.rest import OPEN
from alertbot_bybit.rows import HOLDS
from alertbot_bybit.stops import live_stops
from alertbot_bybit.symbols import instrument

POSITIONS = Read("GET", "/v5/position/list")
ACCOUNT = Read("GET", "/v5/account/info")

ISOLATED, PORTFOLIO = "ISOLATED_MARGIN", "PORTFOLIO_MARGIN"
# Answers this young belong to the same round of readings, and are shared.
SAME_ROUND = 0.5
NO_OPTIONS_KEEPS_FOR = 300
_MODES: dict[str | None, Literal["cross", "isolated"]] = {
    ISOLATED: "isolated",
    "REGULAR_MARGIN": "cross",
    PORTFOLIO: "cross",
}


class Risk:
    """One account's readings. Each list is read by itself, so that one which fails blinds no other."""

    def __init__(self, venue: Venue, fills: Fills) -> None:
        self._venue, self._fills = venue, fills
        self._mode: str | None = None
        self._mode_read_at = -math.inf
        self._position_lists: Lists = []
        self._positions_read_at = -math.inf
        self._no_options_at = -math.inf

    async def positions(self) -> list[Position | Unreadable]:
        lists = await self._read_positions()
        if any(isinstance(rows, list) and rows for _, rows in lists):
            await self._read_mode()
        found: list[Position | Unreadable] = []
        for category, rows in lists:
            found += read_each(rows, partial(_position, category, self._mode), category)
        # A row can come on two pages.
        return list({each.key if isinstance(each, Position) else each: each for each in found}.values())

    async def margins(self) -> list[Margin | Unreadable]:
        if self._mode in (None, ISOLATED) and await self._read_mode() and self._mode == ISOLATED:
            return []
        account = await wallet(self._venue)
        if (rate := amount(account["accountMMRate"])) is not None:
            return [Margin(used=rate * 100)]
        # A blank is right under isolated margin, which the user may just have chosen.
        await self._read_mode()
        if _MODES.get(self._mode) == "cross" and positive(account.get("totalEquity")):
            raise VenueError("Bybit left the margin rate blank")
        return []

    async def stops(self) -> list[Stop | Unreadable]:
        contracts = [name for name in self._venue.settings.categories if name in ("linear", "inverse")]
        if time.monotonic() - self._positions_read_at > SAME_ROUND:
            await self._read_positions()
        positions = [(category, rows) for category, rows in self._position_lists if category in contracts]
        return live_stops(await self._read_lists(OPEN, 50, contracts, orderFilter="StopOrder"), positions)

    async def _read_positions(self) -> Lists:
        began = time.monotonic()
        categories = [name for name in self._venue.settings.categories if name != "spot"]
        # Until an option trades, an empty list of them stays so. That saves the call which the margin mode costs.
        if self._no_options_at > max(self._fills.option_traded_at, began - NO_OPTIONS_KEEPS_FOR):
            categories.remove("option")
        lists = await self._read_lists(POSITIONS, 200, categories)
        if ("option", []) in lists:
            self._no_options_at = began
        self._position_lists = lists
        self._positions_read_at = time.monotonic()
        return lists

    async def _read_mode(self) -> bool:
        """Whether the mode is known to be current. If not, the last one stands, since readings are worth having."""
        if time.monotonic() - self._mode_read_at < SAME_ROUND:
            return True
        async with optional(self._venue):
            self._mode = str((await self._venue.rest.call(ACCOUNT))["marginMode"])
            self._mode_read_at = time.monotonic()
            return True
        return False

    async def _read_lists(self, read: Read, limit: int, categories: list[str], **filters: Any) -> Lists:
        async def rows_of(category: str, coin: str | None) -> list[Any] | VenueError:
            try:
                listed = pages(self._venue, read, limit, category=category, settleCoin=coin, **filters)
                return [row async for rows in listed for row in rows]
            except VenueError as error:
                return error
            except (LookupError, TypeError):
                return VenueError("Bybit's reply holds no list")

        tasks = {asyncio.create_task(rows_of(name, coin)): name for name in categories for coin in settle_coins(name)}
        try:
            for next_to_end in asyncio.as_completed(tasks):
                if isinstance(await next_to_end, list):
                    # A list that hangs must not keep back one that has been read.
                    await asyncio.wait(tasks, timeout=patience(self._venue))
                    break
            late = VenueError("Bybit did not answer in time")
            lists = [(category, task.result() if task.done() else late) for task, category in tasks.items()]
        finally:
            for task in tasks:
                task.cancel()
        errors = [rows for _, rows in lists if isinstance(rows, VenueError)]
        if errors and len(errors) == len(lists):
            raise errors[0]
        return lists


def _position(category: str, mode: str | None, row: dict[str, Any]) -> Position | None:
    if not (size := positive(row["size"])):
        return None
    if row["side"] not in HOLDS:
        raise ValueError("a position has no side")
    base, quote, _ = instrument(category, row["symbol"])
    return Position(
        symbol=row["symbol"],
        market=category,
        side=HOLDS[row["side"]],
        size=size,
        base=base,
        quote=quote,
        entry_price=positive(row.get("avgPrice")),
        mark_price=positive(row.get("markPrice")),
        liquidation_price=positive(row.get("liqPrice")),
        unrealised_profit=amount(row.get("unrealisedPnl")),
        leverage=positive(row.get("leverage")),
        margin_mode=_MODES.get(mode),
        judged_by_margin=mode == PORTFOLIO,
    )
