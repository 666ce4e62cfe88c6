"""The venue-neutral half of a simulator: its orders and positions. A subclass speaks the protocol."""

import asyncio
import itertools
import time
from dataclasses import replace
from decimal import Decimal
from typing import Any, ClassVar

from alertbot.testing.books import SimulatedBooks
from alertbot.testing.simulated import SimulatedFill, SimulatedFunding, SimulatedOrder, SimulatedPosition, in_coins
from alertbot.testing.venue_server import Client, Frame, VenueServer

# Seconds after which the mark prices are sent again, changed or not.
PRICES_EVERY = 1.0


class Simulator(VenueServer):
    """Use it in a `with` block. Its methods are called from the test's thread."""

    pair: ClassVar[tuple[str, str]] = ("BTC", "USDT")
    typical_price: ClassVar[str] = "60000"
    #: Fills move positions and balances.
    keeps_books = False
    api_key = "simulatedKey0000000001"
    api_secret = "simulatedSecret000000000000000000001"

    def __init__(self) -> None:
        super().__init__()
        self.orders: dict[str, SimulatedOrder] = {}
        self._books = SimulatedBooks({self.pair[0]: Decimal(100), self.pair[1]: Decimal(1_000_000)})
        # Under a second name, since a subclass may have its own use for this one.
        self.books = self._books
        #: In percent; at 100 the venue liquidates. Like a position, it changes with no frame.
        self.margin_used: Decimal | int = 0
        #: The venue's clock minus ours, in seconds.
        self.clock_skew = 0.0
        #: A fault: pings are answered, but no order is sent.
        self.dropping_data = False
        self._numbers = itertools.count(1)
        self._last: tuple[SimulatedOrder, SimulatedFill | None] | None = None

    @property
    def positions(self) -> list[SimulatedPosition]:
        return self._books.positions

    @positions.setter
    def positions(self, positions: list[SimulatedPosition]) -> None:
        self._books.positions = positions

    def account(self) -> dict[str, Any]:
        """The account's block in a rules file."""
        raise NotImplementedError

    def frames(self, client: Client, order: SimulatedOrder, fill: SimulatedFill | None) -> list[Frame]:
        """What this client is sent when an order changes."""
        raise NotImplementedError

    def price_frames(self, client: Client, position: SimulatedPosition) -> list[Frame]:
        """What a client that has `prices` is sent of this position's mark price."""
        return []

    def fee_of(self, order: SimulatedOrder, fill: SimulatedFill) -> tuple[Decimal, str]:
        """The fee that the books take for a fill, and its coin."""
        if order.market == "inverse":
            return in_coins(fill.quantity / fill.price * fill.fee_rate), order.base
        return fill.fee, order.quote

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
        if self.keeps_books:
            fill = self._books._book(order, fill, *self.fee_of(order, fill))
        return self._publish(replace(order, fills=(*order.fills, fill), updated=fill.time), fill)

    def cancel(self, order_id: str) -> str:
        return self._publish(replace(self.orders[order_id], cancelled=True, updated=self.now()), None)

    def hold(self, side: str = "long", size: str = "1", mark: str = "", liquidation: str = "", **fields: Any) -> None:
        """Open a position at its mark price, or with size 0 close it. `fields` are those of SimulatedPosition."""
        price, limit = Decimal(mark or self.typical_price), Decimal(liquidation) if liquidation else None
        new = replace(SimulatedPosition(*self.pair, side, Decimal(size), price, price, limit), **fields)
        self._books._seed(new)

    def move_mark(self, price: str, base: str | None = None) -> None:
        """Move the mark price of every position, or of those in one coin. Only price sockets are told."""
        self._amend(base, mark=Decimal(price))
        if self.price_subscribers:
            self._run(self._send_prices())

    def move_liquidation(self, price: str, base: str | None = None) -> None:
        """Set the liquidation price of every position, or of those in one coin. One that fills opened has none."""
        self._amend(base, liquidation=Decimal(price))

    def pay_funding(self, rate: str = "0.0001", age: float = 0) -> list[SimulatedFunding]:
        """One payment for each position, dated `age` seconds ago. At a positive rate longs pay."""
        paid = self.now() - int(age * 1000)
        return [
            self._books._pay(held, str(800_000_000 + next(self._numbers)), Decimal(rate), paid)
            for held in self.positions
        ]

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

    def _amend(self, base: str | None, **fields: Any) -> None:
        self.positions = [replace(held, **fields) if base in (None, held.base) else held for held in self.positions]

    async def _start(self) -> None:
        await super()._start()
        self._price_ticker = asyncio.create_task(self._keep_sending_prices())

    async def _keep_sending_prices(self) -> None:
        while True:
            await asyncio.sleep(PRICES_EVERY)
            await self._send_prices()

    async def _send_prices(self) -> None:
        for client in self.price_subscribers:
            one_for_each_instrument = {(held.market, held.base, held.quote): held for held in self.positions}
            for held in one_for_each_instrument.values():
                for frame in self.price_frames(client, held):
                    client.send(frame)
