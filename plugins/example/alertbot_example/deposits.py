from decimal import Decimal
from typing import ClassVar

from alertbot import Event, RuleKind, SubjectChange, format_number


class Deposit(Event, frozen=True, kw_only=True):
    """Coins that have arrived in the account."""

    subject: ClassVar[str] = "deposit"
    listed_by: ClassVar[str] = "read_deposits"

    coin: str
    amount: Decimal
    network: str | None = None


class Deposited(RuleKind):
    """A deposit is credited."""

    name = "deposit"
    wants = {"deposit"}

    def matches(self, change: SubjectChange[Deposit]) -> bool:
        return True

    def title(self, change: SubjectChange[Deposit]) -> str:
        return f"Deposited {format_number(change.item.amount)} {change.item.coin}"
