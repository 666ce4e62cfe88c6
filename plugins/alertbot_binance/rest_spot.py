"""Catching up on spot, which has no history of the whole account."""

from collections.abc import AsyncIterator

from alertbot import Gap, Trade, Update
from alertbot_binance.api import Api
from alertbot_binance.discovery import pairs_among
from alertbot_binance.rest import FEW_SYMBOLS, CatchUp
from alertbot_binance.rows import read_order

# Each weighs 20 for each day of the gap.
MOST_GUESSED_PAIRS = 40
# So many idle pairs delay no fill for long, and what they hold is then told in its place among the rest.
IDLE_PAIRS_AT_ONCE = 12
# A first catch-up that reaches back less far than this has nothing to search for.
MOMENT = 60.0
# After a shorter gap, balances that are all explained are taken as proof that nothing else traded.
LONG_GAP = 900.0
_BLIND_SPOT = (
    "Binance lists past spot orders only by pair. alertbot read the pairs that you have used and those that your "
    "balances point to. In any other pair, it cannot find a coin that was bought and sold again or sold off entirely, "
    "or an order that was placed and cancelled. Name such pairs under 'symbols'."
)


class SpotCatchUp(CatchUp):
    """Balances show which pairs have traded."""

    window = 86400 - 10

    def __init__(self, api: Api) -> None:
        super().__init__(api)
        # A pass that fails is repeated with the same start, and must search again.
        self._searched_since: float | None = None
        # Coins whose balance changed in an outage, with no trade found yet that accounts for it.
        self._unexplained: set[str | None] = set()

    async def run(self, gap: Gap) -> AsyncIterator[Update]:
        await self.api.read_instruments()
        changed = await self.changed_holdings(gap)
        searching = self._must_search(gap, has_baseline=changed is not None)
        changed = changed or []
        if gap.after_outage:
            self._unexplained.update(changed)
        known = self.in_use(gap) | set(self.api.settings.symbols or ())
        moved = self._moved(gap, known, changed)
        pointed_to = self._guesses(set(changed), known)
        for pair in [*moved, *pointed_to[:MOST_GUESSED_PAIRS]]:
            async for update in self.fills(gap, pair, is_guess=pair not in known):
                yield update
        async for update in self._open_orders(gap):
            yield update
        # With nothing to compare, any coin that is held may be new.
        suspects = self._guesses({*self.holdings.held, "USDT", "USDC"}, known | set(pointed_to)) if searching else []
        unchanged = self._held_first(known - set(moved) | set(suspects[:MOST_GUESSED_PAIRS]))
        at_once = IDLE_PAIRS_AT_ONCE if gap.after_outage else len(unchanged) if searching else FEW_SYMBOLS
        async for update in self.idle_ones(gap, unchanged, at_once):
            yield update
        if not gap.after_outage:
            return
        doubtful = (searching or gap.until - gap.since > LONG_GAP) and not self.api.settings.symbols
        if doubtful or max(len(pointed_to), len(suspects)) > MOST_GUESSED_PAIRS:
            gap.report_blind_spot(_BLIND_SPOT)
            self._unexplained.clear()
        elif self._unexplained and len(unchanged) > at_once:
            gap.later("balances", self._admit_the_unexplained)
        else:
            async for update in self._admit_the_unexplained(gap):
                yield update

    async def trades(self, gap: Gap, symbol: str) -> AsyncIterator[Update]:
        base, quote, _ = self.api.instruments.get("spot", symbol)
        async for update in super().trades(gap, symbol):
            if isinstance(update, Trade):
                self._unexplained -= {base, quote, update.fee_coin}
            yield update

    def _must_search(self, gap: Gap, has_baseline: bool) -> bool:
        retried = gap.after_outage and gap.since == self._searched_since
        searching = (retried or not has_baseline) and (gap.after_outage or gap.until - gap.since > MOMENT)
        if searching:
            self._searched_since = gap.since
        return searching

    def _open_orders(self, gap: Gap) -> AsyncIterator[Update]:
        if gap.after_outage:
            # It is the quickest way to the fills of open orders, and spot's limit has room for it.
            return self.all_open(gap, self.calls.all_open, read_order)
        pairs = {order.symbol for order in self.missing(gap)}
        return self.still_open(gap, self.calls.all_open, self.calls.open, read_order, pairs)

    async def _admit_the_unexplained(self, gap: Gap) -> AsyncIterator[Update]:
        """It reads nothing, but takes its turn behind the idle pairs, one of which may hold the explanation."""
        if self._unexplained:
            gap.report_blind_spot(_BLIND_SPOT)
            self._unexplained.clear()
        nothing: tuple[Update, ...] = ()
        for update in nothing:
            yield update

    def _guesses(self, coins: set[str], known: set[str]) -> list[str]:
        return [pair for pair in pairs_among(coins, self.api.instruments.listed["spot"]) if pair not in known]

    def _moved(self, gap: Gap, known: set[str], changed: list[str]) -> list[str]:
        """The pairs whose base coin has changed: those with open orders first, and then in the order of `changed`."""
        ranks: dict[str | None, int] = {coin: rank for rank, coin in enumerate([*changed, None])}
        with_orders = {order.symbol for order in self.missing(gap)}
        pairs = [pair for pair in known if self._base(pair) in ranks]
        return sorted(pairs, key=lambda pair: (pair not in with_orders, ranks[self._base(pair)], pair))

    def _held_first(self, pairs: set[str]) -> list[str]:
        held = self.holdings.held
        return sorted(pairs, key=lambda pair: (self._base(pair) not in held, pair))

    def _base(self, pair: str) -> str | None:
        return self.api.instruments.get("spot", pair).base
