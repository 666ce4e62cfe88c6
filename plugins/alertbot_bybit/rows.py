"""Bybit's order rows, from the stream and REST, in V5 and V3."""

import re
from decimal import Decimal
from functools import lru_cache
from operator import attrgetter
from typing import Any, Literal

import msgspec
from msgspec.structs import replace

from alertbot import Order, Status, Trade, Update, amount, order_key, positive, timestamp
from alertbot_bybit.fills import UNKNOWN, ZERO, Effect, Fills, Liquidity
from alertbot_bybit.symbols import contract_category, instrument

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
Forced = Literal["liquidation", "adl", "delisting", "delivery"]
FORCED: dict[str, Forced] = {
    "CreateByLiq": "liquidation",
    "CreateByTakeOver_PassThrough": "liquidation",
    "BustTrade": "liquidation",
    "CreateByAdl_PassThrough": "adl",
    "AdlTrade": "adl",
    "CreateBySettle": "delivery",
    "Delivery": "delivery",
    "Settle": "delivery",
}
_EXITS = ("take_profit", "stop_loss", "trailing_stop", "margin_close")
DIRECTIONS: dict[object, Literal["rise", "fall"]] = {1: "rise", "1": "rise", 2: "fall", "2": "fall"}
#: By positionIdx, which is 0 in one-way mode.
HEDGE_SIDES: dict[object, Literal["long", "short"]] = {1: "long", "1": "long", 2: "short", "2": "short"}
HOLDS: dict[object, Literal["long", "short"]] = {"Buy": "long", "Sell": "short"}
_LIQUIDITY: dict[object, Liquidity] = {
    **dict.fromkeys(("PostOnly", "RPI"), "maker"),
    **dict.fromkeys(("IOC", "FOK", "ImmediateOrCancel", "FillOrKill"), "taker"),
}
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
    trigger_direction: Any = None
    last_price_on_created: Any = None
    base_price: Any = None
    time_in_force: Any = None
    reduce_only: Any = None
    close_on_trigger: Any = None
    position_idx: Any = None
    create_type: Any = None
    cancel_type: Any = None
    reject_reason: Any = None
    created_time: Any = None
    updated_time: Any = None


_EFFECT_TERMS = ("position_idx", "reduce_only", "close_on_trigger", "create_type")
# Of a limit order that has not traded, all that counts but its ids, amounts and times.
_TERMS = ("category", "symbol", "side", "order_status", "cancel_type", "reject_reason", *_EFFECT_TERMS)
_terms_of = attrgetter(*_TERMS)


def read_order(
    fields: Row | dict[str, Any], category: str | None, fills: Fills, sent: object = None
) -> Order | list[Update]:
    """`category` serves a row that names none; None means V3."""
    row = fields if isinstance(fields, Row) else msgspec.convert(fields, Row)
    order_id = text_of(row.order_id)
    if not order_id or row.cum_exec_qty != "0" or row.order_type != "Limit" or row.stop_order_type not in _NOTHING:
        return read_in_full(row, category, fills, sent)
    blank = _blank_quote(category, *_terms_of(row))
    return replace(
        blank,
        id=order_id,
        key=order_key(blank.market, blank.symbol, order_id),
        client_id=text_of(row.order_link_id) or None,
        quantity=positive(row.qty),
        price=positive(row.price),
        market_price=positive(row.last_price_on_created or row.base_price or None),
        created=timestamp(row.created_time),
        updated=timestamp(row.updated_time or sent),
    )


@lru_cache(maxsize=2048, typed=True)
def _blank_quote(category: str | None, *terms: object) -> Order:
    """Nearly all of a bot's rows are of limit orders that have not traded, on the same few terms."""
    row = Row(order_id="0", order_type="Limit", cum_exec_qty="0", **dict(zip(_TERMS, terms, strict=True)))
    blank = read_in_full(row, category, Fills())
    assert isinstance(blank, Order)
    return blank


def read_in_full(row: Row, category: str | None, fills: Fills, sent: object = None) -> Order | list[Update]:
    market = market_of(row.category, category, row.symbol)
    base, quote, product = instrument(market, row.symbol)
    side, kind = _WORDS.get(row.side) or str(row.side).lower(), _WORDS.get(row.order_type)
    status = _STATUSES.get(row.order_status, "unknown")
    if not row.order_status or (row.cum_exec_qty in (None, "") and "Filled" in row.order_status):
        raise ValueError("orderStatus or cumExecQty is missing")
    filled, size = positive(row.cum_exec_qty) or ZERO, positive(row.qty)
    sized_in_quote = market == "spot" and kind == "market" and _is_sized_in_quote(row, side)
    value = average = fees = stop = after_fees = liquidity = trigger = None
    order_id, executed = text_of(row.order_id), UNKNOWN
    if filled:
        value, average = positive(row.cum_exec_value), positive(row.avg_price)
        if market == "inverse" and value and not average:
            average = filled / value
        fees = _fees(row, market, side, base, quote)
        executed = fills.covering(row.symbol, order_id, filled)
        liquidity = executed.liquidity or ("taker" if kind == "market" else _LIQUIDITY.get(row.time_in_force))
        after_fees = None if market == "spot" else amount(row.closed_pnl)
    if row.stop_order_type not in _NOTHING:
        stop = _OCO_LEGS.get(row.oco_trigger_by) or _STOPS.get(row.stop_order_type, "stop")
        trigger = positive(row.trigger_price)
    market_price = positive(row.last_price_on_created or row.base_price or None)
    profit = position_side = None
    if market == "spot":
        # Spot has no position, but a take-profit or stop-loss that sells leaves a holding.
        effect: Effect | None = "close" if side == "sell" and stop in ("tp_sl", "oco", *_EXITS) else None
    else:
        position_side = HEDGE_SIDES.get(row.position_idx)
        effect = executed.effect or _contract_effect(row, side, stop, after_fees)
        profit = executed.profit
        if after_fees == 0 and effect in (None, "open"):
            # Zero is what an order states that has closed nothing.
            profit, after_fees = ZERO, None
    classic = market == "spot" and row.leaves_qty == row.avg_price == row.reject_reason == "" and not row.cum_fee_detail
    order = Order(
        id=order_id,
        symbol=row.symbol,
        side=side,
        status=status,
        filled=filled,
        market=market,
        base=base,
        quote=quote,
        product=product,
        type=kind,
        client_id=text_of(row.order_link_id) or None,
        quantity=None if sized_in_quote else size,
        budget=size if sized_in_quote else None,
        # A unified account calls an order that left only dust Filled.
        status_tells_dust=sized_in_quote and not classic,
        # On a market order, price is only a bound on slippage.
        price=None if kind == "market" else positive(row.price),
        average_price=average,
        value=value,
        fees=None if classic else fees,
        realised_profit=profit,
        profit_after_fees=after_fees,
        liquidity=liquidity,
        effect=effect,
        position_side=position_side,
        market_price=market_price,
        stop=stop,
        trigger_price=trigger,
        triggers_on=_direction(row, trigger, market_price) if stop else None,
        triggered=stop is not None and row.order_status in _PAST_THE_TRIGGER,
        forced=forced_by(row.create_type, product) if row.create_type in FORCED else None,
        reason=None if status == "open" or status == "filled" else _reason(row, status),
        created=timestamp(row.created_time),
        updated=timestamp(row.updated_time or sent),
    )
    if after_fees and not executed.effect:
        fills.note_early_close(order)
    return [*_classic_spot_fee(order, fees), order] if classic else order


def market_of(own: object, given: str | None, symbol: object) -> str:
    if not isinstance(symbol, str):
        raise ValueError("symbol is missing")
    market = own or (contract_category(symbol) if given is None else given)
    if not market or not isinstance(market, str):
        raise ValueError("category is missing")
    return market


def forced_by(word: str, product: str | None) -> Forced:
    """Bybit has one word for a delivery and a delisting, but a perpetual is never delivered."""
    delisted = FORCED[word] == "delivery" and product in ("perpetual", "inverse perpetual")
    return "delisting" if delisted else FORCED[word]


def text_of(value: object) -> str:
    return value if type(value) is str else str(value) if type(value) is int else ""


def _contract_effect(row: Row, side: str, stop: str | None, profit: Decimal | None) -> Effect | None:
    if held := HEDGE_SIDES.get(row.position_idx):
        return "open" if (side == "buy") == (held == "long") else "close"
    only_reduces = row.reduce_only is True or row.close_on_trigger is True
    return "close" if only_reduces or profit or stop in _EXITS or row.create_type in FORCED else None


def _direction(row: Row, trigger: Decimal | None, market_price: Decimal | None) -> Literal["rise", "fall"] | None:
    if stated := DIRECTIONS.get(row.trigger_direction):
        return stated
    # Spot states no direction: its trigger waits on one side of the price at which it was set.
    if row.stop_order_type == "tpslOrder" and trigger and market_price and trigger != market_price:
        return "rise" if trigger > market_price else "fall"
    return None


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
        coin = text_of(row.fee_currency) or (base if (side == "buy") == (fee >= 0) else quote)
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
