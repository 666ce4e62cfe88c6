from alertbot import positive
from alertbot_ccxt.profile import OPEN_ORDERS, TRADES, Listing, Profile, Row, fee, stop_loss, take_profit

_STATUSES = dict.fromkeys(("PENDING", "QUEUED", "CANCEL_QUEUED", "EDIT_QUEUED"), "open")
_STATUSES |= {"FAILED": "rejected", "EXPIRED": "expired"}


def _order(row: Row, raw: Row) -> Row:
    fixes: Row = {
        "status": _STATUSES.get(raw.get("status", ""), row.get("status")),
        "triggered": raw.get("trigger_status") == "STOP_TRIGGERED",
    }
    return fixes | (_streamed(row, raw) if "cumulative_quantity" in raw else _listed(row, raw))


def _streamed(row: Row, raw: Row) -> Row:
    """ccxt takes the filled total for the size, and files the fee under another name."""
    # What is left of a market order can be in either currency.
    left = None if str(row.get("type")).lower() == "market" else positive(raw.get("leaves_quantity"))
    size = left and left + (positive(raw["cumulative_quantity"]) or 0)
    return {"amount": size} | fee(raw.get("total_fees"), (row.get("fee") or {}).get("currency"))


def _listed(row: Row, raw: Row) -> Row:
    """The terms stand under the name of the order's kind, of which ccxt knows only some."""
    terms: Row = next(filter(None, (raw.get("order_configuration") or {}).values()), {})
    fixes: Row = {
        "amount": terms.get("base_size"),
        "price": terms.get("limit_price"),
        "budget": None if positive(terms.get("base_size")) else terms.get("quote_size"),
        "lastUpdateTimestamp": raw.get("last_fill_time"),
    }
    if direction := terms.get("stop_direction"):
        is_adverse = direction.endswith("DOWN") == (row["side"] == "sell")
        fixes |= stop_loss(row) if is_adverse else take_profit(row)
    return fixes


PROFILE = Profile(
    tested=("spot",),
    one_socket=True,
    one_list=True,
    lists=(Listing(OPEN_ORDERS, 100, "cursor", "cursor"), Listing("fetchOrders", 100), Listing(TRADES, 100)),
    needs_symbols=(),
    positions=(),
    fees_from="order",
    spot_balances=True,
    order=_order,
    # The older call leaves out what orders have tied up.
    options=lambda types: {"fetchBalance": "v3PrivateGetBrokerageAccounts"},
    # Coinbase closes a channel that has been quiet for a minute.
    keep_open=lambda exchange: exchange.subscribe("heartbeats", True),
)
