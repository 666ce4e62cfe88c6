"""Which of Bybit's orders, and of the fields on its positions, would close a position at a price."""

from decimal import Decimal
from functools import partial
from typing import Any, Literal

from alertbot import Stop, Unreadable, positive
from alertbot_bybit.lists import Lists, read_each
from alertbot_bybit.rows import DIRECTIONS, HEDGE_SIDES, HOLDS

Purpose = Literal["stop_loss", "take_profit"]
# A symbol, the side that is closed, and the trigger, which is None for a trailing stop.
_Shown = tuple[str, str, Decimal | None]
_NAMED: dict[str, Purpose] = {
    **dict.fromkeys(("StopLoss", "PartialStopLoss"), "stop_loss"),
    **dict.fromkeys(("TakeProfit", "PartialTakeProfit", "TrailingProfit"), "take_profit"),
}
_OF_THE_POSITION = ("StopLoss", "TakeProfit", "TrailingStop", "TrailingProfit")
_CLOSES: dict[str, Literal["long", "short"]] = {"Sell": "long", "Buy": "short"}


def live_stop(category: str, row: dict[str, Any]) -> Stop | None:
    """The `stopLoss` that is attached to an open entry protects nothing yet, and is not looked at."""
    kind = row.get("stopOrderType")
    if row["orderStatus"] != "Untriggered" or kind == "MmRateClose":
        return None
    closes = _CLOSES[row["side"]]
    if HEDGE_SIDES.get(row.get("positionIdx"), closes) != closes:
        return None
    # On a plain conditional order, tpslMode describes the exits that are attached to it.
    whole = kind in _OF_THE_POSITION and row.get("tpslMode") != "Partial"
    size = None if whole else positive(row["qty"])
    if not (whole or size or row.get("reduceOnly") is True):
        return None
    return Stop(
        id=str(row["orderId"]),
        symbol=row["symbol"],
        market=category,
        closes=closes,
        purpose=_NAMED.get(kind or "") or _purpose_by_direction(row, closes),
        size=size,
        trigger_price=positive(row.get("triggerPrice")),
    )


def live_stops(orders: Lists, positions: Lists) -> list[Stop | Unreadable]:
    """The orders, and what a position states that no order shows. Bybit's lists can lag behind each other."""
    found: list[Stop | Unreadable] = []
    shown: set[_Shown] = set()

    def read_order(category: str, row: dict[str, Any]) -> Stop | None:
        if stop := live_stop(category, row):
            trails = row.get("stopOrderType") in ("TrailingStop", "TrailingProfit")
            shown.add((stop.symbol, stop.closes, None if trails else stop.trigger_price))
        return stop

    for category, rows in orders:
        found += read_each(rows, partial(read_order, category), category)
    for category, rows in positions:
        for field in ("stopLoss", "takeProfit", "trailingStop"):
            found += read_each(rows, partial(_position_stop, category, field, shown), category)
    # A row that comes on two pages covers no more than once.
    return list(dict.fromkeys(found))


def _position_stop(category: str, field: str, shown: set[_Shown], row: dict[str, Any]) -> Stop | None:
    if not (positive(row["size"]) and (stated := positive(row.get(field)))):
        return None
    # A trailing stop is stated as a distance.
    side, trigger = HOLDS[row["side"]], None if field == "trailingStop" else stated
    if (row["symbol"], side, trigger) in shown:
        return None
    return Stop(
        id=f"{row['symbol']}:{side}:{field}",
        symbol=row["symbol"],
        market=category,
        closes=side,
        purpose="take_profit" if field == "takeProfit" else "stop_loss",
        trigger_price=trigger,
    )


def _purpose_by_direction(row: dict[str, Any], closes: str) -> Purpose | None:
    """A trailing stop that still waits for the price to move its way does nothing on a move against it."""
    if direction := DIRECTIONS.get(row.get("triggerDirection")):
        return "stop_loss" if (direction == "fall") == (closes == "long") else "take_profit"
    return "stop_loss" if row.get("stopOrderType") == "TrailingStop" else None
