"""Kinds that add up an account's orders over an hour, day, week or month."""

import json
import math
import re
from collections.abc import MutableMapping
from datetime import datetime, tzinfo
from decimal import Decimal
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, ValidatorFunctionWrapHandler, WrapValidator

from alertbot import (
    Change,
    Keyword,
    Money,
    Order,
    RuleKind,
    Settings,
    TimeChange,
    describe_money,
    fee_in,
    format_number,
    profit_in,
)
from alertbot_rules.fees import Limit, paid_coins

_PERIODS = {"hour": "%Y-%m-%d %H%z", "day": "%Y-%m-%d", "week": "%G-W%V", "month": "%Y-%m"}
_DOLLARS = ("USD", "USDT", "USDC")
_IN_DOLLARS = re.compile(rf"(.+) ({'|'.join(_DOLLARS)}) (\d{{4}}-.+)")
# A catch-up that keeps failing must not keep a loss budget silent for ever.
LONGEST_WAIT = 120.0

Period = Keyword[Literal["hour", "day", "week", "month"]]


def _in_a_coin(written: Any, validate: ValidatorFunctionWrapHandler) -> Money:
    limit: Money = validate(written)
    if limit.unit != "%":
        return limit
    if "%" in str(written):
        raise ValueError("a budget is an amount with its coin, such as 50 USDT")
    # A share in words must load, so the word is taken for a coin. `check` warns of it.
    return limit._replace(unit=str(written).lstrip("0123456789., ").upper())


class _Budget(RuleKind):
    """Fires once a period, and again if the limit is raised and passed."""

    wants = {"new", "fill", "close", "fee", "amend", "profit"}
    adds_up = True
    what: str

    def __init__(self, settings: Any, rule: str, zone: tzinfo, memory: MutableMapping[str, str]) -> None:
        super().__init__(settings, rule, zone, memory)
        unit = settings.above.unit
        for key in list(memory):
            noted = _IN_DOLLARS.fullmatch(key)
            if noted and noted[2] != unit and unit in _DOLLARS and "USD" in (noted[2], unit):
                # The limit has been respelt, as from 500 USDT to $500.
                memory[f"{noted[1]} {unit} {noted[3]}"] = memory.pop(key)

    def spent(self, order: Order) -> Decimal | None:
        raise NotImplementedError

    def warn_of_uncounted(self, order: Order) -> None:
        raise NotImplementedError

    def matches(self, change: Change) -> bool:
        added = self._add(change)
        return bool(added) and self._is_news(self._period(change), self._total(change), added)

    def _add(self, change: Change) -> Decimal:
        spent = self.spent(change.order)
        if spent is None:
            self.warn_of_uncounted(change.order)
        return self._count(change, spent)

    def _is_news(self, period: str, total: Decimal, added: Decimal) -> bool:
        limit, told = self.settings.above.amount, f"told {period}"
        if self.memory.get(told) == "yes":
            # Format 1 notes no limit. If the total was within this one, it has been raised.
            self.memory[told] = str(limit if total - added > limit else -1)
        if total <= limit or Decimal(self.memory.get(told, -1)) >= limit:
            return False
        self.memory[told] = str(limit)
        return True

    def passed_over(self, change: Change) -> None:
        if change.before:
            self._count(change, Decimal(0))

    def title(self, change: Change) -> str:
        return self._title(change.account, self._total(change))

    def _title(self, account: str, total: Decimal) -> str:
        limit = self.settings.above
        reached = describe_money(total, limit.unit)
        return f"{self.what} on {account} reached {reached}, over the budget of {limit} per {self.settings.per}"

    def why_not(self, change: Change) -> str:
        if self._total(change) > self.settings.above.amount:
            return f"it has already fired for this {self.settings.per}"
        return f"the {self.settings.per}'s total of {format_number(self._total(change), 10)} is not above the budget"

    def _count(self, change: Change, spent: Decimal | None) -> Decimal:
        """Bring the order's part of the total up to date. Returns what was added."""
        counted = self.spent(change.before) if change.before else None
        # A figure that a snapshot leaves out has not fallen to zero, so it is carried until it is stated again.
        carried = f"carried {change.account_id} {change.order.key}"
        if spent is None:
            if counted:
                self.memory[carried] = str(counted)
            return Decimal(0)
        added = spent - Decimal(self.memory.pop(carried, counted or 0))
        if added:
            self.memory[self._period(change)] = str(self._total(change) + added)
        return added

    def _period(self, change: Change) -> str:
        start = datetime.fromtimestamp(change.time, self.zone).strftime(_PERIODS[self.settings.per])
        return f"{change.account_id} {self.settings.above.unit} {start}"

    def _total(self, change: Change) -> Decimal:
        return Decimal(self.memory.get(self._period(change), 0))


class FeeBudgetSettings(Settings):
    above: Annotated[Limit, WrapValidator(_in_a_coin)]
    per: Period = "day"


class FeeBudget(_Budget):
    """An account's fees in an hour, day, week or month add up to more than a limit."""

    name = "fee_budget"
    Settings = FeeBudgetSettings
    needs = ("fees",)
    what = "Fees"

    def spent(self, order: Order) -> Decimal | None:
        return fee_in(order, self.settings.above.unit)

    def warn_of_uncounted(self, order: Order) -> None:
        for coin in paid_coins(order):
            self.warn_once(f"fees in {coin} cannot be counted towards {self.settings.above}; add a budget in {coin}")


def _as_a_size(limit: Money) -> Money:
    return limit._replace(amount=abs(limit.amount))


class LossBudgetSettings(Settings):
    above: Annotated[Money, WrapValidator(_in_a_coin), AfterValidator(_as_a_size)]
    per: Period = "day"


class LossBudget(_Budget):
    """An account's realised losses in an hour, day, week or month, less its profits, are more than a limit."""

    name = "loss_budget"
    Settings = LossBudgetSettings
    needs = ("realised_profit",)
    what = "Losses"
    wants = {*_Budget.wants, "time"}
    # The total at which it last fired as time passed.
    _reached = Decimal(0)

    def account_due(self, account_id: str) -> float:
        return max((time for time, _, _ in self._unjudged(account_id)), default=math.inf)

    def matches(self, change: Change | TimeChange) -> bool:
        """While an earlier gain may still be found, a result is counted at once but judged when all has been seen."""
        unjudged = self._unjudged(change.account_id)
        if isinstance(change, TimeChange):
            return self._judge(change.account_id, unjudged)
        if not (added := self._add(change)):
            return False
        has_waited_enough = unjudged and not change.late and change.time - unjudged[0][0] > LONGEST_WAIT
        if (change.in_order and not unjudged) or has_waited_enough:
            return self._is_news(self._period(change), self._total(change), added)
        unjudged.append((change.time, self._period(change), str(added)))
        self.memory[f"unjudged {change.account_id}"] = json.dumps(unjudged)
        return False

    def title(self, change: Change | TimeChange) -> str:
        return self._title(change.account, self._reached if isinstance(change, TimeChange) else self._total(change))

    def why_not(self, change: Change | TimeChange) -> str:
        return "no result was waiting to be judged" if isinstance(change, TimeChange) else super().why_not(change)

    def _unjudged(self, account_id: str) -> list[tuple[float, str, str]]:
        """Each with its time, its period and what it added."""
        return [tuple(each) for each in json.loads(self.memory.get(f"unjudged {account_id}", "[]"))]

    def _judge(self, account_id: str, unjudged: list[tuple[float, str, str]]) -> bool:
        self.memory.pop(f"unjudged {account_id}", None)
        totals = {period: Decimal(self.memory.get(period, 0)) for _, period, _ in unjudged}
        for _, period, added in unjudged:
            totals[period] -= Decimal(added)
        fires = False
        # Within one instant, gains first.
        for _, period, added in sorted(unjudged, key=lambda each: (each[0], Decimal(each[2]))):
            totals[period] += Decimal(added)
            if self._is_news(period, totals[period], Decimal(added)):
                fires, self._reached = True, totals[period]
        return fires

    def spent(self, order: Order) -> Decimal | None:
        profit = profit_in(order, self.settings.above.unit)
        return None if profit is None else -profit

    def warn_of_uncounted(self, order: Order) -> None:
        if order.result:
            coin = order.settle
            self.warn_once(
                f"a result in {coin} cannot be counted towards {self.settings.above}; add a budget in {coin}"
            )
