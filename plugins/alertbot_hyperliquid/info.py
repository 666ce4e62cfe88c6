"""Hyperliquid's one read call, and the facts that change too seldom to ask for each time."""

import time
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from typing import Any

from alertbot import Read, Venue, VenueError, amount, priority
from alertbot_hyperliquid.errors import NOT_SERVED, NotServed, check_role
from alertbot_hyperliquid.host import WEIGHT, Host, join_host, weight_of
from alertbot_hyperliquid.rows import MALFORMED
from alertbot_hyperliquid.symbols import Names

ABOUT_ACCOUNT = Read("POST", "/info")
ABOUT_MARKETS = Read("POST", "/info", signed=False)
FULL_LIST = 2000
DAY = 86400
FRESH = 600
SOONEST_REREAD = 60
# Calls that could be left out leave each account this much, which is a light catch-up.
RESERVE_PER_ACCOUNT = 50
# Each account's fills and a few orders by id after three outages, or with ten accounts after one.
FILLS_PER_ACCOUNT = 100
FILLS_OF_ALL_ACCOUNTS = 300
# Among many accounts there is never weight to spare, so an address is checked once the start's rush is over.
RUSH = 90


class Info:
    """Asks about one account, and about the markets on behalf of all accounts at the host."""

    def __init__(self, venue: Venue, names: Names) -> None:
        self._venue = venue
        self._names = names
        self._address_is_checked = False
        self._made_at = time.monotonic()

    @cached_property
    def host(self) -> Host:
        return join_host(self._venue)

    def leave_host(self) -> None:
        if "host" in vars(self):
            self.host.accounts.discard(self._venue)

    async def account(self, kind: str, shape: type, **arguments: Any) -> Any:
        return await self._ask(ABOUT_ACCOUNT, kind, shape, user=self._venue.settings.address, **arguments)

    async def unhurried(self, kind: str, shape: type, **arguments: Any) -> Any:
        """As `account`, but it waits rather than take the weight that any account's fills need after an outage."""
        reserve = min(FILLS_PER_ACCOUNT * len(self.host.accounts), FILLS_OF_ALL_ACCOUNTS)
        with priority("changed"):
            has_room = self._venue.rest.spare(WEIGHT) >= weight_of(kind) + reserve
        with priority("changed" if has_room else "idle"):
            return await self.account(kind, shape, **arguments)

    @property
    def rush_left(self) -> float:
        return RUSH - (time.monotonic() - self._made_at)

    def can_spare(self, kind: str) -> bool:
        """Whether a call that could be left out would go at once, and cost no account anything that it needs."""
        with priority("idle"):
            spare = self._venue.rest.spare(WEIGHT)
        return spare >= weight_of(kind) + RESERVE_PER_ACCOUNT * len(self.host.accounts)

    async def check_address(self) -> None:
        """Raises Refused for an address that can have no orders. Not being told is no reason to stop."""
        if not self._address_is_checked and (role := await self._role()) is not None:
            check_role(role)
            self._address_is_checked = True

    async def dexes(self) -> list[str]:
        try:
            listed = await self._about_markets("perpDexs", list, FRESH)
        except VenueError:
            if (listed := self.host.about_markets["perpDexs", None].reply) is None:
                raise
        return ["", *(str(dex["name"]) for dex in listed or () if dex)]

    async def learn_names(self, dexes: Iterable[str] = ()) -> None:
        """An order is reported without its names rather than not at all."""
        names = self._names
        age = SOONEST_REREAD if names.lacks_pair else DAY
        names.lacks_pair = False
        with suppress(VenueError, *MALFORMED):
            names.learn_spot(await self._about_markets("spotMeta", dict, age))
        with suppress(VenueError, *MALFORMED):
            names.learn_dexes(await self._about_markets("allPerpMetas", list, DAY))
        for dex in sorted(set(dexes) - set(names.collateral)):
            with suppress(VenueError, *MALFORMED):
                names.collateral[dex] = (await self._about_markets("meta", dict, FRESH, dex))["collateralToken"]

    async def _role(self) -> dict[str, Any] | None:
        one_at_a_time = self.host.heavy_question
        with suppress(VenueError, *MALFORMED):
            # Money proves an account, at a thirtieth of the weight.
            state = await self._ask(ABOUT_MARKETS, "clearinghouseState", dict, user=self._venue.settings.address)
            if state["assetPositions"] or amount(state["marginSummary"]["accountValue"]):
                return {}
        async with one_at_a_time:
            try:
                is_overdue = self.rush_left < 0
                if self.can_spare("userRole") or (is_overdue and self._venue.rest.spare(WEIGHT) > WEIGHT.weight / 4):
                    return dict(await self._ask(ABOUT_MARKETS, "userRole", dict, user=self._venue.settings.address))
            except VenueError as error:
                return {} if isinstance(error, NotServed) else None
        return None

    async def _about_markets(self, kind: str, shape: type, age: float, dex: str | None = None) -> Any:
        """A reply no older than `age`, or None if the server does not serve it."""

        async def ask() -> Any:
            # Others wait for the same reply, so the priority cannot be that of whoever came first.
            with priority("danger" if kind == "perpDexs" else "changed"), suppress(NotServed):
                return await self._ask(ABOUT_MARKETS, kind, shape, dex=dex)

        return await self.host.about_markets[kind, dex].get(age, ask)

    async def _ask(self, read: Read, kind: str, shape: type, **arguments: Any) -> Any:
        reply = await self._venue.rest.call(read, type=kind, **arguments)
        if reply is NOT_SERVED:
            raise NotServed(f"the server does not answer {kind}")
        if not isinstance(reply, shape):
            raise NotServed(f"the reply to {kind} is not what Hyperliquid sends")
        return reply
