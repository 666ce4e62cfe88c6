"""Binance lists past orders only by symbol. What an account holds shows which symbols are worth asking for."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

from alertbot import Balance, Order, Position, Trade, Update
from alertbot_binance.api import Api
from alertbot_binance.rows import ZERO
from alertbot_binance.symbols import QUOTES, Instrument

MOST_SNAPSHOTS = 200


class _Snapshot(NamedTuple):
    """One reading. `surprises` names what differed from the reading before plus the stream's trades since."""

    time: float
    held: Mapping[str, object]
    surprises: set[str]


class Holdings:
    """Spot balances by coin, or positions by symbol, as each recent catch-up found them."""

    def __init__(self, api: Api) -> None:
        self._api = api
        self._snapshots: list[_Snapshot] = []
        # Negative for a short.
        self._expected: dict[str, Decimal] = defaultdict(Decimal)

    @property
    def held(self) -> set[str]:
        return set(self._snapshots[-1].held) if self._snapshots else set()

    def follow(self, updates: Sequence[Update]) -> None:
        """Take the updates of one frame."""
        match updates:
            case [Trade() as trade, Order() as order] if trade.quantity:
                name = (order.base or "") if order.market == "spot" else order.symbol
                self._expected[name] += trade.quantity if order.side == "buy" else -trade.quantity
                if trade.fee and trade.fee_coin == name:
                    self._expected[name] -= trade.fee

    async def changed_since(self, since: float) -> list[str] | None:
        """Read them again. What the stream does not account for comes first. None without an earlier reading."""
        held, sizes = await (self._balances() if self._api.market == "spot" else self._positions())
        expected, self._expected = self._expected, defaultdict(Decimal, sizes)
        # The last reading before `since` is the baseline, so a pass that fails forgets no change.
        baseline = max((index for index, each in enumerate(self._snapshots) if each.time <= since), default=0)
        earlier = self._snapshots[baseline:]
        surprises = {name for name in {*sizes, *expected} if earlier and sizes.get(name, ZERO) != expected[name]}
        self._snapshots = [*earlier[:MOST_SNAPSHOTS], _Snapshot(self._api.now(), held, surprises)]
        if not earlier:
            return None
        newest_first = [name for each in reversed(self._snapshots[1:]) for name in sorted(each.surprises)]
        differing = {name for each in earlier for name in {*held, *each.held} if held.get(name) != each.held.get(name)}
        return list(dict.fromkeys([*newest_first, *sorted(differing)]))

    async def _balances(self) -> tuple[Mapping[str, object], dict[str, Decimal]]:
        balances = await self._api.read_balances()
        totals = {each.coin: each.total for each in balances if isinstance(each, Balance)}
        return totals, totals

    async def _positions(self) -> tuple[Mapping[str, object], dict[str, Decimal]]:
        sides: dict[str, set[object]] = {}
        sizes: dict[str, Decimal] = defaultdict(Decimal)
        for each in await self._api.positions():
            if isinstance(each, Position):
                sides.setdefault(each.symbol, set()).add((each.side, each.size, each.entry_price))
                sizes[each.symbol] += each.size if each.side == "long" else -each.size
            elif each.scope.symbol:
                # It equals no other reading, so the symbol counts as changed.
                sides.setdefault(each.scope.symbol, set()).add(object())
        return sides, sizes


def pairs_among(coins: Collection[str], listed: Mapping[str, Instrument]) -> list[str]:
    """The spot pairs with both coins among these, those of the most used quotes first."""
    unlisted = {base + quote: Instrument(base, quote) for base in coins for quote in QUOTES if base != quote}
    pairs = {symbol: it for symbol, it in (listed or unlisted).items() if it.base in coins and it.quote in coins}
    ranks: dict[str | None, int] = {quote: rank for rank, quote in enumerate(QUOTES)}
    return sorted(pairs, key=lambda symbol: (ranks.get(pairs[symbol].quote, len(ranks)), symbol))
