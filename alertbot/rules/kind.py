"""What a rule plugin provides."""

import logging
from collections.abc import MutableMapping
from datetime import tzinfo
from typing import Any, ClassVar

from alertbot.model.order import Change, Order
from alertbot.settings import Settings as Block

log = logging.getLogger("alertbot")

ORDER_EVENTS = frozenset({"new", "fill", "close", "fee", "amend", "profit", "tick"})


class RuleKind:
    """One value of `when`. The first line of a subclass's docstring says when it fires.

    Which class a `change` is of follows from `wants`: a `Change` for an order's events, else a `PositionChange`,
    `MarginChange` or `TimeChange`, and for any other subject a `SubjectChange`.
    """

    name: ClassVar[str]
    Settings: ClassVar[type[Block]] = Block
    #: The events for which `matches` is called. Only a kind that names `tick` is called as time passes.
    wants: ClassVar[set[str]] = {"new", "fill", "close", "fee", "amend"}
    #: Fire at most once for each order and rule, also across restarts.
    once: ClassVar[bool] = False
    #: This is the last word on an order, so it replaces progress alerts that still wait.
    closing: ClassVar[bool] = False
    #: It adds orders up, so `before` is None for an order that has only now come to pass the rule's filter.
    adds_up: ClassVar[bool] = False
    #: Its title gets the order's result, and a channel gets one of the alerts by which such kinds tell of one change.
    tells_the_fill: ClassVar[bool] = False
    urgent_by_default: ClassVar[bool] = False
    #: It cannot fire on an account that reports none of these. They are named as in `Venue.unreported`.
    needs: ClassVar[tuple[str, ...]] = ()

    def __init__(self, settings: Any, rule: str, zone: tzinfo, memory: MutableMapping[str, str]) -> None:
        self.settings = settings
        self.rule = rule
        self.zone = zone
        #: This rule's own notes, saved in the same transaction as its alerts.
        self.memory = memory
        self._warned: set[str] = set()

    def matches(self, change: Any) -> bool:
        raise NotImplementedError

    def title(self, change: Any) -> str:
        """The default title. It should tell the story on a lock screen."""
        raise NotImplementedError

    def why_not(self, change: Any) -> str:
        """Why `matches` said no, for `replay --explain`."""
        return f"it fires only when: {self.summary()}"

    def due(self, order: Order) -> float | None:
        """For a kind that wants `tick`: when it fires for this open order. With None it is asked every second."""
        return None

    def account_due(self, account_id: str) -> float | None:
        """For a kind that wants `time`: when it next needs to be asked. With None it is asked every second."""
        return None

    def passed_over(self, change: Any) -> None:
        """In place of `matches` when the filter fails: for any other subject, and for an order if `adds_up`."""

    def merging(self) -> tuple[float, float] | None:
        """For progress alerts: the pause that releases an order's latest one, and the longest it may wait."""
        return None

    def provisional(self, change: Change) -> float:
        """Seconds for which this alert waits, in case the rule's next one for the order replaces it."""
        return 0

    def corrects(self, change: Change) -> bool:
        """Whether it fires despite `once`, because what it said has turned out wrong."""
        return False

    def warn_once(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            log.warning("rule %s: %s", self.rule, text)

    @classmethod
    def summary(cls) -> str:
        return (cls.__doc__ or cls.name).strip().splitlines()[0].rstrip(".")
