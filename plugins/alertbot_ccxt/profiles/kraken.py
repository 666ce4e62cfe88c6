from collections.abc import Callable
from typing import Any

from alertbot_ccxt.meters import Meter
from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, TRAILING, Listing, Profile, Row, fee, stop_loss, take_profit

_STATUSES = {"filled": "closed", "canceled": "canceled", "expired": "expired"}


def _order(row: Row, raw: Row) -> Row:
    return _streamed(row, raw) if "order_id" in raw else _listed(row, raw)


def _streamed(row: Row, raw: Row) -> Row:
    trigger = raw.get("triggers") or {}
    return _kind_of_stop(row, str(raw.get("order_type"))) | {
        "amount": raw.get("order_qty"),
        "budget": raw.get("cash_order_qty"),
        "filled": raw.get("cum_qty", 0 if row.get("status") == "open" else None),
        "clientOrderId": raw.get("cl_ord_id") or row.get("clientOrderId"),
        "reduceOnly": raw.get("reduce_only"),
        "triggerPrice": trigger.get("actual_price") or row.get("triggerPrice") or _fixed_price(trigger),
        "triggered": trigger.get("status") == "triggered",
        "forced": "liquidation" if raw.get("liquidated") else None,
        "lastUpdateTimestamp": raw.get("timestamp"),
    }


def _fixed_price(trigger: Row) -> Any:
    """That of a trailing stop is a distance."""
    return trigger.get("price") if trigger.get("price_type", "static") == "static" else None


def _listed(row: Row, raw: Row) -> Row:
    kind = str((raw.get("descr") or {}).get("ordertype"))
    notes = str(raw.get("misc"))
    fixes = _kind_of_stop(row, kind) | {
        "triggerPrice": row.get("triggerPrice") or row.get("stopLossPrice") or row.get("takeProfitPrice"),
        "triggered": "stopped" in notes or "touched" in notes,
        "budget": raw.get("vol") if "viqc" in str(raw.get("oflags")) else None,
        "cost": raw.get("cost"),
        "forced": "liquidation" if "liquidated" in notes else None,
    }
    if kind.startswith("trailing"):
        fixes |= {"price": None, "triggerPrice": raw.get("stopprice")}
    # The fee is stated in the quote currency, whichever one it is taken in.
    return fixes | fee(raw.get("fee"), row["symbol"].partition("/")[2])


def _kind_of_stop(row: Row, kind: str) -> Row:
    if kind.startswith("trailing-stop"):
        return TRAILING
    if kind.startswith("take-profit"):
        return take_profit(row)
    return stop_loss(row) if kind.startswith("stop-loss") else {}


def _order_in_trade(trade: Row, raw: Row) -> Row | None:
    if "cum_qty" not in raw:
        return None
    shared = {name: trade.get(name) for name in ("symbol", "side", "type", "info")}
    totals = {"amount": raw.get("order_qty"), "average": raw.get("avg_price"), "cost": raw.get("cum_cost")}
    return {**shared, **totals, "id": trade["order"], "status": _STATUSES.get(raw["order_status"], "open")}


def _messages(message: Any, exchange: Any) -> list[Any]:
    """ccxt takes every row of a message for the same kind as the first."""
    if isinstance(message, dict) and message.get("channel") == "executions":
        return [message | {"data": [_renamed(row, exchange.safe_currency_code)]} for row in message["data"]]
    return [message]


def _renamed(row: Row, name_of: Callable[[str], str]) -> Row:
    """ccxt has its own names for some coins, such as LUNA for LUNA2, but uses them only over REST."""
    renamed = dict(row)
    if row.get("symbol"):
        renamed["symbol"] = "/".join(map(name_of, row["symbol"].split("/")))
    if row.get("fees"):
        renamed["fees"] = [each | {"asset": name_of(each["asset"])} for each in row["fees"]]
    return renamed


PROFILE = Profile(
    tested=("spot",),
    lists=(
        Listing(OPEN_ORDERS),
        Listing("fetchClosedOrders", 50, "offset", "ofs"),
        Listing(TRADES, 50, "offset", "ofs"),
    ),
    needs_symbols=(),
    reports=("forced", "triggers_on"),
    spot_balances=True,
    meter=Meter(by_key=True),
    order=_order,
    order_in_trade=_order_in_trade,
    messages=_messages,
)
