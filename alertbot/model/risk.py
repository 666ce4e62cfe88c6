"""Open positions, their stops and margin, as a venue reports them. Amounts are Decimal, and unknown is None."""

from decimal import Decimal
from typing import ClassVar, Literal

from msgspec import Struct
from msgspec.structs import replace

from alertbot.model.amounts import QUOTIENT, ZERO
from alertbot.model.subject import Reading


class Position(Reading, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One open position. `size` is above zero, in the base coin, or on an inverse contract in the quote currency."""

    subject: ClassVar[str] = "position"
    listed_by: ClassVar[str] = "positions"
    derived: ClassVar[tuple[str, ...]] = ("distance", "cushion", "unrealised_share", "bare")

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
    # The core fills these in from the venue's stops: how much they would close, and the trigger that comes first.
    stop_size: Decimal | None = None
    stop_price: Decimal | None = None
    # The trigger of a stop that is not counted, because liquidation would come first.
    stop_past_liquidation: Decimal | None = None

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
        room = self._room()
        return None if room is None else QUOTIENT.divide(room * 100, self.mark_price or 1)

    @property
    def cushion(self) -> Decimal | None:
        """What is left of the way from the entry price to liquidation, in percent."""
        room = self._room()
        if room is None or not (self.entry_price and self.liquidation_price):
            return None
        way = self._sign * (self.entry_price - self.liquidation_price)
        if way <= 0 and self.leverage:
            # Shared margin has pushed liquidation past the entry. The way that its leverage gave it stands in.
            way = self.entry_price / self.leverage
        return QUOTIENT.divide(room * 100, way) if way > 0 else None

    @property
    def unrealised_share(self) -> Decimal | None:
        """The unrealised profit, in percent of the value at entry."""
        if self.unrealised_profit is None or not (self.entry_price and self.size):
            return None
        if self.market == "inverse":
            return QUOTIENT.divide(self.unrealised_profit * self.entry_price * 100, self.size)
        return QUOTIENT.divide(self.unrealised_profit * 100, self.size * self.entry_price)

    @property
    def bare(self) -> Decimal | None:
        """The part of `size` that no stop covers."""
        return None if self.stop_size is None else max(ZERO, self.size - self.stop_size)

    def _at_mark(self, price: Decimal | None) -> "Position":
        """With a newer mark price. The venue's own figure for the profit is moved along with it."""
        if not price:
            return self
        start, profit = self.mark_price, self.unrealised_profit
        if profit is None or not start:
            start, profit = self.entry_price, ZERO
        if not start:
            return replace(self, mark_price=price)
        gain = self._sign * self.size * (price - start)
        if self.market == "inverse":
            gain = round(gain / (start * price), 8)
        return replace(self, mark_price=price, unrealised_profit=profit + gain)

    @property
    def _sign(self) -> int:
        return 1 if self.side == "long" else -1

    def _room(self) -> Decimal | None:
        """How far the mark price can still move. Nothing is left once it is past the liquidation price."""
        mark, limit = self.mark_price, self.liquidation_price
        if not (mark and limit):
            return None
        room = self._sign * (mark - limit)
        return abs(room) if self._may_share(limit) else max(room, ZERO)

    def _is_liquidated_before(self, price: Decimal) -> bool:
        """On a move against it that goes as far as this price."""
        if not (limit := self.liquidation_price):
            return False
        lies_ahead = self.mark_price is not None and self._sign * (self.mark_price - limit) > 0
        return (lies_ahead or not self._may_share(limit)) and self._sign * (price - limit) <= 0

    def _may_share(self, limit: Decimal) -> bool:
        """Both sides of a hedge can share one liquidation price, which then lies on the winning side of one."""
        return self.margin_mode != "isolated" and self._sign * (limit - (self.entry_price or limit)) > 0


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
