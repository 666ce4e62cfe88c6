"""Bybit's positions and margin. A price that moves sends no frame, so they are polled."""

import time
from contextlib import suppress
from typing import Any, Literal

from alertbot import Margin, Position, Read, Venue, VenueError, amount, positive
from alertbot_bybit.lists import pages, settle_coins
from alertbot_bybit.symbols import instrument

POSITIONS = Read("GET", "/v5/position/list")
WALLET = Read("GET", "/v5/account/wallet-balance")
ACCOUNT = Read("GET", "/v5/account/info")

Mode = Literal["cross", "isolated"]
MODE_KEEPS_FOR = 300
_MODES: dict[str, Mode] = {"ISOLATED_MARGIN": "isolated", "REGULAR_MARGIN": "cross", "PORTFOLIO_MARGIN": "cross"}
_SIDES: dict[str, Literal["long", "short"]] = {"Buy": "long", "Sell": "short"}


class Risk:
    def __init__(self, venue: Venue) -> None:
        self._venue = venue
        self._mode: Mode | None = None
        self._mode_good_until = 0.0

    async def positions(self) -> list[Position]:
        mode, found = await self._margin_mode(), dict[str, Position]()
        for category in self._venue.settings.categories:
            for coin in settle_coins(category) if category != "spot" else ():
                async for rows in pages(self._venue, POSITIONS, 200, category=category, settleCoin=coin):
                    held = [_position(row, category, mode) for row in rows if positive(row["size"])]
                    found |= {position.key: position for position in held}
        return list(found.values())

    async def margins(self) -> list[Margin]:
        if await self._margin_mode() == "isolated":
            return []
        wallets = (await self._venue.rest.call(WALLET, accountType="UNIFIED"))["list"]
        rates = [amount(wallet["accountMMRate"]) for wallet in wallets]
        if None in rates and any(positive(wallet.get("totalEquity")) for wallet in wallets):
            # A blank is right under isolated margin, which the user may just have chosen.
            self._mode_good_until = 0
            if await self._margin_mode() == "cross":
                raise VenueError("Bybit left the margin rate blank")
        return [Margin(used=rate * 100) for rate in rates if rate is not None]

    async def _margin_mode(self) -> Mode | None:
        """It holds for the whole account. Positions are worth reading without it."""
        if time.monotonic() > self._mode_good_until:
            self._mode_good_until = time.monotonic() + MODE_KEEPS_FOR
            with suppress(VenueError, LookupError, TypeError):
                self._mode = _MODES[(await self._venue.rest.call(ACCOUNT))["marginMode"]]
        return self._mode


def _position(row: dict[str, Any], category: str, mode: Mode | None) -> Position:
    base, quote, _ = instrument(category, row["symbol"])
    if not (size := positive(row["size"])) or row["side"] not in _SIDES:
        raise VenueError("Bybit listed a position with no side")
    return Position(
        symbol=row["symbol"],
        market=category,
        side=_SIDES[row["side"]],
        size=size,
        base=base,
        quote=quote,
        entry_price=positive(row.get("avgPrice")),
        mark_price=positive(row.get("markPrice")),
        liquidation_price=positive(row.get("liqPrice")),
        unrealised_profit=amount(row.get("unrealisedPnl")),
        leverage=positive(row.get("leverage")),
        margin_mode=mode,
    )
