"""Reads Hyperliquid's rows of orders, fills and TWAPs, which are the same on the socket and over REST."""

from decimal import Decimal
from typing import Any, Literal, NamedTuple

from alertbot import Order, Status, Stop, Trade, Unreadable, Update, amount, positive, timestamp
from alertbot_hyperliquid.symbols import Names, market_of

Row = dict[str, Any]
Forced = Literal["liquidation", "adl", "delisting"]
ZERO = Decimal(0)
TWAP = "twap-"
#: What reading a row of the wrong shape raises.
MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError)
_SIDES = {"B": "buy", "A": "sell"}
_NOT_ORDERS = ("Spot Dust Conversion", "Net Child Vaults", "Merge Outcome")
_TWAP_STATUSES: dict[str, Status] = {
    "activated": "open",
    "waitingForTrigger": "open",
    # One that has done its whole size is filled, whatever its status.
    "finished": "expired",
    "terminated": "cancelled",
    "stopped": "cancelled",
    "error": "rejected",
}


class Fill(NamedTuple):
    """A trade, and what its row says of the order that made it."""

    trade: Trade
    side: str
    effect: Literal["open", "close", "flip"] | None
    forced: Forced | None
    #: The venue's own id. For a slice of a TWAP it differs from the trade's order.
    oid: str
    #: It looks like a slice of a TWAP, but names none.
    may_be_slice: bool


def read_fill(row: Row, address: str, twap_id: object = None) -> Fill | None:
    direction = str(row.get("dir") or "")
    coin, market = row["coin"], market_of(row["coin"])
    # On spot, a settlement is the payout of an outcome market.
    if direction in _NOT_ORDERS or (direction == "Settlement" and market == "spot"):
        return None
    # The venue can close several positions at one instant, with no order.
    oid = str(row["oid"] or f"at-{row['time']}-{coin}")
    if twap_id is None:
        twap_id = row.get("twapId")
    quantity, is_perp = positive(row["sz"]), market == "linear"
    if not quantity:
        raise ValueError("a fill has no size")
    trade = Trade(
        id=f"{oid}:{row['tid']}",
        order_id=oid if twap_id is None else f"{TWAP}{twap_id}",
        symbol=coin,
        market=market,
        time=timestamp(row["time"]),
        quantity=quantity,
        price=positive(row["px"]),
        # It already includes any builder's fee.
        fee=amount(row.get("fee")),
        fee_coin=row.get("feeToken"),
        realised_profit=amount(row.get("closedPnl")) if is_perp else None,
        position_before=amount(row.get("startPosition")) if is_perp else None,
        liquidity=_liquidity(row),
        counts=True,
    )
    forced = _forced(row, direction, address)
    # A slice has no transaction and always takes. Whoever rested on its other side gets the empty hash too.
    has_no_hash = not str(row.get("hash", "?")).strip("0x")
    may_be_slice = has_no_hash and trade.liquidity != "maker" and twap_id is None and not forced
    return Fill(trade, _SIDES[row["side"]], _effect(direction), forced, oid, may_be_slice)


def read_order(row: Row, names: Names) -> Order:
    """A row that holds `order` and `status`."""
    order, word = row["order"], str(row["status"])
    quantity, left = positive(order["origSz"]), positive(order["sz"]) or ZERO
    status, reason = _status(word, left)
    # Nothing left proves a fill only if the status says so too. The fills themselves count in any case.
    states_total = status != "rejected" and (left or word == "filled")
    instrument, side = names.instrument(order["coin"]), _SIDES[order["side"]]
    kind = str(order.get("orderType") or "").lower()
    closes = order.get("reduceOnly") or order.get("isPositionTpsl")
    return Order(
        id=str(int(order["oid"])),
        symbol=order["coin"],
        **instrument.order_fields,
        side=side,
        status=status,
        reason=reason,
        type=kind.rpartition(" ")[2] or None,
        client_id=order.get("cloid"),
        quantity=quantity,
        filled=max(quantity - left, ZERO) if quantity and states_total else ZERO,
        # A market order's limit is only a bound on its slippage.
        price=None if kind.endswith("market") else positive(order.get("limitPx")),
        effect="close" if closes else None,
        trigger_price=positive(order.get("triggerPx")),
        triggered=word == "triggered",
        created=timestamp(order.get("timestamp")),
        updated=timestamp(row.get("statusTimestamp")),
        **_stop(kind, side, bool(closes)),
    )


def read_twap(row: Row, names: Names) -> Order | None:
    if row.get("twapId") is None:
        # Nothing joins it to its slices, which are reported without it.
        return None
    state, word = row["state"], str(row["status"]["status"])
    status = _TWAP_STATUSES.get(word, "unknown")
    return Order(
        id=f"{TWAP}{row['twapId']}",
        symbol=state["coin"],
        **names.instrument(state["coin"]).order_fields,
        side=_SIDES[state["side"]],
        status=status,
        reason=f"unknown status {word}" if status == "unknown" else row["status"].get("description"),
        type="twap",
        quantity=positive(state["sz"]),
        filled=positive(state.get("executedSz")) or ZERO,
        value=positive(state.get("executedNtl")),
        effect="close" if state.get("reduceOnly") else None,
        created=timestamp(state.get("timestamp")),
        updated=timestamp(row.get("time")),
    )


def read_stop(row: Row) -> Stop | None:
    """A row of the open orders, if it would close a position at a trigger."""
    side, whole_position = _SIDES[row["side"]], row.get("isPositionTpsl")
    purpose = _stop(str(row["orderType"]).lower(), side, closes=True).get("stop")
    # A stop-limit that has fired is only a limit order.
    if not (purpose and row["isTrigger"] and (row.get("reduceOnly") or whole_position)):
        return None
    size = positive(row["sz"])
    if not (size or whole_position):
        return None
    return Stop(
        id=str(row["oid"]),
        symbol=row["coin"],
        market=market_of(row["coin"]),
        closes="long" if side == "sell" else "short",
        purpose=purpose,
        size=size or None,
        trigger_price=positive(row.get("triggerPx")),
    )


def latest_of_each(rows: list[Update], since: float) -> list[Update]:
    """A history repeats an order for each status. This is the last of each, unless it had ended before `since`."""
    orders = sorted((row for row in rows if isinstance(row, Order)), key=lambda row: (row.closed, row.updated or 0))
    latest = {order.id: order for order in orders}.values()
    # A TWAP's time is cut to whole seconds.
    current = [order for order in latest if not order.closed or (order.updated or since) + 1 >= since]
    return [*(row for row in rows if isinstance(row, Unreadable)), *current]


def number(value: object) -> Decimal:
    """A figure that must be there."""
    if (figure := amount(value)) is None:
        raise ValueError("a figure is blank")
    return figure


def reason_of(error: Exception) -> str:
    return f"the field {error} is missing" if isinstance(error, KeyError) else str(error)


def _status(word: str, left: Decimal) -> tuple[Status, str | None]:
    if word in ("open", "triggered"):
        return "open", None
    if word == "filled":
        return ("cancelled", "the rest found no match") if left else ("filled", None)
    # The list of words grows, and iocCancelRejected holds both.
    if word.lower().endswith("rejected"):
        return "rejected", None if word == "rejected" else word
    if "cancel" in word.lower():
        return "cancelled", None if word == "canceled" else word
    return "unknown", f"unknown status {word}"


def _stop(kind: str, side: str, closes: bool) -> dict[str, Any]:
    if kind.startswith("take profit"):
        return {"stop": "take_profit", "triggers_on": "fall" if side == "buy" else "rise"}
    if kind.startswith("stop"):
        return {"stop": "stop_loss" if closes else "stop", "triggers_on": "rise" if side == "buy" else "fall"}
    return {}


def _liquidity(row: Row) -> Literal["maker", "taker"] | None:
    if "crossed" not in row:
        return None
    return "taker" if row["crossed"] else "maker"


def _effect(direction: str) -> Literal["open", "close", "flip"] | None:
    if ">" in direction:
        return "flip"
    if direction.startswith("Open"):
        return "open"
    return "close" if direction.startswith("Close") else None


def _forced(row: Row, direction: str, address: str) -> Forced | None:
    if direction == "Settlement":
        return "delisting"
    if direction == "Auto-Deleveraging":
        return "adl"
    # The other side's fill carries the liquidation too.
    liquidation = row.get("liquidation") or {}
    if victim := liquidation.get("liquidatedUser"):
        is_ours = str(victim).lower() == address
    else:
        # A liquidation is a market order, so whoever rested in the book was not the one liquidated.
        is_ours = direction.startswith("Liquidated") or bool(liquidation and row.get("crossed"))
    return "liquidation" if is_ours else None
