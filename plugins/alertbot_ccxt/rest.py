"""Catching up through whichever fetch calls an exchange has."""

from collections.abc import AsyncIterator
from typing import Any

from alertbot import Gap, Order, OrderRef, Update, page_by_time, read_rows
from alertbot_ccxt.errors import translate
from alertbot_ccxt.frames import market_of, read_order, read_trade
from alertbot_ccxt.numbers import exact

DAY = 86400
# Assumed where ccxt does not know the size of a page.
SMALLEST_PAGE = 50
# The only ccxt methods that are ever called on the REST side.
READS = {
    *("loadMarkets", "fetchTime", "fetchOpenOrders", "fetchMyTrades", "fetchOrders", "fetchClosedOrders"),
    *("fetchCanceledOrders", "fetchCanceledAndClosedOrders", "fetchOrder", "fetchClosedOrder", "fetchOrderTrades"),
}
_PAST_ORDERS = (["fetchOrders"], ["fetchCanceledAndClosedOrders"])


async def call(exchange: Any, method: str, *arguments: Any) -> Any:
    """None if the exchange does not know the order."""
    from ccxt import OrderNotFound

    if method not in READS:
        raise PermissionError(f"{method} is not among the listed read calls")
    try:
        return await getattr(exchange, method)(*arguments)
    except OrderNotFound:
        return None
    except Exception as error:
        raise translate(error, exchange.name) from None


def needs_symbols(exchange: Any, market_type: str) -> bool:
    """Whether past trades and orders can be listed only symbol by symbol."""
    methods = [method for method in ("fetchMyTrades", *_past_order_calls(exchange)) if exchange.has.get(method)]
    return all(_features(exchange, market_type, method).get("symbolRequired") for method in methods)


async def catch_up(exchange: Any, gap: Gap, market_type: str, named: list[str]) -> AsyncIterator[Update]:
    exchange.options["defaultType"] = market_type
    symbols = {name for name in (*named, *gap.symbols) if market_of(name, exchange.markets)["type"] == market_type}
    symbols &= exchange.markets.keys()
    for method in ("fetchOpenOrders", "fetchMyTrades", *_past_order_calls(exchange)):
        if not exchange.has.get(method):
            continue
        features = _features(exchange, market_type, method)
        for symbol in sorted(symbols) if features.get("symbolRequired") else [None]:
            with gap.part():
                if method == "fetchOpenOrders":
                    rows = await _open_rows(exchange, symbol, features)
                    symbols.update(row["symbol"] for row in rows if row.get("symbol") in exchange.markets)
                else:
                    rows = await _past_rows(exchange, method, symbol, features, gap)
                for update in _read(exchange, rows, trades=method == "fetchMyTrades"):
                    yield update


async def look_up(exchange: Any, ref: OrderRef) -> list[Update]:
    row = None
    for method in ("fetchOrder", "fetchClosedOrder"):
        if row is None and exchange.has.get(method):
            row = await call(exchange, method, ref.order_id, ref.symbol)
    found = _read(exchange, [row] if row else [], trades=False)
    has_trades = exchange.has.get("fetchOrderTrades") is True
    if has_trades and any(isinstance(o, Order) and not o.fees_complete for o in found):
        return _read(exchange, await call(exchange, "fetchOrderTrades", ref.order_id, ref.symbol) or [], True) + found
    return found


def _read(exchange: Any, rows: list[dict[str, Any]], trades: bool) -> list[Update]:
    rows = exact(rows)
    if trades:
        return read_rows(rows, lambda row: read_trade(row, market_of(row["symbol"], exchange.markets)))
    return read_rows(rows, lambda row: read_order(row, market_of(row["symbol"], exchange.markets), exchange.id, True))


def _past_order_calls(exchange: Any) -> list[str]:
    native = (calls for calls in _PAST_ORDERS if exchange.has.get(calls[0]) is True)
    return next(native, ["fetchClosedOrders", "fetchCanceledOrders"])


def _features(exchange: Any, market_type: str, method: str) -> dict[str, Any]:
    table = (exchange.features or {}).get(market_type) or {}
    table = table.get("linear") or table.get("inverse") or table
    return table.get("fetchClosedOrders" if "Canceled" in method else method) or {}


async def _open_rows(exchange: Any, symbol: str | None, features: dict[str, Any]) -> list[dict[str, Any]]:
    limit = features.get("limit")
    rows: list[dict[str, Any]] = await call(exchange, "fetchOpenOrders", symbol, None, limit) or []
    if limit and len(rows) >= limit:
        rows = await call(exchange, "fetchOpenOrders", symbol, None, None, {"paginate": True, "paginationCalls": 200})
    return rows


async def _past_rows(
    exchange: Any, method: str, symbol: str | None, features: dict[str, Any], gap: Gap
) -> list[dict[str, Any]]:
    limit, start = features.get("limit") or SMALLEST_PAGE, int(gap.since * 1000)

    async def fetch(start: int, **params: int) -> list[dict[str, Any]]:
        return await call(exchange, method, symbol, start, limit, params) or []

    rows: list[dict[str, Any]] = []
    if exchange.id == "kraken":
        offset = 0
        while page := await fetch(start, ofs=offset):
            rows, offset = rows + page, offset + limit
    elif features.get("untilDays"):
        for window in gap.windows(DAY):
            rows += await page_by_time(lambda a, b: fetch(a, until=b), *window, limit, lambda row: row["timestamp"])
    else:
        # With no upper bound to narrow, the list can only be walked forwards.
        rows = page = await fetch(start)
        while len(page) >= limit:
            start = max(row["timestamp"] for row in page)
            page = await fetch(start)
            if all(row["timestamp"] <= start for row in page):
                gap.report_blind_spot(f"{exchange.name} listed only {limit} past rows, so there may have been more.")
                break
            rows += page
    return rows
