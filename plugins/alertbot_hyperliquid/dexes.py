"""An account's state on each dex. Few of them are in use, so the others are only looked at now and then."""

import asyncio
import math
import time
from collections import defaultdict
from contextlib import suppress

from cachetools import TTLCache

from alertbot import Scope, VenueError, amount, priority
from alertbot_hyperliquid.host import Kept
from alertbot_hyperliquid.info import Info
from alertbot_hyperliquid.rows import MALFORMED, Row

#: Up to this many dexes are all read at first. A longer list, as on testnet, is gone through in the background.
FEW = 16
# With one account, an idle dex is part of every third reading.
IDLE_READINGS = 3
SWEEP_EVERY = 3600
FIRST_SWEEP_PATIENCE = 2
# A state can lag behind a fill, so a dex counts as in use for a while after one.
TRADED_FOR = 120
# Positions, margin and balances are asked for together, and share what is read.
SHARED_PART_OF_INTERVAL = 0.1

States = dict[str, Row | VenueError]


class Dexes:
    """Reads the state of the dexes that an account uses, and finds out which those are."""

    def __init__(self, info: Info, read_every: float) -> None:
        #: The last state of each dex that has been looked at.
        self.latest: dict[str, Row] = {}
        self._info = info
        self._read_every = read_every
        self._looked_at: dict[str, float] = {}
        self._traded: TTLCache[str, bool] = TTLCache(math.inf, TRADED_FOR)
        self._replies: dict[str | None, Kept] = defaultdict(Kept)
        self._sweep: asyncio.Task[None] | None = None
        self._swept_at = -math.inf

    def note_trade(self, dex: str) -> None:
        self._traded[dex] = True
        self._replies.clear()

    def note_use(self, dex: str) -> None:
        """The account has traded there at some time, so it is looked at before a long list is gone through."""
        if dex not in self.latest:
            self._traded[dex] = True

    def note_all(self, states: list[tuple[str, Row]]) -> None:
        """The stream's own list of every dex."""
        self.latest |= dict(states)
        self._swept_at = time.monotonic()
        self.stop()

    def stop(self) -> None:
        if self._sweep:
            self._sweep.cancel()

    @property
    def in_use(self) -> set[str]:
        holding = (dex for dex, state in self.latest.items() if state.get("assetPositions"))
        return {"", *self._traded, *holding}

    async def states(self, with_idle_money: bool = False) -> States:
        """The state, or the failure, of each dex that may hold a position. Raises if none could be read."""
        due = await self._idle_and_due()
        wanted = self.in_use | due
        if with_idle_money:
            wanted.update(dex for dex, state in self.latest.items() if account_value(state))
        dexes = sorted(wanted)
        states = dict(zip(dexes, await asyncio.gather(*map(self._state_or_failure, dexes)), strict=True))
        if isinstance(first := states[""], VenueError) and all(isinstance(it, VenueError) for it in states.values()):
            raise first
        return states

    def scopes_on(self, dex: str) -> list[Scope]:
        """What a dex that cannot be read may hold. No scope names a dex, so it is what was there last."""
        entries = self.latest.get(dex, {}).get("assetPositions")
        if not isinstance(entries, list):
            return [Scope("linear")]
        return [scope_of(entry) for entry in entries] or [Scope("linear", f"{dex}:*")]

    async def spot_state(self) -> Row:
        return await self._shared("spotClearinghouseState", None)

    async def listed(self) -> list[str]:
        """Without the list, the dexes in use are read all the same."""
        with suppress(VenueError, *MALFORMED):
            return await self._info.dexes()
        return [""]

    async def _idle_and_due(self) -> set[str]:
        listed = await self.listed()
        if len(listed) > FEW:
            await self._keep_sweeping(listed)
            return set()
        oldest = time.monotonic() - IDLE_READINGS * self._read_every * len(self._info.host.accounts)
        return {dex for dex in listed if self._looked_at.get(dex, -math.inf) < oldest}

    async def _keep_sweeping(self, listed: list[str]) -> None:
        if time.monotonic() - self._swept_at > SWEEP_EVERY:
            is_first = self._sweep is None
            self.stop()
            self._swept_at = time.monotonic()
            self._sweep = asyncio.create_task(self._look_at_each(listed))
            if is_first:
                # The stream's list often comes meanwhile, and then the first reading is whole.
                await asyncio.wait([self._sweep], timeout=FIRST_SWEEP_PATIENCE)

    async def _look_at_each(self, dexes: list[str]) -> None:
        for dex in dexes:
            with suppress(VenueError):
                # Not shared, or a reading would wait behind this call's low priority.
                self.latest[dex] = await self._info.unhurried("clearinghouseState", dict, dex=dex or None)

    async def _state_or_failure(self, dex: str) -> Row | VenueError:
        try:
            state = self.latest[dex] = await self._shared("clearinghouseState", dex)
        except VenueError as error:
            return error
        self._looked_at[dex] = time.monotonic()
        return state

    async def _shared(self, kind: str, dex: str | None) -> Row:
        age = self._read_every * SHARED_PART_OF_INTERVAL
        # A reading of positions may be waiting for the same reply.
        with priority("danger"):
            state: Row = await self._replies[dex].get(age, lambda: self._info.account(kind, dict, dex=dex or None))
        return state


def account_value(state: Row) -> float:
    """Roughly, and zero if it cannot be read."""
    with suppress(*MALFORMED):
        return float(amount(state["marginSummary"]["accountValue"]) or 0)
    return 0


def unless_failed(state: Row | VenueError) -> Row:
    if isinstance(state, VenueError):
        raise state
    return state


def scope_of(entry: Row) -> Scope:
    try:
        return Scope("linear", str(entry["position"]["coin"]))
    except MALFORMED:
        return Scope("linear")
