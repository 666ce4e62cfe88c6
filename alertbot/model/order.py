"""What venues report and rules read. Amounts are Decimal, times are Unix seconds, and unknown is None."""

from decimal import Decimal
from typing import Literal

from msgspec import Struct
from msgspec.structs import force_setattr

from alertbot.model.amounts import EXACT, QUOTIENT, ZERO
from alertbot.model.risk import MarkPrice
from alertbot.model.round_trip import Outcome
from alertbot.model.sight import Scope
from alertbot.model.subject import Event
from alertbot.model.typecheck import check_types

# `triggered` is the end of a stop whose fills go to another order, its child.
Status = Literal["open", "filled", "cancelled", "expired", "rejected", "triggered", "replaced", "unknown"]
CLOSED = frozenset({"filled", "cancelled", "expired", "rejected", "triggered", "replaced"})
_STATUSES = CLOSED | {"open", "unknown"}
_DUST_SHARE = Decimal("0.01")


class Order(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """The whole state of one order at one moment, with running totals.

    Building one derives what follows from the rest: the value or average price, and that it is filled.
    On an inverse contract `quantity`, `filled` and `value` are all in the quote currency.
    """

    id: str
    symbol: str
    side: str
    status: Status
    filled: Decimal
    market: str = "spot"
    base: str | None = None
    quote: str | None = None
    product: str | None = None
    type: str | None = None
    client_id: str | None = None
    quantity: Decimal | None = None
    # False where `filled` can reach `quantity` before the order is complete, so that only the status tells.
    quantity_is_firm: bool = True
    budget: Decimal | None = None
    # True where the venue itself calls an order that left only dust of its budget filled.
    status_tells_dust: bool = False
    lot: Decimal | None = None
    price: Decimal | None = None
    average_price: Decimal | None = None
    value: Decimal | None = None
    fees: dict[str, Decimal] | None = None
    fees_cover: Decimal | None = None
    fee_coin_assumed: bool = False
    # Before fees and funding.
    realised_profit: Decimal | None = None
    # Where the venue gives the result only with fees and funding taken off.
    profit_after_fees: Decimal | None = None
    liquidity: Literal["maker", "taker", "both"] | None = None
    # What it does to a position. A reduce-only order closes one.
    effect: Literal["open", "close", "flip"] | None = None
    # In hedge mode, which of the symbol's two positions it belongs to.
    position_side: Literal["long", "short"] | None = None
    # The market's price when the order was created.
    market_price: Decimal | None = None
    stop: str | None = None
    trigger_price: Decimal | None = None
    # Which way the price must move to reach the trigger.
    triggers_on: Literal["rise", "fall"] | None = None
    triggered: bool = False
    # Where a stop's fills come under another id, either of these joins the two. They share market and symbol.
    parent_id: str | None = None
    child_ids: tuple[str, ...] = ()
    # Where the venue changes an order by ending it as `replaced` and making another: the earlier one's id.
    replaces: str | None = None
    forced: Literal["liquidation", "adl", "delisting", "delivery"] | None = None
    reason: str | None = None
    created: float | None = None
    updated: float | None = None
    # Its size, price and value do not add up, so none of them is known.
    doubted: bool = False
    key: str = ""

    def __post_init__(self) -> None:
        if not self.key:
            self._check()
            force_setattr(self, "key", order_key(self.market, self.symbol, self.id))
            if self.status == "triggered":
                force_setattr(self, "triggered", True)
        if self.filled:
            self._derive_from_fills()

    @property
    def closed(self) -> bool:
        return self.status in CLOSED

    @property
    def status_warning(self) -> str | None:
        """Set for a status that the plugin did not know, even if the amounts have since shown the order complete."""
        if self.reason and self.reason.startswith("unknown status"):
            return self.reason
        return "unknown status" if self.status == "unknown" else None

    @property
    def fees_complete(self) -> bool:
        """Whether `fees` accounts for everything that has been filled."""
        if self.fees is None:
            return not self.filled
        return self.fees_cover is None or self.fees_cover >= self.filled

    @property
    def filled_share(self) -> Decimal | None:
        """How much is done, in percent."""
        done, whole = (self.filled, self.quantity) if self.quantity else (self.value, self.budget)
        if not self.filled:
            return ZERO
        return QUOTIENT.divide(done * 100, whole) if done and whole else None

    @property
    def ordered_value(self) -> Decimal | None:
        """What the whole order is worth in the quote currency."""
        if self.budget or self.market == "inverse":
            return self.budget or self.quantity
        price = self.price or self.average_price or self.trigger_price
        return EXACT.multiply(self.quantity, price) if self.quantity and price else None

    @property
    def result(self) -> Decimal | None:
        """The profit before fees or, where only that can be had, after them."""
        return self.profit_after_fees if self.realised_profit is None else self.realised_profit

    @property
    def settle(self) -> str | None:
        """The coin in which profit is counted."""
        return self.base if self.market == "inverse" else self.quote

    def _check(self) -> None:
        check_types(self)
        if not (self.id and self.symbol):
            raise ValueError("an order needs an id and a symbol")
        if self.side not in ("buy", "sell") or self.status not in _STATUSES:
            raise ValueError(f"side {self.side!r:.20} or status {self.status!r:.20} is not one that an order can have")

    def _derive_from_fills(self) -> None:
        filled = self.filled
        if not filled.is_finite() or filled.is_signed():
            raise ValueError(f"{filled} cannot be a filled total")
        if self.market == "inverse":
            force_setattr(self, "value", filled)
        elif self.value is None:
            if self.average_price:
                force_setattr(self, "value", EXACT.multiply(self.average_price, filled))
        elif self.average_price is None:
            force_setattr(self, "average_price", QUOTIENT.divide(self.value, filled))
        if self.status != "filled" and self._nothing_left():
            force_setattr(self, "status", "filled")
        if self.stop:
            force_setattr(self, "triggered", True)

    def _nothing_left(self) -> bool:
        if self.quantity:
            return self.quantity_is_firm and self.filled >= self.quantity
        if not (self.budget and self.value and self.average_price):
            return False
        unspent = EXACT.subtract(self.budget, self.value)
        if self.status_tells_dust:
            return unspent <= 0
        dust = max(self.budget * _DUST_SHARE, (self.lot or ZERO) * self.average_price)
        return unspent <= 0 or (self.closed and unspent < dust)


class OrderRef(Struct, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """Names an order that is known to exist. `time` is when it traded, if a trade revealed it."""

    order_id: str
    symbol: str
    market: str = "spot"
    time: float | None = None

    def __post_init__(self) -> None:
        check_types(self)

    @property
    def key(self) -> str:
        return order_key(self.market, self.symbol, self.order_id)


class Trade(OrderRef, frozen=True, kw_only=True, omit_defaults=True, gc=False):
    """One fill of an order. It adds a fee and reveals the order, but raises the filled total only if it `counts`."""

    id: str
    quantity: Decimal | None = None
    price: Decimal | None = None
    fee: Decimal | None = None
    fee_coin: str | None = None
    fee_coin_assumed: bool = False
    filled_after: Decimal | None = None
    realised_profit: Decimal | None = None
    liquidity: Literal["maker", "taker"] | None = None
    # The position just before it, negative for a short, where the venue states that.
    position_before: Decimal | None = None
    # For a venue that states no running totals: the order has filled at least the sum of such trades.
    counts: bool = False


class Unreadable(Struct, frozen=True):
    """A frame or row that could not be understood. In a reading, `scope` says what it may have been about."""

    reason: str
    scope: Scope = Scope()


class Missed(Struct, frozen=True):
    """A sign that the stream may have skipped something. It asks for an early catch-up."""

    # Such as `funding`. Without one it is about orders.
    subject: str = ""


class RiskChanged(Struct, frozen=True):
    """A sign that positions or margin have changed. It asks for them to be read early."""


Update = Order | Trade | OrderRef | Unreadable | Missed | RiskChanged | MarkPrice | Event


class Change(Struct, frozen=True, gc=False):
    """One step in an order's life. `events` holds some of new, fill, close, fee, amend, profit and tick."""

    account: str
    before: Order | None
    order: Order
    events: tuple[str, ...]
    now: float
    late: bool = False
    # Stays the same when the account is renamed, so a rule's memory belongs under it.
    account_id: str = ""
    # What its fills did to the position, or gained on spot, if the position book is sure of that.
    outcome: Outcome | None = None
    # False while fills from before it may still be found.
    in_order: bool = True

    def __post_init__(self) -> None:
        if not self.account_id:
            force_setattr(self, "account_id", self.account)

    @property
    def item(self) -> Order:
        return self.order

    @property
    def time(self) -> float:
        """When it happened: the venue's time if it gave one."""
        return self.now if "tick" in self.events else self.order.updated or self.now


def order_key(market: str, symbol: str, order_id: str) -> str:
    if len(order_id) == 36 and order_id[8] == order_id[23] == "-":
        order_id = order_id.lower()  # A UUID is the same in either case.
    # Some venues promise an id to be unique only within a market or a pair.
    return f"{market}:{symbol}:{order_id}"
