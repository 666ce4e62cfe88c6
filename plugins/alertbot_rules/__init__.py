"""The built-in rule kinds."""

from alertbot import RuleKind, hookimpl
from alertbot_rules.fees import FeeBudget, FeeThreshold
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
    Triggered,
)


@hookimpl
def register_rule_kinds() -> list[type[RuleKind]]:
    endings = [Fill, PartialCancel, Cancel, Reject, Expire]
    return [*endings, PartialFill, Placed, Triggered, Liquidation, Stale, FeeThreshold, FeeBudget]
