"""The simulator's orders, fills, positions and lists in OKX's words."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from alertbot.testing import SimulatedFill, SimulatedFunding, SimulatedOrder, SimulatedPosition

ZERO = Decimal(0)
Row = dict[str, Any]


def instrument(order: SimulatedOrder | SimulatedPosition) -> Row:
    kind, suffix = ("SPOT", "") if order.market == "spot" else ("SWAP", "-SWAP")
    return {"instType": kind, "instId": f"{order.base}-{order.quote}{suffix}"}


def fee(order: SimulatedOrder, fill: SimulatedFill) -> Decimal:
    if order.market == "inverse":
        return round(fill.quantity / fill.price * fill.fee_rate, 8)
    return fill.fee if fee_coin(order) == order.quote else fill.quantity * fill.fee_rate


def fee_coin(order: SimulatedOrder) -> str:
    """On spot, the coin received."""
    return order.base if order.market == "spot" and order.side == "buy" else order.settle


def order_row(order: SimulatedOrder, unit: Decimal) -> Row:
    """`unit` is the size of one contract."""
    amounts = _stated(
        px=order.price,
        sz=order.quantity / unit,
        accFillSz=order.filled / unit,
        avgPx=order.price if order.fills else None,
        fee=-sum((fee(order, fill) for fill in order.fills), ZERO),
        pnl=sum((fill.profit for fill in order.fills), ZERO),
        rebate=ZERO,
    )
    return {
        **_identity(order),
        **amounts,
        "state": order.pick("live", "partially_filled", "filled", "canceled"),
        "ordType": "limit",
        "category": "normal",
        "cancelSource": "1" if order.cancelled else "",
        "cTime": str(order.created),
        "uTime": str(order.updated),
        "reduceOnly": "false",
        **dict.fromkeys(("tgtCcy", "algoId", "source", "rebateCcy"), ""),
    }


def fill_row(order: SimulatedOrder, fill: SimulatedFill, unit: Decimal) -> Row:
    facts = {"billId": fill.id, "tradeId": fill.id, "ts": str(fill.time), "fillTime": str(fill.time), "execType": "M"}
    amounts = _stated(fillSz=fill.quantity / unit, fillPx=fill.price, fillPnl=fill.profit, fee=-fee(order, fill))
    return _identity(order) | facts | amounts | {"subType": "1" if order.side == "buy" else "2"}


def position_row(held: SimulatedPosition, unit: Decimal, portfolio: bool) -> Row:
    amounts = _stated(
        pos=held.size / unit * (1 if held.side == "long" or held.hedged else -1),
        avgPx=held.entry,
        markPx=held.mark,
        upl=held.profit,
        liqPx=None if portfolio else held.liquidation,
        lever=None if portfolio else Decimal(10),
    )
    return instrument(held) | {"posSide": held.side if held.hedged else "net", "mgnMode": "cross"} | amounts


def coin_row(coin: str, cash: Decimal, positions: list[SimulatedPosition]) -> Row:
    """Only dollars are valued."""
    equity = cash + sum(held.profit for held in positions if held.settle == coin)
    return {"ccy": coin} | _stated(cashBal=cash, availBal=cash, eq=equity, eqUsd=equity if "USD" in coin else None)


def bill_row(payment: SimulatedFunding) -> Row:
    facts = {"billId": payment.id, "type": "8", "subType": "174" if payment.amount > 0 else "173"}
    facts |= {"ccy": payment.position.settle, "ts": str(payment.time)}
    return instrument(payment.position) | facts | _stated(pnl=payment.amount)


def page(listed: list[Row], query: Mapping[str, str], cursor: str) -> list[Row]:
    """Given `begin` alone, a list of orders gives the rows nearest to it."""
    limit = int(query.get("limit", 100))
    if limit > 100:
        raise ValueError("limit")
    older = [row for row in listed if "after" not in query or int(row[cursor]) < int(query["after"])]
    older.sort(key=lambda row: -int(row[cursor]))
    from_begin = cursor == "ordId" and query.keys() & {"begin", "end", "after"} == {"begin"}
    return older[-limit:] if from_begin else older[:limit]


def _identity(order: SimulatedOrder) -> Row:
    names = {"ordId": order.id, "clOrdId": order.client_id, "side": order.side, "feeCcy": fee_coin(order)}
    return instrument(order) | names | {"posSide": order.position_side or "net"}


def _stated(**amounts: Decimal | None) -> Row:
    return {name: "" if number is None else f"{number:f}" for name, number in amounts.items()}
