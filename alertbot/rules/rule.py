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
        following = self._next_release(release, now)
        if following != release:
            self._memory["release"] = repr(following)
        return following if following > now else 0.0

    def hold_warning_until(self, now: float, key: str, levels: int) -> float:
        """Each position, pool or coin has periods of its own, and more `levels` than before go at once."""
        for each in [each for each in self._memory if each != "release"]:
            if now >= self._period_of(each)[0] + self._seconds:
                del self._memory[each]
        release, last = self._period_of(key)
        release = now if levels > last else self._next_release(release, now)
        self._memory[key] = f"{release!r} {levels}"
        return release if release > now else 0.0

    def forget(self, key: str) -> None:
        self._memory.pop(key, None)

    def _period_of(self, key: str) -> tuple[float, int]:
        release, levels = self._memory.get(key, "-inf 0").split()
        return float(release), int(levels)

    def _next_release(self, release: float, now: float) -> float:
        if now < release <= now + self._seconds:
            return release
        return release + self._seconds if release <= now < release + self._seconds else now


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
    #: Where its memory is filed, and its mark on an order for which it has fired. No rename changes either.
    topic: str
    token: str
    cooldown: Cooldown | None = None
    silent: bool = False
    summary: bool = False
    ringing: Ringing | None = None
    #: A liquidation is urgent under it, whatever else is.
    urgent_if_forced: bool = False
