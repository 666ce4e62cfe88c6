"""Messages from alertbot about itself. Each is told once, also across restarts."""

import logging
import time

from alertbot.config.model import Config
from alertbot.model.alert import Alert, Tone
from alertbot.model.amounts import printable, printable_lines
from alertbot.pipeline.commits import Pipeline
from alertbot.redaction import redact

log = logging.getLogger("alertbot")
REPEAT_WARNINGS_AFTER = 86400


class Notices:
    config: Config

    def __init__(self, pipeline: Pipeline) -> None:
        self._pipeline = pipeline
        self._told = pipeline.journal.notes("told")
        self._warned: dict[str, float] = {}

    def begin(self, key: str, title: str, body: str, account: str | None = None, avoid: str | None = None) -> None:
        if key not in self._told:
            self._told[key] = str(time.time())
            self.alarm(title, body, account, avoid)

    def alarm(self, title: str, body: str, account: str | None = None, avoid: str | None = None) -> None:
        log.error("%s: %s", title, _one_line(body))
        self.tell(title, body, account, avoid, tone="danger")

    def end(
        self, key: str, title: str | None = None, body: str = "", account: str | None = None, avoid: str | None = None
    ) -> None:
        if self._told.pop(key, None) and title:
            log.info("%s", title)
            self.tell(title, body, account, avoid)

    def warn(self, key: str, title: str, body: str, account: str | None = None, urgent: bool = True) -> None:
        """For trouble that has no clear end: told at most once a day."""
        if abs(time.time() - self._warned.get(key, 0)) > REPEAT_WARNINGS_AFTER:
            self._warned[key] = time.time()
            log.warning("%s: %s", title, _one_line(body))
            self.tell(title, body, account, urgent=urgent)

    def tell(
        self,
        title: str,
        body: str,
        account: str | None = None,
        avoid: str | None = None,
        urgent: bool = True,
        tone: Tone = "info",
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
            created=time.time(),
            urgent=urgent and self.config.health.urgent,
            tone=tone,
        )
        self._pipeline.send([alert])

    def warn_about_account(self, account: str, text: str) -> None:
        self.warn(f"account {account} {text[:80]}", f"Warning for account {account}", text, account)

    def warn_about_rule(self, rule: str, text: str) -> None:
        self.warn(f"rule {rule}", f"Rule {rule} has a fault", f"In rule {rule}, {text}", urgent=False)

    def forget_what_is_gone(self) -> None:
        """After a reload, so that trouble under a name that comes back is told afresh."""
        self._warned.clear()
        for key in list(self._told):
            what, _, name = key.partition(" ")
            names = self.config.queues if what in ("channel", "commands") else self.config.accounts
            if what != "orphans" and name not in names:
                del self._told[key]


def _one_line(text: str) -> str:
    return " · ".join(text.splitlines())
