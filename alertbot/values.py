"""The kinds of value that a rules file can hold.

Values arrive as the text that was typed, so each type here decides what that text means.
"""

import re
from decimal import Decimal
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    GetJsonSchemaHandler,
    PlainValidator,
    SecretStr,
    WithJsonSchema,
)
from pydantic_core import CoreSchema

from alertbot.model.amounts import EXACT, amount, plain
from alertbot.model.locales import local_number
from alertbot.redaction import hide
from alertbot.settings import keyword, quoted

Item = TypeVar("Item")
_SCALAR = WithJsonSchema({"type": ["string", "number"]})
_SECONDS = {"ms": 0.001, "s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60}
_SECONDS |= {"h": 3600, "hr": 3600, "hour": 3600, "d": 86400, "day": 86400, "w": 604800, "week": 604800}
_MULTIPLES = {"k": 3, "m": 6}
_SHARE_UNITS = {"%": 0, "PERCENT": 0, "PCT": 0, "BP": -2, "BPS": -2}
_DIGITS = r"[+-]?[\d.,_]+(?: \d{3}\b)*(?:[eE][+-]?\d+)?"
# A multiple touches its number and stands apart from the coin, since M and MNT are coins too.
_AMOUNT = re.compile(rf"([+-]?)(\$?) ?((?>{_DIGITS})(?:[kKmM]\b|k(?=USD))?)\s*(%|\$|\w*[A-Za-z]\w*)?")
LONGEST_DURATION = 3650 * 86400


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
    if isinstance(value, dict | list):
        raise ValueError("expected one length of time here, such as 5m")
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
