"""The only way to ccxt's REST side."""

import asyncio
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from alertbot import VenueError
from alertbot_ccxt.errors import translate
from alertbot_ccxt.exchange import select
from alertbot_ccxt.profile import Market, Section

# No other method of ccxt is ever called.
READS = {
    *("loadMarkets", "fetchTime", "fetchTicker", "fetchPositions", "fetchOpenOrders", "fetchMyTrades", "fetchOrders"),
    *("fetchClosedOrders", "fetchCanceledOrders", "fetchCanceledAndClosedOrders"),
    *("fetchOrder", "fetchClosedOrder", "fetchOrderTrades", "isUtaEnabled", "fetchBalance"),
}


class Client:
    """Makes ccxt's read calls, one at a time."""

    def __init__(self, exchange: Any) -> None:
        self.exchange = exchange
        self._defaults = {name: exchange.options.get(name) for name in ("defaultType", "defaultSubType")}
        # The section is chosen on the exchange object, and several exchanges refuse nonces that arrive out of order.
        self._one_at_a_time = asyncio.Lock()
        # ccxt drops rows by age and count, after which a full page looks like the last.
        exchange.filter_by_since_limit = lambda rows, *bounds, **named: exchange.to_array(rows or [])
        exchange.filter_by_symbol_since_limit = exchange.filter_by_since_limit
        # KuCoin's parser rounds with this, which raises for a whole page if one amount comes to zero.
        if hasattr(exchange, "amount_to_precision"):
            exchange.amount_to_precision = partial(_rounded_if_possible, exchange.amount_to_precision)

    @property
    def markets(self) -> Mapping[str, Market]:
        return self.exchange.markets or {}

    async def call(self, method: str, *arguments: Any, section: Section | None = None) -> Any:
        """Raises VenueError."""
        if method not in READS:
            raise PermissionError(f"{method} is not among the listed read calls")
        async with self._one_at_a_time:
            self.exchange.options |= self._defaults
            select(self.exchange, section or Section())
            try:
                return await getattr(self.exchange, method)(*arguments)
            except Exception as error:
                failure = translate(error, self.exchange.name)
        if not isinstance(failure, VenueError):
            failure = VenueError(f"ccxt could not read {self.exchange.name}'s answer ({type(failure).__name__})")
        raise failure


def _rounded_if_possible(rounded: Callable[[str, Any], Any], symbol: str, amount: Any) -> Any:
    try:
        return rounded(symbol, amount)
    except Exception:
        return amount
