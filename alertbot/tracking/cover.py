"""How much of a position its live stops would close on a move against it."""

from collections.abc import Iterable
from decimal import Decimal

from msgspec.structs import replace

from alertbot.model.amounts import ZERO
from alertbot.model.risk import Position, Stop


def with_stops(position: Position, stops: Iterable[Stop]) -> Position:
    """`stops` is the whole list of its instrument. Where that does not tell, the cover stays unknown."""
    if position.market not in ("linear", "inverse"):
        return position
    verdicts = [(stop, _limits_the_loss(stop, position)) for stop in stops if stop.closes == position.side]
    limiting = [stop for stop, verdict in verdicts if verdict]
    too_late = [stop for stop in limiting if stop.trigger_price and position._is_liquidated_before(stop.trigger_price)]
    guarding = [stop for stop in limiting if stop not in too_late]
    covered = min(position.size, sum((stop.size or position.size for stop in guarding), ZERO))
    if covered < position.size and any(verdict is None for _, verdict in verdicts):
        return position
    return replace(
        position,
        stop_size=covered,
        stop_price=_first_reached(guarding, position),
        stop_past_liquidation=_first_reached(too_late, position),
    )


def target_of(position: Position, stops: Iterable[Stop]) -> Decimal | None:
    """The trigger that a move in its favour reaches first."""
    takers = [stop for stop in stops if stop.closes == position.side and _limits_the_loss(stop, position) is False]
    first_reached = min if position.side == "long" else max
    return first_reached((stop.trigger_price for stop in takers if stop.trigger_price), default=None)


def _first_reached(stops: Iterable[Stop], position: Position) -> Decimal | None:
    """On a move against it."""
    first = max if position.side == "long" else min
    return first((stop.trigger_price for stop in stops if stop.trigger_price), default=None)


def _limits_the_loss(stop: Stop, position: Position) -> bool | None:
    if stop.purpose:
        return stop.purpose == "stop_loss"
    if not (stop.trigger_price and position.mark_price):
        return None
    return (stop.trigger_price < position.mark_price) == (position.side == "long")
