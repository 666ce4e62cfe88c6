"""Changes whose subject is not an order: a position, an account's margin, or time passing for an account."""

from typing import ClassVar

from msgspec import Struct

from alertbot.model.order import Change
from alertbot.model.risk import Margin, Position


class _OfAccount(Struct, frozen=True, kw_only=True):
    account: str
    account_id: str
    now: float
    late: ClassVar[bool] = False

    @property
    def time(self) -> float:
        return self.now


class PositionChange(_OfAccount, frozen=True, kw_only=True):
    """One reading of a position. When it has `closed`, `position` is an earlier reading."""

    position: Position
    closed: bool = False
    events: ClassVar[tuple[str, ...]] = ("position",)

    @property
    def key(self) -> str:
        return f"{self.account_id} {self.position.key}"


class MarginChange(_OfAccount, frozen=True, kw_only=True):
    """One reading of a pool of margin. A pool that the venue has stopped listing is read once more, as unused."""

    margin: Margin
    # Set where the venue's markets are separate services.
    market: str = ""
    events: ClassVar[tuple[str, ...]] = ("margin",)

    @property
    def key(self) -> str:
        return f"{self.account_id} {self.market}:{self.margin.pool}"


class TimeChange(_OfAccount, frozen=True, kw_only=True):
    """Everything that the account did up to `now` has been seen."""

    events: ClassVar[tuple[str, ...]] = ("time",)


AccountChange = PositionChange | MarginChange | TimeChange
AnyChange = Change | AccountChange
