from alertbot import positive
from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Profile, Row, fee


def _order(row: Row, raw: Row) -> Row:
    fixes = {"status": "open"} if row.get("status") in ("PENDING", "QUEUED", "CANCEL_QUEUED") else {}
    if "cumulative_quantity" not in raw:
        at_market = (raw.get("order_configuration") or {}).get("market_market_ioc") or {}
        return fixes | {"budget": at_market.get("quote_size"), "lastUpdateTimestamp": raw.get("last_fill_time")}
    # On the stream ccxt takes the filled total for the size, and files the fee under another name.
    left = positive(raw.get("leaves_quantity"))
    size = left and left + (positive(raw["cumulative_quantity"]) or 0)
    return fixes | {"amount": size} | fee(raw.get("total_fees"), (row.get("fee") or {}).get("currency"))


PROFILE = Profile(
    tested=("spot",),
    one_socket=True,
    one_list=True,
    lists=(Listing(OPEN_ORDERS, 100, "cursor", "cursor"), Listing("fetchOrders", 100), Listing(TRADES, 100)),
    needs_symbols=(),
    positions=(),
    fees_from="order",
    order=_order,
)
