"""The kind that watches what is left in the trading account."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator

from alertbot import Balance, Guard, Level, Many, Money, Settings, SubjectChange, format_number
from alertbot_rules.risk import WELL_OVER, level_name

# A limit in dollars is about these together.
_DOLLARS = ("USD", "USDT", "USDC")
_ALL_DOLLARS = "+".join(_DOLLARS)


def _coin_of(limit: Money) -> str:
    return _ALL_DOLLARS if limit.unit == "USD" else limit.unit


@dataclass(frozen=True)
class _Lack:
    """Rises as the balance of one coin falls."""

    coin: str

    def __call__(self, balance: Balance) -> Decimal | None:
        return -balance.total if balance.coin.upper() == self.coin else None


def _in_a_coin(limit: Money) -> Money:
    if limit.unit == "%" or limit.amount <= 0:
        raise ValueError("expected an amount above zero with its coin, as in low_balance: {below: 200 USDT}")
    return limit


class LowBalanceSettings(Settings):
    below: Many[Annotated[Money, AfterValidator(_in_a_coin)]]


class LowBalance(Guard):
    """A coin's balance in the trading account falls under an amount."""

    name = "low_balance"
    Settings = LowBalanceSettings
    wants = {"balance"}
    needs = ("balances",)
    urgent_by_default = False

    def levels(self) -> list[Level]:
        return [
            Level(
                level_name(limit.amount) + limit.unit, _Lack(_coin_of(limit)), -limit.amount, -limit.amount * WELL_OVER
            )
            for limit in self.settings.below
        ]

    def implied(self, rows: Collection[Balance]) -> Iterator[Balance]:
        for coin in {_coin_of(limit) for limit in self.settings.below} - {row.coin.upper() for row in rows}:
            counted = _DOLLARS if coin == _ALL_DOLLARS else ()
            yield Balance(coin=coin, total=sum((row.total for row in rows if row.coin in counted), Decimal(0)))

    def title(self, change: SubjectChange[Balance]) -> str:
        return f"Low balance on {_describe(change)}"

    def all_clear(self, change: SubjectChange[Balance]) -> str:
        return f"The balance is back on {_describe(change)}"

    def why_not(self, change: SubjectChange[Balance]) -> str:
        return f"{_holding(change.item)} is not below {' or '.join(map(str, self.settings.below))}"


def _holding(balance: Balance) -> str:
    return f"{format_number(balance.total, 10)} {balance.coin}"


def _describe(change: SubjectChange[Balance]) -> str:
    wallet = f" ({change.market})" if change.market else ""
    return f"{change.account}{wallet}: {_holding(change.item)}"
