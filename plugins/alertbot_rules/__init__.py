"""The built-in rule kinds."""

from alertbot import RuleKind, hookimpl
from alertbot_rules.balances import LowBalance
from alertbot_rules.budgets import FeeBudget, LossBudget
from alertbot_rules.exposure import NoStop, OpenLoss, OpenProfit
from alertbot_rules.fees import FeeThreshold
from alertbot_rules.habits import FillRate, Silence, Slippage
from alertbot_rules.lifecycle import (
    Cancel,
    Expire,
    Fill,
    Liquidation,
    PartialCancel,
    PartialFill,
    Placed,
    Reject,
    Stale,
    StopLoss,
    TakeProfit,
    Triggered,
)
from alertbot_rules.risk import MarginUse, NearLiquidation
from alertbot_rules.round_trips import PositionClosed, PositionOpened


@hookimpl
def register_rule_kinds() -> list[type[RuleKind]]:
    endings = [Fill, PartialCancel, Cancel, Reject, Expire]
    steps = [PartialFill, Placed, Triggered, StopLoss, TakeProfit, Liquidation, Stale]
    habits = [FeeThreshold, FeeBudget, LossBudget, Slippage, FillRate, Silence]
    guards = [NearLiquidation, MarginUse, NoStop, OpenLoss, OpenProfit, LowBalance]
    return [*endings, *steps, *habits, PositionOpened, PositionClosed, *guards]
