"""Tells a stop-loss from a take-profit where the venue has one name for both."""

from alertbot.model.order import Order

_PROTECTIVE = ("tp_sl", "oco")


def stop_purpose(order: Order) -> str | None:
    """`stop_loss` or `take_profit`. None for any other order, and where it cannot be told."""
    if order.stop in (None, "stop_loss", "take_profit"):
        return order.stop
    if order.stop == "margin_close" or not _closes_a_position(order):
        return None
    if order.stop == "trailing_stop":
        return "stop_loss"
    if (direction := _direction(order)) is None:
        return None
    against_the_position = "fall" if order.side == "sell" else "rise"
    return "stop_loss" if direction == against_the_position else "take_profit"


def _closes_a_position(order: Order) -> bool:
    if order.effect:
        return order.effect == "close"
    if order.market == "spot":
        return order.side == "sell" and order.stop in (*_PROTECTIVE, "trailing_stop")
    return order.stop == "tp_sl" or bool(order.result)


def _direction(order: Order) -> str | None:
    if order.triggers_on:
        return order.triggers_on
    if not (order.trigger_price and order.market_price) or order.trigger_price == order.market_price:
        return None
    return "rise" if order.trigger_price > order.market_price else "fall"
