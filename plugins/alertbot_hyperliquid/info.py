"""Hyperliquid's one read call, and the facts that change too seldom to ask for each time."""

import asyncio
import time
from contextlib import suppress
from typing import Any

from alertbot import Read, Refused, Venue, VenueError
from alertbot_hyperliquid.errors import NOT_SERVED, NotServed, check_role
from alertbot_hyperliquid.symbols import Names

ABOUT_ACCOUNT = Read("POST", "/info")
ABOUT_MARKETS = Read("POST", "/info", signed=False)
DAY = 86400
FRESH = 600
SOONEST_REREAD = 60


class Info:
    def __init__(self, venue: Venue, names: Names) -> None:
        self._venue, self._names = venue, names
        self._kept: dict[tuple[str, str | None], tuple[float, Any]] = {}
        self._keeping = asyncio.Lock()

    async def account(self, kind: str, shape: type, **arguments: Any) -> Any:
        return await self._ask(ABOUT_ACCOUNT, kind, shape, user=self._venue.settings.address, **arguments)

    async def check_address(self) -> None:
        """Raises Refused for an address that can have no orders. Not being told is no reason to stop."""
        try:
            check_role(await self._seldom("userRole", dict, DAY, user=self._venue.settings.address) or {})
        except Refused:
            self._kept.pop(("userRole", None), None)
            raise
        except VenueError:
            return

    async def margin_mode(self) -> str | None:
        mode: str | None = await self._seldom("userAbstraction", str, FRESH, user=self._venue.settings.address)
        return mode

    async def dexes(self) -> list[str]:
        listed = await self._seldom("perpDexs", list, FRESH) or ()
        return ["", *(str(dex["name"]) for dex in listed if dex)]

    async def learn_names(self) -> None:
        """An order is reported without its names rather than not at all."""
        names = self._names
        age, names.lacking = SOONEST_REREAD if names.lacking else DAY, False
        with suppress(VenueError, LookupError, TypeError, ValueError):
            names.learn_spot(await self._seldom("spotMeta", dict, age))
        with suppress(VenueError, LookupError, TypeError):
            for dex in await self.dexes():
                if dex not in names.collateral and (meta := await self._seldom("meta", dict, FRESH, dex=dex)):
                    names.collateral[dex] = meta["collateralToken"]

    async def _seldom(self, kind: str, shape: type, age: float, **arguments: Any) -> Any:
        """A reply no older than `age`, or None if the server does not serve it."""
        key = (kind, arguments.get("dex"))
        async with self._keeping:
            if key not in self._kept or time.monotonic() - self._kept[key][0] > age:
                try:
                    reply = await self._ask(ABOUT_MARKETS, kind, shape, **arguments)
                except NotServed:
                    reply = None
                self._kept[key] = (time.monotonic(), reply)
            return self._kept[key][1]

    async def _ask(self, read: Read, kind: str, shape: type, **arguments: Any) -> Any:
        reply = await self._venue.rest.call(read, type=kind, **arguments)
        if reply is NOT_SERVED:
            raise NotServed(f"the server does not answer {kind}")
        if not isinstance(reply, shape):
            raise NotServed(f"the reply to {kind} is not what Hyperliquid sends")
        return reply
