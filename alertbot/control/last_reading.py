"""What the views of positions and of balances share: whose reading it is, and how far it can be trusted."""

from collections.abc import Iterable, Iterator
from typing import ClassVar, Self

import msgspec

from alertbot.control.status import SelfReport
from alertbot.text.cells import ago


class LastReading(msgspec.Struct, frozen=True):
    """One reading: of an account, or of one of its markets where they are read apart."""

    #: What is read, in the plural.
    listing: ClassVar[str]
    #: Where an account's part of the service's report has it.
    reported_as: ClassVar[str]

    account: str
    market: str = ""
    #: None if it has never been read. An empty list then shows nothing.
    read_at: float | None = None
    #: Why it is not being read, or why the last try failed.
    trouble: str | None = None
    #: False where the account has no such list, or its venue's plugin cannot read it.
    served: bool = True

    @classmethod
    def all_in(cls, report: SelfReport, names: Iterable[str]) -> Iterator[Self]:
        """Those of the accounts with these names."""
        for name in names:
            readings = report.accounts.get(name, {}).get(cls.reported_as)
            if readings == {}:
                yield cls(name, served=False)
                continue
            for market, reading in (readings or {"": {}}).items():
                known = {key: value for key, value in reading.items() if value is not None}
                if not report.running:
                    # A view with no `stale` passes it over.
                    known |= {"trouble": "the service is not running", "stale": True}
                yield msgspec.convert(known | {"account": name, "market": market}, cls)

    @property
    def name(self) -> str:
        return f"{self.account} {self.market}".strip()

    @property
    def note(self) -> str:
        """`read 4 s ago`, with whatever is wrong. It belongs beside the figures wherever they are shown."""
        if not self.served:
            return f"{self.listing} are not read for this account"
        age = f"read {ago(self.read_at)}" if self.read_at else "not read yet"
        return f"{age}; {self.trouble}" if self.trouble else age
