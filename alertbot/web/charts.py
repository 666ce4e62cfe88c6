"""Bars and curves by day. Each chart is of one coin, since different coins share no scale."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import accumulate

from alertbot.control.balances import Wallet
from alertbot.control.totals import Totals
from alertbot.model.amounts import ZERO
from alertbot.model.coins import DOLLARS
from alertbot.text.tally import Sum

HEIGHT = 100
# So that a small day can be told from an empty one.
LEAST_BAR = 2.0
MOST_COINS = 3
# A coin that is worth less than this share of the largest is dust.
LEAST_SHARE = Decimal("0.01")


@dataclass(frozen=True)
class Bar:
    """One day."""

    day: Totals
    amount: Decimal
    #: Of this day and those before it.
    so_far: Decimal
    #: From the top of the chart, out of HEIGHT.
    top: float
    height: float
    #: Where a curve of `so_far` ends the day.
    level: float
    #: Some of the day was not seen, or some of the figure was not stated.
    partial: bool


@dataclass(frozen=True)
class Chart:
    """One coin's days."""

    coin: str
    total: Decimal
    baseline: float
    bars: list[Bar]


@dataclass(frozen=True)
class Measure:
    """One figure, such as the fees."""

    name: str
    charts: list[Chart]
    #: The totals of the coins that have no chart.
    others: dict[str, Decimal]
    complete: bool


def dollar_rates(wallets: Iterable[Wallet]) -> dict[str, Decimal]:
    """Good enough to tell dust from money, and used for nothing else."""
    balances = [each for wallet in wallets for each in wallet.balances]
    stated = {each.coin: each.usd_value / each.equity for each in balances if each.usd_value and each.equity}
    return stated | dict.fromkeys(DOLLARS, Decimal(1))


def measure(name: str, days: Sequence[Totals], rates: Mapping[str, Decimal]) -> Measure:
    """`name` is that of a sum in Figures. The net is drawn as a curve, and the others as bars."""
    sums: list[Sum] = [getattr(day.figures, name) for day in days]
    coins = sorted({coin for each in sums for coin in each.by_coin})
    amounts = {coin: [each.by_coin.get(coin, ZERO) for each in sums] for coin in coins}
    earned = _coins_of(days, "profit", "profit_after_fees", "funding")
    # In any other coin the net only repeats the fees.
    candidates = {coin: each for coin, each in amounts.items() if name != "net" or coin in earned}
    charted = _worth_a_chart(candidates, rates, earned | _coins_of(days, "volume"))
    charts = [_chart(coin, days, sums, is_curve=name == "net") for coin in charted]
    others = {coin: sum(each, ZERO) for coin, each in candidates.items() if coin not in charted}
    return Measure(name, charts, others, all(each.complete for each in sums))


def _coins_of(days: Sequence[Totals], *names: str) -> set[str]:
    return {coin for day in days for name in names for coin in getattr(day.figures, name).by_coin}


def _worth_a_chart(amounts: Mapping[str, list[Decimal]], rates: Mapping[str, Decimal], main: set[str]) -> list[str]:
    """The largest first. Of the coins whose worth is not known, those in which the account trades or earns."""
    worth = {coin: sum(map(abs, each)) * rates[coin] for coin, each in amounts.items() if coin in rates}
    least = LEAST_SHARE * max(worth.values(), default=ZERO)
    valued = sorted((coin for coin in worth if worth[coin] >= least), key=lambda coin: -worth[coin])
    unvalued = sorted((coin for coin in amounts if coin not in worth), key=lambda coin: amounts[coin].count(ZERO))
    return [*valued, *(coin for coin in unvalued if coin in main)][:MOST_COINS] or unvalued[:1]


def _chart(coin: str, days: Sequence[Totals], sums: Sequence[Sum], is_curve: bool) -> Chart:
    amounts = [each.by_coin.get(coin, ZERO) for each in sums]
    running = list(accumulate(amounts))
    drawn = running if is_curve else amounts
    highest, lowest = max(ZERO, *drawn), min(ZERO, *drawn)
    scale = HEIGHT / (highest - lowest)
    baseline, bars = float(highest * scale), []
    for day, each, amount, so_far in zip(days, sums, amounts, running, strict=True):
        height = max(float(abs(amount) * scale), LEAST_BAR) if amount else 0.0
        top = baseline - height if amount > 0 else baseline
        level = baseline - float(so_far * scale)
        bars.append(Bar(day, amount, so_far, top, height, level, partial=bool(day.doubts) or not each.complete))
    return Chart(coin, running[-1], baseline, bars)
