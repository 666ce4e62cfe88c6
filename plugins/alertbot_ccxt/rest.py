"""Catching up, and looking up one order, through whichever calls an exchange has."""

import logging
from collections.abc import AsyncIterator
from contextlib import suppress
from functools import partial

from alertbot import Gap, Order, OrderRef, Refused, Update, VenueError
from alertbot_ccxt.account import Account
from alertbot_ccxt.client import Client
from alertbot_ccxt.clues import Clues
from alertbot_ccxt.errors import BadCall, NeedsSymbol, NoSuchOrder, NotOffered
from alertbot_ccxt.paging import DAY, Pages
from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Row, Section
from alertbot_ccxt.symbols import market_of

log = logging.getLogger("alertbot")
# Up to this many idle symbols are read with the rest, so that their alerts keep the order of events.
FEW_SYMBOLS = 3


class History:
    """An account's REST side. A look-up draws on what the pass before it has read."""

    def __init__(self, client: Client, account: Account) -> None:
        self._client = client
        self._account = account
        self._clues = Clues(client, account)
        self._sizes_known: set[str] = set()
        self._lists_were_whole = False
        self._logged: set[str] = set()

    async def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        self._clues = Clues(self._client, self._account)
        self._clues.sides |= {order.id: order.side for order in gap.missing}
        self._sizes_known = {order.id for order in gap.missing if order.quantity}
        self._lists_were_whole = False
        if days := self._account.keeps_unfilled_days():
            gap.report_retention(unfilled=days * DAY)
        readings = [_Reading(self._client, self._account, each, gap, self._clues) for each in self._sections(gap)]
        # The lists that need no symbol go first, since they reveal symbols for the others.
        for reading in readings:
            async for update in reading.whole_lists():
                yield update
        for reading in readings:
            async for update in reading.lists_by_symbol():
                yield update
            reading.conclude()
            self._log_once(reading.optional_failure)
        self._lists_were_whole = all(reading.is_whole for reading in readings)

    async def look_up(self, ref: OrderRef) -> list[Update]:
        row = await self._find(ref) or self._known_by_its_trades(ref)
        if row is None:
            return []
        found = self._clues.orders([row])
        lacks_fee = any(isinstance(order, Order) and not order.fees_complete for order in found)
        if lacks_fee and self._client.exchange.has.get("fetchOrderTrades") is True:
            # The order is worth more than its fee.
            with suppress(VenueError):
                trades = self._clues.trades(await self._client.call("fetchOrderTrades", ref.order_id, ref.symbol))
                return trades + self._clues.orders([row])
        return found

    def _sections(self, gap: Gap) -> list[Section]:
        markets = self._client.markets
        # Some streams bring every market type, whatever was asked for.
        seen = tuple(market_of(symbol, markets)["type"] for symbol in gap.symbols)
        sections = self._account.sections(seen)
        return [each for each in sections if not each.settle or any(map(each.holds, markets.values()))]

    async def _find(self, ref: OrderRef) -> Row | None:
        usual: list[tuple[str, Row]] = [("fetchOrder", {}), ("fetchClosedOrder", {})]
        failures = []
        rows: list[Row]
        for method, params in (*usual, *self._account.profile.look_ups):
            if not self._client.exchange.has.get(method):
                continue
            try:
                if method.endswith("Orders"):
                    rows = await self._client.call(method, ref.symbol, None, None, dict(params))
                    rows = [row for row in rows if row["id"] == ref.order_id]
                else:
                    rows = [await self._client.call(method, ref.order_id, ref.symbol, dict(params))]
            except NoSuchOrder:
                continue
            except VenueError as error:
                if error.retry_after:
                    raise
                failures.append(error)
                continue
            if rows and rows[0] and rows[0].get("id"):
                return rows[0] | {"symbol": rows[0].get("symbol") or ref.symbol}
        if failures:
            raise failures[0]
        return None

    def _known_by_its_trades(self, ref: OrderRef) -> Row | None:
        """An order that is no longer open, and whose every trade is in. One that they completed is closed by now."""
        if not (self._account.profile.trades_count and self._lists_were_whole and ref.order_id in self._clues.sides):
            return None
        if ref.order_id in self._clues.listed:
            return None
        status = "canceled" if ref.order_id in self._sizes_known else "closed"
        return {"id": ref.order_id, "symbol": ref.symbol, "status": status, "filled": 0}

    def _log_once(self, optional_failure: str | None) -> None:
        if optional_failure and optional_failure not in self._logged:
            self._logged.add(optional_failure)
            log.warning(
                "a list that holds no fills, such as that of resting stops, cannot be read: %s", optional_failure
            )


class _Reading:
    """One section's lists in one gap."""

    def __init__(self, client: Client, account: Account, section: Section, gap: Gap, clues: Clues) -> None:
        self.optional_failure: str | None = None
        self.is_whole = True
        self._client = client
        self._account = account
        self._section = section
        self._gap = gap
        self._clues = clues
        self._lists = [each for each in account.lists(section) if _is_due(each, gap)]
        self._by_symbol = [each for each in self._lists if each.by_symbol]
        self._active = {order.symbol for order in gap.missing}
        self._asked: list[Listing] = []
        self._history_is_whole = False

    async def whole_lists(self) -> AsyncIterator[Update]:
        for listing in self._lists:
            if not listing.by_symbol:
                async for update in self._read(listing, None):
                    yield update
        self._history_is_whole = any(each.method != OPEN_ORDERS for each in self._asked)

    async def lists_by_symbol(self) -> AsyncIterator[Update]:
        symbols = self._symbols() if self._by_symbol else []
        idle = [symbol for symbol in symbols if symbol not in self._active]
        for symbol in [*(each for each in symbols if each in self._active), *idle[:FEW_SYMBOLS]]:
            async for update in self._of_symbol(symbol, self._by_symbol):
                yield update
        for symbol in idle[FEW_SYMBOLS:]:
            self._gap.later(f"{self._section.type} {symbol}", partial(self._idle_symbol, symbol))

    def conclude(self) -> None:
        """Says what these lists could not show."""
        gap, title = self._gap, self._client.exchange.name
        if not self._asked and not self._is_left_out():
            with gap.part():
                raise Refused(
                    f"{title} lists nothing without a symbol; name yours in 'symbols'"
                    if self._by_symbol
                    else f"ccxt cannot list {title}'s orders, so what the stream misses cannot be found"
                )
        if gap.after_outage and all(each.method == OPEN_ORDERS for each in self._lists):
            gap.report_blind_spot(f"{title} lists no past orders, so one that opened and closed meanwhile is missed.")
        elif gap.after_outage and not self._history_is_whole and not self._account.symbols:
            gap.report_blind_spot(self._account.blind_spot)

    def _idle_symbol(self, symbol: str, gap: Gap) -> AsyncIterator[Update]:
        return _Reading(self._client, self._account, self._section, gap, self._clues)._of_symbol(
            symbol, self._by_symbol
        )

    async def _of_symbol(self, symbol: str, lists: list[Listing]) -> AsyncIterator[Update]:
        for listing in lists:
            async for update in self._read(listing, symbol):
                yield update

    def _is_left_out(self) -> bool:
        """The account names its symbols, and none is in this section."""
        return bool(self._account.symbols) and not self._symbols()

    def _symbols(self) -> list[str]:
        markets = self._client.markets
        named = self._account.symbols
        met = dict.fromkeys([*named, *sorted({*self._active, *self._gap.symbols})])
        return [name for name in met if name in markets and self._section.holds(markets[name])]

    async def _read(self, listing: Listing, symbol: str | None) -> AsyncIterator[Update]:
        pages = Pages(self._client, listing, self._section, symbol, self._gap, self._start_of(listing))
        with self._gap.part():
            try:
                async for rows in pages.read():
                    if listing.method == TRADES and self._account.profile.confuses_markets:
                        rows = [self._in_this_section(row) for row in rows]
                    self._active.update(row["symbol"] for row in rows if row.get("symbol"))
                    for update in self._clues.trades(rows) if listing.method == TRADES else self._clues.orders(rows):
                        yield update
            except NotOffered:
                return
            except VenueError as error:
                if symbol is None and _wants_symbol(listing, error):
                    self._by_symbol.append(listing)
                    return
                if listing.optional and not error.retry_after:
                    self.optional_failure = str(error)
                    return
                self._asked.append(listing)
                self.is_whole = False
                raise
            if not listing.optional:
                self._asked.append(listing)

    def _in_this_section(self, trade: Row) -> Row:
        """Read again if need be, since the coin of its fee depends on the market too."""
        exchange, guessed = self._client.exchange, self._client.markets.get(trade.get("symbol", ""))
        if guessed is None or self._section.holds(guessed):
            return trade
        market = next(filter(self._section.holds, exchange.markets_by_id[guessed["id"]]), None)
        return exchange.parse_trade(trade["info"], market) if market else trade

    def _start_of(self, listing: Listing) -> float:
        """The user is told only if orders are out of reach. Without an order's trades, no more than its fee is lost."""
        gap = self._gap
        if not listing.days:
            return gap.since
        lists_orders = any(each.method not in (OPEN_ORDERS, TRADES) and not each.optional for each in self._lists)
        if listing.optional or (listing.method == TRADES and lists_orders):
            return max(gap.since, gap.until - listing.days * DAY)
        return gap.reach(listing.days * DAY, "orders")


def _is_due(listing: Listing, gap: Gap) -> bool:
    return listing.archive_after <= gap.until - gap.since and (gap.after_outage or not listing.after_outage_only)


def _wants_symbol(listing: Listing, error: VenueError) -> bool:
    return isinstance(error, NeedsSymbol) or (listing.may_want_symbol and isinstance(error, BadCall))
