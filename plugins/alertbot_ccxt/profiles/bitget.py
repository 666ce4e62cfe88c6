"""A classic account and a unified one have other calls and rows. Only a unified row has a `category`."""

import json
from collections.abc import Sequence
from dataclasses import replace

from alertbot import amount
from alertbot_ccxt.profile import (
    CONTRACTS,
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

_PAST_ORDERS = "fetchCanceledAndClosedOrders"
_DAYS = 90
_STOP_ENDS = {"cancelled": "canceled", "canceled": "canceled", "fail_execute": "rejected", "fail_trigger": "rejected"}
# The stream's words come first, and then those of REST.
_KINDS_OF_STOP = {
    **dict.fromkeys(("sl", "psl", "loss_plan", "pos_loss"), "stop_loss"),
    **dict.fromkeys(("tp", "ptp", "profit_plan", "pos_profit"), "take_profit"),
    **dict.fromkeys(("track", "mtpsl", "track_plan", "moving_plan"), "trailing_stop"),
}
# By the first word of `tradeSide`, or by a unified row's `execType`.
_FORCED = dict.fromkeys(("burst", "reduce", "offset", "liquidation"), "liquidation")
_FORCED |= {"dte": "adl", "delivery": "delivery"}


def _order(row: Row, raw: Row) -> Row:
    fixes = _market(row, raw) | _sides(row, raw)
    if raw.get("planType") and row.get("triggerPrice"):
        return fixes | _stop(raw)
    if row.get("status") == "reject":
        fixes["status"] = "rejected"
    words = (str(raw.get("tradeSide")).partition("_")[0], str(raw.get("execType")))
    fixes["forced"] = next((_FORCED[word] for word in words if word in _FORCED), None)
    # A coin-margined contract may pay out in any of several coins.
    if not fixes.get("market"):
        fixes["profit"] = amount(raw.get("totalProfits") or raw.get("totalProfit")) or None
    is_market_buy = is_spot_market_order(row) and row["side"] == "buy"
    if "category" in raw:
        fixes |= {"amount": raw.get("qty"), "average": raw.get("avgPrice"), "cost": raw.get("cumExecValue")}
        fixes["budget"] = raw.get("amount") if is_market_buy else None
    elif is_market_buy:
        # The size of a market buy is what it may spend, which ccxt's stream takes for what it has spent.
        fixes |= {"budget": raw.get("newSize") or raw.get("size"), "cost": raw.get("quoteVolume")}
    return fixes | _fees(raw)


def _market(row: Row, raw: Row) -> Row:
    """A classic coin-margined contract is sized in the coin, and gains as a linear one does."""
    pair, _, contract = row["symbol"].partition(":")
    settles_in_base = contract.partition("-")[0] == pair.partition("/")[0]
    return {"market": "linear"} if settles_in_base and "category" not in raw else {}


def _sides(row: Row, raw: Row) -> Row:
    """In hedge mode `side` can be that of the position, so it is worked out from what the order does to it."""
    trade_side = str(raw.get("tradeSide") or "")
    is_protective = raw.get("planType") in _KINDS_OF_STOP and not raw["planType"].startswith("track")
    closes = "close" in trade_side or is_protective or str(raw.get("reduceOnly")).lower() == "yes"
    position = raw.get("posSide") or raw.get("holdSide")
    if "hedge_mode" not in (raw.get("posMode"), raw.get("holdMode")) or position not in ("long", "short"):
        return {"reduceOnly": closes and not is_spot(row)}
    if not (closes or trade_side):
        return {"positionSide": position}
    return {"positionSide": position, "side": "sell" if closes == (position == "long") else "buy"}


def _stop(raw: Row) -> Row:
    state = raw.get("planStatus") or raw.get("status", "")
    return {
        "stop": _KINDS_OF_STOP.get(raw["planType"], "stop"),
        "fired": state in ("executed", "triggered"),
        "child": raw.get("executeOrderId"),
        "status": _STOP_ENDS.get(state, "open"),
    }


def _fees(raw: Row) -> Row:
    """ccxt keeps only the first coin, and drops a rebate's sign. On a classic account a fee paid is negative."""
    details = raw.get("feeDetail")
    if isinstance(details, str) and details:
        details = list(json.loads(details, parse_float=str).values())
    sign = 1 if "category" in raw else -1
    fees = [
        {"currency": each.get("feeCoin") or each.get("feeCoinCode"), "cost": sign * cost}
        for each in details or ()
        if isinstance(each, dict) and (cost := amount(each.get("totalFee", each.get("fee")))) is not None
    ]
    if not fees and raw.get("marginCoin") and (cost := amount(raw.get("fee"))) is not None:
        fees = [{"currency": raw["marginCoin"].upper(), "cost": -cost}]
    return {"fee": None, "fees": fees} if fees else {}


def _trade(row: Row, raw: Row) -> Row:
    if "category" in raw and (raw["category"].upper() in ("SPOT", "MARGIN")) != is_spot(row):
        # Asked for one symbol, ccxt gives a unified account's every trade, and names them after the type asked for.
        return {"ignored": True}
    fixes = _market(row, raw)
    if not fixes:
        fixes["profit"] = amount(raw.get("profit") or raw.get("execPnl")) or None
    details = raw.get("feeDetail") or [{}]
    detail = details[0] if isinstance(details, list) else details
    if detail.get("deduction") == "yes" and (cost := amount(detail.get("totalFee"))):
        fixes |= fee(cost.copy_abs(), detail.get("feeCoin"))
    return fixes


def _position(row: Row, raw: Row) -> Row:
    market = _market(row, raw)
    return market | {"unrealizedPnl": None} if market else {}


def _product(subtype: str, settle: str | None, name: str) -> Section:
    return Section("swap", subtype, settle, params={"productType": name}, socket_params={"productType": name})


def _options(types: Sequence[str]) -> Row:
    return {"fetchMarkets": {"types": sorted({"swap" if name in CONTRACTS else name for name in types})}}


_PRODUCTS = (
    _product("linear", "USDT", "USDT-FUTURES"),
    _product("linear", "USDC", "USDC-FUTURES"),
    _product("inverse", None, "COIN-FUTURES"),
)
_STOPS_BY_KIND: list[Row] = [{"trigger": True}, {"planType": "profit_loss"}, {"planType": "track_plan"}]
_RESTING_STOPS = Listing(OPEN_ORDERS, 100, "id", "idLessThan", optional=True)
_FIRED_STOPS = Listing(_PAST_ORDERS, 100, types=CONTRACTS, optional=True, after_outage_only=True, days=_DAYS)
_HISTORY = (Listing(_PAST_ORDERS, 100, days=_DAYS), Listing(TRADES, 100, by_symbol=True, days=_DAYS))

_CLASSIC = Profile(
    tested=("spot", "swap"),
    sections=dict.fromkeys(CONTRACTS, _PRODUCTS),
    lists=(
        Listing(OPEN_ORDERS, 100, "id", "idLessThan"),
        replace(_RESTING_STOPS, types=("spot",), params={"trigger": True}),
        *(replace(_RESTING_STOPS, types=CONTRACTS, params=params) for params in _STOPS_BY_KIND),
        *(replace(_FIRED_STOPS, params=params) for params in _STOPS_BY_KIND),
        *(replace(each, paging="id", by="idLessThan", needs_end=True) for each in _HISTORY),
    ),
    needs_symbols=(),
    look_ups=tuple((_PAST_ORDERS, params) for params in _STOPS_BY_KIND),
    stop_stream=True,
    # Left to ccxt, contracts margined in a coin would be asked for in USDT.
    positions=(_PRODUCTS[0].params, _PRODUCTS[1].params, _PRODUCTS[2].params | {"marginCoin": ""}),
    fees_from="both",
    reports=("realised_profit", "forced"),
    order=_order,
    trade=_trade,
    position=_position,
    options=_options,
)
_UNIFIED = replace(
    _CLASSIC,
    unproven=("inverse", "stop"),
    one_socket=True,
    # Left to ccxt, spot history would be asked for among the USDT contracts.
    sections={**_CLASSIC.sections, "spot": (Section("spot", params={"productType": "SPOT"}),)},
    lists=(Listing(OPEN_ORDERS, 100, "id", "cursor"), *_HISTORY),
    look_ups=(),
    stop_stream=False,
)
PROFILE = replace(_CLASSIC, unified=_UNIFIED)
