"""Kinds that follow an order from its placing to its end."""

from datetime import timedelta

from alertbot import (
    Change,
    Duration,
    Order,
    RuleKind,
    Settings,
    describe_fill,
    describe_order,
    describe_progress,
    format_number,
    stop_purpose,
)

# A stop that has fired is told with its price and result if it fills within this time.
FILL_AWAITED_FOR = 3.0
_STATED_LATE = ("value", "realised_profit", "profit_after_fees", "liquidity")


class _Reached(RuleKind):
    """Fires on the change that brings an order into some state."""

    def holds(self, order: Order) -> bool:
        raise NotImplementedError

    def matches(self, change: Change) -> bool:
        return self.holds(change.order) and not (change.before and self.holds(change.before))

    def why_not(self, change: Change) -> str:
        return "that was already so before this change" if self.holds(change.order) else super().why_not(change)


class _EndedWithFills(_Reached):
    wants = {"close", "fill", "fee", "amend"}
    closing = True
    once = True
    tells_the_fill = True

    def matches(self, change: Change) -> bool:
        order, before = change.order, change.before
        if not self.holds(order):
            return False
        if before is None or not self.holds(before) or self.corrects(change):
            return True
        # A filter gets a second chance when what it asks about comes only after the end.
        return any(getattr(before, name) is None and getattr(order, name) is not None for name in _STATED_LATE)

    def corrects(self, change: Change) -> bool:
        return change.before is not None and change.before.doubted and not change.order.doubted


class Fill(_EndedWithFills):
    """The order is complete."""

    name = "fill"

    def holds(self, order: Order) -> bool:
        return order.status == "filled" and order.filled > 0

    def title(self, change: Change) -> str:
        fill, purpose = describe_fill(change.order), stop_purpose(change.order)
        return f"{fill} · {purpose.replace('_', '-')}" if purpose else fill


class PartialCancel(_EndedWithFills):
    """The order ends incomplete, with something filled."""

    name = "partial_cancel"

    def holds(self, order: Order) -> bool:
        return order.closed and order.status != "filled" and order.filled > 0

    def title(self, change: Change) -> str:
        title = f"{describe_progress(change.order)}, rest {change.order.status}"
        if change.before and self.corrects(change) and not change.before.doubted:
            title += f" (correction: not {format_number(change.before.filled)})"
        return title

    def corrects(self, change: Change) -> bool:
        before, order = change.before, change.order
        has_risen = before is not None and self.holds(before) and order.filled > before.filled
        return has_risen or super().corrects(change)


class _EndedUnfilled(_Reached):
    wants = {"close"}
    closing = True
    status: str

    def holds(self, order: Order) -> bool:
        return order.status == self.status and not order.filled

    def title(self, change: Change) -> str:
        return f"{self.status.capitalize()}: {describe_order(change.order)}"


class Cancel(_EndedUnfilled):
    """The order is cancelled with nothing filled."""

    name = "cancel"
    status = "cancelled"


class Reject(_EndedUnfilled):
    """The order is rejected with nothing filled."""

    name = "reject"
    status = "rejected"


class Expire(_EndedUnfilled):
    """The order expires with nothing filled."""

    name = "expire"
    status = "expired"


class PartialFillSettings(Settings):
    window: Duration = 5.0
    ceiling: Duration = 30.0


class PartialFill(RuleKind):
    """The filled total rises and the order stays open."""

    name = "partial_fill"
    Settings = PartialFillSettings
    wants = {"fill"}

    def matches(self, change: Change) -> bool:
        return not change.order.closed

    def title(self, change: Change) -> str:
        return f"{describe_progress(change.order)} so far"

    def merging(self) -> tuple[float, float]:
        return self.settings.window, self.settings.ceiling


class Placed(RuleKind):
    """An order is first seen, and is open."""

    name = "placed"
    wants = {"new"}

    def matches(self, change: Change) -> bool:
        order = change.order
        return order.status == "open" and not (order.replaces or order.forced)

    def title(self, change: Change) -> str:
        order = change.order
        if not order.stop:
            return f"Placed: {describe_order(order)}"
        trigger = f" at {format_number(order.trigger_price)}" if order.trigger_price else ""
        return f"Placed: {describe_order(order)} · {(stop_purpose(order) or order.stop).replace('_', ' ')}{trigger}"


class Triggered(_Reached):
    """A stop or take-profit fires."""

    name = "triggered"
    needs = ("stop",)

    def holds(self, order: Order) -> bool:
        return order.triggered

    def title(self, change: Change) -> str:
        stop = (change.order.stop or "stop").replace("_", " ").capitalize()
        return f"{stop} triggered: {describe_order(change.order)}"


class _Exit(_EndedWithFills):
    """Tells of a stop when it has filled, or that it has fired if no fill follows soon."""

    wants = {"new", "close", "fill", "fee", "amend"}
    needs = ("stop",)

    def holds(self, order: Order) -> bool:
        return self._has_fired(order) and order.closed and order.status != "triggered"

    def matches(self, change: Change) -> bool:
        return bool(self.provisional(change)) or super().matches(change)

    def provisional(self, change: Change) -> float:
        is_news = self._has_fired(change.order) and not (change.before and self._has_fired(change.before))
        return FILL_AWAITED_FOR if is_news and not self.holds(change.order) else 0

    def title(self, change: Change) -> str:
        order, stop = change.order, self.name.replace("_", "-").capitalize()
        if not self.holds(order):
            return f"{stop} hit, no full fill seen yet: {describe_order(order)}"
        if order.status == "filled" and order.filled:
            return f"{stop} hit: {describe_fill(order)}"
        if order.filled:
            return f"{stop} hit: {describe_progress(order)}, rest {order.status}"
        return f"{stop} hit, but nothing traded: {describe_order(order)}"

    def _has_fired(self, order: Order) -> bool:
        return order.triggered and stop_purpose(order) == self.name

    def why_not(self, change: Change) -> str:
        if change.order.triggered and stop_purpose(change.order) is None:
            return "the venue does not show that this stop closes a position, or on which move; 'triggered' covers it"
        return super().why_not(change)


class StopLoss(_Exit):
    """A stop fires that closes a position on a move against it."""

    name = "stop_loss"


class TakeProfit(_Exit):
    """A stop fires that closes a position on a move in its favour."""

    name = "take_profit"


class Liquidation(_Reached):
    """The venue closes a position by force: liquidation, auto-deleveraging, delisting or delivery."""

    name = "liquidation"
    needs = ("forced",)
    tells_the_fill = True

    def holds(self, order: Order) -> bool:
        return order.forced is not None and order.filled > 0

    def title(self, change: Change) -> str:
        return describe_fill(change.order)


class StaleSettings(Settings):
    after: Duration


class Stale(RuleKind):
    """The order is still open after a set time."""

    name = "stale"
    Settings = StaleSettings
    wants = {"tick"}
    once = True

    def due(self, order: Order) -> float:
        return float((order.created or 0) + self.settings.after)

    def matches(self, change: Change) -> bool:
        return change.now >= self.due(change.order)

    def title(self, change: Change) -> str:
        age = timedelta(seconds=change.now - (change.order.created or change.now))
        return f"Still open after {_describe_age(age)}: {describe_order(change.order)}"


def _describe_age(age: timedelta) -> str:
    """Rounded down, and with no seconds after the first minute."""
    hours, minutes = divmod(age.seconds // 60, 60)
    if age.days:
        return f"{age.days} d {hours} h"
    if hours:
        return f"{hours} h {minutes} min"
    return f"{minutes} min" if minutes else f"{age.seconds} s"
