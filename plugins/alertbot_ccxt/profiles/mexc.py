from alertbot import amount
from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Profile, Row, is_spot_market_order

_PARTLY_CANCELLED = "5"
# A contract's order has numbers for words. Its `side` also says which position it opens or closes.
_POSITIONS = {"1": "long", "2": "short", "3": "short", "4": "long"}
_CLOSING_SIDES = ("2", "4")
_FORCED = {"2": "liquidation", "4": "adl"}
_HEDGE_MODE, _MARKET_ORDER, _INVALID = "1", "5", "5"


def _order(row: Row, raw: Row) -> Row:
    if "dealVol" in raw:
        return _of_a_contract(row, raw)
    is_market_buy = is_spot_market_order(row) and row["side"] == "buy"
    if "tradeType" not in raw:
        return {"budget": raw.get("origQuoteOrderQty")} if is_market_buy else {}
    # On the spot stream, ccxt takes the whole order's worth for that of its fills.
    fixes = {"cost": raw.get("cumulativeAmount"), "average": raw.get("avgPrice")}
    if str(raw.get("status")) == _PARTLY_CANCELLED:
        fixes["status"] = "canceled"
    return fixes | {"budget": raw.get("amount") if is_market_buy else None}


def _of_a_contract(row: Row, raw: Row) -> Row:
    side = str(raw["side"])
    return {
        "type": "market" if str(raw.get("orderType")) == _MARKET_ORDER else "limit",
        "status": "rejected" if str(raw.get("state")) == _INVALID else row.get("status"),
        "clientOrderId": raw.get("externalOid"),
        "positionSide": _POSITIONS.get(side) if str(raw.get("positionMode")) == _HEDGE_MODE else None,
        "reduceOnly": side in _CLOSING_SIDES or raw.get("reduceOnly"),
        "profit": amount(raw.get("profit")) or None,
        "forced": _FORCED.get(str(raw.get("category"))),
    }


def _trade(row: Row, raw: Row) -> Row:
    if "profit" in raw:
        return {"profit": amount(raw["profit"]) or None}
    return {"takerOrMaker": "maker"} if raw.get("isMaker") else {}


PROFILE = Profile(
    tested=("spot", "swap"),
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
    reports=("realised_profit", "forced"),
    order=_order,
    trade=_trade,
    needs_package={"spot": ("protobuf", "google.protobuf")},
)
