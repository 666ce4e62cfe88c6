"""A rule kind that tells what no template can: what an order did to which position."""

from alertbot import RuleKind, hookimpl


class Sides(RuleKind):
    name = "sides"
    wants = {"close"}

    def matches(self, change):
        return bool(change.order.filled)

    def title(self, change):
        return f"{change.order.effect} {change.order.position_side}"


@hookimpl
def register_rule_kinds():
    return [Sides]
