"""Coins and equity, as the service last read them."""

from collections.abc import Iterable
from typing import ClassVar

from alertbot.control.last_reading import LastReading
from alertbot.control.status import SelfReport
from alertbot.model.equity import Equity, by_worth, equity_of
from alertbot.model.money import Balance


class Wallet(LastReading, frozen=True):
    """A reading of balances."""

    listing: ClassVar[str] = "balances"
    reported_as: ClassVar[str] = "wallets"

    #: The largest first.
    balances: list[Balance] = []

    @property
    def equity(self) -> Equity | None:
        return equity_of(self.balances, self.read_at) if self.read_at else None


def wallets_in(report: SelfReport, names: Iterable[str]) -> list[Wallet]:
    wallets = list(Wallet.all_in(report, names))
    for wallet in wallets:
        wallet.balances[:] = by_worth(each for each in wallet.balances if each.total or each.equity)
    return wallets
