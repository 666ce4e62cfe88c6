"""The `where` filter of a rule."""

import re
from collections.abc import Callable
from decimal import Decimal
from fnmatch import translate
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from alertbot.orders.amounts import plain
from alertbot.orders.model import Order
from alertbot.settings import Many, Number, Settings, Text, closest, keyword, unknown

MARKETS = ("spot", "linear", "inverse", "option")
STOPS = ("stop", "stop_loss", "take_profit", "trailing_stop", "tp_sl", "oco", "margin_close")
# What never changes for an account and symbol, so the answer can be remembered.
_FIXED_FIELDS = ("account", "venue", "symbol", "base", "quote", "market")
_TEXT_FIELDS = (*_FIXED_FIELDS, "side", "type", "stop", "client_id")
_NUMBER_FIELDS = ("quantity", "filled", "filled_share", "price", "value", "ordered_value", "realised_profit")


def _pair(text: str) -> str:
    return re.sub(r"\s*[-_/]\s*|\s+", "/", text.lower())


_SPELLING: dict[str, Callable[[str], str]] = {"symbol": _pair, "client_id": str.casefold}


def _one_of(what: str, choices: tuple[str, ...] | None, pattern: str, info: ValidationInfo) -> str:
    """Catch a misspelt name, which would make its rule silent for ever."""
    names = choices or (info.context or {}).get(what, ())
    if names and not any(re.match(translate(keyword(pattern)), keyword(name)) for name in names):
        raise ValueError(unknown(what, pattern, names))
    return pattern


def _one_name(text: str) -> str:
    if "," in text or re.search(r"[\w*] +[\w*]+[-_/]", text):
        raise ValueError("several values need brackets, as in [BTC/USDT, ETH/USDT]")
    if text.startswith("!"):
        raise ValueError("to leave something out, put it under 'not:'")
    return text


def _a_symbol(text: str) -> str:
    if text.isalpha() and len(text) <= 4:
        raise ValueError(f"a coin is no symbol; write '{text}/*', or use 'base:'")
    return text


def _a_coin(text: str) -> str:
    if "/" in text:
        raise ValueError("expected one coin; a pair goes under 'symbol:'")
    return text


def _a_type(text: str) -> str:
    # Venues have other types too, so only a slip of the finger is refused.
    if text.isalpha() and (match := closest(text, ("limit", "market"))) and match != keyword(text) and len(text) < 8:
        raise ValueError(unknown("order type", text, [match]))
    return text


Name = Annotated[Text, AfterValidator(_one_name)]
Coin = Annotated[Name, AfterValidator(_a_coin)]
AccountName = Annotated[Text, AfterValidator(partial(_one_of, "account", None))]
VenueName = Annotated[Text, AfterValidator(partial(_one_of, "venue", None))]
Market = Annotated[Text, AfterValidator(partial(_one_of, "market", MARKETS))]
Side = Annotated[Text, AfterValidator(partial(_one_of, "side", ("buy", "sell")))]
Stop = Annotated[Text, AfterValidator(partial(_one_of, "kind of stop", STOPS))]
Percent = Annotated[Number, BeforeValidator(lambda v: v.strip().removesuffix("%") if isinstance(v, str) else v)]


class Range(Settings):
    """Both ends are strict."""

    above: Number | None = None
    below: Number | None = None
    _refuses_blanks: ClassVar[bool] = True

    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        if not data or isinstance(data, str):
            raise ValueError("expected a comparison such as {above: 1000} or {below: 5}")
        return data

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError("nothing is above the one and below the other; for 'either', write a list of two")
        return self

    def holds(self, value: Decimal) -> bool:
        return (self.above is None or value > self.above) and (self.below is None or value < self.below)


class ShareRange(Range):
    """In percent. Both ends are strict."""

    above: Percent | None = None
    below: Percent | None = None


class Where(Settings):
    """Every condition must hold. A list means any of its entries."""

    account: Many[AccountName] | None = None
    venue: Many[VenueName] | None = None
    symbol: Many[Annotated[Name, AfterValidator(_a_symbol)]] | None = None
    base: Many[Coin] | None = None
    quote: Many[Coin] | None = None
    market: Many[Market] | None = None
    side: Many[Side] | None = None
    type: Many[Annotated[Name, AfterValidator(_a_type)]] | None = None
    client_id: Many[Text] | None = None
    stop: Many[Stop] | None = None
    quantity: Many[Range] | None = None
    filled: Many[Range] | None = None
    filled_share: Many[ShareRange] | None = None
    price: Many[Range] | None = None
    value: Many[Range] | None = None
    ordered_value: Many[Range] | None = None
    realised_profit: Many[Range] | None = None
    any_of: "Many[Where] | None" = Field(None, alias="any")
    none_of: "Many[Where] | None" = Field(None, alias="not")

    # Dropping a half-written condition would widen the rule in silence.
    _refuses_blanks: ClassVar[bool] = True

    def may_hold(self, account: str, venue: str, order: Order) -> bool:
        """False if no order of this account and symbol can ever pass."""
        return all(self._text_holds(name, account, venue, order) for name in self._patterns if name in _FIXED_FIELDS)

    def obstacle(self, account: str, venue: str, order: Order) -> str | None:
        """The first condition that fails, in words, or None if all hold."""
        for name in self._patterns:
            if not self._text_holds(name, account, venue, order):
                found = _texts(name, account, venue, order)
                return f"{name} is {found[0] if found else 'unknown'}, not {' or '.join(getattr(self, name))}"
        for name, ranges in self._ranges.items():
            value = _number(name, order)
            if value is None or not any(bounds.holds(value) for bounds in ranges):
                return f"{name} is {'unknown' if value is None else plain(value)}, not {_in_words(ranges)}"
        if self.any_of and all(option.obstacle(account, venue, order) for option in self.any_of):
            return "none of the choices under 'any' holds"
        if self.none_of and not all(option.obstacle(account, venue, order) for option in self.none_of):
            return "the condition under 'not' holds"
        return None

    @cached_property
    def _patterns(self) -> dict[str, re.Pattern[str]]:
        return {
            name: re.compile("|".join(translate(_SPELLING.get(name, keyword)(glob)) for glob in globs))
            for name in _TEXT_FIELDS
            if (globs := getattr(self, name))
        }

    @cached_property
    def _ranges(self) -> dict[str, list[Range]]:
        return {name: ranges for name in _NUMBER_FIELDS if (ranges := getattr(self, name))}

    def _text_holds(self, name: str, account: str, venue: str, order: Order) -> bool:
        pattern, spell = self._patterns[name], _SPELLING.get(name, keyword)
        return any(pattern.match(spell(text)) for text in _texts(name, account, venue, order))


def _texts(name: str, account: str, venue: str, order: Order) -> list[str]:
    if name == "symbol":
        pair = [f"{order.base}/{order.quote}", f"{order.base}{order.quote}"] if order.base and order.quote else []
        if pair and order.market in ("linear", "inverse"):
            # As ccxt and TradingView write a contract.
            pair += [f"{pair[0]}:{order.settle}", f"{pair[1]}.P"]
        return [order.symbol, *pair]
    value = account if name == "account" else venue if name == "venue" else getattr(order, name)
    return [value] if value else []


def _number(name: str, order: Order) -> Decimal | None:
    if name == "price":
        return order.average_price if order.filled else order.price
    value: Decimal | None = getattr(order, name)
    return value


def _in_words(ranges: list[Range]) -> str:
    ends = [{"above": bounds.above, "below": bounds.below} for bounds in ranges]
    return " or ".join(" and ".join(f"{k} {plain(v)}" for k, v in end.items() if v is not None) for end in ends)
