"""What rules are shown besides the changes of an order: a subject's row or event, or time passing for an account."""

from decimal import Decimal
from typing import Any, ClassVar, Generic, Literal, TypeVar

from msgspec import Struct

from alertbot.model.order import Change, Order
from alertbot.model.risk import Margin, Position
from alertbot.model.round_trip import RoundTrip
from alertbot.model.subject import Event, Reading, Subject

Item = TypeVar("Item", bound=Subject)


class _OfAccount(Struct, frozen=True, kw_only=True):
    account: str
    account_id: str
    now: float
    late: bool = False

    @property
    def time(self) -> float:
        return self.now


class SubjectChange(_OfAccount, Generic[Item], frozen=True, kw_only=True):
    """An event, or one reading of a row. When the row has `gone`, `item` is what its `when_gone` gave."""

    item: Item
    gone: bool = False
    # Set where the venue's markets are separate services.
    market: str = ""

    @property
    def events(self) -> tuple[str, ...]:
        return (self.item.subject,)

    @property
    def time(self) -> float:
        return self.item.time if isinstance(self.item, Event) else self.now

    @property
    def key(self) -> str:
        name = self.item.key if isinstance(self.item, Reading) else getattr(self.item, "id", "")
        return f"{self.account_id} {self.market}:{name}"


class RoundTripChange(SubjectChange[RoundTrip], frozen=True, kw_only=True):
    """A position has left flat, or come back to it."""

    #: The one that did it.
    order: Order | None = None

    @property
    def time(self) -> float:
        return self.item.closed or self.item.opened or self.now


class PositionChange(_OfAccount, frozen=True, kw_only=True):
    """One reading of a position. When it has `closed`, `position` is an earlier reading."""

    position: Position
    closed: bool = False
    #: What has brought it. Only a guard is shown anything but a reading of positions.
    source: Literal["positions", "prices", "stops"] = "positions"
    #: A streamed price that is newer than the reading's. A guard is shown the position at that price.
    newer_mark: Decimal | None = None
    #: The `key` that it had before its margin mode changed.
    earlier_key: str | None = None
    events: ClassVar[tuple[str, ...]] = ("position",)

    @property
    def item(self) -> Position:
        return self.position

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
    def item(self) -> Margin:
        return self.margin

    @property
    def key(self) -> str:
        return f"{self.account_id} {self.market}:{self.margin.pool}"


class TimeChange(_OfAccount, frozen=True, kw_only=True):
    """Everything that the account did up to `now` has been seen."""

    events: ClassVar[tuple[str, ...]] = ("time",)
    item: ClassVar[None] = None


AccountChange = SubjectChange[Any] | PositionChange | MarginChange | TimeChange
AnyChange = Change | AccountChange


def change_of(
    item: Subject, account: str, account_id: str, now: float, market: str = "", gone: bool = False, late: bool = False
) -> AccountChange:
    """Positions and margin have classes of their own, which plugins already expect."""
    if isinstance(item, Position):
        return PositionChange(account=account, account_id=account_id, now=now, position=item, closed=gone)
    if isinstance(item, RoundTrip):
        return RoundTripChange(account=account, account_id=account_id, now=now, item=item, late=late)
    if isinstance(item, Margin):
        return MarginChange(account=account, account_id=account_id, now=now, margin=item, market=market)
    return SubjectChange(
        account=account, account_id=account_id, now=now, item=item, gone=gone, market=market, late=late
    )
