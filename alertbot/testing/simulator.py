"""The venue-neutral half of a simulator: its orders and positions. A subclass speaks the protocol."""

import itertools
import time
from dataclasses import replace
from decimal import Decimal
from operator import attrgetter
from typing import Any, ClassVar

from alertbot.testing.simulated import SimulatedFill, SimulatedOrder, SimulatedPosition
from alertbot.testing.venue_server import Client, Frame, VenueServer


class Simulator(VenueServer):
    """Use it in a `with` block. Its methods are called from the test's thread."""

    pair: ClassVar[tuple[str, str]] = ("BTC", "USDT")
    typical_price: ClassVar[str] = "60000"
    api_key = "simulatedKey0000000001"
    api_secret = "simulatedSecret000000000000000000001"

    def __init__(self) -> None:
        super().__init__()
        self.orders: dict[str, SimulatedOrder] = {}
        self.positions: list[SimulatedPosition] = []
        #: In percent; at 100 the venue liquidates. Like a position, it changes with no frame.
        self.margin_used: Decimal | int = 0
        #: The venue's clock minus ours, in seconds.
        self.clock_skew = 0.0
        #: A fault: pings are answered, but no order is sent.
        self.dropping_data = False
        self._numbers = itertools.count(1)
        self._last: tuple[SimulatedOrder, SimulatedFill | None] | None = None

    def account(self) -> dict[str, Any]:
        """The account's block in a rules file."""
        raise NotImplementedError

    def frames(self, client: Client, order: SimulatedOrder, fill: SimulatedFill | None) -> list[Frame]:
        """What this client is sent when an order changes."""
        raise NotImplementedError

    def order_id(self, number: int) -> str:
        return str(700_000_000 + number)

    def now(self) -> int:
        return int((time.time() + self.clock_skew) * 1000)

    def place(self, side: str = "buy", quantity: str = "2", price: str = "", age: float = 0, **fields: Any) -> str:
        """Rest an order, `age` seconds ago, and return its id. `fields` are those of SimulatedOrder."""
        created = self.now() - int(age * 1000)
        order = SimulatedOrder(
            self.order_id(next(self._numbers)),
            *self.pair,
            side,
            Decimal(quantity),
            Decimal(price or self.typical_price),
            created,
            created,
        )
        return self._publish(replace(order, **fields), None)

    def fill(self, order_id: str, quantity: str | None = None, fee_rate: str = "0.0002") -> str:
        """Fill this much of an order, or all that is left."""
        order = self.orders[order_id]
        size = Decimal(quantity) if quantity else order.quantity - order.filled
        fill = SimulatedFill(str(900_000_000 + next(self._numbers)), size, order.price, Decimal(fee_rate), self.now())
        return self._publish(replace(order, fills=(*order.fills, fill), updated=fill.time), fill)

    def cancel(self, order_id: str) -> str:
        return self._publish(replace(self.orders[order_id], cancelled=True, updated=self.now()), None)

    def hold(self, side: str = "long", size: str = "1", mark: str = "", liquidation: str = "", **fields: Any) -> None:
        """Open a position at its mark price, or with size 0 close it. `fields` are those of SimulatedPosition."""
        price, limit = Decimal(mark or self.typical_price), Decimal(liquidation) if liquidation else None
        new = replace(SimulatedPosition(*self.pair, side, Decimal(size), price, price, limit), **fields)
        place = attrgetter("market", "base", "quote", "side")
        others = [held for held in self.positions if place(held) != place(new)]
        self.positions = [*others, new] if new.size else others

    def move_mark(self, price: str) -> None:
        """Move the mark price of every position. As on a real venue, no frame tells of it."""
        self.positions = [replace(held, mark=Decimal(price)) for held in self.positions]

    def repeat(self) -> None:
        """Send the last change again."""
        if self._last:
            self._publish(*self._last)

    def newest_first(self) -> list[SimulatedOrder]:
        return sorted(self.orders.copy().values(), key=lambda order: order.created)[::-1]

    def fills_between(self, start: float, end: float) -> list[tuple[SimulatedOrder, SimulatedFill]]:
        """Newest first."""
        fills = [(order, fill) for order in self.newest_first() for fill in order.fills if start <= fill.time <= end]
        return sorted(fills, key=lambda pair: -pair[1].time)

    def _publish(self, order: SimulatedOrder, fill: SimulatedFill | None) -> str:
        self.orders[order.id], self._last = order, (order, fill)
        if not self.dropping_data:
            self._to_subscribers(lambda client: self.frames(client, order, fill))
        return order.id
