from alertbot import positive
from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Profile, Row, is_spot_market_order

_LISTS = (OPEN_ORDERS, "fetchClosedOrders", TRADES)
_FORCED = {"liquidated": "liquidation", "auto_deleveraged": "adl"}
_STOP_ENDS = {"cancelled": "canceled", "canceled": "canceled", "expired": "expired", "failed": "rejected"}


def _order(row: Row, raw: Row) -> Row:
    if "trigger" in raw:
        return _stop(raw)
    end = raw.get("finish_as", "")
    fixes: Row = {"forced": _FORCED.get(end)}
    if end not in ("", "open", "_new", "_update", "filled") and row.get("status") == end:
        # Gate has a dozen words for why an order ended early, and ccxt knows few of them.
        fixes["status"] = "canceled" if positive(str(raw.get("left", 0)).lstrip("-")) else "closed"
    if is_spot_market_order(row) and row["side"] == "buy":
        fixes |= {"budget": raw["amount"], "cost": raw.get("filled_total")}
    if raw.get("filled_amount"):
        fixes["filled"] = raw["filled_amount"]
    return fixes


def _stop(raw: Row) -> Row:
    end = raw.get("finish_as") or raw["status"]
    return {
        "fired": end in ("succeeded", "finish", "finished"),
        "child": raw.get("fired_order_id") or raw.get("trade_id"),
        "status": _STOP_ENDS.get(end, "open"),
        "triggersOn": "rise" if raw["trigger"].get("rule") in (">=", 1, "1") else "fall",
    }


PROFILE = Profile(
    tested=("spot", "swap"),
    lists=(
        # Times are in whole seconds, which cannot tell a burst's pages apart.
        *(Listing(method, 100, "number", "page", types=("spot",)) for method in _LISTS),
        *(Listing(method, 100, "offset", "offset", types=("swap", "future", "option")) for method in _LISTS),
        Listing(OPEN_ORDERS, 100, "offset", "offset", types=("spot", "swap"), params={"trigger": True}, optional=True),
    ),
    needs_symbols=(),
    look_ups=(("fetchOrder", {"trigger": True}),),
    stop_stream=True,
    reports=("forced", "triggers_on"),
    order=_order,
    options=lambda types: {"fetchMarkets": {"types": list(types)}},
    needs_setting=dict.fromkeys(("swap", "future", "option"), "uid"),
)
