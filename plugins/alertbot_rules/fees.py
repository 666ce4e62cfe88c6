"""Kinds that watch what trading costs."""

from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator

from alertbot import Change, Many, Money, Order, RuleKind, Settings, describe_fees, describe_symbol, fee_in, fee_share


def _not_negative(limit: Money) -> Money:
    if limit.amount < 0:
        raise ValueError("a fee limit cannot be negative; rebates are never counted as fees")
    return limit


Limit = Annotated[Money, AfterValidator(_not_negative)]


def _measure(order: Order, limit: Money) -> Decimal | None:
    return fee_share(order) if limit.unit == "%" else fee_in(order, limit.unit)


def paid_coins(order: Order) -> list[str]:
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
    needs = ("fees",)
    once = True

    def matches(self, change: Change) -> bool:
        comparable = False
        for limit in self.settings.above:
            if (fee := _measure(change.order, limit)) is not None:
                if fee > limit.amount:
                    return True
                comparable = True
        if not comparable:
            for coin in paid_coins(change.order):
                self.warn_once(_cannot_compare(coin, self.settings.above))
        return False

    def title(self, change: Change) -> str:
        return f"High {describe_fees(change.order)} on {change.order.side} of {describe_symbol(change.order)}"

    def why_not(self, change: Change) -> str:
        limits, coins = self.settings.above, paid_coins(change.order)
        if coins and all(_measure(change.order, limit) is None for limit in limits):
            return "; ".join(_cannot_compare(coin, limits) for coin in coins)
        return f"{describe_fees(change.order)} is not above {' or '.join(map(str, limits))}"
