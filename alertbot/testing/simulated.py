"""The values that a simulator keeps, in no venue's wording."""

from dataclasses import dataclass
from decimal import Decimal

ZERO = Decimal(0)


def in_coins(amount: Decimal, places: int = 8) -> Decimal:
    """Rounded as a venue would state it, with no trailing zeros."""
    return Decimal(f"{round(amount, places).normalize():f}") + ZERO


@dataclass(frozen=True)
class SimulatedFill:
    """Times are in milliseconds on the venue's clock."""

    id: str
    quantity: Decimal
    price: Decimal
    fee_rate: Decimal
    time: int
    #: What it did to a position, where books are kept. A short is negative, and `profit` is before fees.
    position_before: Decimal | None = None
    entry_before: Decimal | None = None
    closed: Decimal = ZERO
    profit: Decimal = ZERO

    @property
    def value(self) -> Decimal:
        return self.quantity * self.price

    @property
    def fee(self) -> Decimal:
        """In the quote currency."""
        return self.value * self.fee_rate


@dataclass(frozen=True)
class SimulatedOrder:
    """All its fills are at its `price`. On an inverse contract its quantity is in the quote currency."""

    id: str
    base: str
    quote: str
    side: str
    quantity: Decimal
    price: Decimal
    created: int
    updated: int
    client_id: str = ""
    market: str | None = None
    cancelled: bool = False
    fills: tuple[SimulatedFill, ...] = ()
    #: In hedge mode, `long` or `short`.
    position_side: str | None = None

    @property
    def settle(self) -> str:
        return self.base if self.market == "inverse" else self.quote

    @property
    def filled(self) -> Decimal:
        return sum((fill.quantity for fill in self.fills), Decimal(0))

    @property
    def value(self) -> Decimal:
        return self.filled * self.price

    @property
    def fee(self) -> Decimal:
        """In the quote currency."""
        return sum((fill.fee for fill in self.fills), Decimal(0))

    @property
    def open(self) -> bool:
        return not self.cancelled and self.filled < self.quantity

    def pick(self, new: str, partly_filled: str, filled: str, cancelled: str, partly_cancelled: str = "") -> str:
        """The venue's word for this order's state."""
        if self.cancelled:
            return (partly_cancelled or cancelled) if self.fills else cancelled
        return filled if not self.open else partly_filled if self.fills else new


@dataclass(frozen=True)
class SimulatedPosition:
    """`size` is above zero, in the unit of an order's quantity."""

    base: str
    quote: str
    side: str
    size: Decimal
    entry: Decimal
    mark: Decimal
    liquidation: Decimal | None
    market: str = "linear"
    #: It was opened in hedge mode.
    hedged: bool = False

    @property
    def settle(self) -> str:
        return self.base if self.market == "inverse" else self.quote

    @property
    def profit(self) -> Decimal:
        """Unrealised, in the coin of `settle`."""
        gain = (self.mark - self.entry) * self.size * (1 if self.side == "long" else -1)
        return in_coins(gain / self.entry / self.mark) if self.market == "inverse" else gain


@dataclass(frozen=True)
class SimulatedFunding:
    """One payment on a position as it then stood. `amount` is positive when received, in the coin of its `settle`."""

    id: str
    time: int
    position: SimulatedPosition
    rate: Decimal
    amount: Decimal


@dataclass(frozen=True)
class SimulatedRoundTrip:
    """A position from flat to flat. `size` is the largest, and `opened` is None if no fill opened it."""

    market: str
    base: str
    quote: str
    side: str
    size: Decimal
    entry_price: Decimal
    exit_price: Decimal
    profit: Decimal
    fees: Decimal
    funding: Decimal
    opened: int | None
    closed: int

    @property
    def net(self) -> Decimal:
        return self.profit - self.fees + self.funding
