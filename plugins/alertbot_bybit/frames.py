"""Bybit's order and execution rows, from the stream and REST, in V5 and V3."""

import re
from decimal import Decimal
from typing import Any, Generic, Literal, TypeVar

import msgspec

from alertbot import Order, OrderRef, Status, Trade, Update, amount, positive, read_rows, timestamp
from alertbot_bybit.errors import raise_for_reply
from alertbot_bybit.symbols import contract_category, instrument

Item = TypeVar("Item")
ZERO = Decimal(0)
_STATUSES: dict[str, Status] = {
    **dict.fromkeys(
        ("New", "PartiallyFilled", "Untriggered", "Triggered", "Created", "PendingCancel", "Active"), "open"
    ),
    **dict.fromkeys(("Cancelled", "PartiallyFilledCanceled", "Deactivated"), "cancelled"),
    "Filled": "filled",
    "Rejected": "rejected",
}
_PAST_THE_TRIGGER = ("Triggered", "Active", "New")
_STOPS = {
    "TakeProfit": "take_profit",
    "PartialTakeProfit": "take_profit",
    "StopLoss": "stop_loss",
    "PartialStopLoss": "stop_loss",
    "TrailingStop": "trailing_stop",
    "TrailingProfit": "trailing_stop",
    "tpslOrder": "tp_sl",
    "BidirectionalTpslOrder": "tp_sl",
    "OcoOrder": "oco",
    "MmRateClose": "margin_close",
}
_OCO_LEGS = {"OcoTriggerByTp": "take_profit", "OcoTriggerBySl": "stop_loss"}
_FORCED: dict[str, Literal["liquidation", "adl"]] = {
    "CreateByLiq": "liquidation",
    "CreateByTakeOver_PassThrough": "liquidation",
    "BustTrade": "liquidation",
    "CreateByAdl_PassThrough": "adl",
    "AdlTrade": "adl",
}
_FILLS = ("Trade", "BlockTrade", "FutureSpread")
_NOTHING = (None, "", "UNKNOWN")
_ROUTINE_REASONS = (*_NOTHING, "EC_NoError", "EC_PerCancelRequest")
_WORDS = {"Buy": "buy", "Sell": "sell", "Limit": "limit", "Market": "market"}


class Row(msgspec.Struct, rename="camel", gc=False):
    """Only the fields in use. They are untyped because Bybit's types drift."""

    order_id: Any = None
    symbol: Any = None
    category: Any = None
    side: Any = None
    order_type: Any = None
    order_status: Any = None
    order_link_id: Any = None
    price: Any = None
    qty: Any = None
    market_unit: Any = None
    leaves_qty: Any = None
    avg_price: Any = None
    cum_exec_qty: Any = None
    cum_exec_value: Any = None
    cum_exec_fee: Any = None
    cum_fee_detail: Any = None
    fee_currency: Any = None
    closed_pnl: Any = None
    stop_order_type: Any = None
    oco_trigger_by: Any = None
    trigger_price: Any = None
    create_type: Any = None
    cancel_type: Any = None
    reject_reason: Any = None
    created_time: Any = None
    updated_time: Any = None


class _Frame(msgspec.Struct, Generic[Item], gc=False):
    topic: str = ""
    data: list[Item] | None = None
    creation_time: Any = msgspec.field(default=None, name="creationTime")
    op: Any = None
    success: Any = None
    ret_msg: Any = None


_decode_orders = msgspec.json.Decoder(_Frame[Row], float_hook=Decimal).decode
_decode_loosely = msgspec.json.Decoder(_Frame[Any], float_hook=Decimal).decode


def parse(text: str, v3: bool) -> list[Update]:
    try:
        frame = _decode_orders(text)
    except msgspec.ValidationError:
        # A row that is no object must not cost the others.
        frame = _decode_loosely(text)
    if frame.success is False:
        raise_for_reply(frame.op, str(frame.ret_msg))
    name, _, suffix = (frame.topic.removeprefix("user.") if v3 else frame.topic).partition(".")
    if name not in ("order", "execution") or suffix == "fast":
        if '"orderStatus"' in text and name != "spread":
            raise ValueError("an order came on a topic that is not known")
        return []
    if frame.data is None:
        raise ValueError(f"a frame on {name} has no data")
    category = None if v3 else suffix
    if name == "order":
        return read_rows(frame.data, lambda row: read_order(row, category, frame.creation_time))
    return read_rows(_decode_loosely(text).data or (), lambda row: read_forced_fill(row, category))


def read_order(fields: Row | dict[str, Any], category: str | None, sent: object = None) -> Order | list[Update]:
    """`category` serves a row that names none; None means V3."""
    row = fields if isinstance(fields, Row) else msgspec.convert(fields, Row)
    market = _market(row.category, category, row.symbol)
    base, quote, product = instrument(market, row.symbol)
    side, kind = _WORDS.get(row.side) or str(row.side).lower(), _WORDS.get(row.order_type)
    status = _STATUSES.get(row.order_status, "unknown")
    if not row.order_status or (row.cum_exec_qty in (None, "") and "Filled" in row.order_status):
        raise ValueError("orderStatus or cumExecQty is missing")
    filled, size = positive(row.cum_exec_qty) or ZERO, positive(row.qty)
    sized_in_quote = market == "spot" and kind == "market" and _is_sized_in_quote(row, side)
    value = average = fees = stop = None
    if filled:
        value, average = positive(row.cum_exec_value), positive(row.avg_price)
        if market == "inverse" and value and not average:
            average = filled / value
        fees = _fees(row, market, side, base, quote)
    if row.stop_order_type not in _NOTHING:
        stop = _OCO_LEGS.get(row.oco_trigger_by) or _STOPS.get(row.stop_order_type, "stop")
    classic = market == "spot" and row.leaves_qty == row.avg_price == row.reject_reason == "" and not row.cum_fee_detail
    order = Order(
        id=_text(row.order_id),
        symbol=row.symbol,
        side=side,
        status=status,
        filled=filled,
        market=market,
        base=base,
        quote=quote,
        product=product,
        type=kind,
        client_id=_text(row.order_link_id) or None,
        quantity=None if sized_in_quote else size,
        budget=size if sized_in_quote else None,
        # On a market order, price is only a bound on slippage.
        price=None if kind == "market" else positive(row.price),
        average_price=average,
        value=value,
        fees=None if classic else fees,
        realised_profit=amount(row.closed_pnl) if filled else None,
        stop=stop,
        trigger_price=positive(row.trigger_price) if stop else None,
        triggered=stop is not None and row.order_status in _PAST_THE_TRIGGER,
        forced=_FORCED.get(row.create_type),
        reason=None if status == "open" or status == "filled" else _reason(row, status),
        created=timestamp(row.created_time),
        updated=timestamp(row.updated_time or sent),
    )
    return [*_classic_spot_fee(order, fees), order] if classic else order


def read_execution(row: dict[str, Any], category: str | None) -> OrderRef | list[Update]:
    """From REST, a fill reveals its order. Funding, delivery and settlement have no order."""
    if row.get("execType") not in _FILLS:
        return read_forced_fill(row, category)
    market = _market(row.get("category"), category, row["symbol"])
    return OrderRef(
        order_id=str(row["orderId"]), symbol=row["symbol"], market=market, time=timestamp(row.get("execTime"))
    )


def read_forced_fill(row: dict[str, Any], category: str | None) -> list[Update]:
    """A liquidation may have no order row, and in V3 its order row does not say what it is."""
    if not (forced := _FORCED.get(row.get("execType", ""))):
        return []
    order_id, symbol, time = _text(row["orderId"]), row["symbol"], timestamp(row.get("execTime"))
    market = _market(row.get("category"), category, symbol)
    base, quote, product = instrument(market, symbol)
    quantity, size, left = positive(row["execQty"]), positive(row.get("orderQty")), amount(row.get("leavesQty"))
    filled = size - left if size and left is not None else quantity
    trade = Trade(
        id=_text(row["execId"]),
        order_id=order_id,
        symbol=symbol,
        market=market,
        time=time,
        quantity=quantity,
        price=positive(row.get("execPrice")),
        fee=amount(row.get("execFee")),
        fee_coin=row.get("feeCurrency") or (base if market == "inverse" else quote),
    )
    order = Order(
        id=order_id,
        symbol=symbol,
        side=str(row["side"]).lower(),
        status="open" if size or left else "filled",
        filled=filled or ZERO,
        market=market,
        base=base,
        quote=quote,
        product=product,
        quantity=size,
        forced=forced,
        updated=time,
    )
    return [trade, order]


def _market(own: object, given: str | None, symbol: object) -> str:
    if not isinstance(symbol, str):
        raise ValueError("symbol is missing")
    market = own or (contract_category(symbol) if given is None else given)
    if not market or not isinstance(market, str):
        raise ValueError("category is missing")
    return market


def _text(value: object) -> str:
    return value if type(value) is str else str(value) if type(value) is int else ""


def _is_sized_in_quote(row: Row, side: str) -> bool:
    return bool(row.market_unit == "quoteCoin" or (side == "buy" and row.market_unit in _NOTHING))


def _fees(row: Row, market: str, side: str, base: str | None, quote: str | None) -> dict[str, Decimal] | None:
    if row.cum_fee_detail and market in ("spot", "linear") and isinstance(row.cum_fee_detail, dict):
        fees = {coin: fee for coin, text in row.cum_fee_detail.items() if (fee := amount(text)) is not None}
        if fees:
            return fees
    fee = amount(row.cum_exec_fee)
    if fee is None:
        return None
    if market == "spot":
        # A fee is taken from the coin received, and a rebate is paid in the other.
        coin = _text(row.fee_currency) or (base if (side == "buy") == (fee >= 0) else quote)
    else:
        coin = base if market == "inverse" else quote
    return {coin: fee} if coin else None


def _classic_spot_fee(order: Order, fees: dict[str, Decimal] | None) -> list[Trade]:
    """On a classic account cumExecFee is the fee of the latest fill only."""
    total = f"{order.filled.normalize():f}"
    return [
        Trade(id=total, order_id=order.id, symbol=order.symbol, fee=fee, fee_coin=coin, filled_after=order.filled)
        for coin, fee in (fees or {}).items()
        if fee
    ]


def _reason(row: Row, status: Status) -> str | None:
    if status == "unknown":
        return f"unknown status {str(row.order_status)[:40]}"
    code = row.cancel_type if row.reject_reason in _ROUTINE_REASONS else row.reject_reason
    if code in _NOTHING or code == "CancelByUser":
        return None
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(code).removeprefix("EC_"))[:80].lower()
