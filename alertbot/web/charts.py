"""Bars by day. Each chart is of one coin, since different coins share no scale."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from alertbot.control.totals import Totals
from alertbot.model.amounts import ZERO
from alertbot.text.tally import Sum

HEIGHT = 100
# So that a small day can be told from an empty one.
LEAST_BAR = 2.0
MOST_COINS = 3


@dataclass(frozen=True)
class Bar:
    day: Totals
    amount: Decimal
    #: From the top of the chart, out of HEIGHT.
    top: float
    height: float
    #: Some of the day was not seen, or some of the figure was not stated.
    partial: bool


@dataclass(frozen=True)
class Chart:
    coin: str
    total: Decimal
    #: The amount that is furthest from zero.
    peak: Decimal
    baseline: float
    bars: list[Bar]


@dataclass(frozen=True)
class Measure:
    name: str
    charts: list[Chart]
    #: The number of coins that have no chart.
    more_coins: int
    complete: bool


def measure(name: str, days: Sequence[Totals]) -> Measure:
    """`name` is volume, fees or profit."""
    sums: list[Sum] = [getattr(day.figures, name) for day in days]
    days_used = Counter(coin for each in sums for coin in each.by_coin)
    charts = [_chart(coin, days, sums) for coin, _ in days_used.most_common(MOST_COINS)]
    return Measure(name, charts, len(days_used) - len(charts), all(each.complete for each in sums))


def _chart(coin: str, days: Sequence[Totals], sums: Sequence[Sum]) -> Chart:
    amounts = [each.by_coin.get(coin, ZERO) for each in sums]
    highest, lowest = max(ZERO, *amounts), min(ZERO, *amounts)
    scale = HEIGHT / (highest - lowest)
    baseline, bars = float(highest * scale), []
    for day, each, amount in zip(days, sums, amounts, strict=True):
        height = max(float(abs(amount) * scale), LEAST_BAR) if amount else 0.0
        top = baseline - height if amount > 0 else baseline
        bars.append(Bar(day, amount, top, height, partial=bool(day.doubts) or not each.complete))
    return Chart(coin, sum(amounts, ZERO), max(amounts, key=abs), baseline, bars)
