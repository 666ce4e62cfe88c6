from decimal import Decimal

from alertbot import Change, Number, Order, RuleKind, Settings, describe_fill, format_number


class PriceImprovementSettings(Settings):
    percent: Number = Decimal(0)


class PriceImprovement(RuleKind):
    """A limit order fills at a better price than it asked for."""

    name = "price_improvement"
    Settings = PriceImprovementSettings
    wants = {"close"}
    once = True

    def matches(self, change: Change) -> bool:
        gain = improvement(change.order)
        return gain is not None and gain > self.settings.percent

    def title(self, change: Change) -> str:
        gain = improvement(change.order) or Decimal(0)
        return f"{describe_fill(change.order)}, {format_number(gain, 3)}% better than the limit"


def improvement(order: Order) -> Decimal | None:
    """In percent, or None if either price is unknown."""
    if not (order.price and order.average_price):
        return None
    saved = order.price - order.average_price
    return (saved if order.side == "buy" else -saved) * 100 / order.price
