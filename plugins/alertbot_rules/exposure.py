"""Kinds that watch an open position's stops and its unrealised result."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated, ClassVar

from msgspec.structs import replace
from pydantic import AfterValidator, Field

from alertbot import (
    Duration,
    Guard,
    Level,
    Many,
    Money,
    Position,
    PositionChange,
    Settings,
    describe_position,
    describe_span,
    format_number,
    profit_in,
)
from alertbot_rules.risk import WELL_UNDER, level_name

_YES, _NO = Decimal(1), Decimal(0)


def _is_bare(position: Position) -> Decimal | None:
    if position.bare is None:
        return None
    return _YES if position.bare else _NO


class NoStopSettings(Settings):
    span: Duration = Field(120.0, alias="for")


class NoStop(Guard):
    """Live stops have covered less than a position's size for a set time."""

    name = "no_stop"
    Settings = NoStopSettings
    wants = {"position", "stop"}
    needs = ("stops",)

    def levels(self) -> list[Level]:
        return [Level("bare", _is_bare, _YES, _YES, inclusive=True, lasts=self.settings.span)]

    def title(self, change: PositionChange) -> str:
        position = change.position
        if position.bare is None:
            return f"No stop at the last reading, and now unknown: {describe_position(position)}"
        lack = "No stop before liquidation" if position.stop_past_liquidation else "No stop"
        if position.stop_size:
            bare = describe_position(replace(position, size=position.bare)).removeprefix(f"{position.side} ")
            return f"{lack} on {bare} of the {describe_position(position)}"
        return f"{lack}: {describe_position(position)}"

    def all_clear(self, change: PositionChange) -> str:
        return f"A stop covers it now: {describe_position(change.position)}"

    def why_not(self, change: PositionChange) -> str:
        if change.position.bare is None:
            return "the position's stops are not known"
        if change.position.bare:
            return f"it has not been bare for {describe_span(self.settings.span)}"
        return "stops cover the position"


@dataclass(frozen=True)
class _Result:
    """A position's unrealised profit, or with sign -1 its loss, in a coin or in percent of its entry value."""

    sign: int
    unit: str

    def __call__(self, position: Position) -> Decimal | None:
        profit = position.unrealised_share if self.unit == "%" else profit_in(position, self.unit)
        return None if profit is None else self.sign * profit


def _as_a_size(limit: Money) -> Money:
    if not limit.amount:
        raise ValueError("expected an amount or a share above zero, such as 200 USDT or 5%")
    return limit._replace(amount=abs(limit.amount))


class OpenResultSettings(Settings):
    above: Many[Annotated[Money, AfterValidator(_as_a_size)]]


class _OpenResult(Guard):
    """Measures the unrealised result in one direction."""

    Settings = OpenResultSettings
    wants = {"position"}
    needs = ("positions",)
    follows_prices = True
    sign: ClassVar[int]
    what: ClassVar[str]

    def levels(self) -> list[Level]:
        return [
            # Respelling a dollar repeats no warning.
            Level(
                f"{level_name(size)} {unit.replace('USDT', 'USD')}", _Result(self.sign, unit), size, size * WELL_UNDER
            )
            for size, unit in self.settings.above
        ]

    def title(self, change: PositionChange) -> str:
        return f"Open {_describe_result(change.position)}: {describe_position(change.position)}"

    def all_clear(self, change: PositionChange) -> str:
        position = change.position
        return f"The {self.what} has shrunk: {describe_position(position)}, open {_describe_result(position)}"

    def why_not(self, change: PositionChange) -> str:
        limits = " or ".join(map(str, self.settings.above))
        return f"the position has an open {_describe_result(change.position)}, which is no {self.what} above {limits}"


def _describe_result(position: Position) -> str:
    """`loss of 250 USDT (4.2%)`"""
    profit, share = position.unrealised_profit, position.unrealised_share
    if profit is None:
        return "result that is not known"
    size = f"{format_number(abs(profit), 6)} {position.settle or ''}".rstrip()
    in_percent = "" if share is None else f" ({format_number(abs(share), 3)}%)"
    return f"{'loss' if profit < 0 else 'profit'} of {size}{in_percent}"


class OpenLoss(_OpenResult):
    """A position's unrealised loss passes an amount, or a share of its entry value."""

    name = "open_loss"
    sign = -1
    what = "loss"


class OpenProfit(_OpenResult):
    """A position's unrealised profit passes an amount, or a share of its entry value."""

    name = "open_profit"
    urgent_by_default = False
    sign = 1
    what = "profit"
