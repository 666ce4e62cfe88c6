"""Messages from alertbot about itself. Each trouble has a key, under which it is told once, also across restarts."""

import logging
import time
from collections.abc import Callable

from alertbot.config.model import Config
from alertbot.model.alert import Alert, Tone
from alertbot.model.amounts import printable, printable_lines
from alertbot.pipeline.commits import Pipeline
from alertbot.redaction import redact

log = logging.getLogger("alertbot")
REPEAT_WARNINGS_AFTER = 86400
# A key's first word says what it is about. These outlast every edit of the rules file.
_LASTING = ("account", "orphans", "state")


class Notices:
    """The one record of which troubles the user has been told of. It is saved together with the notices themselves."""

    config: Config

    def __init__(self, pipeline: Pipeline, wall: Callable[[], float] = time.time) -> None:
        self._pipeline = pipeline
        self._wall = wall
        # By key, when it was told.
        self._told = pipeline.journal.notes("told")

    def standing(self, key: str) -> bool:
        return key in self._told

    def note_told(self, key: str) -> None:
        self._told[key] = str(self._wall())

    def begin(self, key: str, title: str, body: str, account: str | None = None, avoid: str | None = None) -> None:
        if not self.standing(key):
            self.note_told(key)
            self.alarm(title, body, account, avoid, cause=_cause(key))

    def end(
        self, key: str, title: str | None = None, body: str = "", account: str | None = None, avoid: str | None = None
    ) -> None:
        if self._told.pop(key, None) and title:
            log.info("%s", title)
            self.tell(title, body, account, avoid, cause=_cause(key), all_clear=True)

    def warn(self, key: str, title: str, body: str, account: str | None = None, urgent: bool = True) -> None:
        """For trouble that has no clear end: told again after a day, a reload or a restart."""
        key = printable(redact(f"warning {key}"))
        if abs(self._wall() - float(self._told.get(key, 0))) > REPEAT_WARNINGS_AFTER:
            self.note_told(key)
            log.warning("%s: %s", title, _one_line(body))
            self.tell(title, body, account, urgent=urgent)

    def alarm(
        self, title: str, body: str, account: str | None = None, avoid: str | None = None, cause: str | None = None
    ) -> None:
        log.error("%s: %s", title, _one_line(body))
        self.tell(title, body, account, avoid, tone="danger", cause=cause)

    def tell(
        self,
        title: str,
        body: str,
        account: str | None = None,
        avoid: str | None = None,
        urgent: bool = True,
        tone: Tone = "info",
        cause: str | None = None,
        all_clear: bool = False,
    ) -> None:
        """`avoid` names a channel that the news is about, and that cannot carry it."""
        chosen = [name for name in self.config.recipients(self.config.health.notify) if name != avoid]
        channels = tuple(chosen or (name for name in self.config.queues if name != avoid))
        title = printable(redact(title))
        body = printable_lines(redact(body))
        alert = Alert(
            rule="health",
            kind="health",
            account=account,
            title=title,
            body=body,
            line=f"{title} · {_one_line(body)}",
            channels=channels,
            created=self._wall(),
            urgent=urgent and self.config.health.urgent,
            tone=tone,
            cause=cause,
            all_clear=all_clear,
        )
        self._pipeline.send([alert])

    def warn_about_account(self, account: str, text: str) -> None:
        self.warn(f"account {account} {redact(text)[:80]}", f"Warning for account {account}", text, account)

    def warn_about_rule(self, rule: str, text: str) -> None:
        self.warn(f"rule {rule}", f"Rule {rule} has a fault", f"In rule {rule}, {text}", urgent=False)

    def forget_what_is_gone(self) -> None:
        """After a reload, so that trouble under a name that comes back is told afresh."""
        for key in list(self._told):
            what, _, name = key.partition(" ")
            names = self.config.accounts if what == "failed" else self.config.queues
            if what == "warning" or (what not in _LASTING and name not in names):
                del self._told[key]


def _cause(key: str) -> str:
    """By this a paging service matches the end of a trouble to its beginning."""
    return f"health {key}"


def _one_line(text: str) -> str:
    return " · ".join(text.splitlines())
