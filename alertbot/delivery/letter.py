"""One message as it is handed to a service, which adds its own emoji, colour and priority."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from alertbot.model.alert import Table, Tone
from alertbot.store.items import Ring

MARKS: dict[Tone, str] = {"info": "🔔", "buy": "🔼", "sell": "🔽", "gain": "🟢", "loss": "🔴", "danger": "🚨"}
COLOURS: dict[Tone, int] = {
    "info": 0x8A94A0,
    "buy": 0x3B82F6,
    "sell": 0x3B82F6,
    "gain": 0x2EA44F,
    "loss": 0xE5534B,
    "danger": 0x9B00B5,
}


@dataclass(frozen=True)
class Letter:
    title: str
    body: str
    tone: Tone = "info"
    urgent: bool = False
    silent: bool = False
    #: The alerts that it tells of, as `replay --json` has them.
    alerts: Sequence[dict[str, Any]] = ()
    #: The same of the alerts whose story those tell too.
    covered: Sequence[dict[str, Any]] = ()
    table: Table | None = None
    #: The same for each attempt at one message, so that a service that can tell a repeat drops it.
    key: str = field(default_factory=lambda: uuid.uuid4().hex)
    #: The numbers of those of its alerts that opened an incident.
    incidents: Sequence[int] = ()
    #: Set while one of them is open.
    ring: Ring | None = None
    all_clear: bool = False
    #: The same for an alert, its repeats and whatever resolves it.
    subject: str | None = None

    @property
    def marked_title(self) -> str:
        return f"{MARKS[self.tone]} {self.title}".rstrip()

    @property
    def loud(self) -> bool:
        return not self.silent and (self.urgent or self.tone == "danger")
