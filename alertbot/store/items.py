"""An alert as a channel's queue hands it out."""

from typing import Any, NamedTuple

import msgspec

from alertbot.model.alert import Table, Tone
from alertbot.tracking.ledger import Entry

IN_COLUMNS = ("rule", "kind", "account", "title", "body")


class Details(msgspec.Struct, frozen=True, omit_defaults=True):
    """What only sending needs. The store keeps it as JSON."""

    tone: Tone = "info"
    silent: bool = False
    #: Those of the alert's JSON fields that have no column.
    fields: dict[str, Any] = {}
    table: Table | None = None
    summary: bool = False
    all_clear: bool = False
    cause: str | None = None
    #: It opened an incident, which may have closed since.
    incident: bool = False
    #: What its order adds to a merged message's totals.
    traded: Entry | None = None
    symbol: str | None = None
    #: Shared by the alerts of a fill and of the close that it caused.
    close_of: str | None = None


class Ring(NamedTuple):
    """What a delivery needs to know of its alert's open incident."""

    every: float | None
    most_repeats: int | None
    #: How often this channel has had it already.
    times_sent: int
    #: It is a repeat or an escalation, and not the alert's first delivery.
    later: bool


class Item(NamedTuple):
    """One delivery that is due."""

    id: int
    created: float
    account: str | None
    rule: str
    title: str
    body: str
    line: str | None
    urgent: bool
    was_held: bool
    kind: str = ""
    details: Details = Details()
    twins: str | None = None
    ring: Ring | None = None
    #: The JSON fields of the alerts of other kinds whose story it tells too.
    covers: tuple[dict[str, Any], ...] = ()

    def as_json(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in IN_COLUMNS} | {"order": None} | self.details.fields
