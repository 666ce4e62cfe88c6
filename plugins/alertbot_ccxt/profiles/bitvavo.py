from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Profile, Row


def _order(row: Row, raw: Row) -> Row:
    return {"budget": raw.get("amountQuote"), "lastUpdateTimestamp": raw.get("updated")}


PROFILE = Profile(
    tested=("spot",),
    lists=(Listing(OPEN_ORDERS), Listing("fetchOrders", 1000), Listing(TRADES, 1000)),
    needs_symbols=("spot",),
    stream_needs_symbols=True,
    order=_order,
)
