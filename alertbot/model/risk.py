"""Open positions, their stops and margin, as a venue reports them. Amounts are Decimal, and unknown is None."""

from decimal import Decimal
from typing import ClassVar, Literal

from msgspec import Struct

from alertbot.model.amounts import QUOTIENT
from alertbot.model.subject import Reading


class Position(Reading, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One open position. `size` is above zero, in the base coin, or on an inverse contract in the quote currency."""

    subject: ClassVar[str] = "position"
    listed_by: ClassVar[str] = "positions"
    derived: ClassVar[tuple[str, ...]] = ("distance",)

    symbol: str
    market: str
    side: Literal["long", "short"]
    size: Decimal
    base: str | None = None
    quote: str | None = None
    entry_price: Decimal | None = None
    mark_price: Decimal | None = None
    liquidation_price: Decimal | None = None
    unrealised_profit: Decimal | None = None
    leverage: Decimal | None = None
    margin_mode: Literal["cross", "isolated"] | None = None
    # The account's mode, such as portfolio margin, never states a liquidation price. Only its margin tells.
    judged_by_margin: bool = False

    @property
    def key(self) -> str:
        return f"{self.market}:{self.symbol}:{self.side}:{self.margin_mode or ''}"

    @property
    def settle(self) -> str | None:
        """The coin in which profit is counted."""
        return self.base if self.market == "inverse" else self.quote

    @property
    def distance(self) -> Decimal | None:
        """From the mark price to liquidation, in percent of the mark price."""
        if not (self.mark_price and self.liquidation_price):
            return None
        return QUOTIENT.divide(abs(self.mark_price - self.liquidation_price) * 100, self.mark_price)


class MarkPrice(Struct, frozen=True, kw_only=True, gc=False):
    """The price by which the venue judges positions in one instrument."""

    symbol: str
    market: str
    price: Decimal


class Stop(Reading, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """A live order that would close a position when a price is reached. Without a `size` it closes all of it."""

    subject: ClassVar[str] = "stop"
    listed_by: ClassVar[str] = "read_stops"

    id: str
    symbol: str
    market: str
    closes: Literal["long", "short"]
    # None where only the side of the market on which its trigger lies can tell.
    purpose: Literal["stop_loss", "take_profit"] | None
    size: Decimal | None = None
    trigger_price: Decimal | None = None

    @property
    def key(self) -> str:
        return f"{self.market}:{self.symbol}:{self.id}:{self.purpose}"


class Margin(Reading, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One pool of margin. `used` is in percent, and at 100 the venue liquidates."""

    subject: ClassVar[str] = "margin"
    listed_by: ClassVar[str] = "margins"

    used: Decimal
    # Tells an account's pools apart where it has several, such as one for each coin.
    pool: str = ""

    @property
    def key(self) -> str:
        return self.pool

    def when_gone(self) -> "Margin":
        return Margin(used=Decimal(0), pool=self.pool)
