"""The only way to ccxt's REST side."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from functools import partial
from typing import Any

from alertbot import VenueError
from alertbot_ccxt.account import Account
from alertbot_ccxt.errors import translate
from alertbot_ccxt.exchange import select
from alertbot_ccxt.market_list import MarketList
from alertbot_ccxt.profile import Market, Section

# No other method of ccxt is ever called.
READS = {
    *("loadMarkets", "fetchTime", "fetchTicker", "fetchPositions", "fetchOpenOrders", "fetchMyTrades", "fetchOrders"),
    *("fetchClosedOrders", "fetchCanceledOrders", "fetchCanceledAndClosedOrders"),
    *("fetchOrder", "fetchClosedOrder", "fetchOrderTrades", "isUtaEnabled", "fetchBalance"),
}


class Client:
    """Makes ccxt's read calls, one at a time."""

    def __init__(self, exchange: Any, account: Account) -> None:
        self.exchange = exchange
        self.market_list = MarketList(exchange, account, self._call_once)
        self._defaults = {name: exchange.options.get(name) for name in ("defaultType", "defaultSubType")}
        # The section is chosen on the exchange object, and several exchanges refuse nonces that arrive out of order.
        self._one_at_a_time = asyncio.Lock()
        self._caller: object = None
        self._section = Section()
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
        answer = await self._call_once(method, *arguments, section=section)
        if await self.market_list.look_for(_symbols_in(answer)):
            return await self._call_once(method, *arguments, section=section)
        return answer

    async def _call_once(self, method: str, *arguments: Any, section: Section | None = None) -> Any:
        if method not in READS:
            raise PermissionError(f"{method} is not among the listed read calls")
        await self._take_over(section or Section())
        try:
            return await getattr(self.exchange, method)(*arguments)
        except Exception as error:
            failure = translate(error, self.exchange.name)
        finally:
            self._hand_over()
        if not isinstance(failure, VenueError):
            failure = VenueError(f"ccxt could not read {self.exchange.name}'s answer ({type(failure).__name__})")
        raise failure

    @asynccontextmanager
    async def aside(self) -> AsyncIterator[None]:
        """Lets other calls pass one that waits for the budget, or an idle symbol would hold up the positions."""
        section = self._section
        was_calling = self._hand_over()
        try:
            yield
        finally:
            if was_calling:
                await self._take_over(section)

    async def _take_over(self, section: Section) -> None:
        await self._one_at_a_time.acquire()
        self._caller = asyncio.current_task()
        self._section = section
        self.exchange.options |= self._defaults
        select(self.exchange, section)

    def _hand_over(self) -> bool:
        """False in a task that ccxt has started, as it does to load markets."""
        if self._caller is not asyncio.current_task():
            return False
        self._caller = None
        self._one_at_a_time.release()
        return True


def _symbols_in(answer: object) -> list[str]:
    rows = answer if isinstance(answer, list) else [answer]
    return [row["symbol"] for row in rows if isinstance(row, dict) and row.get("symbol")]


def _rounded_if_possible(rounded: Callable[[str, Any], Any], symbol: str, amount: Any) -> Any:
    try:
        return rounded(symbol, amount)
    except Exception:
        return amount
