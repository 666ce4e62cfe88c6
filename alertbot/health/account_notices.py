"""Files an account's troubles under its id, so that a rename has none of them told again."""

from alertbot.accounts.watched import WatchedAccount
from alertbot.health.notices import Notices


class AccountNotices:
    """The notices of one account, or of one of its markets."""

    def __init__(self, running: WatchedAccount, notices: Notices, market: str = "") -> None:
        self._running = running
        self._notices = notices
        self._suffix = f" {market}" if market else ""

    def take_over_older_state(self) -> None:
        """Formats 1 and 2 kept what had been told with the account."""
        told = self._running.sight.told
        while told:
            self._notices.note_told(self._key(told.pop()))
            self._running.intake.sight_changed()

    def standing(self, what: str) -> bool:
        return self._notices.standing(self._key(what))

    def begin(self, what: str, title: str, body: str) -> None:
        self._notices.begin(self._key(what), title, body, self._running.name)

    def end(self, what: str, title: str | None = None, body: str = "") -> None:
        self._notices.end(self._key(what), title, body, self._running.name)

    def _key(self, what: str) -> str:
        return f"account {self._running.intake.account.id}: {what}{self._suffix}"


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."
