"""Catching up on Loopring. Its lists select on creation time, so old orders are found by status and by trade."""

from collections.abc import AsyncIterator
from typing import Any

from alertbot import Gap, Order, OrderRef, Read, Update, Venue, VenueError, read_rows, timestamp
from alertbot_loopring.rows import Decimals, read_rest_order

CONNECT_KEY = Read("GET", "/v3/ws/key", signed=False)
TOKENS = Read("GET", "/api/v3/exchange/tokens", signed=False)
ORDERS = Read("GET", "/api/v3/orders")
ORDER = Read("GET", "/api/v3/order")
TRADES = Read("GET", "/api/v3/user/trades")

PAGE = 50
_TRADE_TIME, _TRADE_MARKET, _TRADE_ORDER = 0, 5, 12


async def catch_up(venue: Venue, gap: Gap, decimals: Decimals) -> AsyncIterator[Update]:
    markets, traded = venue.settings.markets, dict[str, float]()
    with gap.part():
        async for page in _pages(venue, TRADES, "trades"):
            refs = [ref for ref in read_rows(page, _revealed_order) if isinstance(ref, OrderRef)]
            for ref in refs:
                if ref.time and ref.time >= gap.since and ref.symbol.upper() in markets:
                    traded[ref.order_id] = max(ref.time, traded.get(ref.order_id, 0))
                    yield ref
            if all((ref.time or 0) < gap.since for ref in refs):
                break
    in_the_gap = {"start": int(gap.since * 1000), "end": int(gap.until * 1000)}
    # The filter knows the time of creation better than the row does, whose validity is in whole seconds.
    for selection, created_after in ((in_the_gap, gap.since), ({"status": "processing"}, 0)):

        def read(row: dict[str, Any], created_after: float = created_after) -> Order | None:
            wanted = row["market"].upper() in markets
            return read_rest_order(row, decimals, traded.get(row["hash"]), created_after) if wanted else None

        for extra_types in (None, "STOP_LIMIT"):
            with gap.part():
                async for page in _pages(venue, ORDERS, "orders", extraOrderTypes=extra_types, **selection):
                    for update in read_rows(page, read):
                        yield update


async def look_up(venue: Venue, ref: OrderRef, decimals: Decimals) -> list[Update]:
    row = await venue.rest.call(ORDER, accountId=venue.settings.account_id, orderHash=ref.order_id)
    return read_rows([row] if row else [], lambda row: read_rest_order(row, decimals, ref.time))


async def token_decimals(venue: Venue) -> dict[str, int]:
    return {token["symbol"].upper(): int(token["decimals"]) for token in await venue.rest.call(TOKENS)}


def _revealed_order(trade: list[str]) -> OrderRef | None:
    """Older versions of the API leave the order's hash out."""
    if len(trade) <= _TRADE_ORDER:
        return None
    return OrderRef(order_id=trade[_TRADE_ORDER], symbol=trade[_TRADE_MARKET], time=timestamp(trade[_TRADE_TIME]))


async def _pages(venue: Venue, read: Read, field: str, **filters: Any) -> AsyncIterator[list[Any]]:
    offset, previous = 0, None

    def turn(page: dict[str, Any]) -> dict[str, int] | None:
        nonlocal offset, previous
        rows = page[field]
        if len(rows) >= PAGE and rows == previous:
            raise VenueError(f"the list {read.path} is incomplete: Loopring gave the same full page twice")
        offset, previous = offset + len(rows), rows
        return {"offset": offset} if rows and offset < int(page["totalNum"]) else None

    async for page in venue.rest.pages(read, turn, accountId=venue.settings.account_id, limit=PAGE, **filters):
        yield page[field]
