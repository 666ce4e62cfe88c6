"""Positions and margin, as the service last read them."""

from collections.abc import Iterable
from decimal import Decimal
from typing import ClassVar

from alertbot.control.last_reading import LastReading
from alertbot.control.status import SelfReport
from alertbot.model.risk import Margin, Position, Stop
from alertbot.text.cells import price, size_in
from alertbot.tracking.cover import target_of, with_stops


class Holdings(LastReading, frozen=True):
    """A reading of positions, with their margin and stops."""

    listing: ClassVar[str] = "positions"
    reported_as: ClassVar[str] = "risk"

    #: The nearest to liquidation first.
    positions: list[Position] = []
    margins: list[Margin] = []
    #: None if they could not be read.
    stops: list[Stop] | None = None
    #: Too old to act on.
    stale: bool = True

    def stops_of(self, position: Position) -> list[Stop]:
        return [stop for stop in self.stops or () if (stop.market, stop.symbol) == (position.market, position.symbol)]

    def target(self, position: Position) -> Decimal | None:
        return target_of(position, self.stops_of(position))

    def protection(self, position: Position) -> list[str]:
        """`stop 58,000 for 0.2 BTC`, `target 64,000`"""
        stop = f"stop {price(position.stop_price)}" if position.stop_price else "a stop with no fixed price"
        if position.stop_size is None:
            stop = "stop unknown"
        elif not position.stop_size:
            stop = "no stop"
        elif position.bare:
            stop += f" for only {size_in(position, position.stop_size)}"
        if position.bare and position.stop_past_liquidation:
            stop += f" (one at {price(position.stop_past_liquidation)} lies past liquidation)"
        return [stop, f"target {price(target)}"] if (target := self.target(position)) else [stop]


def holdings_in(report: SelfReport, names: Iterable[str]) -> list[Holdings]:
    found = list(Holdings.all_in(report, names))
    for holdings in found:
        if holdings.stops is not None:
            holdings.positions[:] = [with_stops(each, holdings.stops_of(each)) for each in holdings.positions]
        holdings.positions.sort(key=lambda each: (each.distance is None, each.distance or 0, each.symbol))
    return found
