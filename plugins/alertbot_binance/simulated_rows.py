"""How the simulated Binance writes its orders, trades and positions."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from alertbot.testing import SimulatedFill, SimulatedOrder, SimulatedPosition

Row = dict[str, Any]


@dataclass(frozen=True)
class SimulatedStop:
    """An algo order that closes a position. `order` is what it will place, under the stop's own id."""

    order: SimulatedOrder
    status: str = "NEW"
    child: str = ""


def symbol(of: SimulatedOrder | SimulatedPosition) -> str:
    return f"{of.base}USD_PERP" if of.market == "inverse" else of.base + of.quote


def contract_size(base: str) -> int:
    return 100 if base == "BTC" else 10


def fee(order: SimulatedOrder, fill: SimulatedFill) -> tuple[str, str]:
    if order.market == "inverse":
        return f"{fill.quantity * fill.fee_rate / fill.price:.16f}", order.base
    return f"{fill.fee:f}", order.quote


def order_row(order: SimulatedOrder) -> Row:
    row = {"symbol": symbol(order), "orderId": int(order.id), "clientOrderId": order.client_id or f"web_{order.id}"}
    row |= {"side": order.side.upper(), "type": "LIMIT", "timeInForce": "GTC", "stopPrice": "0"}
    row |= {"status": order.pick("NEW", "PARTIALLY_FILLED", "FILLED", "CANCELED"), "price": f"{order.price:f}"}
    row |= {"origQty": _units(order, order.quantity), "executedQty": _units(order, order.filled)}
    row |= {"time": order.created, "updateTime": order.updated}
    if order.market == "spot":
        return row | {"cummulativeQuoteQty": f"{order.value:f}", "origQuoteOrderQty": "0.00000000", "isWorking": True}
    average = f"{order.price:f}" if order.fills else "0"
    return row | {"avgPrice": average, "origType": "LIMIT", "positionSide": "BOTH", "reduceOnly": False}


def trade_row(order: SimulatedOrder, fill: SimulatedFill, profit: str) -> Row:
    row = {"symbol": symbol(order), "id": int(fill.id), "orderId": int(order.id), "time": fill.time}
    row |= {"price": f"{fill.price:f}", "qty": _units(order, fill.quantity)}
    row["commission"], row["commissionAsset"] = fee(order, fill)
    return row | ({"isMaker": True} if order.market == "spot" else {"maker": True, "realizedPnl": profit})


def order_event(order: SimulatedOrder, fill: SimulatedFill | None, profit: str, stop_id: str | None) -> Row:
    row, spot = order_row(order), order.market == "spot"
    fields = {"s": row["symbol"], "c": row["clientOrderId"], "S": row["side"], "o": "LIMIT", "f": "GTC"}
    fields |= {"q": row["origQty"], "p": row["price"], "X": row["status"], "i": row["orderId"], "z": row["executedQty"]}
    fields |= {"x": "TRADE" if fill else row["status"], "T": order.updated, "m": bool(fill)}
    fields |= {"l": "0", "L": "0", "n": "0", "N": None, "t": -1 if spot else 0}
    if fill:
        fields |= {"l": _units(order, fill.quantity), "L": f"{fill.price:f}", "t": int(fill.id)}
        fields["n"], fields["N"] = fee(order, fill)
    if spot:
        fields |= {"c": "cancel-request", "C": fields["c"]} if order.cancelled else {"C": ""}
        fields |= {"P": "0", "Q": "0", "Z": row["cummulativeQuoteQty"], "O": order.created, "r": "NONE", "w": True}
        return {"subscriptionId": 0, "event": {"e": "executionReport", "E": order.updated, **fields}}
    fields |= {"ap": row["avgPrice"], "sp": "0", "ot": "LIMIT", "ps": "BOTH", "R": False, "rp": profit if fill else "0"}
    fields |= {"st": "ALGO_CONDITION", "si": int(stop_id)} if stop_id else {"si": 0}
    return {"e": "ORDER_TRADE_UPDATE", "E": order.updated, "T": order.updated, "o": fields}


def stop_row(stop: SimulatedStop) -> Row:
    order = stop.order
    row = {"algoId": int(order.id), "clientAlgoId": order.client_id, "symbol": symbol(order), "price": "0"}
    row |= {"side": order.side.upper(), "orderType": "STOP_MARKET", "quantity": _units(order, order.quantity)}
    row |= {"algoStatus": stop.status, "actualOrderId": stop.child, "triggerPrice": f"{order.price:f}"}
    return row | {"reduceOnly": True, "createTime": order.created, "updateTime": order.updated}


def stop_event(stop: SimulatedStop) -> Row:
    row = stop_row(stop)
    fields = {"aid": row["algoId"], "caid": row["clientAlgoId"], "s": row["symbol"], "S": row["side"], "p": "0"}
    fields |= {"o": "STOP_MARKET", "q": row["quantity"], "X": stop.status, "ai": stop.child, "R": True}
    return {"e": "ALGO_UPDATE", "T": row["updateTime"], "o": fields | {"tp": row["triggerPrice"]}}


def position_row(held: SimulatedPosition) -> Row:
    sign = "-" if held.side == "short" else ""
    row = {"symbol": symbol(held), "positionSide": "BOTH", "positionAmt": sign + _units(held, held.size)}
    row |= {"entryPrice": f"{held.entry:f}", "markPrice": f"{held.mark:f}", "isolatedWallet": "0"}
    profit = held.profit / held.entry / held.mark if held.market == "inverse" else held.profit
    return row | {"liquidationPrice": f"{held.liquidation or 0:f}", "unRealizedProfit": f"{profit:.8f}"}


def _units(of: SimulatedOrder | SimulatedPosition, quantity: Decimal) -> str:
    """On COIN-M a simulated quantity is in dollars, and Binance counts contracts."""
    return f"{quantity / contract_size(of.base) if of.market == 'inverse' else quantity:f}"
