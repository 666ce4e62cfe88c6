"""Trades at random, lets positions slide towards liquidation, and says what alerts all that is owed."""

import random
from collections.abc import Iterator, Mapping
from decimal import Decimal

from alertbot.testing import SimulatedOrder, Simulator
from benchmarks.chaos.venues import WITH_POSITIONS

LIQUIDATION = 1000
# The first is far from liquidation. Each of the others passes at least one more level of the rule.
MARKS = (4000, *range(1960, LIQUIDATION + 40, -40))


class Trader:
    def __init__(self, dice: random.Random, venues: Mapping[str, Simulator]) -> None:
        self.resting: list[tuple[Simulator, str]] = []
        self.warnings: list[str] = []
        self._dice, self._venues = dice, venues
        self._steps = {name: 0 for name in venues if name in WITH_POSITIONS}
        for name in self._steps:
            venues[name].hold(size="100", mark=str(MARKS[0]), liquidation=str(LIQUIDATION))

    def place(self, age: float = 0) -> None:
        dice = self._dice
        venue = dice.choice(list(self._venues.values()))
        order = venue.place(dice.choice(["buy", "sell"]), str(dice.randint(1, 4)), dice.choice(["2000", "2500"]), age)
        self.resting.append((venue, order))

    def trade(self) -> None:
        venue, order = entry = self._dice.choice(self.resting)
        # One fee rate for each order, so that what it is owed does not depend on which of its frames were seen.
        fee_rate, step = "0.003" if order.endswith("7") else "0.001", self._dice.random()
        if step < 0.2:
            venue.cancel(order)
        else:
            venue.fill(order, "0.5" if step < 0.6 else None, fee_rate)
        if self._dice.random() < 0.1:
            venue.repeat()
        if not venue.orders[order].open:
            self.resting.remove(entry)

    def move_prices(self, heard: set[str]) -> None:
        """A price waits until its warning has been heard, since none is promised for a price between two readings."""
        for name, step in self._steps.items():
            if step + 1 < len(MARKS) and (step == 0 or _warning(name, step) in heard):
                self._steps[name] = step + 1
                self._venues[name].move_mark(str(MARKS[step + 1]))
                self.warnings.append(_warning(name, step + 1))

    def owed(self) -> set[str]:
        orders = [(name, order) for name, venue in self._venues.items() for order in venue.orders.values()]
        return {*self.warnings, *(text for name, order in orders for text in _owed(name, order))}


def _warning(account: str, step: int) -> str:
    return f"near {account} {MARKS[step]} {LIQUIDATION}"


def _owed(account: str, order: SimulatedOrder) -> Iterator[str]:
    kind = order.pick("", "", "fill", "cancel", "partial_cancel")
    yield f"{kind} {account} {order.id} {order.filled.normalize():f} {order.price if order.fills else 'unknown'}"
    if order.fee > order.value * Decimal("0.002"):
        yield f"fee {account} {order.id}"
