"""Catching up on spot, which has no history of the whole account."""

from collections.abc import AsyncIterator

from alertbot import Gap, Trade, Update
from alertbot_binance.api import Api
from alertbot_binance.discovery import pairs_among
from alertbot_binance.rest import FEW_SYMBOLS, CatchUp

# Each costs 20 for each day of the gap, of the 600 that a minute allows.
MOST_GUESSED_PAIRS = 40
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
    window = 86400 - 1

    def __init__(self, api: Api) -> None:
        super().__init__(api)
        # A pass that fails is repeated with the same start, and must search again.
        self._searched_since: float | None = None

    async def history(self, gap: Gap) -> AsyncIterator[Update]:
        changed = await self.changed_holdings(gap)
        retried = gap.after_outage and gap.since == self._searched_since
        unexplained = set(changed or ())
        # With nothing to compare, any coin that is held may be new.
        searching = (changed is None or retried) and (gap.after_outage or gap.until - gap.since > MOMENT)
        if searching:
            self._searched_since = gap.since
        suspects = unexplained | ({*self.holdings.held, "USDT", "USDC"} if searching else set())
        known = self._known_pairs(gap, unexplained)
        guessed = [pair for pair in pairs_among(suspects, self.api.instruments.listed["spot"]) if pair not in known]
        for symbol in [*sorted(known), *guessed[:MOST_GUESSED_PAIRS]]:
            async for update in self.fills(gap, symbol, is_guess=symbol not in known):
                if isinstance(update, Trade):
                    unexplained -= {*self.api.instruments.get("spot", symbol)[:2], update.fee_coin}
                yield update
        doubtful = searching or gap.until - gap.since > LONG_GAP
        unread = len(guessed) > MOST_GUESSED_PAIRS
        if gap.after_outage and (unexplained or unread or (doubtful and not self.api.settings.symbols)):
            gap.report_blind_spot(_BLIND_SPOT)

    def _known_pairs(self, gap: Gap, changed: set[str]) -> set[str]:
        known = self.in_use(gap) | set(self.api.settings.symbols or ())
        if gap.after_outage or len(known) <= FEW_SYMBOLS:
            return known
        return {symbol for symbol in known if self.api.instruments.get("spot", symbol).base in {None, *changed}}
