"""OKX's positions, margin and live stops."""

import asyncio
import math
import time
from contextlib import suppress
from decimal import Decimal
from functools import partial
from typing import Any, Literal

from msgspec.structs import replace

from alertbot import Margin, Position, Stop, Unreadable, Venue, VenueError, amount, positive
from alertbot_okx.lists import CONFIG, OPEN_STOPS, POSITIONS, STOP_TYPES, pages, read_each, rows_of
from alertbot_okx.rest import History
from alertbot_okx.stops import live_stops, position_stops
from alertbot_okx.symbols import ContractSizes, instrument

PORTFOLIO = "4"
MODE_PATIENCE = 2.0
# Positions this young belong to the same round of readings, and are not read again.
SAME_ROUND = 0.5


class Risk:
    """One account's positions, and the stops that protect them."""

    def __init__(self, venue: Venue, history: History, sizes: ContractSizes) -> None:
        self._venue = venue
        self._history = history
        self._sizes = sizes
        self._rows: list[Any] = []
        self._read_at = -math.inf
        self._mode: str | None = None
        self._mode_read_for: object = None

    async def positions(self) -> list[Position | Unreadable]:
        await self._read_rows()
        found = read_each(self._rows, self._position)
        unpriced = [each for each in found if isinstance(each, Position) and _has_no_estimate(each)]
        if not unpriced:
            self._mode_read_for = None
            return found
        # A change to or from portfolio margin takes away or restores a position's leverage and liquidation price.
        await self._read_mode({(held.key, held.leverage) for held in unpriced})
        # In any mode, a rise that goes far enough liquidates a linear short.
        by_margin = [
            held for held in unpriced if self._mode == PORTFOLIO or (held.market, held.side) == ("linear", "short")
        ]
        return [replace(each, judged_by_margin=True) if each in by_margin else each for each in found]

    async def stops(self) -> list[Stop | Unreadable]:
        if time.monotonic() - self._read_at > SAME_ROUND:
            await self._read_rows()
        found = read_each(self._rows, self._stops_on)
        for kind in STOP_TYPES:
            try:
                async for page in pages(self._venue, OPEN_STOPS, "algoId", ordType=kind):
                    await self._history.load_sizes_of(page)
                    found += read_each(page, partial(live_stops, self._sizes))
            except VenueError as error:
                found.append(Unreadable(str(error)))
        return list({each.id if isinstance(each, Stop) else each: each for each in found}.values())

    async def _read_rows(self) -> None:
        rows = await rows_of(self._venue, POSITIONS)
        await self._history.load_sizes_of(rows)
        self._rows = rows
        self._read_at = time.monotonic()

    async def _read_mode(self, positions: object) -> None:
        """If this fails the last mode stands, since positions are worth reading without it."""
        if positions != self._mode_read_for:
            with suppress(VenueError, TimeoutError, LookupError, TypeError):
                async with asyncio.timeout(MODE_PATIENCE):
                    self._mode = (await rows_of(self._venue, CONFIG))[0]["acctLv"]
                self._mode_read_for = positions

    def _position(self, row: dict[str, Any]) -> list[Position]:
        return [read_position(row, self._sizes)] if amount(row["pos"]) else []

    def _stops_on(self, row: dict[str, Any]) -> list[Stop]:
        return [stop for held in self._position(row) for stop in position_stops(row, held.side)]


def _has_no_estimate(held: Position) -> bool:
    return held.margin_mode == "cross" and held.market != "option" and not held.liquidation_price


def read_position(row: dict[str, Any], sizes: ContractSizes) -> Position:
    market, base, quote, _, in_contracts = instrument(row["instType"], row["instId"])
    held = amount(row["pos"])
    if held is None:
        raise ValueError("pos is blank")
    size, mark = abs(held), positive(row.get("markPx"))
    side: Literal["long", "short"] = "short" if row.get("posSide") == "short" or held < 0 else "long"
    if in_contracts:
        size *= sizes.require(row["instId"])
    elif market == "spot" and row.get("posCcy") == quote:
        # A margin short holds the quote currency, and owes the base coin.
        side, size = "short", abs(amount(row.get("liab")) or size / (mark or 1))
    return Position(
        symbol=row["instId"],
        market=market,
        side=side,
        size=size,
        base=base,
        quote=quote,
        entry_price=positive(row.get("avgPx")),
        mark_price=mark,
        liquidation_price=positive(row.get("liqPx")),
        unrealised_profit=amount(row.get("upl")),
        leverage=positive(row.get("lever")),
        margin_mode=row["mgnMode"] if row.get("mgnMode") in ("cross", "isolated") else None,
    )


def read_margins(account: dict[str, Any]) -> list[Margin | Unreadable]:
    """OKX's ratio falls as risk grows, and it liquidates at 1. In futures mode each coin has its own."""
    return read_each([account | {"ccy": ""}], _pool) or read_each(account.get("details") or [], _pool)


def _pool(row: dict[str, Any]) -> list[Margin]:
    if not (ratio := amount(row.get("mgnRatio"))):
        return []
    # Below zero, the equity is already gone.
    return [Margin(used=100 / ratio if ratio > 0 else Decimal(100), pool=row["ccy"])]
