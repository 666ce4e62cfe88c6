"""No row states what a finished order came to, and REST forgets it after five seconds, so trades carry the fills."""

from typing import Any

from alertbot import positive
from alertbot_ccxt.profile import NO_FEE, NO_PRICE, OPEN_ORDERS, TRADES, Listing, Profile, Row


def _order(row: Row, raw: Row) -> Row:
    fixes = NO_PRICE | NO_FEE
    if "tradeable" in raw:
        # ccxt lists the placing of every order as a cancel. Only a row with fills is surely one.
        return fixes | {"ignored": not positive(raw.get("filled")), "amount": None}
    if "instrument" not in raw:
        is_open = raw.get("status") in ("untouched", "partiallyFilled", "ENTERED_BOOK", "TRIGGER_PLACED")
        return fixes | {"price": raw.get("limitPrice"), "status": "open" if is_open else row.get("status")}
    fixes["lastUpdateTimestamp"] = raw.get("last_update_time")
    if raw.get("reason") == "full_fill":
        return fixes | {"status": "closed", "filled": row.get("amount")}
    if raw.get("reason") == "stop_order_triggered":
        return fixes | {"fired": True}
    return fixes | {"status": "canceled" if raw.get("ended") else row.get("status") or "open"}


def _trade(row: Row, raw: Row) -> Row:
    # Over REST ccxt works a fee out from the list price, and gives an inverse contract's trade no size.
    return NO_FEE | {"amount": raw["size"]} if "size" in raw else {}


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
        "forced": "liquidation" if raw.get("fill_type") == "liquidation" else None,
    }


def _messages(message: Any) -> list[Any]:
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
    reports=("forced",),
    order=_order,
    trade=_trade,
    order_in_trade=_order_in_trade,
    messages=_messages,
)
