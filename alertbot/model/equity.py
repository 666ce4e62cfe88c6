"""What an account was worth at one moment."""

from collections.abc import Iterable
from decimal import Decimal, localcontext

from msgspec import Struct

from alertbot.model.amounts import EXACT, ZERO
from alertbot.model.money import Balance


class Equity(Struct, frozen=True):
    """The store keeps it as JSON."""

    time: float
    #: With the unrealised result, where the venue states that.
    by_coin: dict[str, Decimal]
    #: The venue's own valuation. None unless it gives one for every coin.
    usd_value: Decimal | None


def equity_of(balances: Iterable[Balance], time: float) -> Equity:
    held = [each for each in balances if each.total or each.equity]
    by_coin: dict[str, Decimal] = {}
    with localcontext(EXACT):
        for each in by_worth(held):
            by_coin[each.coin] = by_coin.get(each.coin, ZERO) + (each.total if each.equity is None else each.equity)
        values = [each.usd_value for each in held if each.usd_value is not None]
        return Equity(time, by_coin, sum(values, ZERO) if len(values) == len(held) else None)


def by_worth(balances: Iterable[Balance]) -> list[Balance]:
    """The largest first, as far as their worth is known."""
    return sorted(balances, key=lambda each: (-(each.usd_value or ZERO), each.coin))
