"""Which of Bybit's orders, and of the fields on its positions, would close a position at a price."""

from functools import partial
from typing import Any, Literal

from alertbot import Stop, Unreadable, VenueError, positive
from alertbot_bybit.lists import read_each
from alertbot_bybit.rows import DIRECTIONS, HEDGE_SIDES, HOLDS

Purpose = Literal["stop_loss", "take_profit"]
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


def with_position_stops(
    orders: list[Stop | Unreadable], positions: list[tuple[str, list[Any] | VenueError]]
) -> list[Stop | Unreadable]:
    """Adds what a position states and no order shows. Bybit's lists can lag behind each other."""
    listed = {(each.symbol, each.closes, each.trigger_price) for each in orders if isinstance(each, Stop)}
    found = list(orders)
    for category, rows in positions:
        for field in ("stopLoss", "takeProfit"):
            stated = read_each(rows, partial(_position_stop, category, field), category)
            found += [
                each
                for each in stated
                if isinstance(each, Unreadable) or (each.symbol, each.closes, each.trigger_price) not in listed
            ]
    return list(dict.fromkeys(found))


def _position_stop(category: str, field: str, row: dict[str, Any]) -> Stop | None:
    if not (positive(row["size"]) and (trigger := positive(row.get(field)))):
        return None
    side = HOLDS[row["side"]]
    return Stop(
        id=f"{row['symbol']}:{side}:{field}",
        symbol=row["symbol"],
        market=category,
        closes=side,
        purpose="stop_loss" if field == "stopLoss" else "take_profit",
        trigger_price=trigger,
    )


def _purpose_by_direction(row: dict[str, Any], closes: str) -> Purpose | None:
    """A trailing stop that still waits for the price to move its way does nothing on a move against it."""
    if direction := DIRECTIONS.get(row.get("triggerDirection")):
        return "stop_loss" if (direction == "fall") == (closes == "long") else "take_profit"
    return "stop_loss" if row.get("stopOrderType") == "TrailingStop" else None
