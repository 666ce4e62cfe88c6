"""Kinds that follow a position from flat to flat."""

from alertbot import RoundTrip, RuleKind, SubjectChange, describe_round_trip


class _Turn(RuleKind):
    wants = {"round_trip"}
    needs = ("positions",)

    def title(self, change: SubjectChange[RoundTrip]) -> str:
        return describe_round_trip(change.item)


class PositionOpened(_Turn):
    """A derivative position leaves flat."""

    name = "position_opened"

    def matches(self, change: SubjectChange[RoundTrip]) -> bool:
        return change.item.closed is None


class PositionClosed(_Turn):
    """A derivative position is flat again."""

    name = "position_closed"
    tells_the_fill = True

    def matches(self, change: SubjectChange[RoundTrip]) -> bool:
        return change.item.closed is not None
