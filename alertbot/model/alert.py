"""A message on its way to the outbox."""

from decimal import Decimal
from typing import Any, Literal

from msgspec import Struct

from alertbot.model.amounts import plain
from alertbot.model.order import Order
from alertbot.model.round_trip import RoundTrip
from alertbot.model.subject import fields_of

# What a glance should tell. Each service shows it in its own way.
Tone = Literal["info", "buy", "sell", "gain", "loss", "danger"]


class Table(Struct, frozen=True):
    """A body's content, for a service that can show a grid. The store keeps it as JSON."""

    caption: str
    columns: tuple[str, ...]
    rows: list[tuple[str, ...]]
    totals: list[tuple[str, ...]]
    notes: list[str]


class Ringing(Struct, frozen=True):
    """How an alert goes on until someone answers."""

    #: Seconds between repeats.
    every: float | None = None
    escalate_after: float = 0.0
    escalate_to: tuple[str, ...] = ()


class Alert(Struct, kw_only=True):
    rule: str
    kind: str
    title: str
    body: str
    # Its form in a merged message. None for one that must be sent by itself.
    line: str | None
    channels: tuple[str, ...]
    created: float
    account: str | None = None
    account_id: str | None = None
    # None for one that is about a whole account.
    symbol: str | None = None
    order: Order | None = None
    round_trip: RoundTrip | None = None
    urgent: bool = False
    silent: bool = False
    tone: Tone = "info"
    table: Table | None = None
    closing: bool = False
    merging: tuple[float, float] | None = None
    not_before: float = 0.0
    # It waits for a cooldown, and then goes merged with those that waited with it.
    held: bool = False
    # Merged with others, it counts in their totals and has no line of its own.
    summary: bool = False
    # Of the alerts in one commit that share a story, or their text, a channel gets one.
    story: str | None = None
    # A template wrote some of it, so no other alert of its story says the same.
    in_own_words: bool = False
    # With this, it opens an incident.
    ringing: Ringing | None = None
    # The lasting danger that it tells of, by a key that no rename changes. Another with it opens the incident anew.
    cause: str | None = None
    # It says that `cause` has passed.
    all_clear: bool = False

    def as_json(self) -> dict[str, Any]:
        head = {"rule": self.rule, "kind": self.kind, "account": self.account, "title": self.title, "body": self.body}
        trip = {"round_trip": round_trip_json(self.round_trip)} if self.round_trip else {}
        return head | {"order": self.order and _order_json(self.order)} | trip


def round_trip_json(trip: RoundTrip) -> dict[str, Any]:
    fields = {name: getattr(trip, name) for name in (*fields_of(RoundTrip), "opened", "closed")}
    fields["other_fees"] = trip.other_fees and {coin: plain(fee) for coin, fee in trip.other_fees.items()}
    return {name: plain(value) if isinstance(value, Decimal) else value for name, value in fields.items()}


def _order_json(order: Order) -> dict[str, Any]:
    names = ("id", "symbol", "base", "quote", "market", "side", "type", "status", "client_id", "stop")
    fields = {name: getattr(order, name) for name in names}
    for name in ("quantity", "filled", "price", "average_price", "value", "realised_profit", "profit_after_fees"):
        number = getattr(order, name)
        fields[name] = None if number is None else plain(number)
    if order.doubted:
        fields["filled"] = None
    return fields | {"fees": {coin: plain(fee) for coin, fee in order.fees.items()} if order.fees else None}
