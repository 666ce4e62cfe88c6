"""Numbers, times and short phrases as a message has them."""

from datetime import datetime, tzinfo
from decimal import ROUND_HALF_UP, Decimal
from typing import Protocol

from alertbot.model.amounts import EXACT, format_number
from alertbot.model.coins import DOLLAR_CREDITS, DOLLARS
from alertbot.model.fees import fee_share
from alertbot.model.locales import local_time
from alertbot.model.order import Order
from alertbot.model.risk import Position
from alertbot.model.round_trip import RoundTrip

PRICE_DIGITS = 10
AVERAGE_DIGITS = 7
LONGEST_DETAIL = 300
_IN_NUMBERS = "0123456789.,'+-\u00a0\u202f\u2019"
# Coins that are read to the cent.
_CASH = (*DOLLARS, *DOLLAR_CREDITS, "USDE", "USD1", "FDUSD", "DAI", "EUR", "GBP", "BRL", "TRY", "JPY", "ARS", "MXN")
_CENT = Decimal("0.01")


class _Named(Protocol):
    """Anything that names an instrument and its coins."""

    @property
    def symbol(self) -> str: ...

    @property
    def base(self) -> str | None: ...

    @property
    def quote(self) -> str | None: ...


def is_numbered(symbol: str) -> bool:
    """Such as Hyperliquid's `@107`, which tells a reader nothing."""
    return not any(map(str.isalpha, symbol))


def symbol_name(named: _Named) -> str:
    """The venue's own symbol, or `HYPE/USDC` in place of a number."""
    return f"{named.base}/{named.quote}" if named.base and named.quote and is_numbered(named.symbol) else named.symbol


def describe_fill(order: Order) -> str:
    """`Bought 0.2 BTC at 60,000 USDT`"""
    if order.doubted:
        return f"{_verb(order)} an unknown amount of {order.base or order.symbol}"
    return f"{_verb(order)} {describe_size(order, order.filled)}{_at(order, order.average_price)}"


def describe_progress(order: Order) -> str:
    """`Bought 0.2 of 1 BTC at 60,000 USDT`"""
    if order.doubted or not order.quantity:
        return describe_fill(order)
    done = f"{format_number(order.filled)} of {describe_size(order, order.quantity)}"
    return f"{_verb(order)} {done}{_at(order, order.average_price)}"


def describe_order(order: Order) -> str:
    """`buy 1 BTC at 60,000 USDT`"""
    if order.quantity:
        size = describe_size(order, order.quantity)
    else:
        size = order.base or order.symbol
        size += f" for {money(order.budget, order.quote)}" if order.budget else ""
    return f"{order.side} {size}{_at(order, order.price)}"


def describe_fees(order: Order) -> str:
    """`fee 2.4 USDT (0.02%)`"""
    if order.fees is None:
        return "fee unknown"
    paid = " + ".join(rounded(fee, coin) for coin, fee in order.fees.items() if fee > 0)
    earned = " + ".join(rounded(fee.copy_abs(), coin) for coin, fee in order.fees.items() if fee < 0)
    parts = []
    if paid:
        share = fee_share(order) if order.fees_complete else None
        notes = [f"{format_number(share, 3)}%"] if share else []
        notes += ["coin assumed"] if order.fee_coin_assumed else []
        least = "" if order.fees_complete else "at least "
        parts.append(f"fee {least}{paid}" + (f" ({', '.join(notes)})" if notes else ""))
    if earned:
        parts.append(f"rebate {earned}")
    return ", ".join(parts) or ("no fee" if order.fees_complete else "fee unknown")


def shorten(text: str, most: int) -> str:
    """Never ends inside a number, where it would read as another."""
    if len(text) <= most:
        return text
    kept = text[: most - 1]
    if text[most - 1] in _IN_NUMBERS:
        kept = kept.rstrip(_IN_NUMBERS) or kept
    return f"{kept.rstrip()}…"


def money(number: Decimal, coin: str | None, digits: int | None = None) -> str:
    return f"{format_number(number, digits)} {coin or ''}".rstrip()


def rounded(number: Decimal, coin: str | None) -> str:
    """Money as a person reads it: cash to the cent, and a coin to six digits. Nothing rounds to zero."""
    if coin and coin.upper() in _CASH:
        return money(number.quantize(_CENT, ROUND_HALF_UP, EXACT), coin) if abs(number) >= 1 else money(number, coin, 3)
    return money(number, coin, 6)


def signed(number: Decimal, coin: str | None) -> str:
    return ("+" if number > 0 else "") + rounded(number, coin)


def describe_price(price: Decimal, coin: str | None) -> str:
    """One that somebody could have typed stays as it is. An average is cut short."""
    is_short = len(price.normalize(EXACT).as_tuple().digits) <= PRICE_DIGITS
    return money(price, coin, PRICE_DIGITS if is_short else AVERAGE_DIGITS)


def describe_size(subject: Order | Position | RoundTrip, size: Decimal) -> str:
    """`0.5 BTC`, or on an inverse contract `100 USD of BTC`"""
    if subject.market == "inverse":
        return f"{money(size, subject.quote)} of {subject.base or subject.symbol}"
    return money(size, subject.symbol if subject.market == "option" else subject.base or subject.symbol)


def joined(*parts: str | None) -> str:
    return " · ".join(part for part in parts if part)


def clock(time: float, zone: tzinfo, layout: str = "%d %b %H:%M:%S %Z") -> str:
    return local_time(datetime.fromtimestamp(time, zone), layout, reorder=True).removeprefix("0")


def count(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'' if number == 1 else 's'}"


def span(seconds: float) -> str:
    """`2 h 5 min`"""
    left, parts = round(seconds), list[str]()
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60), ("s", 1)):
        count, left = divmod(left, size)
        if count or parts:
            parts.append(f"{count} {unit}" if count else "")
    return " ".join(parts[:2]).strip() or "0 s"


def _verb(order: Order) -> str:
    return "Bought" if order.side == "buy" else "Sold"


def _at(order: Order, price: Decimal | None) -> str:
    return f" at {describe_price(price, order.quote)}" if price else ""
