"""BitMart's orders and trades, from the stream and REST."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from alertbot import Order, Status, Trade, amount, positive, timestamp

Lots = Mapping[str, Decimal | None]
_STATUSES: dict[str, Status] = {
    **dict.fromkeys(("new", "4", "partially_filled", "5"), "open"),
    **dict.fromkeys(("filled", "6"), "filled"),
    **dict.fromkeys(("canceled", "8", "partially_canceled", "12"), "cancelled"),
    **dict.fromkeys(("failed", "1", "3"), "rejected"),
}
_STREAM_NAMES = {
    "orderId": "order_id",
    "clientOrderId": "client_order_id",
    "filledSize": "filled_size",
    "filledNotional": "filled_notional",
    "createTime": "create_time",
    "updateTime": "update_time",
}


def read_rest_order(row: dict[str, Any], lots: Lots) -> Order:
    return read_order({_STREAM_NAMES.get(name, name): value for name, value in row.items()}, lots)


def read_rest_trade(row: dict[str, Any]) -> Trade:
    return Trade(
        id=str(row["tradeId"]),
        order_id=str(row["orderId"]),
        symbol=row["symbol"],
        time=timestamp(row.get("createTime")),
        quantity=positive(row["size"]),
        fee=amount(row.get("fee")),
        fee_coin=row.get("feeCoinName") or row["symbol"].partition("_")[2],
        fee_coin_assumed=not row.get("feeCoinName"),
    )


def read_order(row: dict[str, Any], lots: Lots) -> Order:
    order_id, symbol, side = str(row["order_id"] or ""), row["symbol"], row["side"].lower()
    base, _, quote = symbol.partition("_")
    word = str(row.get("order_state") or row["state"]).lower()
    size, is_market = positive(row.get("size")), row.get("type") == "market"
    client_id = str(row.get("client_order_id") or "0")
    return Order(
        id=order_id,
        symbol=symbol,
        side=side,
        status=_STATUSES.get(word, "unknown"),
        filled=positive(row["filled_size"]) or Decimal(0),
        base=base,
        quote=quote or None,
        type="market" if is_market else "limit",
        client_id=None if client_id in ("0", order_id) else client_id,
        quantity=size,
        budget=positive(row.get("notional")) if is_market and not size else None,
        lot=lots.get(symbol),
        price=None if is_market else positive(row.get("price")),
        value=positive(row.get("filled_notional")),
        reason=None if word in _STATUSES else f"unknown status {word[:40]}",
        created=timestamp(row.get("create_time") or row.get("ms_t")),
        updated=timestamp(row.get("update_time")) or timestamp(row.get("last_fill_time")),
    )


def read_last_trade(row: dict[str, Any]) -> list[Trade]:
    """dealFee belongs to this frame's trade alone, and is zero on a frame without one."""
    if not (quantity := positive(row.get("last_fill_count"))):
        return []
    coin, total = row.get("deal_fee_coin_name"), positive(row["filled_size"])
    trade = Trade(
        id=str(row.get("detail_id") or f"at {total}"),
        order_id=str(row["order_id"]),
        symbol=row["symbol"],
        time=timestamp(row.get("last_fill_time")),
        quantity=quantity,
        fee=amount(row.get("dealFee")),
        fee_coin=coin or row["symbol"].partition("_")[2],
        fee_coin_assumed=not coin,
        filled_after=total,
    )
    return [trade]
