"""Trades at random, and says what alerts that is owed."""

import random
import time
from collections.abc import Iterator
from decimal import Decimal

from alertbot.testing import SimulatedOrder, Simulator
from benchmarks.chaos import round_trips
from benchmarks.chaos.rules import SMALL_BUDGET
from benchmarks.chaos.venues import WITH_BUDGETS, WITH_ROUND_TRIPS
from benchmarks.chaos.world import World

PRICES = ("2000", "2500")
# Of the steps of trading, so many are followed by an order that closes the position.
FLATTENING = 0.1


class Trader:
    def __init__(self, dice: random.Random, world: World) -> None:
        self.resting: list[tuple[str, str]] = []
        self._dice = dice
        self._world = world
        self._venues = world.venues

    def place(self, age: float = 0) -> None:
        dice = self._dice
        account = dice.choice(list(self._venues))
        order = self._venues[account].place(
            dice.choice(["buy", "sell"]), str(dice.randint(1, 4)), dice.choice(PRICES), age
        )
        self.resting.append((account, order))

    def trade(self) -> None:
        account, order = entry = self._dice.choice(self.resting)
        venue, step = self._venues[account], self._dice.random()
        if step < 0.2:
            venue.cancel(order)
        else:
            self._fill(venue, order, "0.5" if step < 0.6 else None)
        if self._dice.random() < 0.1:
            venue.repeat()
        if not venue.orders[order].open:
            self.resting.remove(entry)
        if self._dice.random() < FLATTENING:
            self._flatten(account)

    def flatten_all(self) -> None:
        for account in self._venues:
            self._flatten(account)

    def trade_once_more(self) -> None:
        """A budget speaks only when something is added to it."""
        for account in self._venues.keys() & WITH_BUDGETS:
            venue = self._venues[account]
            # On an inverse contract the quantity is in dollars.
            self._fill(venue, venue.place("buy", "2000" if account == "binance-inverse" else "1", PRICES[0]))
        self.flatten_all()

    def _flatten(self, account: str) -> None:
        venue = self._venues[account]
        for held in venue.positions if account in WITH_ROUND_TRIPS else ():
            if held.base == venue.pair[0]:
                side = "sell" if held.side == "long" else "buy"
                self._fill(venue, venue.place(side, str(held.size), self._dice.choice(PRICES)))

    def _fill(self, venue: Simulator, order: str, quantity: str | None = None) -> None:
        self._world.mind_the_hour()
        # One fee rate for each order, so that what it is owed does not depend on which of its frames were seen.
        venue.fill(order, quantity, "0.003" if order.endswith("7") else "0.001")
        # Most venues do not say which of two fills of one millisecond came first.
        time.sleep(0.001)


def owed_for_trading(world: World) -> set[str]:
    owed = set(round_trips.owed(world.venues))
    for account, venue in world.venues.items():
        orders = venue.orders.values()
        owed.update(text for order in orders for text in _owed(account, order))
        if account in WITH_BUDGETS and sum(map(_dollars_paid, orders)) > SMALL_BUDGET:
            owed.add(f"budget {account}")
        if account in WITH_BUDGETS and world.rules.total_is_asked_for:
            total = sum((_dollars_paid(order) for order in orders if order.side == "buy"), Decimal(0))
            owed.add(f"total {account} {total.quantize(Decimal('0.01'), 'ROUND_HALF_UP').normalize():,f}")
    return owed


def _dollars_paid(order: SimulatedOrder) -> Decimal:
    return order.fee / order.price if order.market == "inverse" else order.fee


def _owed(account: str, order: SimulatedOrder) -> Iterator[str]:
    kind = order.pick("", "", "fill", "cancel", "partial_cancel")
    yield f"{kind} {account} {order.id} {order.filled.normalize():f} {order.price if order.fills else 'unknown'}"
    if order.fee > order.value * Decimal("0.002"):
        yield f"fee {account} {order.id}"
