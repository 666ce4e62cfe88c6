"""Figures and times as text, so that every face shows the same."""

import time
from decimal import Decimal

from alertbot.model.amounts import format_number
from alertbot.model.order import Order
from alertbot.model.risk import Margin, Position
from alertbot.text.wording import PRICE_DIGITS, money, signed, span

UNKNOWN = "-"


def order_kind(order: Order) -> str:
    """`buy limit`, `sell market stop loss`"""
    return " ".join(filter(None, (order.side, order.type, order.stop))).replace("_", " ")


def order_size(order: Order) -> str:
    if order.quantity:
        return money(order.quantity, _unit(order))
    return money(order.budget, order.quote) if order.budget else UNKNOWN


def order_filled(order: Order) -> str:
    return money(order.filled, _unit(order))


def position_size(position: Position) -> str:
    return size_in(position, position.size)


def size_in(position: Position, size: Decimal) -> str:
    return money(size, _unit(position))


def leverage(position: Position) -> str:
    return f"{format_number(position.leverage, 4)}x" if position.leverage else UNKNOWN


def price(number: Decimal | None) -> str:
    return format_number(number, PRICE_DIGITS) if number else UNKNOWN


def unrealised(position: Position) -> str:
    if position.unrealised_profit is None:
        return UNKNOWN
    return signed(position.unrealised_profit, position.settle)


def percent(number: Decimal | None) -> str:
    return UNKNOWN if number is None else f"{format_number(number, 3)}%"


def margin_use(margin: Margin) -> str:
    return f"{margin.pool} margin used {percent(margin.used)}".lstrip()


def ago(moment: float | None) -> str:
    return f"{span(max(0, time.time() - moment))} ago" if moment else UNKNOWN


def _unit(subject: Order | Position) -> str | None:
    if subject.market == "option":
        return None
    return subject.quote if subject.market == "inverse" else subject.base
