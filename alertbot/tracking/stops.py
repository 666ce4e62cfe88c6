"""A stop whose fills come under another id is a parent, and that order is its child. They are told as one story."""

from msgspec.structs import replace

from alertbot.model.order import Order
from alertbot.tracking.merge import before_any_fill

_INHERITED = ("stop", "trigger_price", "triggers_on", "effect", "position_side")


def as_child(child: Order, parent_id: str, parent: Order | None) -> Order:
    """The child with what only its parent states. That it exists shows that the stop has fired."""
    inherited = {}
    if parent:
        inherited = {name: getattr(child, name) or getattr(parent, name) for name in _INHERITED}
        # A child's row may tell that some stop made it, but not which kind.
        inherited["stop"] = parent.stop or child.stop
    triggered = child.triggered or bool(parent or child.stop)
    return replace(child, parent_id=parent_id, triggered=triggered, **inherited)


def named_by(order: Order, parent: Order) -> Order:
    """The order as the kind of stop that its parent turned out to be."""
    return replace(order, **{name: getattr(parent, name) or getattr(order, name) for name in _INHERITED})


def finished(parent: Order) -> Order:
    return replace(parent, status="triggered", triggered=True)


def already_triggered(before: Order | None, child: Order) -> Order:
    """What a child's change starts from once the trigger has been told, so that no rule sees it happen again."""
    if before:
        return replace(before, triggered=True, **{name: getattr(child, name) for name in _INHERITED})
    return replace(before_any_fill(child, "open"), triggered=True)
