from alertbot_ccxt.meters import Allowance
from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Profile, Row, is_spot_market_order


def _order(row: Row, raw: Row) -> Row:
    fixes: Row = {"timestamp": raw["O"], "lastUpdateTimestamp": raw.get("E")} if "O" in raw else {}
    if is_spot_market_order(row) and row["side"] == "buy":
        fixes["budget"] = raw.get("Q") or raw.get("origQuoteOrderQty")
    return fixes | ({"status": "rejected"} if "FAILED" in (raw.get("status"), raw.get("X")) else {})


PROFILE = Profile(
    tested=("spot",),
    unproven=("stop",),
    # fetchOrders, which ccxt offers first, serves only swaps.
    lists=(Listing(OPEN_ORDERS), Listing("fetchCanceledAndClosedOrders", 100), Listing(TRADES, 500)),
    needs_symbols=(),
    spot_balances=True,
    meter=Allowance(left="x-ratelimit-requests-remain", seconds=10),
    order=_order,
)
