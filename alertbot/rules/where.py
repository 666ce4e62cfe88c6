"""The `where` filter of a rule."""

import re
from collections.abc import Iterator
from decimal import Decimal
from fnmatch import translate
from functools import cache, cached_property, partial
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    AfterValidator,
    Field,
    GetJsonSchemaHandler,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    create_model,
)
from pydantic_core import CoreSchema

from alertbot.model.amounts import plain
from alertbot.model.subject import Subject, fields_of, is_from_a_plugin
from alertbot.rules.fields import (
    ACCOUNT_FIELDS,
    FIXED_FIELDS,
    NUMBER_FIELDS,
    SPELLING,
    TEXT_FIELDS,
    Item,
    number,
    texts,
)
from alertbot.rules.hints import WRONG_FIELDS
from alertbot.rules.ranges import DurationRange, LeverageRange, Range, ShareRange
from alertbot.settings import Settings, closest, keyword, unknown
from alertbot.values import Many, Text

MARKETS = ("spot", "linear", "inverse", "option")
STOPS = ("stop", "stop_loss", "take_profit", "trailing_stop", "tp_sl", "oco", "margin_close")
_SHARES = ("distance", "cushion", "unrealised_share", "used")
_RANGES = {**dict.fromkeys(_SHARES, ShareRange), "held": DurationRange, "leverage": LeverageRange}
_CONTRACTS = re.compile(r"futures?|perps?|perpetuals?|swaps?|derivatives?|contracts?")

Entry = TypeVar("Entry")


class Excluded(list[Any]):
    """The entries of a field that was written as `{not: ...}`."""


def _or_not(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, dict) and [keyword(key) for key in value] == ["not"]:
        return Excluded(validate(*value.values()))
    return validate(value)


class _OrNotSchema:
    def __get_pydantic_json_schema__(self, core_schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        entries = handler(core_schema)
        return {"anyOf": [entries, {"type": "object", "properties": {"not": entries}, "required": ["not"]}]}


Condition = Annotated[Many[Entry], WrapValidator(_or_not), _OrNotSchema()]


def glob_pattern(field: str, globs: list[str]) -> re.Pattern[str]:
    return re.compile("|".join(translate(SPELLING.get(field, keyword)(glob)) for glob in globs))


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


def _a_market(text: str, info: ValidationInfo) -> str:
    if _CONTRACTS.fullmatch(keyword(text)):
        raise ValueError("for perpetuals and futures, write market: [linear, inverse]")
    return _one_of("market", MARKETS, text, info)


def _a_type(text: str) -> str:
    # Venues have other types too, so only a slip of the finger is refused.
    if keyword(text) == "maker":
        raise ValueError("'maker' is no type of order; write liquidity: maker")
    if text.isalpha() and (match := closest(text, ("limit", "market"))) and match != keyword(text) and len(text) < 8:
        raise ValueError(unknown("order type", text, [match]))
    return text


Name = Annotated[Text, AfterValidator(_one_name)]
Coin = Annotated[Name, AfterValidator(_a_coin)]
AccountName = Annotated[Text, AfterValidator(partial(_one_of, "account", None))]
VenueName = Annotated[Text, AfterValidator(partial(_one_of, "venue", None))]
Market = Annotated[Text, AfterValidator(_a_market)]
Side = Annotated[Text, AfterValidator(partial(_one_of, "side", ("buy", "sell", "long", "short")))]
Stop = Annotated[Text, AfterValidator(partial(_one_of, "kind of stop", STOPS))]
Liquidity = Annotated[Text, AfterValidator(partial(_one_of, "liquidity", ("maker", "taker", "both")))]


class Where(Settings):
    """Every condition must hold. A list means any of its entries."""

    account: Condition[AccountName] | None = None
    venue: Condition[VenueName] | None = None
    symbol: Condition[Annotated[Name, AfterValidator(_a_symbol)]] | None = None
    base: Condition[Coin] | None = None
    quote: Condition[Coin] | None = None
    market: Condition[Market] | None = None
    side: Condition[Side] | None = None
    type: Condition[Annotated[Name, AfterValidator(_a_type)]] | None = None
    client_id: Condition[Text] | None = None
    stop: Condition[Stop] | None = None
    liquidity: Condition[Liquidity] | None = None
    quantity: Condition[Range] | None = None
    filled: Condition[Range] | None = None
    filled_share: Condition[ShareRange] | None = None
    price: Condition[Range] | None = None
    value: Condition[Range] | None = None
    ordered_value: Condition[Range] | None = None
    realised_profit: Condition[Range] | None = None
    pnl: Condition[Range] | None = None
    any_of: "Many[Where] | None" = Field(None, alias="any")
    none_of: "Many[Where] | None" = Field(None, alias="not")

    # Dropping a half-written condition would widen the rule in silence.
    _refuses_blanks: ClassVar[bool] = True
    _elsewhere: ClassVar[dict[str, str]] = WRONG_FIELDS
    _text_fields: ClassVar[tuple[str, ...]] = TEXT_FIELDS
    _number_fields: ClassVar[tuple[str, ...]] = NUMBER_FIELDS

    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        if isinstance(data, dict | Where):
            return data
        advice = "without dashes, and choices under 'any:'" if isinstance(data, list) else "each with its field"
        raise ValueError(f"write the conditions {advice}, as in where: {{symbol: BTC/USDT, value: {{above: 1000}}}}")

    def may_hold(self, account: str, venue: str, subject: Item) -> bool:
        """False if nothing with this account, symbol and coins can ever pass."""
        return all(self._text_holds(name, account, venue, subject) for name in self._patterns if name in FIXED_FIELDS)

    @cached_property
    def fields(self) -> frozenset[str]:
        """All that it names, under `any` and `not` too."""
        nested = (option.fields for option in (*(self.any_of or ()), *(self.none_of or ())))
        return frozenset(name for name, _ in self.conditions()).union(*nested)

    @property
    def varies(self) -> bool:
        """Whether the same position can pass at one time and not at another."""
        return not self.fields <= {*FIXED_FIELDS, "side"}

    def admits(self, account: str, venue: str) -> bool:
        """False if nothing of this account can ever pass."""
        return self._by_account(account, venue) is not False

    def obstacle(self, account: str, venue: str, subject: Item) -> str | None:
        """The first condition that fails, in words, or None if all hold."""
        for name in self._patterns:
            if not self._text_holds(name, account, venue, subject):
                found = texts(name, account, venue, subject)
                return _failure(name, found[0] if found else "unknown", getattr(self, name))
        for name, ranges in self._ranges.items():
            if any(each.holds(number(name, subject, each.coin)) for each in ranges) == isinstance(ranges, Excluded):
                coin = ranges[0].coin
                value = number(name, subject, coin)
                stated = "unknown" if value is None else plain(value)
                return _failure(name, f"{stated} in {coin}" if coin else stated, ranges)
        if self.any_of and all(option.obstacle(account, venue, subject) for option in self.any_of):
            return "none of the choices under 'any' holds"
        if self.none_of and not all(option.obstacle(account, venue, subject) for option in self.none_of):
            return "the condition under 'not' holds"
        return None

    def conditions(self) -> Iterator[tuple[str, list[Any]]]:
        """Each field that is given, with its entries, apart from `any` and `not`."""
        return ((name, getattr(self, name)) for name in (*self._patterns, *self._ranges))

    @cached_property
    def _patterns(self) -> dict[str, re.Pattern[str]]:
        return {name: glob_pattern(name, globs) for name in self._text_fields if (globs := getattr(self, name))}

    @cached_property
    def _ranges(self) -> dict[str, list[Range]]:
        return {name: ranges for name in self._number_fields if (ranges := getattr(self, name))}

    def _text_holds(self, name: str, account: str, venue: str, subject: Item) -> bool:
        pattern, spell = self._patterns[name], SPELLING.get(name, keyword)
        found = any(pattern.match(spell(text)) for text in texts(name, account, venue, subject))
        return found != isinstance(getattr(self, name), Excluded)

    def _by_account(self, account: str, venue: str) -> bool | None:
        """What the account alone decides. None if it depends on the subject."""
        verdicts = [
            self._text_holds(name, account, venue, None) if name in ACCOUNT_FIELDS else None
            for name, _ in self.conditions()
        ]
        for options, wanted in ((self.any_of, True), (self.none_of, False)):
            if options:
                each = {option._by_account(account, venue) for option in options}
                undecided = None in each and True not in each
                verdicts.append(None if undecided else (True in each) == wanted)
        if False in verdicts:
            return False
        return None if None in verdicts else True


@cache
def where_about(subjects: frozenset[type[Subject]]) -> type[Where]:
    """The filter of a rule whose kinds are about these subjects, and which so takes their fields too."""
    added = {name: kind for subject in subjects for name, kind in fields_of(subject).items()}
    # A plugin's `side` or `market` need not take an order's words.
    its_own = {name for subject in subjects if is_from_a_plugin(subject) for name in fields_of(subject)}
    kept = Where.model_fields.keys() - its_own.difference(ACCOUNT_FIELDS)
    added = {name: kind for name, kind in sorted(added.items()) if name not in kept}
    if not added:
        return Where
    nested = Annotated[Where, WrapValidator(lambda data, _, info: model.model_validate(data, context=info.context))]
    fields: dict[str, Any] = {
        "any_of": (Many[nested] | None, Field(None, alias="any")),
        "none_of": (Many[nested] | None, Field(None, alias="not")),
    }
    for name, kind in added.items():
        entry = _RANGES.get(name, Range) if kind is Decimal else Text
        fields[name] = (Condition[entry] | None, None)  # type: ignore[valid-type]
    model: type[Where] = create_model("SubjectWhere", __base__=Where, **fields)
    model._elsewhere = {name: advice for name, advice in WRONG_FIELDS.items() if name not in added}
    kinds = dict.fromkeys(TEXT_FIELDS, str) | dict.fromkeys(NUMBER_FIELDS, Decimal) | added
    model._text_fields = tuple(name for name, kind in kinds.items() if kind is not Decimal)
    model._number_fields = tuple(name for name, kind in kinds.items() if kind is Decimal)
    return model


def _failure(name: str, found: str, entries: list[Any]) -> str:
    if isinstance(entries, Excluded):
        return f"{name} is {found}, which is left out"
    return f"{name} is {found}, not {' or '.join(map(str, entries))}"
