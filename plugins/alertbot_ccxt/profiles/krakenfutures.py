"""No row states what a finished order came to, and REST forgets it after five seconds, so trades carry the fills."""

from typing import Any

from alertbot import positive
from alertbot_ccxt.meters import Meter
from alertbot_ccxt.profile import (
    NO_FEE,
    NO_PRICE,
    OPEN_ORDERS,
    TRADES,
    TRAILING,
    Listing,
    Profile,
    Row,
    stop_loss,
    take_profit,
)

# By the type of fill. An assignor's position is handed to another trader when a liquidation finds no buyer.
_FORCED = dict.fromkeys(("liquidation", "partialliquidation", "assignor", "unwindbankrupt"), "liquidation")
_FORCED["unwindcounterparty"] = "adl"
_OPEN = ("untouched", "partiallyFilled", "ENTERED_BOOK", "TRIGGER_PLACED", "TRIGGER_ACTIVATION_PENDING")
_REJECTIONS = ("ioc_order_failed", "post_order_failed", "would_")


def _order(row: Row, raw: Row) -> Row:
    fixes = NO_PRICE | NO_FEE
    if "tradeable" in raw:
        # ccxt lists the placing of every order as a cancel. Only a row with fills is surely one.
        return fixes | {"ignored": not positive(raw.get("filled")), "amount": None}
    fixes |= _kind_of_stop(row, raw)
    if "instrument" not in raw:
        is_open = raw.get("status") in _OPEN
        return fixes | {"price": raw.get("limitPrice"), "status": "open" if is_open else row.get("status")}
    fixes |= {
        "lastUpdateTimestamp": raw.get("last_update_time"),
        "reduceOnly": raw.get("reduce_only"),
        "clientOrderId": raw.get("cli_ord_id"),
    }
    reason = str(raw.get("reason"))
    if reason == "full_fill":
        return fixes | {"status": "closed", "filled": row.get("amount")}
    if reason == "stop_order_triggered":
        return fixes | {"fired": True}
    if reason.startswith(_REJECTIONS) and not positive(row.get("filled")):
        return fixes | {"status": "rejected"}
    return fixes | {"status": "canceled" if raw.get("ended") else row.get("status") or "open"}


def _kind_of_stop(row: Row, raw: Row) -> Row:
    kind = raw.get("orderType") or raw.get("type")
    if kind == "trailing_stop" or raw.get("trailing_stop_options"):
        return TRAILING
    if kind == "take_profit":
        return take_profit(row)
    return stop_loss(row) if kind in ("stop", "stp") else {}


def _trade(row: Row, raw: Row) -> Row:
    # Over REST ccxt works a fee out from the list price, and gives an inverse contract's trade no size.
    return NO_FEE | {"amount": raw["size"], "forced": _forced(raw.get("fillType"))} if "size" in raw else {}


def _forced(fill_type: object) -> str | None:
    return _FORCED.get(str(fill_type).lower().replace("_", ""))


def _order_in_trade(trade: Row, raw: Row) -> Row:
    """An order that never rests is shown nowhere else."""
    is_done = "remaining_order_qty" in raw and not positive(raw["remaining_order_qty"])
    return {
        "id": trade["order"],
        "symbol": trade["symbol"],
        "side": trade["side"],
        "type": raw.get("order_type"),
        "status": "closed" if is_done else "open",
        "filled": 0,
        "forced": _forced(raw.get("fill_type")),
    }


def _messages(message: Any, exchange: Any) -> list[Any]:
    feed = message.get("feed") if isinstance(message, dict) else None
    if feed == "fills_snapshot":
        return []  # History, of which the catch-up reads what is new.
    if feed == "open_orders" and "order" in message:
        # Unless an order was edited, ccxt takes its every update for a trade.
        order = message["order"] | {"reason": message.get("reason"), "ended": message.get("is_cancel")}
        return [message | {"order": order, "reason": "edited_by_user"}]
    return [message]


PROFILE = Profile(
    tested=("swap",),
    # No fill says that its order was reduce-only.
    unproven=("close",),
    lacks=("hedge_close",),
    one_socket=True,
    one_list=True,
    lists=(
        Listing(OPEN_ORDERS),
        Listing(TRADES, 100, "backwards", "lastFillTime"),
        Listing("fetchCanceledOrders", optional=True),
    ),
    needs_symbols=(),
    positions=(),
    trades_count=True,
    reports=("forced", "triggers_on"),
    meter=Meter(by_key=True),
    order=_order,
    trade=_trade,
    order_in_trade=_order_in_trade,
    messages=_messages,
)
