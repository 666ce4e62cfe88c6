"""The base of every block in a rules file, and the kinds of value that it can hold.

Values arrive as the text that was typed, so each type here decides what that text means.
"""

import re
from collections.abc import Iterable
from decimal import Decimal
from difflib import get_close_matches
from typing import Annotated, Any, ClassVar, NamedTuple, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    GetJsonSchemaHandler,
    ModelWrapValidatorHandler,
    PlainValidator,
    SecretStr,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import CoreSchema, InitErrorDetails, PydanticCustomError

from alertbot.orders.amounts import EXACT, amount, plain
from alertbot.orders.locales import local_number
from alertbot.redaction import hide, redact

Item = TypeVar("Item")
_SCALAR = WithJsonSchema({"type": ["string", "number"]})
_SECONDS = {"ms": 0.001, "s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60}
_SECONDS |= {"h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400, "w": 604800, "week": 604800}
_MULTIPLES = {"k": 3, "m": 6}
_SHARE_UNITS = {"%": 0, "PERCENT": 0, "PCT": 0, "BP": -2, "BPS": -2}
_NEGATION = re.compile(r"(?:no|not|non|never|without)_|un|non")
_DIGITS = r"[+-]?[\d.,_]+(?: \d{3}\b)*(?:[eE][+-]?\d+)?"
# A multiple touches its number and stands apart from the coin, since M and MNT are coins too.
_AMOUNT = re.compile(rf"([+-]?)(\$?) ?((?>{_DIGITS})(?:[kKmM]\b|k(?=USD))?)\s*(%|\$|\w*[A-Za-z]\w*)?")
LONGEST_DURATION = 3650 * 86400


class Unset(str):
    """Text that still holds a `${NAME}` for which no value was found."""


def keyword(text: Any) -> Any:
    """`Partial Fill`, `partial-fill` and `partial_fill` are one word."""
    return re.sub(r"[\s_-]+", "_", text.strip().lower()) if isinstance(text, str) else text


def quoted(text: object) -> str:
    """A value for an error message, withheld if it could be a secret in the wrong place."""
    text = str(text)
    harmless = len(text) <= 40 and not re.search(r"://|:\S{6}|=|(?=[\w-]*\d)[\w-]{14}|[A-Za-z]{18}", text)
    return f"'{text}'" if harmless and redact(text) == text else "(value not shown)"


def closest(word: str, choices: Iterable[str]) -> str | None:
    spellings = {keyword(choice): choice for choice in choices}
    word = keyword(word[:60])
    if negation := _NEGATION.match(word):
        # What is left without the negation looks alike, and means the opposite.
        spellings = {key: choice for key, choice in spellings.items() if key.startswith(negation[0][0])}
    matches = get_close_matches(word, spellings, n=1)
    return spellings[matches[0]] if matches else None


def unknown(what: str, word: str, choices: Iterable[str], listed: int = 30) -> str:
    choices = list(choices)
    if match := closest(word, choices):
        return f"unknown {what} {quoted(word)}; did you mean '{match}'?"
    names = ", ".join(choices[:listed]) + (" and others" if len(choices) > listed else "")
    return f"unknown {what} {quoted(word)}; " + (f"choose from {names}" if choices else "remove it")


def named(what: str, name: str, info: ValidationInfo) -> str:
    """The file's own spelling of the account, channel or rule that `name` refers to."""
    names: list[str] = (info.context or {}).get(what, [])
    for known in names:
        if keyword(known) == keyword(name):
            return known
    if "," in name:
        raise ValueError("several names need brackets, as in [phone, mail]")
    raise ValueError(unknown(what, name, names))


def fault_at(location: tuple[str | int, ...], message: str, kind: str = "fault") -> InitErrorDetails:
    return {"type": PydanticCustomError(kind, "{text}", {"text": message}), "loc": location, "input": None}


def explain(error: Any) -> str:
    """A pydantic error in a trader's words."""
    kind, message = error["type"], str(error["msg"]).removeprefix("Value error, ")
    if kind == "missing":
        return f"'{error['loc'][-1]}' is missing; add it"
    if kind == "literal_error":
        return unknown("value", str(error["input"]), re.findall(r"'([^']*)'", error["ctx"]["expected"]))
    if kind in ("model_type", "dict_type"):
        return "expected a block of 'key: value' lines here, with a space after each ':'"
    if kind == "string_type":
        return "expected one piece of text here; put it in quotes if it starts with { or [ or holds ': '"
    if kind.startswith("bool_"):
        return "expected true or false"
    return message.replace("Input should be", "expected").replace("List should have", "expected")


class Settings(BaseModel):
    """A block of a rules file. Unknown keys are refused; case, spaces and hyphens in keys do not matter."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, defer_build=True, hide_input_in_errors=True, coerce_numbers_to_str=True
    )
    # Otherwise `key:` with nothing after it is the same as leaving the key out.
    _refuses_blanks: ClassVar[bool] = False
    # Advice for keys that people often put here, but that belong somewhere else.
    _elsewhere: ClassVar[dict[str, str]] = {}

    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        return data

    @model_validator(mode="wrap")
    @classmethod
    def _read_block(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        data = cls._from_shorthand({} if data is None else data)
        if not isinstance(data, dict):
            return validate(data)
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        known: dict[str, Any] = {}
        faults, misspelt = [], set()
        for key, value in data.items():
            word = keyword(key)
            if word in cls._elsewhere:
                faults.append(fault_at((key,), f"'{word}' does not belong here; {cls._elsewhere[word]}", "key"))
            elif word not in fields:
                faults.append(fault_at((key,), unknown("key", key, fields), "key"))
                misspelt.add(closest(key, fields))
            elif word in known:
                faults.append(fault_at((key,), f"'{word}' is given twice; remove one", "key"))
            elif isinstance(value, Unset):
                # Offline commands need no secret: a default or a neutral value stands in for it.
                if fields[word].is_required():
                    known[word] = Unset("0")
            elif value is not None:
                known[word] = value
            elif cls._refuses_blanks:
                faults.append(fault_at((key,), "a value is missing here; add one or remove the key"))
        try:
            block = validate(known)
        except ValidationError as error:
            for item in error.errors():
                if not (item["type"] == "missing" and item["loc"][-1] in misspelt):
                    faults.append(fault_at(item["loc"], explain(item), "key" if item["type"] == "key" else "fault"))
        if faults:
            raise ValidationError.from_exception_data(cls.__name__, faults)
        return block


def text_of(value: Any) -> str:
    if value is None or value == "":
        raise ValueError("a value is missing here; put it in quotes if it starts with #")
    if isinstance(value, dict | list):
        raise ValueError("expected a single value here")
    return value.get_secret_value() if isinstance(value, SecretStr) else str(value).strip()


def parse_number(value: Any) -> Decimal:
    text = text_of(value)
    if multiple := re.fullmatch(r"(.{0,100}\d[._]*)([km])", text.lower()):
        return parse_number(multiple[1]).scaleb(_MULTIPLES[multiple[2]], EXACT)
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        whole, fraction = text.replace(",", ""), plain(Decimal(text.replace(",", ".")))
        raise ValueError(f"'{text}' could mean {whole} or {fraction}; write the one you mean")
    if re.fullmatch(r"[+-]?\d{1,3}(,\d{3})+\.\d+|[+-]?\d{1,3}(,\d{3}){2,}|[+-]?\d{1,3}( \d{3})+(\.\d+)?", text):
        text = re.sub("[, ]", "", text)
    elif re.fullmatch(r"[+-]?[\d.]{1,20},\d{1,20}", text):
        raise ValueError(f"write '{text}' with a decimal point: {text.replace('.', '').replace(',', '.')}")
    try:
        return amount(text) or Decimal(0)
    except ValueError:
        raise ValueError(f"expected a number such as 1000 or 0.25, not {quoted(text)}") from None


def split_amount(value: Any) -> tuple[Decimal, str | None]:
    """The number and unit of `1.5k`, `1000 USDT` or `$100`. A share, such as `30 bps`, is given in `%`."""
    text = text_of(value)
    if not (match := _AMOUNT.fullmatch(text) if len(text) <= 100 else None):
        return parse_number(text), None
    sign, dollar, digits, unit = match.groups("")
    number, unit = parse_number(sign + digits), unit.upper()
    if unit in _SHARE_UNITS and not dollar:
        return number.scaleb(_SHARE_UNITS[unit], EXACT), "%"
    if dollar and unit and not unit.startswith("USD"):
        raise ValueError(f"{quoted(text)} has two units; remove one")
    return number, "USD" if unit == "$" or (dollar and not unit) else unit or None


def parse_percent(value: Any) -> Decimal:
    try:
        number, unit = split_amount(value)
    except ValueError:
        if "," in text_of(value):
            raise
        unit = "?"
    if unit not in (None, "%"):
        raise ValueError(f"expected a share such as 0.3% or 30 bps, not {quoted(value)}")
    return number


def parse_duration(value: Any) -> float:
    if re.search(r"\d\s*M$", text_of(value)):
        raise ValueError("M could mean minutes or months; write min, or count the days")
    text = text_of(value).lower()
    part = r"(\d{1,9}(?:\.\d+)?)\s*([a-z]+)\s*"
    parts = re.findall(part, text) if len(text) < 60 and re.fullmatch(f"({part})+", text) else []
    units = [_SECONDS.get(unit) or _SECONDS.get(unit.removesuffix("s"), 0) for _, unit in parts]
    seconds = sum(float(count) * unit for (count, _), unit in zip(parts, units, strict=True))
    if not (all(units) and 0 < seconds <= LONGEST_DURATION):
        raise ValueError(f"expected a length of time such as 30s, 5m, 2h or 1d, not {quoted(text)}")
    return seconds


class Money(NamedTuple):
    """`5 USDT`, or `0.2%` with the unit `%`."""

    amount: Decimal
    unit: str

    def __str__(self) -> str:
        return f"{local_number(plain(self.amount))}{'' if self.unit == '%' else ' '}{self.unit}"

    @classmethod
    def __get_pydantic_core_schema__(cls, source: Any, handler: Any) -> Any:
        return handler(Annotated[str, PlainValidator(cls._parse), WithJsonSchema({"type": "string"})])

    @classmethod
    def _parse(cls, value: Any) -> "Money":
        text = text_of(value)
        if _AMOUNT.fullmatch(text):
            number, unit = split_amount(text)
            if unit:
                return cls(number, unit)
            if text[-1] in "kKmM":
                return cls(number, "USD")  # `check` warns that it names no coin.
        raise ValueError(f"expected an amount with its coin (5 USDT) or a share (0.2%), not {quoted(text)}")


def _secret(value: Any) -> str:
    hide(text := text_of(value))
    if re.fullmatch(r"\$[A-Z_]+", text):
        raise ValueError("a variable needs braces, as in ${NAME}")
    if not text.isprintable():
        raise ValueError("this holds a line break or an invisible character; paste it again")
    return text


def _pair(value: Any) -> str:
    if not (match := re.fullmatch(r"([^\s_/-]+)[-_/]([^\s_/-]+)", text_of(value).upper())):
        raise ValueError("expected a pair such as BTC_USDT")
    return f"{match[1]}_{match[2]}"


def _filled_list(items: list[Item]) -> list[Item]:
    if not items:
        raise ValueError("this list is empty; add an entry or remove the key")
    return items


class _OneOrList:
    def __get_pydantic_json_schema__(self, core_schema: CoreSchema, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        array = handler(core_schema)
        return {"anyOf": [array["items"], array]}


OneOrList = Annotated[list[Item], BeforeValidator(lambda v: v if isinstance(v, list) else [v]), _OneOrList()]
Many = Annotated[OneOrList[Item], AfterValidator(_filled_list)]
Keyword = Annotated[Item, BeforeValidator(keyword)]
Text = Annotated[str, BeforeValidator(text_of), _SCALAR]
Pair = Annotated[str, BeforeValidator(_pair)]
Secret = Annotated[SecretStr, BeforeValidator(_secret), _SCALAR]
Number = Annotated[Decimal, PlainValidator(parse_number), _SCALAR]
Percent = Annotated[Decimal, PlainValidator(parse_percent), _SCALAR]
Duration = Annotated[float, PlainValidator(parse_duration), WithJsonSchema({"type": "string", "examples": ["2h"]})]
