from alertbot import amount
from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Profile, Row, Section, is_spot_market_order

_FORCED = {"full_liquidation": "liquidation", "partial_liquidation": "liquidation", "adl": "adl"}
_FROM_A_STOP = ("6", "7", "25")
_STOP_STATUSES = {"pause": "open", "order_failed": "rejected", "partially_failed": "rejected"}


def _order(row: Row, raw: Row) -> Row:
    if raw.get("algoId") and "accFillSz" not in raw:
        return _stop(row, raw)
    # ccxt gives every child of an algo order its parent's id.
    fixes: Row = {"id": raw["ordId"], "forced": _FORCED.get(raw.get("category", ""))}
    if raw.get("source") in _FROM_A_STOP:
        fixes["parent"] = raw.get("algoId")
    if raw.get("state") == "mmp_canceled":
        fixes["status"] = "canceled"
    if is_spot_market_order(row) and raw.get("tgtCcy") == "quote_ccy":
        fixes |= {"budget": raw.get("sz"), "cost": None}
    if (profit := amount(raw.get("pnl"))) or row.get("reduceOnly"):
        fixes["profit"] = profit
    if rebate := amount(raw.get("rebate")):
        fixes["fees"] = [row.get("fee"), {"cost": -rebate, "currency": raw.get("rebateCcy")}]
    return fixes


def _stop(row: Row, raw: Row) -> Row:
    return {
        "fired": raw["state"] in ("effective", "partially_effective"),
        "child": raw.get("ordId"),
        "status": _STOP_STATUSES.get(raw["state"], row.get("status")),
        "triggerPrice": row.get("triggerPrice") or raw.get("slTriggerPx") or raw.get("tpTriggerPx"),
        # A price of -1 stands for the market's.
        "price": None if str(row.get("price")).startswith("-") else row.get("price"),
    }


def _stops(kinds: str) -> Listing:
    return Listing(OPEN_ORDERS, 100, "id", "after", params={"trigger": True, "ordType": kinds}, optional=True)


PROFILE = Profile(
    tested=("spot", "swap"),
    native="okx",
    types=("spot", "swap", "future", "option"),
    one_socket=True,
    sections={"spot": (Section("spot"), Section("margin"))},
    lists=(
        Listing(OPEN_ORDERS, 100, "id", "after"),
        _stops("conditional,oco"),
        _stops("trigger"),
        Listing("fetchClosedOrders", 100),
        Listing("fetchCanceledOrders", 100),
        Listing(TRADES, 100),
    ),
    needs_symbols=(),
    look_ups=(("fetchOrder", {"trigger": True}),),
    stop_stream=True,
    positions=({},),
    fees_from="order",
    reports=("realised_profit", "forced"),
    order=_order,
)
