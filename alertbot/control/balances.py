"""Coins and equity, as the service last read them."""

from collections.abc import Iterable, Iterator

import msgspec
from msgspec import Struct

from alertbot.control.status import SelfReport
from alertbot.model.equity import Equity, by_worth, equity_of
from alertbot.model.money import Balance
from alertbot.text.cells import ago


class Wallet(Struct, frozen=True):
    """One reading: of an account, or of one of its markets where they are read apart."""

    account: str
    market: str = ""
    #: The largest first.
    balances: list[Balance] = []
    #: None if it has never been read. An empty list then shows nothing.
    read_at: float | None = None
    #: Why it is not being read, or why the last try failed.
    trouble: str | None = None
    #: False where the venue's plugin cannot read them.
    served: bool = True

    @property
    def name(self) -> str:
        return f"{self.account} {self.market}".strip()

    @property
    def equity(self) -> Equity | None:
        return equity_of(self.balances, self.read_at) if self.read_at else None

    @property
    def note(self) -> str:
        """`read 4 s ago`, with whatever is wrong."""
        if not self.served:
            return "balances are not read for this account"
        age = f"read {ago(self.read_at)}" if self.read_at else "not read yet"
        return f"{age}; {self.trouble}" if self.trouble else age


def wallets_in(report: SelfReport, names: Iterable[str]) -> list[Wallet]:
    return [wallet for name in names for wallet in _wallets_of(report, name)]


def _wallets_of(report: SelfReport, name: str) -> Iterator[Wallet]:
    readings = report.accounts.get(name, {}).get("wallets")
    if readings == {}:
        yield Wallet(name, served=False)
        return
    for market, reading in (readings or {"": {}}).items():
        known = {key: value for key, value in reading.items() if value is not None}
        if not report.running:
            known["trouble"] = "the service is not running"
        wallet = msgspec.convert(known | {"account": name, "market": market}, Wallet)
        wallet.balances[:] = by_worth(each for each in wallet.balances if each.total or each.equity)
        yield wallet
