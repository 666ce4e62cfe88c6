"""Kinds that warn before the venue liquidates."""

import json
from decimal import Decimal
from typing import Annotated, Any

from pydantic import AfterValidator

from alertbot import Many, MarginChange, Percent, PositionChange, RuleKind, Settings, describe_position, format_number

# A note that is not written for 90 days is dropped, and the warning would come again.
REWRITE_AFTER = 86400


def _above_zero(level: Decimal) -> Decimal:
    if level <= 0:
        raise ValueError("expected a share above zero, such as 10%")
    return level


Levels = Many[Annotated[Percent, AfterValidator(_above_zero)]]


class _Approach(RuleKind):
    """Fires once for each level that is reached, and again only after a clear retreat from it."""

    urgent_by_default = True

    def reached(self, change: Any) -> set[Decimal]:
        raise NotImplementedError

    def has_left(self, change: Any, level: Decimal) -> bool:
        raise NotImplementedError

    def matches(self, change: PositionChange | MarginChange) -> bool:
        return self._note(change, self.reached(change))

    def passed_over(self, change: PositionChange | MarginChange) -> None:
        self._note(change, set())

    def why_not(self, change: PositionChange | MarginChange) -> str:
        return "it has already fired for this approach" if self.reached(change) else self.why_not_reached(change)

    def why_not_reached(self, change: Any) -> str:
        raise NotImplementedError

    def _note(self, change: PositionChange | MarginChange, reached: set[Decimal]) -> bool:
        """Returns whether any of these levels is news."""
        note = json.loads(self.memory.get(change.key, "{}"))
        told = set(map(Decimal, note.get("levels", ())))
        standing = {level for level in told if not self.has_left(change, level)} | reached
        if not standing:
            self.memory.pop(change.key, None)
        elif standing != told or abs(change.now - note["written"]) > REWRITE_AFTER:
            self.memory[change.key] = json.dumps({"levels": sorted(map(str, standing)), "written": change.now})
        return not reached <= told


class NearLiquidationSettings(Settings):
    within: Levels


class NearLiquidation(_Approach):
    """The mark price comes within a share of a position's liquidation price."""

    name = "near_liquidation"
    Settings = NearLiquidationSettings
    wants = {"position"}
    needs = ("positions",)

    def reached(self, change: PositionChange) -> set[Decimal]:
        distance = change.position.distance
        if change.closed or distance is None:
            return set()
        return {level for level in self.settings.within if distance <= level}

    def has_left(self, change: PositionChange, level: Decimal) -> bool:
        # A price that is blank for one reading shows no retreat.
        return change.closed or (change.position.distance or 0) > level * Decimal("1.25")

    def title(self, change: PositionChange) -> str:
        distance = format_number(change.position.distance or Decimal(0), 3)
        return f"{distance}% from liquidation: {describe_position(change.position)}"

    def why_not_reached(self, change: PositionChange) -> str:
        if change.closed:
            return "the position has closed"
        if (distance := change.position.distance) is None:
            return "the position has no liquidation price or no mark price"
        return f"the position is {format_number(distance, 3)}% from liquidation"


class MarginSettings(Settings):
    above: Levels


class MarginUse(_Approach):
    """The share of an account's margin that is in use passes a level."""

    name = "margin"
    Settings = MarginSettings
    wants = {"margin"}
    needs = ("margins",)

    def reached(self, change: MarginChange) -> set[Decimal]:
        return {level for level in self.settings.above if change.margin.used > level}

    def has_left(self, change: MarginChange, level: Decimal) -> bool:
        return change.margin.used < level * Decimal("0.8")

    def title(self, change: MarginChange) -> str:
        pool = f" ({change.margin.pool})" if change.margin.pool else ""
        return f"Margin use on {change.account}{pool} is {format_number(change.margin.used, 3)}%"

    def why_not_reached(self, change: MarginChange) -> str:
        return f"margin use is {format_number(change.margin.used, 3)}%"
