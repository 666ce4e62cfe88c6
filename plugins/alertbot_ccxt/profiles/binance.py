from collections.abc import Sequence
from dataclasses import replace

from alertbot import amount
from alertbot_ccxt.profile import (
    CONTRACTS,
    MARKETS_OF_TYPE,
    OPEN_ORDERS,
    TRADES,
    Listing,
    Profile,
    Row,
    Section,
    is_spot_market_order,
)

_LINEAR, _INVERSE = Section("swap", "linear"), Section("swap", "inverse")
_FORCED = {"autoclose": "liquidation", "adl_autoclose": "adl"}


def _order(row: Row, raw: Row) -> Row:
    if "aid" in raw or "algoId" in raw:
        return _stop(raw)
    if is_spot_market_order(row):
        return {"budget": raw.get("Q") if raw.get("e") == "executionReport" else raw.get("origQuoteOrderQty")}
    return {"forced": _FORCED.get(str(row.get("clientOrderId")).partition("-")[0])}


def _stop(raw: Row) -> Row:
    kind = str(raw.get("o") or raw.get("orderType"))
    takes_profit = kind.startswith("TAKE_PROFIT")
    is_buy = (raw.get("S") or raw.get("side")) == "BUY"
    return {
        "fired": (raw.get("X") or raw.get("algoStatus")) in ("TRIGGERED", "FINISHED"),
        "child": raw.get("ai") or raw.get("actualOrderId"),
        "takeProfitPrice": (raw.get("tp") or raw.get("triggerPrice")) if takes_profit else None,
        "triggersOn": "rise" if is_buy != takes_profit else "fall",
    }


def _trade(row: Row, raw: Row) -> Row:
    return {"profit": amount(raw.get("rp") or raw.get("realizedPnl"))}


def _options(types: Sequence[str]) -> Row:
    return {"fetchMarkets": {"types": sorted({each for name in types for each in MARKETS_OF_TYPE[name]})}, **_LEAN}


# Margin pairs need a wallet permission, and the stream's snapshot of positions is not used.
_LEAN: Row = {"fetchMargins": False, "watchPositions": {"fetchPositionsSnapshot": False}}

PROFILE = Profile(
    tested=("spot", "swap"),
    native="binance",
    sections=dict.fromkeys(CONTRACTS, (_LINEAR, _INVERSE)),
    lists=(
        Listing(OPEN_ORDERS),
        Listing(OPEN_ORDERS, types=CONTRACTS, params={"trigger": True}, optional=True),
        Listing("fetchOrders", 1000, types=("spot", "option")),
        Listing("fetchOrders", 100, types=CONTRACTS, may_want_symbol=True),
        Listing(TRADES, 1000),
    ),
    needs_symbols=("spot", *CONTRACTS),
    look_ups=(("fetchOrder", {"trigger": True}),),
    reports=("realised_profit", "forced", "triggers_on"),
    order=_order,
    trade=_trade,
    options=_options,
)
_FUTURES = replace(PROFILE, tested=("swap",), types=("swap",), options=lambda types: _LEAN)
USD_M = replace(_FUTURES, sections=dict.fromkeys(CONTRACTS, (_LINEAR,)), needs_symbols=())
COIN_M = replace(_FUTURES, sections=dict.fromkeys(CONTRACTS, (_INVERSE,)))
