from typing import Any

from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Profile, Row

_STATUSES = {"filled": "closed", "canceled": "canceled", "expired": "expired"}


def _order(row: Row, raw: Row) -> Row:
    if "order_id" not in raw:
        return {"triggerPrice": row.get("triggerPrice") or row.get("stopLossPrice") or row.get("takeProfitPrice")}
    filled = raw.get("cum_qty", 0 if row.get("status") == "open" else None)
    return {"amount": raw.get("order_qty"), "filled": filled, "lastUpdateTimestamp": raw.get("timestamp")}


def _order_in_trade(trade: Row, raw: Row) -> Row | None:
    if "cum_qty" not in raw:
        return None
    shared = {name: trade.get(name) for name in ("symbol", "side", "type", "info")}
    totals = {"amount": raw.get("order_qty"), "average": raw.get("avg_price"), "cost": raw.get("cum_cost")}
    return {**shared, **totals, "id": trade["order"], "status": _STATUSES.get(raw["order_status"], "open")}


def _messages(message: Any) -> list[Any]:
    """ccxt takes every row of a message for the same kind as the first."""
    if isinstance(message, dict) and message.get("channel") == "executions":
        return [message | {"data": [row]} for row in message["data"]]
    return [message]


PROFILE = Profile(
    tested=("spot",),
    lists=(
        Listing(OPEN_ORDERS),
        Listing("fetchClosedOrders", 50, "offset", "ofs"),
        Listing(TRADES, 50, "offset", "ofs"),
    ),
    needs_symbols=(),
    order=_order,
    order_in_trade=_order_in_trade,
    messages=_messages,
)
