from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Profile, Row, is_spot_market_order

_PARTLY_CANCELLED = "5"


def _order(row: Row, raw: Row) -> Row:
    is_market_buy = is_spot_market_order(row) and row["side"] == "buy"
    if "tradeType" not in raw:
        return {"budget": raw.get("origQuoteOrderQty")} if is_market_buy else {}
    # On the spot stream, ccxt takes the whole order's worth for that of its fills.
    fixes = {"cost": raw.get("cumulativeAmount"), "average": raw.get("avgPrice")}
    if str(raw.get("status")) == _PARTLY_CANCELLED:
        fixes["status"] = "canceled"
    return fixes | {"budget": raw.get("amount") if is_market_buy else None}


def _trade(row: Row, raw: Row) -> Row:
    return {"takerOrMaker": "maker"} if raw.get("isMaker") else {}


PROFILE = Profile(
    tested=("spot",),
    unproven=("stop",),
    lists=(
        Listing(OPEN_ORDERS, types=("spot",)),
        Listing(OPEN_ORDERS, 100, "number", "page_num", types=("swap",), params={"page_size": 100}),
        Listing("fetchOrders", 1000, types=("spot",)),
        Listing("fetchOrders", 100, types=("swap",)),
        Listing(TRADES, 100, types=("spot",)),
        Listing(TRADES, 100, by="end_time", types=("swap",)),
    ),
    needs_symbols=("spot",),
    spot_balances=True,
    order=_order,
    trade=_trade,
    needs_package={"spot": ("protobuf", "google.protobuf")},
)
