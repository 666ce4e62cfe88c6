"""Kinds that warn before the venue liquidates."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from alertbot import (
    Guard,
    Level,
    Many,
    Margin,
    MarginChange,
    Percent,
    Position,
    PositionChange,
    Settings,
    describe_position,
    format_number,
)

# A level is armed again at this multiple of it, if more is safer, and at this share of it, if less is.
WELL_OVER = Decimal("1.25")
WELL_UNDER = Decimal("0.8")


def _above_zero(level: Decimal) -> Decimal:
    if level <= 0:
        raise ValueError("expected a share above zero, such as 10%")
    return level


Shares = Many[Annotated[Percent, AfterValidator(_above_zero)]]


def level_name(number: Decimal) -> str:
    return f"{number.normalize():f}"


def _nearness(left: Decimal | None, position: Position) -> Decimal | None:
    if not (position.liquidation_price or position.judged_by_margin):
        return Decimal("-Infinity")
    return None if left is None else -left


def _by_distance(position: Position) -> Decimal | None:
    return _nearness(position.distance, position)


def _by_cushion(position: Position) -> Decimal | None:
    return _nearness(position.cushion, position)


class NearLiquidationSettings(Settings):
    cushion: Shares | None = None
    within: Shares | None = None

    @model_validator(mode="after")
    def _has_levels(self) -> Self:
        if not (self.cushion or self.within):
            raise ValueError("say when to warn, as in near_liquidation: {cushion: [50%, 25%, 10%]}")
        return self


class NearLiquidation(Guard):
    """The mark price comes near a position's liquidation price."""

    name = "near_liquidation"
    Settings = NearLiquidationSettings
    wants = {"position"}
    needs = ("positions",)
    follows_prices = True

    def levels(self) -> Iterator[Level]:
        for share in self.settings.within or ():
            yield Level(level_name(share), _by_distance, -share, -share * WELL_OVER, inclusive=True)
        for share in self.settings.cushion or ():
            yield Level(f"cushion {level_name(share)}", _by_cushion, -share, -share * WELL_OVER, inclusive=True)

    def title(self, change: PositionChange) -> str:
        position = change.position
        if position.distance == 0:
            return f"Liquidation price reached: {describe_position(position)}"
        return f"{self._how_far(position)}: {describe_position(position)}"

    def all_clear(self, change: PositionChange) -> str:
        return f"Out of danger: {describe_position(change.position)}, {self._how_far(change.position)}"

    def why_not(self, change: PositionChange) -> str:
        return f"the position is {self._how_far(change.position)}"

    def _how_far(self, position: Position) -> str:
        if position.distance is None:
            return "at no stated distance from liquidation"
        distance = f"{format_number(position.distance, 3)}% from liquidation"
        if not self.settings.cushion:
            return distance
        if position.cushion is None:
            return f"{distance}, with no entry price to measure the cushion from"
        return f"{distance}, {format_number(position.cushion, 3)}% of the cushion left"


def _used(margin: Margin) -> Decimal:
    return margin.used


class MarginSettings(Settings):
    above: Shares


class MarginUse(Guard):
    """The share of an account's margin that is in use passes a level."""

    name = "margin"
    Settings = MarginSettings
    wants = {"margin"}
    needs = ("margins",)

    def levels(self) -> list[Level]:
        return [Level(level_name(share), _used, share, share * WELL_UNDER) for share in self.settings.above]

    def title(self, change: MarginChange) -> str:
        return f"Margin use on {_place(change)} is {format_number(change.margin.used, 3)}%"

    def all_clear(self, change: MarginChange) -> str:
        if not change.margin.used:
            return f"Margin use on {_place(change)} has ended: its positions were closed, isolated or liquidated"
        return f"Margin use on {_place(change)} is back to {format_number(change.margin.used, 3)}%"

    def why_not(self, change: MarginChange) -> str:
        return f"margin use is {format_number(change.margin.used, 3)}%"


def _place(change: MarginChange) -> str:
    return f"{change.account} ({change.margin.pool})" if change.margin.pool else change.account
