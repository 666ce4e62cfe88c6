from dataclasses import replace

from alertbot import amount, positive
from alertbot_ccxt.meters import Meter
from alertbot_ccxt.profile import (
    OPEN_ORDERS,
    TRADES,
    Listing,
    Profile,
    Row,
    Section,
    fee,
    is_spot,
    is_spot_market_order,
)

_FORCED = {
    "full_liquidation": "liquidation",
    "partial_liquidation": "liquidation",
    "adl": "adl",
    "delivery": "delivery",
}
_FROM_A_STOP = ("6", "7", "25")
_LEGS = {"sl": "stop_loss", "tp": "take_profit"}
_LISTS_OF_STOPS = ("conditional,oco", "trigger", "move_order_stop")
_STOP_STATUSES = {"pause": "open", "order_failed": "rejected", "partially_failed": "rejected"}


def _order(row: Row, raw: Row) -> Row:
    if raw.get("algoId") and "accFillSz" not in raw:
        return _stop(row, raw)
    # ccxt gives every child of an algo order its parent's id.
    fixes: Row = {"id": raw["ordId"], "forced": _FORCED.get(raw.get("category", ""))}
    fixes["positionSide"] = raw.get("posSide")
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
    legs = [leg for leg in _LEGS if raw.get(f"{leg}TriggerPx")]
    if raw.get("actualSide") in legs:
        legs = [raw["actualSide"]]
    if len(legs) == 1:
        kind, trigger = _LEGS[legs[0]], raw[f"{legs[0]}TriggerPx"]
    else:
        kind, trigger = (
            {"oco": "oco", "move_order_stop": "trailing_stop"}.get(raw["ordType"], "stop"),
            row.get("triggerPrice"),
        )
    return {
        "stop": kind,
        "fired": raw["state"] in ("effective", "partially_effective"),
        "child": raw.get("ordId") or next(iter(raw.get("ordIdList") or ()), None),
        "status": _STOP_STATUSES.get(raw["state"], row.get("status")),
        "triggerPrice": trigger,
        "positionSide": raw.get("posSide"),
        "reduceOnly": row.get("reduceOnly") or bool(raw.get("closeFraction")),
        # A price of -1 stands for the market's.
        "price": None if str(row.get("price")).startswith("-") else row.get("price"),
        "lastUpdateTimestamp": raw.get("triggerTime") or row.get("lastUpdateTimestamp"),
    }


def _trade(row: Row, raw: Row) -> Row:
    return {"profit": amount(raw.get("fillPnl")) or None}


def _trade_in_order(row: Row, raw: Row) -> Row | None:
    """A forced fill is left to REST, which gives it another id."""
    if is_spot(row) or not positive(raw.get("fillSz")) or raw.get("category") in _FORCED:
        return None
    charged = amount(raw.get("fillFee"))
    return fee(charged and -charged, raw.get("fillFeeCcy")) | {
        "id": raw.get("tradeId"),
        "order": raw["ordId"],
        "symbol": row["symbol"],
        "amount": raw["fillSz"],
        "price": raw.get("fillPx"),
        "timestamp": raw.get("fillTime"),
        "profit": amount(raw.get("fillPnl")) or None,
    }


def _stops(method: str, kinds: str) -> Listing:
    params = {"trigger": True, "ordType": kinds}
    listing = Listing(method, 100, "id", "after", "algoId", params=params, optional=True)
    return replace(listing, after_outage_only=method != OPEN_ORDERS)


_PAST_ORDERS = Listing("fetchClosedOrders", 100, "id", "after", "ordId", needs_end=True)
# ccxt's `features` promise three months, but the list that it reads by default ends after a week.
_WEEK = 7 * 86400
_ARCHIVES = [{"method": "privateGetTradeOrdersHistoryArchive", "state": state} for state in ("filled", "canceled")]

PROFILE = Profile(
    tested=("spot", "swap"),
    native="okx",
    types=("spot", "swap", "future", "option"),
    one_socket=True,
    sections={"spot": (Section("spot"), Section("margin"))},
    lists=(
        Listing(OPEN_ORDERS, 100, "id", "after", "ordId"),
        *(_stops(method, kinds) for method in (OPEN_ORDERS, "fetchClosedOrders") for kinds in _LISTS_OF_STOPS),
        _PAST_ORDERS,
        replace(_PAST_ORDERS, method="fetchCanceledOrders"),
        *(replace(_PAST_ORDERS, params=params, archive_after=_WEEK - 60) for params in _ARCHIVES),
        Listing(TRADES, 100, "id", "after", "billId", needs_end=True),
    ),
    needs_symbols=(),
    look_ups=(("fetchOrder", {"trigger": True}),),
    stop_stream=True,
    positions=({},),
    fees_from="order",
    reports=("realised_profit", "forced"),
    meter=Meter(usual_pause=2),
    order=_order,
    trade=_trade,
    trade_in_order=_trade_in_order,
)
