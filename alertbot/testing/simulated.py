"""The values that a simulator keeps, in no venue's wording."""

from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class SimulatedFill:
    """Times are in milliseconds on the venue's clock."""

    id: str
    quantity: Decimal
    price: Decimal
    fee_rate: Decimal
    time: int

    @property
    def value(self) -> Decimal:
        return self.quantity * self.price

    @property
    def fee(self) -> Decimal:
        """In the quote currency."""
        return self.value * self.fee_rate


@dataclass(frozen=True)
class SimulatedOrder:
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
    base: str
    quote: str
    side: str
    size: Decimal
    entry: Decimal
    mark: Decimal
    liquidation: Decimal | None
    market: str = "linear"

    @property
    def profit(self) -> Decimal:
        """Unrealised, in the quote currency."""
        return (self.mark - self.entry) * self.size * (1 if self.side == "long" else -1)
