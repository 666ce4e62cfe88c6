"""States an amount in another coin, where that takes no price but the subject's own."""

from decimal import Decimal

from alertbot.model.amounts import EXACT, QUOTIENT
from alertbot.model.order import Order
from alertbot.model.risk import Position
from alertbot.model.round_trip import RoundTrip

DOLLARS = ("USD", "USDT", "USDC")
DOLLAR_CREDITS = ("BNFCR",)


def counts_as(coin: str | None, wanted: str) -> bool:
    """USD stands for USD, USDT and USDC at par, and a credit worth a dollar for any of them."""
    if coin is None:
        return False
    coin = coin.upper()
    if coin in DOLLAR_CREDITS and wanted in DOLLARS:
        return True
    return coin == wanted or (wanted == "USD" and coin in DOLLARS)


def restate(
    number: Decimal, coin: str | None, wanted: str, subject: Order | Position | RoundTrip, price: Decimal | None
) -> Decimal | None:
    if counts_as(coin, wanted):
        return number
    # An option's price is a premium, not a rate between its two coins.
    if not (price and coin) or subject.market == "option":
        return None
    if coin == subject.base and counts_as(subject.quote, wanted):
        return EXACT.multiply(number, price)
    if coin == subject.quote and counts_as(subject.base, wanted):
        return QUOTIENT.divide(number, price)
    return None


def profit_in(order: Order | Position, coin: str) -> Decimal | None:
    """The order's `result` in `coin`, or a position's unrealised one. None if it is unknown or cannot be so stated."""
    if isinstance(order, Position):
        profit = order.unrealised_profit
        return None if profit is None else restate(profit, order.settle, coin.upper(), order, order.mark_price)
    if order.result is None:
        return None
    return restate(order.result, order.settle, coin.upper(), order, order.average_price)
