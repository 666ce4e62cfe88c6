"""Past alerts, and what became of them. These names are the keys of `alertbot history --json`."""

from msgspec import Struct


class Delivery(Struct, frozen=True):
    channel: str
    #: queued, held, sent, merged or set_aside. An escalation is planned, and may be cancelled.
    state: str
    time: float | None
    error: str | None


class PastAlert(Struct, frozen=True):
    id: int
    time: float
    account: str | None
    rule: str
    kind: str
    order_id: str | None
    title: str
    body: str
    deliveries: list[Delivery]
