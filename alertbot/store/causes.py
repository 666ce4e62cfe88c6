"""The lasting causes that have an incident, as the rules' side sees them. No call here reads the database."""

import logging
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from alertbot.model.alert import Alert
from alertbot.redaction import describe

log = logging.getLogger("alertbot")
#: Gives a title and a body.
Describe = Callable[[], tuple[str, str]]
# Their titles are written anew every few seconds.
MOST_LISTED = 50


class Danger(NamedTuple):
    """What a guard has warned of and still sees."""

    cause: str
    account: str
    rule: str
    title: str
    has_incident: bool


class _Sighting(NamedTuple):
    """The last reading that showed a danger."""

    account: str
    rule: str
    fresh: Describe


class Causes:
    """A cause is in here from its first ringing alert until it has passed, whether or not someone has answered."""

    def __init__(self, standing: Iterable[str], queue: Callable[[Alert], None]) -> None:
        #: Those of the rules file, once they are known. No other is told that a cause has passed.
        self.channels: tuple[str, ...] = ()
        self._standing: dict[str, Describe | None] = dict.fromkeys(standing)
        self._dangers: dict[str, _Sighting] = {}
        self._queue = queue

    def __contains__(self, cause: object) -> bool:
        return cause in self._standing

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._standing))

    def note(self, alert: Alert) -> None:
        if alert.cause and alert.ringing:
            self._standing.setdefault(alert.cause)

    def still_stands(self, cause: str, fresh: Describe) -> None:
        """For each reading. `fresh` is called only when a repeat or an escalation is due."""
        if cause in self._standing:
            self._standing[cause] = fresh

    def note_danger(self, cause: str, account: str, rule: str, fresh: Describe) -> None:
        """For each reading. The status lists it, also if its rule opens no incident."""
        self._dangers[cause] = _Sighting(account, rule, fresh)

    def forget_danger(self, cause: str) -> None:
        self._dangers.pop(cause, None)

    @property
    def danger_causes(self) -> list[str]:
        return list(self._dangers)

    def dangers(self) -> list[Danger]:
        """The oldest, with fresh figures."""
        found = []
        for cause, sighting in islice(self._dangers.items(), MOST_LISTED):
            try:
                title, _ = sighting.fresh()
            except Exception:  # The plugin's fault is told when it fails on a reading.
                title = f"A warning of rule {sighting.rule}"
            found.append(Danger(cause, sighting.account, sighting.rule, title, cause in self._standing))
        return found

    def passed(self, cause: str, now: float, title: str = "", body: str = "") -> None:
        """Ends the ringing and tells those who were warned, quietly. Without a title nobody is told."""
        if cause not in self._standing:
            return
        del self._standing[cause]
        self._queue(
            Alert(
                rule="",
                kind="all_clear",
                title=title,
                body=body,
                line=title,
                channels=self.channels,
                created=now,
                silent=True,
                cause=cause,
                all_clear=True,
            )
        )

    def fresh_text(self, cause: str) -> tuple[str, str] | None:
        try:
            fresh = self._standing.get(cause)
            return fresh() if fresh else None
        except Exception as error:
            log.warning("a repeat goes with its first figures, since fresh ones failed: %s", describe(error))
            return None
