"""The simulator's orders, positions and markets as Hyperliquid words them."""

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

from alertbot.testing import SimulatedFill, SimulatedFunding, SimulatedOrder, SimulatedPosition

Row = dict[str, Any]
TOKENS = {"USDC": 0, "PURR": 1, "HYPE": 150, "UBTC": 197, "USDH": 360}
PAIRS = {"HYPE": 107, "UBTC": 142}
NO_HASH = "0x" + "00" * 32
_ON_THE_STREAM = ("coin", "side", "sz", "origSz", "limitPx", "oid", "timestamp", "cloid", "reduceOnly")


@dataclass(frozen=True)
class Terms:
    """What a plain limit order lacks. A market order's limit is a tenth beyond the price at which it fills."""

    type: str = "Limit"
    trigger: str = "0.0"
    reduce_only: bool = False
    whole_position: bool = False


def dex_of(subject: SimulatedOrder | SimulatedPosition) -> str:
    return subject.base.rpartition(":")[0]


def collateral_of(dex: str) -> str:
    return "USDH" if dex == "flx" else "USDC"


def meta(dex: str) -> Row:
    coin = f"{dex}:GOLD" if dex else "BTC"
    return {"universe": [{"name": coin, "szDecimals": 5}], "collateralToken": TOKENS[collateral_of(dex)]}


def spot_meta() -> Row:
    return {
        "universe": [{"name": f"@{n}", "index": n, "tokens": [TOKENS[base], 0]} for base, n in PAIRS.items()],
        "tokens": [{"name": name, "index": index, "szDecimals": 2} for name, index in TOKENS.items()],
    }


def states_of(order: SimulatedOrder) -> list[SimulatedOrder]:
    """The order at each change of its status, newest first."""
    placed = replace(order, fills=(), cancelled=False, updated=order.created)
    return [placed] if order.open else [order, placed]


def order_row(order: SimulatedOrder, terms: Terms) -> Row:
    slippage = Decimal("1.1" if order.side == "buy" else "0.9") if terms.type.endswith("Market") else 1
    size, left = (Decimal(0), Decimal(0)) if terms.whole_position else (order.quantity, order.quantity - order.filled)
    return {
        **_identity(order),
        "oid": int(order.id),
        "cloid": order.client_id or None,
        "timestamp": order.created,
        "sz": f"{left:f}",
        "origSz": f"{size:f}",
        "limitPx": f"{order.price * slippage:f}",
        "orderType": terms.type,
        "isTrigger": terms.trigger != "0.0" and not order.fills,
        "triggerPx": "0.0" if order.fills else terms.trigger,
        "reduceOnly": terms.reduce_only,
        "isPositionTpsl": terms.whole_position,
        "children": [],
    }


def status_row(order: SimulatedOrder, terms: Terms) -> Row:
    """The order as it was when its status last changed."""
    order = states_of(order)[0]
    status = order.pick("open", "open", "filled", "canceled")
    return {"order": order_row(order, terms), "status": status, "statusTimestamp": order.updated}


def as_streamed(status: Row) -> Row:
    return status | {"order": {name: status["order"][name] for name in _ON_THE_STREAM if status["order"][name]}}


def fill_row(order: SimulatedOrder, fill: SimulatedFill, fee: Decimal, fee_coin: str) -> Row:
    is_twap = order.market == "twap"
    start = {} if fill.position_before is None else {"startPosition": f"{fill.position_before:f}"}
    return {
        **_identity(order),
        **start,
        "oid": int(fill.id if is_twap else order.id),
        "tid": int(fill.id),
        "px": f"{fill.price:f}",
        "sz": f"{fill.quantity:f}",
        "time": fill.time,
        "dir": _direction(order, fill),
        "closedPnl": f"{fill.profit:f}",
        "hash": NO_HASH if is_twap else "0x" + "7c" * 32,
        "crossed": is_twap,
        "fee": f"{fee:f}",
        "feeToken": fee_coin,
    }


def twap_row(order: SimulatedOrder) -> Row:
    sizes = {"sz": f"{order.quantity:f}", "executedSz": f"{order.filled:f}", "executedNtl": f"{order.value:f}"}
    return {
        "time": order.updated // 1000,
        "twapId": int(order.id),
        "status": {"status": order.pick("activated", "activated", "finished", "terminated")},
        "state": {**_identity(order), **sizes, "minutes": 5, "timestamp": order.created},
    }


def position_row(held: SimulatedPosition) -> Row:
    return {
        "coin": held.base,
        "szi": _signed_size(held),
        "entryPx": f"{held.entry:f}",
        "positionValue": f"{held.size * held.mark:f}",
        "liquidationPx": f"{held.liquidation:f}" if held.liquidation else None,
        "unrealizedPnl": f"{held.profit:f}",
        "marginUsed": f"{held.size * held.mark / 10:f}",
        "leverage": {"type": "cross", "value": 10},
    }


def funding_row(payment: SimulatedFunding) -> Row:
    figures = {"usdc": f"{payment.amount:f}", "szi": _signed_size(payment.position), "fundingRate": f"{payment.rate:f}"}
    delta = {"type": "funding", "coin": payment.position.base, **figures, "nSamples": None}
    return {"time": payment.time, "hash": NO_HASH, "delta": delta}


def _signed_size(held: SimulatedPosition) -> str:
    return f"{held.size if held.side == 'long' else -held.size:f}"


def _identity(order: SimulatedOrder) -> Row:
    coin = f"@{PAIRS[order.base]}" if order.market == "spot" else order.base
    return {"coin": coin, "side": "B" if order.side == "buy" else "A"}


def _direction(order: SimulatedOrder, fill: SimulatedFill) -> str:
    if order.market == "spot":
        return order.side.title()
    grows, shrinks = ("Long", "Short") if order.side == "buy" else ("Short", "Long")
    if not fill.closed:
        return f"Open {grows}"
    return f"Close {shrinks}" if fill.closed == fill.quantity else f"{shrinks} > {grows}"
