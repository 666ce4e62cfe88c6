"""The live stops. Their list is heavy, so with several accounts it is kept while the stream shows no change."""

from collections import defaultdict
from functools import partial

from alertbot import Scope, Stop, Unreadable, VenueError
from alertbot_hyperliquid.dexes import Dexes
from alertbot_hyperliquid.host import Kept
from alertbot_hyperliquid.info import Info
from alertbot_hyperliquid.rows import MALFORMED, Row, read_stop, reason_of

# All quiet accounts together then list their orders about as often as a single one does.
KEPT_PER_OTHER_ACCOUNT = 12


class Stops:
    """Reads the stops on the dexes where an account holds positions."""

    def __init__(self, info: Info, dexes: Dexes) -> None:
        #: Whether the stream would tell of a change.
        self.are_streamed = False
        self._info = info
        self._dexes = dexes
        self._lists: dict[str, Kept] = defaultdict(Kept)

    def note_change(self) -> None:
        self._lists.clear()

    async def read(self) -> list[Stop | Unreadable]:
        states = await self._dexes.states()
        age = KEPT_PER_OTHER_ACCOUNT * (len(self._info.host.accounts) - 1) if self.are_streamed else 0
        found: list[Stop | Unreadable] = []
        for dex, state in states.items():
            if not (isinstance(state, VenueError) or state.get("assetPositions")):
                continue
            ask = partial(self._info.account, "frontendOpenOrders", list, dex=dex or None)
            try:
                found += live_stops(await self._lists[dex].get(age, ask))
            except VenueError as error:
                found += [Unreadable(str(error), scope) for scope in self._dexes.scopes_on(dex)]
        return found


def live_stops(rows: list[Row]) -> list[Stop | Unreadable]:
    found: list[Stop | Unreadable] = []
    # The stops of an entry that has not filled are listed under it, and again as if they were live.
    dormant: set[str] = set()
    for row in rows:
        try:
            dormant.update(str(child["oid"]) for child in row.get("children") or ())
            if stop := read_stop(row):
                found.append(stop)
        except MALFORMED as error:
            coin = row.get("coin") if isinstance(row, dict) else None
            found.append(Unreadable(reason_of(error), Scope("linear", coin if isinstance(coin, str) else None)))
    return [each for each in found if isinstance(each, Unreadable) or each.id not in dormant]
