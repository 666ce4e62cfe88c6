"""Positions and margin, as the service last read them."""

from collections.abc import Iterable
from decimal import Decimal

import msgspec
from msgspec import Struct

from alertbot.control.status import SelfReport
from alertbot.model.risk import Margin, Position, Stop
from alertbot.text.cells import ago, price, size_in
from alertbot.tracking.cover import target_of, with_stops


class Holdings(Struct, frozen=True):
    """One reading: of an account, or of one of its markets where they are read apart."""

    account: str
    market: str = ""
    #: The nearest to liquidation first.
    positions: list[Position] = []
    margins: list[Margin] = []
    #: None if they could not be read.
    stops: list[Stop] | None = None
    #: None if it has never been read. An empty list then shows nothing.
    read_at: float | None = None
    #: Why it is not being read, or why the last try failed.
    trouble: str | None = None
    #: False where the account cannot have positions, or its venue's plugin cannot read them.
    served: bool = True
    #: Too old to act on.
    stale: bool = True

    @property
    def name(self) -> str:
        return f"{self.account} {self.market}".strip()

    @property
    def note(self) -> str:
        """`read 4 s ago`, with whatever is wrong. It belongs beside the figures wherever they are shown."""
        if not self.served:
            return "positions are not read for this account"
        age = f"read {ago(self.read_at)}" if self.read_at else "not read yet"
        return f"{age}; {self.trouble}" if self.trouble else age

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
        return [stop, f"target {price(target)}"] if (target := self.target(position)) else [stop]


def holdings_in(report: SelfReport, names: Iterable[str]) -> list[Holdings]:
    found = []
    for name in names:
        readings = report.accounts.get(name, {}).get("risk")
        if readings == {}:
            found.append(Holdings(name, served=False))
            continue
        for market, reading in (readings or {"": {}}).items():
            known = {key: value for key, value in reading.items() if value is not None}
            if not report.running:
                known |= {"trouble": "the service is not running", "stale": True}
            holdings = msgspec.convert(known | {"account": name, "market": market}, Holdings)
            if holdings.stops is not None:
                holdings.positions[:] = [with_stops(each, holdings.stops_of(each)) for each in holdings.positions]
            holdings.positions.sort(key=lambda each: (each.distance is None, each.distance or 0, each.symbol))
            found.append(holdings)
    return found
