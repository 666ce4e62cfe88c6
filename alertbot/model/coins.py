"""States an amount in another coin, where that takes no price but the subject's own."""

from decimal import Decimal

from alertbot.model.amounts import EXACT, QUOTIENT
from alertbot.model.order import Order
from alertbot.model.risk import Position

DOLLARS = ("USD", "USDT", "USDC")


def counts_as(coin: str | None, wanted: str) -> bool:
    """USD stands for USD, USDT and USDC at par."""
    return coin is not None and (coin.upper() == wanted or (wanted == "USD" and coin.upper() in DOLLARS))


def restate(
    number: Decimal, coin: str | None, wanted: str, subject: Order | Position, price: Decimal | None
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


def profit_in(order: Order, coin: str) -> Decimal | None:
    """The realised profit in `coin`, or None if it is unknown or cannot be stated in it."""
    if order.realised_profit is None:
        return None
    return restate(order.realised_profit, order.settle, coin.upper(), order, order.average_price)
