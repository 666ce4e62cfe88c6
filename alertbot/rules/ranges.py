"""Comparisons in a filter."""

import re
from contextlib import suppress
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, PlainValidator, WithJsonSchema, model_validator

from alertbot.model.amounts import plain
from alertbot.settings import Settings
from alertbot.values import Percent, parse_duration, split_amount

_MORE = ("min", "minimum", "over", "gt", "gte", "more", "more_than", "greater", "greater_than", "at_least", "from")
_LESS = ("max", "maximum", "under", "lt", "lte", "less", "less_than", "at_most", "up_to", "to")
_WRITE_ABOVE = "write 'above', as in {above: 1000}"
_WRITE_BELOW = "write 'below', as in {below: 1000}"


class Bound(Decimal):
    """A number, with the coin that was written beside it."""

    coin: str | None = None


def _bound(value: Any) -> Bound:
    number, unit = split_amount(value)
    if unit == "%":
        raise ValueError("expected an amount such as 1000, 1.5k or 1000 USDT, not a share")
    bound = Bound(number)
    bound.coin = unit
    return bound


End = Annotated[Decimal, PlainValidator(_bound), WithJsonSchema({"type": ["string", "number"]})]


def _in_seconds(value: Any) -> Any:
    with suppress(ValueError):
        return str(parse_duration(value))
    return value


def _without_times(value: Any) -> Any:
    return re.sub(r"(?<=\d) ?[xX]$", "", value) if isinstance(value, str) else value


class Range(Settings):
    """Both ends are strict."""

    above: End | None = None
    below: End | None = None
    _refuses_blanks: ClassVar[bool] = True
    _elsewhere: ClassVar[dict[str, str]] = {
        **dict.fromkeys(_MORE, _WRITE_ABOVE),
        **dict.fromkeys(_LESS, _WRITE_BELOW),
        "between": "write both ends, as in {above: 100, below: 200}",
    }

    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        if not data or isinstance(data, str):
            raise ValueError("expected a comparison such as {above: 1000} or {below: 5}")
        return data

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if len(self._coins()) > 1:
            raise ValueError("the two ends are in different coins; write both in one")
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError("nothing is above the one and below the other; for 'either', write a list of two")
        return self

    @cached_property
    def coin(self) -> str | None:
        return next(iter(self._coins()), None)

    def holds(self, value: Decimal | None) -> bool:
        if value is None:
            return False
        return (self.above is None or value > self.above) and (self.below is None or value < self.below)

    def __str__(self) -> str:
        ends = {"above": self.above, "below": self.below}
        words = " and ".join(f"{word} {plain(end)}" for word, end in ends.items() if end is not None)
        return f"{words} {self.coin}" if self.coin else words

    def _coins(self) -> set[str]:
        return {end.coin for end in (self.above, self.below) if isinstance(end, Bound) and end.coin}


class ShareRange(Range):
    """In percent. Both ends are strict."""

    above: Percent | None = None
    below: Percent | None = None


class DurationRange(Range):
    """In seconds, or as in `2h`. So `5m` is five minutes here, and not five million."""

    above: Annotated[End, BeforeValidator(_in_seconds)] | None = None
    below: Annotated[End, BeforeValidator(_in_seconds)] | None = None


class LeverageRange(Range):
    """`20` or `20x`."""

    above: Annotated[End, BeforeValidator(_without_times)] | None = None
    below: Annotated[End, BeforeValidator(_without_times)] | None = None
