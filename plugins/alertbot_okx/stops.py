"""Which of OKX's algo orders would close a position at a price."""

from decimal import Decimal
from typing import Any, Literal

from alertbot import Stop, positive
from alertbot_okx.rows import HEDGE_SIDES
from alertbot_okx.symbols import ContractSizes, instrument

Side = Literal["long", "short"]
Leg = tuple[Literal["stop_loss", "take_profit"] | None, Decimal | None]
_CLOSES: dict[str, Side] = {"sell": "long", "buy": "short"}


def live_stops(sizes: ContractSizes, row: dict[str, Any]) -> list[Stop]:
    """One for each leg. The `attachAlgoOrds` of an entry protect nothing yet, and are not looked at."""
    if row["instType"] == "SPOT" or row["state"] != "live":
        return []
    closes = _CLOSES[row["side"]]
    if HEDGE_SIDES.get(row.get("posSide"), closes) != closes:
        return []
    if row["ordType"] == "trigger":
        legs = [_trigger_leg(row, closes)]
    elif row["ordType"] == "move_order_stop":
        # Until the price has moved its way to `activePx`, it does nothing on a move against it.
        trigger, start = positive(row.get("moveTriggerPx")), positive(row.get("activePx"))
        legs = [("take_profit", start) if start and not trigger else ("stop_loss", trigger)]
    else:
        legs = _named_legs(row)
    return _stops(row, row["algoId"], closes, legs, _size(sizes, row))


def position_stops(position: dict[str, Any], side: Side) -> list[Stop]:
    """A position lists only the stops that close all of it."""
    attached = position.get("closeOrderAlgo") or ()
    return [stop for row in attached for stop in _stops(position, row["algoId"], side, _named_legs(row), None)]


def _stops(row: dict[str, Any], algo_id: str, closes: Side, legs: list[Leg], size: Decimal | None) -> list[Stop]:
    symbol = row["instId"]
    market = instrument(row["instType"], symbol).market
    return [
        Stop(
            id=f"{algo_id}:{purpose or 'trigger'}",
            symbol=symbol,
            market=market,
            closes=closes,
            purpose=purpose,
            size=size,
            trigger_price=trigger,
        )
        for purpose, trigger in legs
    ]


def _named_legs(row: dict[str, Any]) -> list[Leg]:
    loss, profit = positive(row.get("slTriggerPx")), positive(row.get("tpTriggerPx"))
    legs: list[Leg] = [("stop_loss", loss), ("take_profit", profit)]
    return [(purpose, trigger) for purpose, trigger in legs if trigger]


def _trigger_leg(row: dict[str, Any], closes: Side) -> Leg:
    trigger, price_when_placed = positive(row["triggerPx"]), positive(row.get("last"))
    if not (trigger and price_when_placed) or trigger == price_when_placed:
        return None, trigger
    return "stop_loss" if (trigger < price_when_placed) == (closes == "long") else "take_profit", trigger


def _size(sizes: ContractSizes, row: dict[str, Any]) -> Decimal | None:
    if positive(row.get("closeFraction")) == 1:
        return None
    size = positive(row["sz"])
    if size is None:
        raise ValueError("a stop has no size")
    if row["instType"] != "MARGIN":
        return size * sizes.require(row["instId"])
    if row["side"] == "buy" and "-1" in (row.get("slOrdPx"), row.get("tpOrdPx"), row.get("ordPx")):
        raise ValueError("a margin stop that buys at market is sized in the quote currency")
    return size
