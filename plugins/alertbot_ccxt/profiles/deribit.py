from dataclasses import replace

from alertbot import amount
from alertbot_ccxt.profile import (
    NO_FEE,
    OPEN_ORDERS,
    TRADES,
    TRAILING,
    Listing,
    Profile,
    Row,
    Section,
    stop_loss,
    take_profit,
)

_HALF_HOUR, _DAY = 1800, 86400
_ORDERS = Listing("fetchClosedOrders", 100, "offset", "offset")
_TRADES = Listing(TRADES, 100, by="end_timestamp")


def _order(row: Row, raw: Row) -> Row:
    # ccxt labels an order's commission with the base coin, and drops a rebate's sign.
    fixes = NO_FEE | _kind_of_stop(row, raw)
    fixes |= {
        "triggerPrice": raw.get("trigger_price") or row.get("triggerPrice"),
        "reduceOnly": raw.get("reduce_only"),
        "clientOrderId": raw.get("label"),
        "lastUpdateTimestamp": raw.get("last_update_timestamp"),
        "forced": "liquidation" if raw.get("is_liquidation") else None,
    }
    if raw.get("order_type") == "liquidation":
        fixes |= {"type": "market", "forced": "liquidation"}
    # A reason may follow, as in "rejected:invalid_reduce_only_order".
    state = str(raw.get("order_state")).partition(":")[0]
    other = raw.get("trigger_order_id") if raw.get("trigger_order_id") != raw["order_id"] else None
    if state in ("untriggered", "triggered"):
        return fixes | {"status": "open", "fired": state == "triggered", "child": other}
    return fixes | {"parent": other, "status": "rejected" if state == "rejected" else row.get("status")}


def _kind_of_stop(row: Row, raw: Row) -> Row:
    kind = str(raw.get("order_type")).partition("_")[0]
    if kind == "trailing":
        return TRAILING
    if kind == "take":
        return take_profit(row)
    return stop_loss(row) if kind == "stop" else {}


def _trade(row: Row, raw: Row) -> Row:
    # `liquidation` names the sides that were liquidated, which may be only the other one.
    was_ours = str(raw.get("liquidity")) in str(raw.get("liquidation") or "")
    return {"profit": amount(raw.get("profit_loss")), "forced": "liquidation" if was_ours else None}


def _position(row: Row, raw: Row) -> Row:
    """A linear contract's `size` is in dollars, though its orders are in the base coin."""
    is_linear = "_" in raw["instrument_name"].partition("-")[0] and raw.get("kind") != "option"
    return {"contracts": raw["size_currency"]} if is_linear else {}


PROFILE = Profile(
    tested=("swap",),
    lacks=("quote_buy", "hedge_close"),
    types=("swap",),
    one_socket=True,
    one_list=True,
    # Without a currency, ccxt reads BTC alone.
    sections={"swap": [Section(settle=coin, params={"currency": coin}) for coin in ("BTC", "ETH", "USDC", "USDT")]},
    lists=(
        Listing(OPEN_ORDERS),
        _ORDERS,
        replace(_ORDERS, params={"historical": True}, archive_after=_HALF_HOUR - 60),
        _TRADES,
        replace(_TRADES, params={"historical": True}, archive_after=_DAY - 60),
    ),
    needs_symbols=(),
    positions=({},),
    in_contracts=False,
    reports=("realised_profit", "forced", "triggers_on"),
    order=_order,
    trade=_trade,
    position=_position,
)
