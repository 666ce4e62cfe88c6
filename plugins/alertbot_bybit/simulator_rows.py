"""The simulator's orders, fills, positions and lists in Bybit's words."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

from alertbot.testing import SimulatedFill, SimulatedFunding, SimulatedOrder, SimulatedPosition

ZERO = Decimal(0)
Row = dict[str, Any]
_POSITION_INDEXES = {None: 0, "long": 1, "short": 2}


def category(order: SimulatedOrder | SimulatedPosition) -> str:
    return order.market or "linear"


def symbol(order: SimulatedOrder | SimulatedPosition) -> str:
    if order.market == "option":
        return f"{order.base}-25DEC26-3000-C{'-USDT' if order.quote == 'USDT' else ''}"
    return order.base + ("PERP" if (category(order), order.quote) == ("linear", "USDC") else order.quote)


def fee(order: SimulatedOrder, fill: SimulatedFill) -> tuple[Decimal, str]:
    """A spot fee is taken from the coin received."""
    if order.market == "inverse":
        return round(fill.quantity / fill.price * fill.fee_rate, 8), order.base
    if order.market == "spot" and order.side == "buy":
        return fill.quantity * fill.fee_rate, order.base
    return fill.fee, order.quote


def order_row(order: SimulatedOrder) -> Row:
    partly_cancelled = "PartiallyFilledCanceled" if order.market == "spot" else "Cancelled"
    charges = [fee(order, fill) for fill in order.fills]
    total = f"{sum((charge for charge, _ in charges), ZERO):f}"
    return {
        **_identity(order),
        "orderStatus": order.pick("New", "PartiallyFilled", "Filled", "Cancelled", partly_cancelled),
        "price": f"{order.price:f}",
        "qty": f"{order.quantity:f}",
        "leavesQty": f"{order.quantity - order.filled:f}" if order.open else "0",
        "avgPrice": f"{order.price:f}" if order.fills else "",
        "cumExecQty": f"{order.filled:f}",
        "cumExecValue": f"{_value(order, order.filled, order.price):f}",
        "cumExecFee": total,
        "cumFeeDetail": {charges[0][1]: total} if charges and order.market != "inverse" else {},
        "cancelType": "CancelByUser" if order.cancelled else "UNKNOWN",
        "rejectReason": "EC_PerCancelRequest" if order.cancelled else "EC_NoError",
        "createdTime": str(order.created),
        "updatedTime": str(order.updated),
        **dict.fromkeys(("stopOrderType", "triggerPrice", "takeProfit", "stopLoss", "tpslMode", "triggerBy"), ""),
        **dict.fromkeys(("tpTriggerBy", "slTriggerBy", "orderIv", "blockTradeId", "smpOrderId", "placeType"), ""),
        **dict.fromkeys(("triggerDirection", "smpGroup"), 0),
        **dict.fromkeys(("reduceOnly", "closeOnTrigger"), False),
        "positionIdx": _POSITION_INDEXES[order.position_side],
        "timeInForce": "GTC",
        "smpType": "None",
    }


def execution_row(order: SimulatedOrder, fill: SimulatedFill) -> Row:
    charge, coin = fee(order, fill)
    filled_after = sum(each.quantity for each in order.fills[: order.fills.index(fill) + 1])
    amounts = _texts(
        execQty=fill.quantity,
        execPrice=fill.price,
        execValue=_value(order, fill.quantity, fill.price),
        execFee=charge,
        orderQty=order.quantity,
        leavesQty=order.quantity - filled_after,
        closedSize=None if order.market == "spot" else fill.closed,
    )
    facts = {"execId": fill.id, "execType": "Trade", "execTime": str(fill.time), "feeCurrency": coin, "isMaker": True}
    return _identity(order) | facts | amounts


def after_fees(order: SimulatedOrder) -> Decimal:
    """What Bybit calls closedPnl. The fee for opening is taken to have been at the rate of that for closing."""
    result = ZERO
    for fill in order.fills:
        at_entry, at_exit = _closed_values(order, fill)
        result += fill.profit - (at_entry + at_exit) * fill.fee_rate
    return round(result, 8)


def close_row(order: SimulatedOrder) -> Row:
    values = [_closed_values(order, fill) for fill in order.fills]
    amounts = _texts(
        closedSize=sum((fill.closed for fill in order.fills), ZERO),
        closedPnl=after_fees(order),
        cumEntryValue=sum((at_entry for at_entry, _ in values), ZERO),
        cumExitValue=sum((at_exit for _, at_exit in values), ZERO),
    )
    return _identity(order) | dict.fromkeys(("createdTime", "updatedTime"), str(order.updated)) | amounts


def trade_entry(order: SimulatedOrder, fill: SimulatedFill) -> Row:
    """A row of the transaction log."""
    after = (fill.position_before or ZERO) + (fill.quantity if order.side == "buy" else -fill.quantity)
    amounts = _texts(qty=fill.quantity, size=after, cashFlow=fill.profit, fee=fee(order, fill)[0], funding=None)
    facts = {"id": fill.id, "type": "TRADE", "tradeId": fill.id, "transactionTime": str(fill.time)}
    return _identity(order) | facts | {"category": category(order), "currency": order.settle} | amounts


def funding_entry(payment: SimulatedFunding) -> Row:
    held = payment.position
    size = held.size if held.side == "long" else -held.size
    amounts = _texts(qty=held.size, size=size, cashFlow=ZERO, fee=ZERO, funding=payment.amount)
    facts = {"id": payment.id, "type": "SETTLEMENT", "transactionTime": str(payment.time)}
    return _holding(held) | facts | {"category": held.market, "currency": held.settle} | amounts


def position_row(held: SimulatedPosition, portfolio: bool) -> Row:
    amounts = _texts(
        size=held.size,
        avgPrice=held.entry,
        markPrice=held.mark,
        unrealisedPnl=held.profit,
        liqPrice=None if portfolio else held.liquidation,
        leverage=None if portfolio else Decimal(10),
    )
    return _holding(held) | {"positionIdx": _POSITION_INDEXES[held.side if held.hedged else None]} | amounts


def coin_row(coin: str, balance: Decimal, positions: list[SimulatedPosition]) -> Row:
    """A coin is valued as a dollar, at the mark of a position in it, or not at all."""
    equity = balance + sum(held.profit for held in positions if held.settle == coin)
    marks = {held.base: held.mark for held in positions} | dict.fromkeys(("USDT", "USDC"), Decimal(1))
    value = equity * marks[coin] if coin in marks else None
    return {"coin": coin} | _texts(walletBalance=balance, equity=equity, usdValue=value, spotBorrow=ZERO)


def matches(order: SimulatedOrder, query: Mapping[str, str]) -> bool:
    facts = {"category": category(order), "symbol": symbol(order), "orderId": order.id}
    facts |= {"baseCoin": order.base, "settleCoin": order.settle}
    return all(query.get(name, own) == own for name, own in facts.items())


def page(items: list[Any], query: Mapping[str, str], most: int, as_row: Callable[[Any], object]) -> dict[str, Any]:
    """The cursor is handed out percent-encoded, and the last page still carries one."""
    limit, start = int(query.get("limit", 20)), int(query.get("cursor", "0:").partition(":")[0])
    if limit > most:
        raise ValueError("limit")
    listed = [as_row(item) for item in items[start : start + limit]]
    cursor = f"{start + limit}%3A1%2C0%3A1" if listed else ""
    return {"category": query.get("category"), "list": listed, "nextPageCursor": cursor}


def _identity(order: SimulatedOrder) -> Row:
    names = {"symbol": symbol(order), "orderId": order.id, "orderLinkId": order.client_id}
    return names | {"side": order.side.title(), "orderType": "Limit"}


def _holding(held: SimulatedPosition) -> Row:
    return {"symbol": symbol(held), "side": "Buy" if held.side == "long" else "Sell"}


def _value(order: SimulatedOrder, quantity: Decimal, price: Decimal) -> Decimal:
    return quantity / price if order.market == "inverse" else quantity * price


def _closed_values(order: SimulatedOrder, fill: SimulatedFill) -> tuple[Decimal, Decimal]:
    at_entry, at_exit = (_value(order, fill.closed, price) for price in (fill.entry_before or fill.price, fill.price))
    return round(at_entry, 8), round(at_exit, 8)


def _texts(**amounts: Decimal | None) -> Row:
    return {name: "" if number is None else f"{number:f}" for name, number in amounts.items()}
