"""How the simulated Binance writes its rows and events.

The shapes are those of Binance's API documents and of the models in its Python SDKs. The values are made up.
"""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

from alertbot.testing import SimulatedFill, SimulatedFunding, SimulatedOrder, SimulatedPosition

Row = dict[str, Any]
LEVERAGE = 20


@dataclass(frozen=True)
class SimulatedStop:
    """An algo order that closes a position. `order` is what it will place, under the stop's own id."""

    order: SimulatedOrder
    status: str = "NEW"
    child: str = ""
    #: The fields in which it differs from a plain stop, as REST names them.
    terms: Row = field(default_factory=dict)


def symbol(of: SimulatedOrder | SimulatedPosition) -> str:
    return f"{of.base}USD_PERP" if of.market == "inverse" else of.base + of.quote


def contract_size(base: str) -> int:
    return 100 if base == "BTC" else 10


def order_row(order: SimulatedOrder) -> Row:
    row = {"symbol": symbol(order), "orderId": int(order.id), "clientOrderId": order.client_id or f"web_{order.id}"}
    row |= {"side": order.side.upper(), "type": "LIMIT", "timeInForce": "GTC", "stopPrice": "0"}
    row |= {"status": order.pick("NEW", "PARTIALLY_FILLED", "FILLED", "CANCELED"), "price": f"{order.price:f}"}
    row |= {"origQty": _units(order, order.quantity), "executedQty": _units(order, order.filled)}
    row |= {"time": order.created, "updateTime": order.updated}
    if order.market == "spot":
        return row | {"cummulativeQuoteQty": f"{order.value:f}", "origQuoteOrderQty": "0.00000000", "isWorking": True}
    average = f"{order.price:f}" if order.fills else "0"
    return row | {"avgPrice": average, "origType": "LIMIT", "positionSide": _position_side(order), "reduceOnly": False}


def trade_row(order: SimulatedOrder, fill: SimulatedFill, profit: str, fee: tuple[Decimal, str]) -> Row:
    row = {"symbol": symbol(order), "id": int(fill.id), "orderId": int(order.id), "time": fill.time}
    row |= {"price": f"{fill.price:f}", "qty": _units(order, fill.quantity)}
    row |= {"commission": f"{fee[0]:f}", "commissionAsset": fee[1]}
    return row | ({"isMaker": True} if order.market == "spot" else {"maker": True, "realizedPnl": profit})


def order_event(row: Row, trade: Row | None, stop_id: str | None) -> Row:
    """What the stream says of the same order and trade."""
    spot, time = "cummulativeQuoteQty" in row, row["updateTime"]
    fields = {
        "s": row["symbol"],
        "c": row["clientOrderId"],
        "S": row["side"],
        "o": row["type"],
        "f": row["timeInForce"],
    }
    fields |= {"q": row["origQty"], "p": row["price"], "X": row["status"], "i": row["orderId"], "z": row["executedQty"]}
    fields |= {"x": "TRADE" if trade else row["status"], "T": time, "m": bool(trade)}
    fields |= {"l": "0", "L": "0", "n": "0", "N": None, "t": -1 if spot else 0}
    if trade:
        fields |= {"l": trade["qty"], "L": trade["price"], "t": trade["id"]}
        fields |= {"n": trade["commission"], "N": trade["commissionAsset"]}
    if spot:
        fields |= {"c": "cancel-request", "C": fields["c"]} if row["status"] == "CANCELED" else {"C": ""}
        fields |= {"P": row["stopPrice"], "Q": row["origQuoteOrderQty"], "Z": row["cummulativeQuoteQty"]}
        fields |= {"O": row["time"], "r": "NONE", "w": True}
        return {"subscriptionId": 0, "event": {"e": "executionReport", "E": time, **fields}}
    fields |= {
        "ap": row["avgPrice"],
        "sp": "0",
        "ot": row["origType"],
        "ps": row["positionSide"],
        "R": row["reduceOnly"],
    }
    fields |= {"rp": trade["realizedPnl"] if trade else "0"}
    fields |= {"x": "CALCULATED"} if trade and row["clientOrderId"].startswith("autoclose-") else {}
    fields |= {"st": "ALGO_CONDITION", "si": int(stop_id)} if stop_id else {"si": 0}
    return {"e": "ORDER_TRADE_UPDATE", "E": time, "T": time, "o": fields}


def account_event(cause: str, time: int) -> Row:
    return {"e": "ACCOUNT_UPDATE", "E": time, "T": time, "a": {"m": cause, "B": [], "P": []}}


def stop_row(stop: SimulatedStop) -> Row:
    order = stop.order
    row = {"algoId": int(order.id), "clientAlgoId": order.client_id, "symbol": symbol(order), "price": "0"}
    row |= {"side": order.side.upper(), "orderType": "STOP_MARKET", "quantity": _units(order, order.quantity)}
    row |= {"algoStatus": stop.status, "actualOrderId": stop.child, "triggerPrice": f"{order.price:f}"}
    row |= {"positionSide": _position_side(order), "reduceOnly": not order.position_side, "closePosition": False}
    return row | {"createTime": order.created, "updateTime": order.updated} | stop.terms


def stop_event(stop: SimulatedStop) -> Row:
    row = stop_row(stop)
    fields = {
        "aid": row["algoId"],
        "caid": row["clientAlgoId"],
        "s": row["symbol"],
        "S": row["side"],
        "p": row["price"],
    }
    fields |= {
        "o": row["orderType"],
        "q": row["quantity"],
        "X": stop.status,
        "ai": stop.child,
        "tp": row["triggerPrice"],
    }
    fields |= {"ps": row["positionSide"], "R": row["reduceOnly"], "cp": row["closePosition"]}
    return {"e": "ALGO_UPDATE", "T": row["updateTime"], "o": fields}


def position_row(held: SimulatedPosition) -> Row:
    sign = "-" if held.side == "short" else ""
    row = {"symbol": symbol(held), "positionAmt": sign + _units(held, held.size), "isolatedWallet": "0"}
    row |= {"positionSide": held.side.upper() if held.hedged else "BOTH", "unRealizedProfit": f"{held.profit:.8f}"}
    row |= {"entryPrice": f"{held.entry:f}", "markPrice": f"{held.mark:f}"}
    row |= {"liquidationPrice": f"{held.liquidation or 0:f}"}
    if held.market == "inverse":
        return row | {"leverage": str(LEVERAGE), "marginType": "cross"}
    value = held.size * held.mark
    return row | {"notional": f"{sign}{value:f}", "positionInitialMargin": f"{value / LEVERAGE:.8f}"}


def asset_row(coin: str, total: Decimal, profit: Decimal, percent_used: Decimal) -> Row:
    equity = total + profit
    needed = equity * percent_used / 100
    row = {"asset": coin, "walletBalance": f"{total:f}", "marginBalance": f"{equity:f}"}
    return row | {"maintMargin": f"{needed:f}", "availableBalance": f"{equity - needed:f}"}


def income_rows(trade: Row, settle: str) -> list[Row]:
    """They are stamped in whole seconds, and share their `tranId`."""
    row = {"symbol": trade["symbol"], "time": trade["time"] // 1000 * 1000, "tranId": trade["id"]}
    fee = {
        "incomeType": "COMMISSION",
        "income": f"{-Decimal(trade['commission']):f}",
        "asset": trade["commissionAsset"],
    }
    profit = {"incomeType": "REALIZED_PNL", "income": trade["realizedPnl"], "asset": settle}
    return [row | {"tradeId": str(trade["id"])} | each for each in (fee, profit) if Decimal(each["income"])]


def funding_row(paid: SimulatedFunding) -> Row:
    transfer = paid.id if paid.position.market == "inverse" else int(paid.id)
    row = {"symbol": symbol(paid.position), "incomeType": "FUNDING_FEE", "time": paid.time, "tranId": transfer}
    return row | {"income": f"{paid.amount:f}", "asset": paid.position.settle, "tradeId": ""}


def price_event(held: SimulatedPosition, time: int) -> Row:
    """`P` is an estimate of the settlement price, and no mark price."""
    fields = {"e": "markPriceUpdate", "E": time, "s": symbol(held), "p": f"{held.mark:f}", "P": f"{held.entry:f}"}
    return {"stream": f"{symbol(held).lower()}@markPrice@1s", "data": fields}


def _position_side(order: SimulatedOrder) -> str:
    return (order.position_side or "both").upper()


def _units(of: SimulatedOrder | SimulatedPosition, quantity: Decimal) -> str:
    """On COIN-M a simulated quantity is in dollars, and Binance counts contracts."""
    return f"{quantity / contract_size(of.base) if of.market == 'inverse' else quantity:f}"
