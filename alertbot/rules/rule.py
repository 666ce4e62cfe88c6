"""A rule as the matcher runs it."""

from collections.abc import MutableMapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from alertbot.model.alert import Ringing
from alertbot.rules.kind import RuleKind
from alertbot.rules.where import Where

if TYPE_CHECKING:
    from alertbot.text.templates import Template


class VenueLabel(NamedTuple):
    name: str
    title: str


class Cooldown:
    """Lets a rule speak once in each period. What comes in between waits for the period's end."""

    def __init__(self, seconds: float, memory: MutableMapping[str, str]) -> None:
        self._seconds, self._memory = seconds, memory

    def hold_until(self, now: float) -> float:
        """When an alert that is raised now may go. Zero is at once."""
        release = float(self._memory.get("release", "-inf"))
        if now < release <= now + self._seconds:
            return release
        cooling = release <= now < release + self._seconds
        release = release + self._seconds if cooling else now
        self._memory["release"] = repr(release)
        return release if cooling else 0.0


@dataclass(frozen=True)
class Rule:
    """One kind of one rule in the file."""

    name: str
    kind: RuleKind
    where: Where | None
    channels: tuple[str, ...]
    urgent: bool
    title: "Template | None"
    body: "Template | None"
    cooldown: Cooldown | None = None
    silent: bool = False
    summary: bool = False
    ringing: Ringing | None = None

    @property
    def token(self) -> str:
        return f"{self.kind.name}:{self.name}"
