from collections.abc import Sequence
from dataclasses import replace

from alertbot import amount, positive
from alertbot_ccxt.meters import BinanceWeight
from alertbot_ccxt.profile import (
    CONTRACTS,
    MARKETS_OF_TYPE,
    OPEN_ORDERS,
    TRADES,
    TRAILING,
    Listing,
    Profile,
    Row,
    Section,
    fee,
    is_spot_market_order,
    stop_loss,
    take_profit,
)

_LINEAR, _INVERSE = Section("swap", "linear"), Section("swap", "inverse")
_FORCED = {"autoclose": "liquidation", "adl_autoclose": "adl", "delivery_autoclose": "delivery"}
_STATUSES = {"PENDING_NEW": "open", "NEW_INSURANCE": "open", "NEW_ADL": "open"}


def _order(row: Row, raw: Row) -> Row:
    fixes: Row = {
        "status": _STATUSES.get(str(row.get("status")), row.get("status")),
        "positionSide": raw.get("ps") or raw.get("positionSide"),
        "reduceOnly": row.get("reduceOnly") or raw.get("cp") or raw.get("closePosition"),
        "forced": _forced(row),
    }
    fixes |= _kind_of_stop(row, raw)
    if "aid" in raw or "algoId" in raw:
        fixes["fired"] = (raw.get("X") or raw.get("algoStatus")) in ("TRIGGERED", "FINISHED")
        fixes["child"] = raw.get("ai") or raw.get("actualOrderId")
    elif is_spot_market_order(row):
        fixes["budget"] = raw.get("Q") if raw.get("e") == "executionReport" else raw.get("origQuoteOrderQty")
    return fixes


def _forced(row: Row) -> str | None:
    prefix = str(row.get("clientOrderId")).partition("-")[0]
    if prefix == "settlement_autoclose":
        # Only a future's symbol has a date.
        return "delivery" if "-" in row["symbol"] else "delisting"
    return _FORCED.get(prefix)


def _kind_of_stop(row: Row, raw: Row) -> Row:
    names = ("ot", "o", "origType", "orderType", "type")
    kind = next((str(raw[name]) for name in names if raw.get(name)), "")
    if kind.startswith("TRAILING"):
        return TRAILING
    if kind.startswith("TAKE_PROFIT"):
        return take_profit(row)
    return stop_loss(row) if kind.startswith("STOP") else {}


def _trade_in_order(row: Row, raw: Row) -> Row | None:
    """ccxt sees no trade in the execution of a liquidation."""
    if raw.get("x") != "CALCULATED" or not positive(raw.get("l")):
        return None
    figures = {"amount": raw["l"], "price": raw.get("L"), "timestamp": raw.get("T"), "profit": raw.get("rp")}
    return figures | fee(raw.get("n"), raw.get("N")) | {"id": raw.get("t"), "order": row["id"], "symbol": row["symbol"]}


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
        Listing("fetchOrders", 100, types=CONTRACTS, params={"trigger": True}, optional=True, after_outage_only=True),
        Listing("fetchOrders", 1000, types=("spot", "option")),
        Listing("fetchOrders", 100, types=CONTRACTS, may_want_symbol=True),
        Listing(TRADES, 1000),
    ),
    needs_symbols=("spot", *CONTRACTS),
    look_ups=(("fetchOrder", {"trigger": True}),),
    reports=("realised_profit", "forced", "triggers_on"),
    meter=BinanceWeight(),
    order=_order,
    trade=_trade,
    trade_in_order=_trade_in_order,
    options=_options,
)
_FUTURES = replace(PROFILE, tested=("swap",), types=("swap",), options=lambda types: _LEAN)
USD_M = replace(_FUTURES, sections=dict.fromkeys(CONTRACTS, (_LINEAR,)), needs_symbols=(), lacks=("inverse",))
COIN_M = replace(_FUTURES, sections=dict.fromkeys(CONTRACTS, (_INVERSE,)))
