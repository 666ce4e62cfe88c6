"""Positions and margin, as the service last read them."""

from collections.abc import Iterable

import msgspec
from msgspec import Struct

from alertbot.control.status import SelfReport
from alertbot.model.risk import Margin, Position
from alertbot.text.cells import ago


class Holdings(Struct, frozen=True):
    """One reading: of an account, or of one of its markets where they are read apart."""

    account: str
    market: str = ""
    #: The nearest to liquidation first.
    positions: list[Position] = []
    margins: list[Margin] = []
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
            holdings.positions.sort(key=lambda each: (each.distance is None, each.distance or 0, each.symbol))
            found.append(holdings)
    return found
