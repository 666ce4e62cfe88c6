"""Binance's orders, stops and trades, under the field names that REST gives them."""

from decimal import Decimal
from typing import Any, Literal

from alertbot import Order, OrderRef, Status, Trade, Update, amount, positive, timestamp
from alertbot_binance.symbols import Instruments, is_dated, product

Row = dict[str, Any]
ZERO = Decimal(0)
_STATUSES: dict[str, Status] = {
    **dict.fromkeys(("NEW", "PARTIALLY_FILLED", "PENDING_NEW", "PENDING_CANCEL", "NEW_INSURANCE", "NEW_ADL"), "open"),
    **dict.fromkeys(("EXPIRED", "EXPIRED_IN_MATCH"), "expired"),
    "FILLED": "filled",
    "CANCELED": "cancelled",
    "REJECTED": "rejected",
}
# FINISHED does not say whether the child filled, and only the child tells of that.
_STOP_STATUSES: dict[str, Status] = {**_STATUSES, "TRIGGERING": "open", "TRIGGERED": "triggered"}
_STOP_STATUSES["FINISHED"] = "triggered"
_MARKET_TYPES = ("MARKET", "STOP_LOSS", "STOP_MARKET", "TAKE_PROFIT_MARKET", "TRAILING_STOP_MARKET")
_STOP_TRIGGERED = "8"
_HEDGED_SIDES = {"LONG": "long", "SHORT": "short"}
_FUTURES_REASONS = {
    "1": "self-trade prevention",
    "2": "the rest could not fill at once",
    "3": "self-trade prevention",
    "4": "reduce-only",
    "5": "liquidation",
    "6": "its position was closed",
    "7": "delisting",
    "9": "no more liquidity",
}


def read_order(row: Row, market: str, instruments: Instruments) -> Order:
    symbol, side, client_id = row["symbol"], str(row["side"]).lower(), str(row.get("clientOrderId") or "")
    if row["executedQty"] in (None, ""):
        raise ValueError("the filled quantity is missing")
    filled = instruments.amount(market, symbol, row["executedQty"]) or ZERO
    # A negative value means that Binance does not know it.
    value = max(amount(row.get("cummulativeQuoteQty")) or ZERO, ZERO) if filled else None
    budget, kind = positive(row.get("origQuoteOrderQty")), _type(row.get("type"), market)
    forced = _forced(client_id, row["status"], symbol)
    original_type = str(row.get("origType") or row.get("type"))
    effect = "close" if forced else _effect(row)
    stop = "trailing_stop" if row.get("trailingDelta") else _stop(original_type, effect)
    # A stop from before algo orders "expires" when it fires, and carries on under the same id.
    carries_on = row["status"] == "EXPIRED" and str(row.get("expiryReason")) == _STOP_TRIGGERED
    status = "open" if carries_on else _STATUSES.get(row["status"], "unknown")
    working = bool(stop and timestamp(row.get("workingTime"))) and row.get("isWorking") is not False
    return Order(
        id=read_id(row["orderId"]),
        **_subject(row, market, instruments),
        status=status,
        filled=filled,
        type=kind,
        client_id=client_id or None,
        # Beside a budget, the quantity is only an estimate.
        quantity=None if budget else instruments.amount(market, symbol, row.get("origQty")),
        budget=budget,
        status_tells_dust=budget is not None,
        price=None if kind == "market" else positive(row.get("price")),
        average_price=positive(row.get("avgPrice")) if filled else None,
        value=value or None,
        fees=row.get("fees"),
        realised_profit=amount(row.get("realizedPnl")),
        effect=effect,
        stop=stop,
        trigger_price=positive(row.get("stopPrice")) if stop else None,
        triggers_on=_direction(original_type, side) if stop else None,
        triggered=bool(stop) and (working or carries_on),
        parent_id=read_id(row.get("algoId")) or None,
        forced=forced,
        reason=_reason(status, row["status"], row.get("expiryReason")),
        created=timestamp(row.get("time")),
        updated=timestamp(row.get("updateTime")),
    )


def read_stop(row: Row, market: str, instruments: Instruments) -> Order:
    """An algo order. It never fills: when it fires, Binance places a child under another id."""
    symbol, side, effect = row["symbol"], str(row["side"]).lower(), _effect(row)
    child, kind = read_id(row.get("actualOrderId")), _type(row.get("orderType"), market)
    status = "triggered" if child else _STOP_STATUSES.get(row["algoStatus"], "unknown")
    return Order(
        id=read_id(row["algoId"]),
        **_subject(row, market, instruments),
        status=status,
        filled=ZERO,
        type=kind,
        client_id=str(row.get("clientAlgoId") or "") or None,
        quantity=instruments.amount(market, symbol, row.get("quantity")),
        price=None if kind == "market" else positive(row.get("price")),
        effect=effect,
        stop=_stop(str(row.get("orderType")), effect) or "stop",
        trigger_price=positive(row.get("triggerPrice")),
        triggers_on=_direction(str(row.get("orderType")), side),
        child_ids=(child,) if child else (),
        reason=_reason(status, row["algoStatus"], row.get("rejectReason")),
        created=timestamp(row.get("createTime")),
        updated=timestamp(row.get("updateTime")),
    )


def read_stop_and_child(row: Row, market: str, instruments: Instruments) -> list[Update]:
    stop = read_stop(row, market, instruments)
    return [stop, *(OrderRef(order_id=child, symbol=stop.symbol, market=market) for child in stop.child_ids)]


def read_trade(row: Row, market: str, instruments: Instruments) -> Trade:
    symbol, maker = row["symbol"], row.get("isMaker", row.get("maker"))
    base, quote, _ = instruments.get(market, symbol)
    fee = amount(row.get("commission")) or ZERO
    # A trade without a fee names no coin.
    usual_coin = None if fee else base if market == "inverse" else quote
    liquidity: Literal["maker", "taker"] = "maker" if maker else "taker"
    return Trade(
        id=str(row["id"]),
        order_id=read_id(row["orderId"]),
        symbol=symbol,
        market=market,
        time=timestamp(row.get("time")),
        quantity=instruments.amount(market, symbol, row["qty"]),
        price=positive(row.get("price")),
        fee=fee,
        fee_coin=row.get("commissionAsset") or usual_coin,
        filled_after=instruments.amount(market, symbol, row.get("executedQty")),
        realised_profit=amount(row.get("realizedPnl")),
        liquidity=None if maker is None else liquidity,
    )


def read_id(value: object) -> str:
    """Binance writes 0, -1 or nothing where there is no id."""
    return str(value) if type(value) in (int, str) and str(value) not in ("0", "-1") else ""


def stated(row: Row, name: str) -> Decimal:
    """An amount that must be there: a blank is not zero."""
    if (number := amount(row[name])) is None:
        raise KeyError(name)
    return number


def _subject(row: Row, market: str, instruments: Instruments) -> dict[str, Any]:
    """What is bought or sold."""
    base, quote, _ = instruments.get(market, row["symbol"])
    names = {"symbol": row["symbol"], "base": base, "quote": quote, "product": product(market, row["symbol"])}
    position_side = _HEDGED_SIDES.get(row.get("positionSide", ""))
    return names | {"market": market, "side": str(row["side"]).lower(), "position_side": position_side}


def _type(name: object, market: str) -> str | None:
    if not name:
        return None
    # TAKE_PROFIT is a market order on spot, and a limit order on futures.
    return "market" if name in _MARKET_TYPES or (name, market) == ("TAKE_PROFIT", "spot") else "limit"


def _stop(name: str, effect: str | None) -> str | None:
    if name.startswith("TRAILING"):
        return "trailing_stop"
    if name.startswith("TAKE_PROFIT"):
        return "take_profit"
    if name.startswith("STOP"):
        return "stop_loss" if name.startswith("STOP_LOSS") or effect == "close" else "stop"
    return None


def _direction(name: str, side: str) -> Literal["rise", "fall"]:
    return "rise" if (side == "buy") != name.startswith("TAKE_PROFIT") else "fall"


def _effect(row: Row) -> Literal["open", "close"] | None:
    if row.get("reduceOnly") is True or row.get("closePosition") is True:
        return "close"
    if row.get("positionSide") in _HEDGED_SIDES:
        return "open" if (row["positionSide"] == "LONG") == (row["side"] == "BUY") else "close"
    return None


def _forced(
    client_id: str, status: object, symbol: str
) -> Literal["liquidation", "adl", "delisting", "delivery"] | None:
    if client_id.startswith("delivery_autoclose-"):
        return "delivery"
    if client_id.startswith("settlement_autoclose-"):
        # It stands for both, and a perpetual is never delivered.
        return "delivery" if is_dated(symbol) else "delisting"
    if client_id.startswith("adl_autoclose") or status == "NEW_ADL":
        return "adl"
    return "liquidation" if client_id.startswith("autoclose-") or status == "NEW_INSURANCE" else None


def _reason(status: Status, word: object, cause: object) -> str | None:
    if status == "unknown":
        return f"unknown status {str(word)[:40]}"
    if word == "EXPIRED_IN_MATCH":
        return "self-trade prevention"
    if status in ("open", "filled", "triggered") or cause in (None, "", "NONE"):
        return None
    text = str(cause)
    return _FUTURES_REASONS.get(text) if text.isdecimal() else text.replace("_", " ").lower()[:80]
