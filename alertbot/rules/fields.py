"""What each field of a filter is for an order, or for a row or event of another subject."""

import re
from collections.abc import Callable
from decimal import Decimal

from alertbot.model.amounts import EXACT
from alertbot.model.coins import counts_as, restate
from alertbot.model.order import Order
from alertbot.model.purpose import stop_purpose
from alertbot.model.risk import Position
from alertbot.model.round_trip import RoundTrip
from alertbot.model.subject import Subject, fields_of

Item = Order | Subject | None
ACCOUNT_FIELDS = ("account", "venue")
# What many orders share, so the matcher remembers which rules each combination can pass.
FIXED_FIELDS = (*ACCOUNT_FIELDS, "symbol", "base", "quote", "market")
TEXT_FIELDS = (*FIXED_FIELDS, "side", "type", "stop", "client_id", "liquidity")
NUMBER_FIELDS = ("quantity", "filled", "filled_share", "price", "value", "ordered_value", "realised_profit", "pnl")
# A position answers to an order's words too.
_RESULTS = ("realised_profit", "pnl", "unrealised_profit", "profit", "fees", "funding", "net")
_POSITION_ALIASES = ("quantity", "price", "value")


def filter_fields(subject: type[Subject]) -> tuple[str, ...]:
    aliases = {Position.subject: _POSITION_ALIASES, RoundTrip.subject: (*_POSITION_ALIASES, "realised_profit", "pnl")}
    return (*ACCOUNT_FIELDS, *fields_of(subject), *aliases.get(subject.subject, ()))


def _pair(text: str) -> str:
    return re.sub(r"\s*[-_/]\s*|\s+", "/", text.lower())


SPELLING: dict[str, Callable[[str], str]] = {"symbol": _pair, "client_id": str.casefold}


def texts(name: str, account: str, venue: str, subject: Item) -> list[str]:
    """Each name that the field's value goes by. Nothing if it is unknown."""
    if name in ACCOUNT_FIELDS:
        return [account if name == "account" else venue]
    value = getattr(subject, name, None)
    if isinstance(value, bool):
        return ["true", "yes"] if value else ["false", "no"]
    if not (value and isinstance(value, str)):
        return []
    if not isinstance(subject, Order | Position | RoundTrip):
        return [value]
    if name == "symbol":
        return _symbol_forms(subject)
    if not isinstance(subject, Order):
        return [value, "buy" if value == "long" else "sell"] if name == "side" else [value]
    if name == "stop" and (purpose := stop_purpose(subject)):
        return [value, purpose]
    return [value, "maker", "taker"] if name == "liquidity" and value == "both" else [value]


def number(name: str, subject: Item, coin: str | None = None) -> Decimal | None:
    """The field's value, in its own coin or else in `coin`."""
    if subject is None:
        return None
    if not isinstance(subject, Order | Position | RoundTrip):
        value = getattr(subject, name, None)
        is_in_that_coin = coin is None or counts_as(getattr(subject, "coin", None), coin)
        return value if isinstance(value, Decimal) and is_in_that_coin else None
    value = _of_order(name, subject) if isinstance(subject, Order) else _of_position(name, subject)
    if value is None or coin is None:
        return value
    if name.endswith("price"):
        return restate(value, subject.quote, coin, subject, None)
    return restate(value, _coin_of(name, subject), coin, subject, number("price", subject))


def _symbol_forms(subject: Order | Position | RoundTrip) -> list[str]:
    base, quote = subject.base, subject.quote
    forms = [f"{base}/{quote}", f"{base}{quote}"] if base and quote else []
    if forms and subject.market in ("linear", "inverse"):
        # As ccxt and TradingView write a contract.
        forms += [f"{base}/{quote}:{base if subject.market == 'inverse' else quote}", f"{base}{quote}.P"]
    return [subject.symbol, *forms]


def _of_order(name: str, order: Order) -> Decimal | None:
    if name == "price":
        return order.average_price if order.filled else order.price
    value: Decimal | None = getattr(order, "result" if name in ("pnl", "realised_profit") else name, None)
    return value


def _of_position(name: str, position: Position | RoundTrip) -> Decimal | None:
    price = position.mark_price if isinstance(position, Position) else position.exit_price or position.entry_price
    if name == "quantity" or (name == "value" and position.market == "inverse"):
        return position.size
    if name == "value":
        return EXACT.multiply(position.size, price) if price else None
    return (
        price if name == "price" else getattr(position, "profit" if name in ("realised_profit", "pnl") else name, None)
    )


def _coin_of(name: str, subject: Order | Position | RoundTrip) -> str | None:
    inverse = subject.market == "inverse"
    if name in ("quantity", "filled", "size"):
        return subject.quote if inverse else subject.base
    if name in _RESULTS and inverse:
        return subject.base
    return subject.quote
