"""Kinds that watch what trading costs."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import AfterValidator

from alertbot import (
    Change,
    Keyword,
    Many,
    Money,
    Order,
    RuleKind,
    Settings,
    describe_fees,
    fee_in,
    fee_share,
    format_number,
)

_PERIODS = {"hour": "%Y-%m-%d %H%z", "day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m"}


def _not_negative(limit: Money) -> Money:
    if limit.amount < 0:
        raise ValueError("a fee limit cannot be negative; rebates are never counted as fees")
    return limit


def _in_a_coin(limit: Money) -> Money:
    if limit.unit == "%":
        raise ValueError("a budget is an amount with its coin, such as 50 USDT")
    return limit


Limit = Annotated[Money, AfterValidator(_not_negative)]


def _measure(order: Order, limit: Money) -> Decimal | None:
    return fee_share(order) if limit.unit == "%" else fee_in(order, limit.unit)


def _paid_coins(order: Order) -> list[str]:
    return [coin for coin, fee in (order.fees or {}).items() if fee > 0]


def _cannot_compare(coin: str, limits: list[Money]) -> str:
    return f"a fee in {coin} cannot be compared with {' or '.join(map(str, limits))}; add a limit in {coin}"


class FeeThresholdSettings(Settings):
    above: Many[Limit]


class FeeThreshold(RuleKind):
    """The order's total fee is above a limit."""

    name = "fee_threshold"
    Settings = FeeThresholdSettings
    wants = {"fee"}
    once = True

    def matches(self, change: Change) -> bool:
        comparable = False
        for limit in self.settings.above:
            if (fee := _measure(change.order, limit)) is not None:
                if fee > limit.amount:
                    return True
                comparable = True
        if not comparable:
            for coin in _paid_coins(change.order):
                self.warn_once(_cannot_compare(coin, self.settings.above))
        return False

    def title(self, change: Change) -> str:
        return f"High {describe_fees(change.order)} on {change.order.side} of {change.order.symbol}"

    def why_not(self, change: Change) -> str:
        limits, coins = self.settings.above, _paid_coins(change.order)
        if coins and all(_measure(change.order, limit) is None for limit in limits):
            return "; ".join(_cannot_compare(coin, limits) for coin in coins)
        return f"{describe_fees(change.order)} is not above {' or '.join(map(str, limits))}"


class FeeBudgetSettings(Settings):
    above: Annotated[Limit, AfterValidator(_in_a_coin)]
    per: Keyword[Literal["hour", "day", "week", "month"]] = "day"


class FeeBudget(RuleKind):
    """An account's fees in an hour, day, week or month add up to more than a limit."""

    name = "fee_budget"
    Settings = FeeBudgetSettings
    wants = {"fee"}

    def matches(self, change: Change) -> bool:
        limit, period = self.settings.above, self._period(change)
        paid = fee_in(change.order, limit.unit)
        if paid is None:
            for coin in _paid_coins(change.order):
                self.warn_once(f"fees in {coin} cannot be counted towards {limit}; add a budget in {coin}")
            return False
        total = self._total(change) + paid - ((change.before and fee_in(change.before, limit.unit)) or 0)
        self.memory[period] = str(total)
        if total <= limit.amount or f"told {period}" in self.memory:
            return False
        self.memory[f"told {period}"] = "yes"
        return True

    def title(self, change: Change) -> str:
        limit = self.settings.above
        total = f"{format_number(self._total(change), 10)} {limit.unit}"
        return f"Fees on {change.account} reached {total}, over the budget of {limit} per {self.settings.per}"

    def why_not(self, change: Change) -> str:
        if f"told {self._period(change)}" in self.memory:
            return f"it has already fired for this {self.settings.per}"
        return f"the {self.settings.per}'s total of {format_number(self._total(change), 10)} is not above the budget"

    def _period(self, change: Change) -> str:
        start = datetime.fromtimestamp(change.time, self.zone).strftime(_PERIODS[self.settings.per])
        return f"{change.account_id} {self.settings.above.unit} {start}"

    def _total(self, change: Change) -> Decimal:
        return Decimal(self.memory.get(self._period(change), 0))
