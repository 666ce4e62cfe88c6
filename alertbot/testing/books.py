"""A simulated account's positions, balances, funding and round trips.

The arithmetic shares nothing with the core's, so that each can check the other.
"""

from dataclasses import dataclass, replace
from decimal import Decimal

from alertbot.testing.simulated import (
    ZERO,
    SimulatedFill,
    SimulatedFunding,
    SimulatedOrder,
    SimulatedPosition,
    SimulatedRoundTrip,
    in_coins,
)

Place = tuple[str, str, str, str]


@dataclass
class _Average:
    """The average price of several fills. On an inverse contract it is the harmonic one."""

    inverse: bool
    size: Decimal = ZERO
    worth: Decimal = ZERO

    def add(self, size: Decimal, price: Decimal) -> "_Average":
        self.size += size
        self.worth += size / price if self.inverse else size * price
        return self

    @property
    def price(self) -> Decimal:
        return in_coins(self.size / self.worth if self.inverse else self.worth / self.size, places=12)


@dataclass
class _OpenTrip:
    """The running figures of a position since it left flat. `opened` is None if no fill opened it."""

    opened: int | None
    entries: _Average
    exits: _Average
    largest: Decimal
    profit: Decimal = ZERO
    fees: Decimal = ZERO
    funding: Decimal = ZERO


class SimulatedBooks:
    """What fills and funding have done to one account. A test may change `balances`."""

    def __init__(self, balances: dict[str, Decimal]) -> None:
        self.balances = balances
        self.positions: list[SimulatedPosition] = []
        #: Both oldest first.
        self.funding: list[SimulatedFunding] = []
        self.round_trips: list[SimulatedRoundTrip] = []
        self._trips: dict[Place, _OpenTrip] = {}

    def _seed(self, position: SimulatedPosition) -> None:
        """Put a position in place, or with size 0 take it away, with no fill."""
        self._trips.pop(_place(position), None)
        self._put(position)

    def _book(self, order: SimulatedOrder, fill: SimulatedFill, fee: Decimal, fee_coin: str) -> SimulatedFill:
        """Returns the fill with what it did to the position."""
        if order.market in ("linear", "inverse"):
            fill = self._move_position(order, fill, fee if fee_coin == order.settle else ZERO)
        elif order.market in (None, "spot"):
            sign = 1 if order.side == "buy" else -1
            self._credit(order.base, sign * fill.quantity)
            self._credit(order.quote, -sign * fill.value)
        self._credit(fee_coin, -fee)
        return fill

    def _pay(self, held: SimulatedPosition, payment_id: str, rate: Decimal, time: int) -> SimulatedFunding:
        worth = held.size / held.mark if held.market == "inverse" else held.size * held.mark
        amount = in_coins(worth * rate) * (-1 if held.side == "long" else 1)
        payment = SimulatedFunding(payment_id, time, held, rate, amount)
        self._trip_of(held).funding += amount
        self._credit(held.settle, amount)
        self.funding = sorted([*self.funding, payment], key=lambda each: each.time)
        return payment

    def _move_position(self, order: SimulatedOrder, fill: SimulatedFill, fee: Decimal) -> SimulatedFill:
        grows, shrinks = ("long", "short") if order.side == "buy" else ("short", "long")
        instrument = (str(order.market), order.base, order.quote)
        sides = [order.position_side] if order.position_side else [shrinks, grows]
        by_place = {_place(each): each for each in self.positions}
        held = next((by_place[*instrument, side] for side in sides if (*instrument, side) in by_place), None)
        closed = min(fill.quantity, held.size) if held and held.side == shrinks else ZERO
        opened = fill.quantity - closed
        if opened and order.position_side == shrinks:
            raise ValueError(f"this fill would close more than the {shrinks} position holds")
        closing_fee = fee * closed / fill.quantity if opened else fee
        profit = self._reduce(held, closed, fill, closing_fee) if held and closed else ZERO
        if opened:
            mark = held.mark if held else fill.price
            flat = SimulatedPosition(order.base, order.quote, grows, ZERO, fill.price, mark, None, str(order.market))
            growing = held if held and not closed else replace(flat, hedged=bool(order.position_side))
            self._increase(growing, opened, fill, fee - closing_fee)
        before = held.size * (1 if held.side == "long" else -1) if held else ZERO
        return replace(
            fill, position_before=before, entry_before=held.entry if held else None, closed=closed, profit=profit
        )

    def _increase(self, held: SimulatedPosition, size: Decimal, fill: SimulatedFill, fee: Decimal) -> None:
        inverse = held.market == "inverse"
        if not held.size:
            self._trips[_place(held)] = _OpenTrip(fill.time, _Average(inverse), _Average(inverse), ZERO)
        trip = self._trip_of(held)
        trip.entries.add(size, fill.price)
        trip.largest = max(trip.largest, held.size + size)
        trip.fees += fee
        entry = _Average(inverse).add(held.size, held.entry).add(size, fill.price).price
        self._put(replace(held, size=held.size + size, entry=entry))

    def _reduce(self, held: SimulatedPosition, size: Decimal, fill: SimulatedFill, fee: Decimal) -> Decimal:
        profit = in_coins(replace(held, size=size, mark=fill.price).profit)
        trip = self._trip_of(held)
        trip.exits.add(size, fill.price)
        trip.profit += profit
        trip.fees += fee
        self._credit(held.settle, profit)
        self._put(replace(held, size=held.size - size))
        if size == held.size:
            del self._trips[_place(held)]
            prices = (trip.entries.price, trip.exits.price)
            amounts = (trip.profit, trip.fees, trip.funding)
            self.round_trips.append(
                SimulatedRoundTrip(*_place(held), trip.largest, *prices, *amounts, trip.opened, fill.time)
            )
        return profit

    def _trip_of(self, held: SimulatedPosition) -> _OpenTrip:
        if _place(held) not in self._trips:
            inverse = held.market == "inverse"
            entries = _Average(inverse).add(held.size, held.entry)
            self._trips[_place(held)] = _OpenTrip(None, entries, _Average(inverse), held.size)
        return self._trips[_place(held)]

    # These two replace what they change, because the server's thread may be reading it.
    def _put(self, position: SimulatedPosition) -> None:
        others = [held for held in self.positions if _place(held) != _place(position)]
        self.positions = [*others, position] if position.size else others

    def _credit(self, coin: str, amount: Decimal) -> None:
        self.balances = self.balances | {coin: self.balances.get(coin, ZERO) + amount}


def _place(position: SimulatedPosition) -> Place:
    return position.market, position.base, position.quote, position.side
