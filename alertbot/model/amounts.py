"""Reads numbers and times off the wire exactly, and writes them for people."""

import re
from datetime import UTC, datetime
from decimal import Context, Decimal, InvalidOperation
from functools import lru_cache

from alertbot.model.locales import local_number

# Wide enough that sums and products of any two accepted amounts are exact.
EXACT = Context(prec=400)
QUOTIENT = Context(prec=28)
ZERO = Decimal(0)
MOST_DIGITS = 100
LARGEST_EXPONENT = 80
_LAST_SECOND = 4_102_444_800  # 2100-01-01
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def amount(value: object) -> Decimal | None:
    """The exact number in a wire value, or None if it is blank. Raises ValueError for NaN, 1e999999 and the like."""
    if value is None or value == "":
        return None
    text = value if type(value) is str else str(value)
    try:
        if len(text) <= MOST_DIGITS:
            number = Decimal(text)
            if number.is_finite() and -LARGEST_EXPONENT <= number.adjusted() <= LARGEST_EXPONENT:
                return number
    except InvalidOperation:
        pass
    raise ValueError(f"{text[:24]!r} is not a usable amount")


def positive(value: object) -> Decimal | None:
    """As `amount`, for a field in which the venue writes zero to say that it has no value."""
    if type(value) is str:
        return _positive_text(value)
    return None if value is None else _positive(value)


def _positive(value: object) -> Decimal | None:
    if not (number := amount(value)):
        return None
    if number.is_signed():
        raise ValueError(f"{number} cannot be negative")
    return number


# Each update of an order repeats its price and size.
_positive_text = lru_cache(maxsize=2048)(_positive)


def timestamp(value: object) -> float | None:
    """Unix seconds from seconds, milliseconds or ISO 8601 (UTC unless it says otherwise); None if it is not a time."""
    if value is None or value == "":
        return None
    try:
        seconds = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        try:
            moment = datetime.fromisoformat(str(value))
        except ValueError:
            return None
        seconds = (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()
    if seconds >= 1e11:
        seconds /= 1000
    return seconds if 0 < seconds < _LAST_SECOND else None


def plain(number: Decimal, grouping: str = "") -> str:
    """Every digit, with no exponent and no trailing zeros."""
    text = format(number or ZERO, f"{grouping}f")
    return text.rstrip("0").rstrip(".") if "." in text else text


def format_number(number: Decimal, digits: int | None = None) -> str:
    """In the user's locale. `digits` limits the significant digits, but never rounds whole units or to zero."""
    if digits is not None:
        number = Context(prec=max(digits, number.adjusted() + 1, 1)).plus(number)
    return local_number(plain(number, ","))


def printable(text: str) -> str:
    """Outside text as one line that cannot move a cursor or reorder what stands around it."""
    return _UNPRINTABLE.sub(" ", text)


def printable_lines(text: str) -> str:
    return "\n".join(map(printable, text.splitlines()))
