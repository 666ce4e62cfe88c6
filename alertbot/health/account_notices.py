"""Tells each trouble of an account once, also across restarts and renames."""

import logging

from alertbot.accounts.watched import WatchedAccount
from alertbot.health.notices import Notices

log = logging.getLogger("alertbot")


class AccountNotices:
    def __init__(self, running: WatchedAccount, notices: Notices, market: str = "") -> None:
        self._running, self._notices, self._told = running, notices, running.sight.told
        self._suffix = f" {market}" if market else ""

    def standing(self, what: str) -> bool:
        return what + self._suffix in self._told

    def begin(self, what: str, title: str, body: str) -> None:
        if not self.standing(what):
            self._told.add(what + self._suffix)
            self.alarm(title, body)

    def end(self, what: str) -> None:
        if self.standing(what):
            self._told.remove(what + self._suffix)
            self._running.intake.sight_changed()

    def alarm(self, title: str, body: str) -> None:
        self._running.intake.sight_changed()
        self._notices.alarm(title, body, self._running.name)

    def tell(self, title: str, body: str) -> None:
        log.info("%s", title)
        self._notices.tell(title, body, self._running.name)


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."
