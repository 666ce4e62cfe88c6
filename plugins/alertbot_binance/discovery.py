"""Binance lists past orders only by symbol. What an account holds shows which symbols are worth asking for."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from alertbot import Balance, Position
from alertbot_binance.api import Api
from alertbot_binance.symbols import QUOTES, Instrument

MOST_SNAPSHOTS = 200


class _Snapshot(NamedTuple):
    time: float
    held: Mapping[str, object]


class Holdings:
    """Spot balances by coin, or positions by symbol, as each recent catch-up found them."""

    def __init__(self, api: Api) -> None:
        self._api = api
        self._snapshots: list[_Snapshot] = []

    @property
    def held(self) -> set[str]:
        return set(self._snapshots[-1].held) if self._snapshots else set()

    async def changed_since(self, since: float) -> set[str] | None:
        """Read them again. None if there is no earlier reading to compare with."""
        held = await (self._balances() if self._api.market == "spot" else self._positions())
        # The last reading before `since` is the baseline, so a pass that fails forgets no change.
        baseline = max((index for index, each in enumerate(self._snapshots) if each.time <= since), default=0)
        earlier = self._snapshots[baseline:]
        self._snapshots = [*earlier[:MOST_SNAPSHOTS], _Snapshot(self._api.now(), held)]
        if not earlier:
            return None
        return {name for each in earlier for name in {*held, *each.held} if held.get(name) != each.held.get(name)}

    async def _balances(self) -> Mapping[str, object]:
        balances = await self._api.read_balances()
        return {each.coin: each.total for each in balances if isinstance(each, Balance)}

    async def _positions(self) -> Mapping[str, object]:
        sides: dict[str, set[object]] = {}
        for each in await self._api.positions():
            if isinstance(each, Position):
                sides.setdefault(each.symbol, set()).add((each.side, each.size, each.entry_price))
            elif each.scope.symbol:
                # It equals no other reading, so the symbol counts as changed.
                sides.setdefault(each.scope.symbol, set()).add(object())
        return sides


def pairs_among(coins: Collection[str], listed: Mapping[str, Instrument]) -> list[str]:
    """The spot pairs with both coins among these, those of the most used quotes first."""
    unlisted = {base + quote: Instrument(base, quote) for base in coins for quote in QUOTES if base != quote}
    pairs = {symbol: it for symbol, it in (listed or unlisted).items() if it.base in coins and it.quote in coins}
    ranks: dict[str | None, int] = {quote: rank for rank, quote in enumerate(QUOTES)}
    return sorted(pairs, key=lambda symbol: (ranks.get(pairs[symbol].quote, len(ranks)), symbol))
