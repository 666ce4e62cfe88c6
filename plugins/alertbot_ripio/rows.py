"""Ripio's orders and trades, from the stream and REST. Orders carry no fee; trades do."""

from decimal import Decimal
from typing import Any

from alertbot import Order, Status, Trade, amount, positive, timestamp
from alertbot_ripio.traded import FINEST_CUT, Traded

_STATUSES: dict[str, Status] = {
    **dict.fromkeys(("open", "waiting", "pending_creation", "executed_partially"), "open"),
    "executed_completely": "filled",
    "canceled": "cancelled",
}
_STOPS = {"stop_limit": "stop", "trailing": "trailing_stop"}
_STREAM_NAMES = {"requested_amount": "amount", "create_date": "created_at", "update_date": "updated_at"}


def read_rest_order(row: dict[str, Any], traded: Traded | None = None) -> Order:
    fields = {_STREAM_NAMES.get(name, name): value for name, value in row.items()}
    # Only on a complete order is total_value known to be what was executed.
    if row["status"] != "executed_completely":
        fields["total_value"] = None
    return read_order(fields, None, traded)


def read_trade(row: dict[str, Any]) -> Trade:
    made = row["taker_or_maker"].lower() == "maker"
    return Trade(
        id=str(row["id"]).upper(),
        order_id=str(row["maker_order_id" if made else "taker_order_id"]),
        symbol=row["pair_code"].upper(),
        time=timestamp(row.get("date")) or timestamp(row.get("timestamp")),
        quantity=positive(row["amount"]),
        price=positive(row.get("price")),
        fee=amount(row.get("fee")),
        fee_coin=str(row.get("fee_currency") or "").upper() or None,
        liquidity="maker" if made else "taker",
    )


def read_order(row: dict[str, Any], sent: object, traded: Traded | None) -> Order:
    symbol, word, kind = row["pair"].upper(), row["status"].lower(), str(row.get("type") or "").lower()
    base, _, quote = symbol.partition("_")
    filled, average = positive(row["executed_amount"]), positive(row.get("average_execution_price"))
    sized_in_quote, size, left = kind == "ceiling", positive(row.get("amount")), positive(row.get("remaining_amount"))
    if word == "executed_partially" and not filled and not sized_in_quote and size and left and left < size:
        # executed_amount is cut to a few decimals, so a tiny fill shows only in what remains.
        filled = size - left
    if (
        word == "executed_completely"
        and not (sized_in_quote or left)
        and size
        and 0 < size - (filled or 0) < FINEST_CUT
    ):
        filled = size
    if traded:
        filled = traded.uncut(str(row["id"]), filled or Decimal(0), size - left if size and left else None)
    return Order(
        id=str(row["id"] or ""),
        symbol=symbol,
        side=row["side"].lower(),
        status=_STATUSES.get(word, "unknown"),
        filled=filled or Decimal(0),
        base=base,
        quote=quote or None,
        type=kind or None,
        client_id=str(row.get("external_id") or "") or None,
        quantity=None if sized_in_quote else size,
        budget=positive(row.get("requested_value")) if sized_in_quote else None,
        price=None if kind in ("market", "ceiling") else positive(row.get("price")),
        average_price=average if filled else None,
        value=positive(row.get("total_value")) if filled and not average else None,
        liquidity="taker" if filled and kind in ("market", "ceiling") else None,
        stop=_STOPS.get(kind),
        trigger_price=positive(row.get("stop_price")),
        reason=None if word in _STATUSES else f"unknown status {word[:40]}",
        created=timestamp(row.get("created_at")),
        updated=timestamp(row.get("updated_at")) or timestamp(sent),
    )
