"""A position from flat to flat, and what one order did to a position."""

from decimal import Decimal
from typing import ClassVar, Literal

from msgspec import Struct

from alertbot.model.amounts import EXACT, ZERO
from alertbot.model.subject import Subject

Side = Literal["long", "short"]


class RoundTrip(Subject, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """Its amounts are in the coin of `settle`. Fees are positive when paid, and funding when received."""

    subject: ClassVar[str] = "round_trip"
    derived: ClassVar[tuple[str, ...]] = ("net", "held")

    id: str
    symbol: str
    market: str
    side: Side
    #: The largest that it has been.
    size: Decimal
    base: str | None = None
    quote: str | None = None
    entry_price: Decimal | None = None
    exit_price: Decimal | None = None
    #: Before fees and funding.
    profit: Decimal | None = None
    fees: Decimal | None = None
    #: Those paid in coins that cannot be stated in `settle`. They are no part of `fees` or `net`.
    other_fees: dict[str, Decimal] | None = None
    funding: Decimal | None = None
    #: None if it began unseen.
    opened: float | None = None
    #: None while it is open.
    closed: float | None = None
    #: `order`, a kind of stop, why the venue closed it, or `unknown`.
    ended_by: str | None = None
    #: Every fill of it was seen.
    complete: bool = True

    @property
    def settle(self) -> str | None:
        return self.base if self.market == "inverse" else self.quote

    @property
    def net(self) -> Decimal | None:
        """Without funding where that is not known."""
        if self.profit is None or self.fees is None:
            return None
        return EXACT.add(EXACT.subtract(self.profit, self.fees), self.funding or ZERO)

    @property
    def held(self) -> Decimal | None:
        """In seconds."""
        if self.opened is None or self.closed is None:
            return None
        return Decimal(f"{self.closed - self.opened:.3f}")


class Outcome(Struct, frozen=True, kw_only=True, gc=False):
    """What an order's fills so far did to what the account holds."""

    #: None on spot.
    action: Literal["opened", "added", "reduced", "closed", "flipped"] | None = None
    #: Of the position that it left, or of the one that it closed.
    side: Side = "long"
    size: Decimal = ZERO
    entry_price: Decimal | None = None
    #: Before fees, on what it closed. On spot it is the gain on the average cost, which `entry_price` then is.
    profit: Decimal | None = None
    #: The round trip that it ended.
    ended: RoundTrip | None = None
