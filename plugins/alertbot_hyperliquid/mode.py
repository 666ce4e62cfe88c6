"""An account's margin mode. Asking weighs ten times what a reading does, so it waits for a sign of change."""

import asyncio
import math
import time
from contextlib import suppress
from typing import Literal, NamedTuple

from alertbot import VenueError, priority
from alertbot_hyperliquid.dexes import Dexes, account_value
from alertbot_hyperliquid.errors import NotServed
from alertbot_hyperliquid.info import FRESH, Info
from alertbot_hyperliquid.rows import MALFORMED, Row

UNIFIED = "unifiedAccount"
PORTFOLIO = "portfolioMargin"
TELLING_SHARE = 0.2
RETRY_AFTER_READINGS = 3


class _Signs(NamedTuple):
    """Where the money is. A change of mode moves it between the perps' state and the spot state."""

    on_perps: float
    on_spot: float
    has_portfolio_figures: bool

    @property
    def show_standard(self) -> bool:
        """Any other mode keeps its money in the spot state."""
        return self.on_perps > 0 and not (self.on_spot or self.has_portfolio_figures)

    def differ_from(self, other: "_Signs") -> bool:
        pairs = ((self.on_perps, other.on_perps), (self.on_spot, other.on_spot))
        moved = any(not math.isclose(ours, theirs, rel_tol=TELLING_SHARE) for ours, theirs in pairs)
        return moved or self.has_portfolio_figures != other.has_portfolio_figures


class Mode:
    """Keeps the last mode that the venue stated."""

    def __init__(self, info: Info, dexes: Dexes, read_every: float) -> None:
        #: Hyperliquid's word for it. None, like any other word, stands for a standard account.
        self.name: str | None = None
        #: False while it has to be asked for again.
        self.is_sure = False
        self._info = info
        self._dexes = dexes
        self._retry_after = RETRY_AFTER_READINGS * read_every
        self._signs: _Signs | None = None
        self._asked_at = -math.inf
        self._asking = asyncio.Lock()

    async def check(self) -> Row | VenueError:
        """Call it after reading the dexes. Returns the spot state. A failure leaves the last mode in place."""
        try:
            spot = await self._dexes.spot_state()
        except VenueError as error:
            return error
        await self._follow(spot)
        return spot

    async def _follow(self, spot: Row) -> None:
        signs = _Signs(account_value(self._dexes.latest.get("", {})), _usdc(spot), "portfolioMarginRatio" in spot)
        async with self._asking:
            if self._signs is None or signs.differ_from(self._signs):
                self._signs = signs
                self._asked_at = -math.inf
                self.is_sure = signs.show_standard
                self.name = None if self.is_sure else self.name
            age = time.monotonic() - self._asked_at
            if not self.is_sure and age > self._retry_after:
                async with self._info.host.heavy_question:
                    await self._ask("danger")
            elif age > FRESH and self._info.can_spare("userAbstraction"):
                await self._ask("changed")

    async def _ask(self, level: Literal["danger", "changed"]) -> None:
        with priority(level), suppress(VenueError):
            try:
                self.name = await self._info.account("userAbstraction", str)
            except NotServed:
                self.name = None
            self.is_sure = True
        self._asked_at = time.monotonic()


def _usdc(spot: Row) -> float:
    with suppress(*MALFORMED):
        return sum(float(row["total"]) for row in spot["balances"] if row["coin"] == "USDC")
    return 0
