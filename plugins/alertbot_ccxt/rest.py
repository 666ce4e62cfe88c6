"""Catching up, and looking up one order, through whichever calls an exchange has."""

import logging
from collections.abc import AsyncIterator
from contextlib import suppress

from alertbot import Gap, Order, OrderRef, Refused, Update, VenueError, read_rows
from alertbot_ccxt.account import Account
from alertbot_ccxt.client import Client
from alertbot_ccxt.errors import BadCall, NeedsSymbol, NoSuchOrder, NotOffered
from alertbot_ccxt.numbers import exact
from alertbot_ccxt.paging import Pages
from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Row, Section
from alertbot_ccxt.rows import read_order, read_trade
from alertbot_ccxt.symbols import market_of

log = logging.getLogger("alertbot")


class History:
    def __init__(self, client: Client, account: Account) -> None:
        self._client, self._account = client, account
        # Some exchanges leave the side out of an order that is asked for by id.
        self._sides: dict[str, str] = {}
        self._sizes_known: set[str] = set()
        self._listed: set[str] = set()
        self._lists_were_whole = False
        self._logged: set[str] = set()

    async def catch_up(self, gap: Gap) -> AsyncIterator[Update]:
        account, markets = self._account, self._client.markets
        self._sides = {order.id: order.side for order in gap.missing}
        self._sizes_known = {order.id for order in gap.missing if order.quantity}
        self._lists_were_whole = False
        self._listed, all_whole = set(), True
        # Some streams bring every market type, whatever was asked for.
        seen = tuple(market_of(symbol, markets)["type"] for symbol in gap.symbols)
        for section in account.sections(seen):
            if section.settle and not any(map(section.holds, markets.values())):
                continue
            reading = _Reading(self._client, account, section, gap)
            failure = None
            try:
                await reading.read()
            except VenueError as error:
                failure = error
            self._sides |= {row["order"]: row["side"] for row in reading.trades if row.get("order")}
            self._log_once(reading.optional_failure)
            # Trades go first, so that an order is announced with its fee.
            orders = self._orders(reading.orders)
            self._listed |= {order.id for order in orders if isinstance(order, Order)}
            for update in self._trades(reading.trades) + orders:
                yield update
            if failure:
                raise failure
            all_whole = all_whole and reading.is_whole
        self._lists_were_whole = all_whole

    async def look_up(self, ref: OrderRef) -> list[Update]:
        row = await self._find(ref) or self._known_by_its_trades(ref)
        if row is None:
            return []
        found = self._orders([row | {"side": row.get("side") or self._sides.get(ref.order_id)}])
        lacks_fee = any(isinstance(order, Order) and not order.fees_complete for order in found)
        if lacks_fee and self._client.exchange.has.get("fetchOrderTrades") is True:
            # The order is worth more than its fee.
            with suppress(VenueError):
                return self._trades(await self._client.call("fetchOrderTrades", ref.order_id, ref.symbol)) + found
        return found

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
        if not (self._account.profile.trades_count and self._lists_were_whole and ref.order_id in self._sides):
            return None
        if ref.order_id in self._listed:
            return None
        status = "canceled" if ref.order_id in self._sizes_known else "closed"
        return {"id": ref.order_id, "symbol": ref.symbol, "status": status, "filled": 0}

    def _orders(self, rows: list[Row]) -> list[Update]:
        profile, markets = self._account.profile, self._client.markets
        return read_rows(exact(rows), lambda row: read_order(row, market_of(row["symbol"], markets), profile, True))

    def _trades(self, rows: list[Row]) -> list[Update]:
        profile, markets = self._account.profile, self._client.markets
        return read_rows(exact(rows), lambda row: read_trade(row, market_of(row["symbol"], markets), profile))

    def _log_once(self, optional_failure: str | None) -> None:
        if optional_failure and optional_failure not in self._logged:
            self._logged.add(optional_failure)
            log.warning(
                "a list that holds no fills, such as that of resting stops, cannot be read: %s", optional_failure
            )


class _Reading:
    """One section's lists. Those that need no symbol go first, since they reveal symbols for the others."""

    def __init__(self, client: Client, account: Account, section: Section, gap: Gap) -> None:
        self.orders: list[Row] = []
        self.trades: list[Row] = []
        self.optional_failure: str | None = None
        self.is_whole = True
        self._client, self._account, self._section, self._gap = client, account, section, gap
        self._asked: list[Listing] = []

    async def read(self) -> None:
        gap, account = self._gap, self._account
        lists = [each for each in account.lists(self._section) if each.archive_after <= gap.until - gap.since]
        by_symbol = [each for each in lists if each.by_symbol or not await self._read(each, None)]
        history_is_whole = any(each.method != OPEN_ORDERS for each in self._asked)
        for symbol in self._symbols():
            for listing in by_symbol:
                await self._read(listing, symbol)

        title = self._client.exchange.name
        has_history = any(each.method != OPEN_ORDERS for each in lists)
        if not self._asked and not self._is_left_out():
            with gap.part():
                raise Refused(
                    f"{title} lists nothing without a symbol; name yours in 'symbols'"
                    if by_symbol
                    else f"ccxt cannot list {title}'s orders, so what the stream misses cannot be found"
                )
        if gap.after_outage and not has_history:
            gap.report_blind_spot(f"{title} lists no past orders, so one that opened and closed meanwhile is missed.")
        elif gap.after_outage and not history_is_whole and not account.symbols:
            gap.report_blind_spot(account.blind_spot)

    def _is_left_out(self) -> bool:
        """The account names its symbols, and none is in this section."""
        return bool(self._account.symbols) and not self._symbols()

    def _symbols(self) -> list[str]:
        markets = self._client.markets
        met = {*self._account.symbols, *self._gap.symbols, *(row["symbol"] for row in self.orders + self.trades)}
        return sorted(name for name in met if name in markets and self._section.holds(markets[name]))

    async def _read(self, listing: Listing, symbol: str | None) -> bool:
        """False if the list wants a symbol."""
        pages = Pages(self._client, listing, self._section, symbol, self._gap)
        with self._gap.part():
            try:
                await pages.read()
            except NotOffered:
                return True
            except VenueError as error:
                wants_symbol = isinstance(error, NeedsSymbol) or (
                    listing.may_want_symbol and isinstance(error, BadCall)
                )
                if wants_symbol and symbol is None:
                    return False
                if listing.optional and not error.retry_after:
                    self.optional_failure = str(error)
                    return True
                self._asked.append(listing)
                self.is_whole = False
                raise
            finally:
                (self.trades if listing.method == TRADES else self.orders).extend(pages.rows)
            if not listing.optional:
                self._asked.append(listing)
        return True
