"""Tells the user when alerts cannot come because a subject that their rules rely on cannot be read."""

from collections import defaultdict
from collections.abc import Iterator

from alertbot.accounts.poll import Poll
from alertbot.accounts.watched import WatchedAccount
from alertbot.health.account_notices import AccountNotices, sentence
from alertbot.health.flap_guard import FlapGuard
from alertbot.health.notices import Notices
from alertbot.health.unguarded import UnguardedPositions
from alertbot.model.subject import list_name

# A position can be lost in the time that an outage of the stream is given to mend.
MOST_PATIENCE = 30.0
_WARNINGS = {"position": "Liquidation warnings", "margin": "Margin warnings", "stop": "Warnings of a missing stop"}


class ProtectionHealth:
    """Of one account's polls."""

    def __init__(self, running: WatchedAccount, notices: Notices) -> None:
        self._running = running
        self._notices = notices
        self._guards: dict[Poll, FlapGuard] = defaultdict(lambda: FlapGuard(running.clocks.elapsed))
        self._unguarded = UnguardedPositions(running, notices)

    def check(self, patience: float) -> None:
        for poll in self._running.polls:
            self._check(poll, patience)
        self._unguarded.check(min(patience, MOST_PATIENCE))

    def problems(self) -> Iterator[str]:
        for poll in self._running.polls:
            if poll.relied_on and (poll.stale or (poll.trouble and poll.trouble.refused)):
                yield f"account {self._name(poll)}: {_what(poll)} cannot be read: {_cause(poll)}"
        yield from self._unguarded.problems()

    def _check(self, poll: Poll, patience: float) -> None:
        subject, trouble, guard = poll.subject.subject, poll.trouble, self._guards[poll]
        told_once = AccountNotices(self._running, self._notices, poll.market)
        warnings = f"{_WARNINGS.get(subject, f'Alerts about {_what(poll)}')} for account {self._name(poll)}"
        if not poll.relied_on:
            told_once.end(subject)
        elif trouble or poll.stale:
            guard.interrupt()
            lasting = trouble and (trouble.refused or trouble.crashed)
            if lasting or (poll.stale and poll.age >= min(patience, MOST_PATIENCE)):
                body = f"Its {_what(poll)} cannot be read. {sentence(_cause(poll))}"
                body += "\nThis protection is off until that is mended. Order alerts are not affected by it."
                told_once.begin(subject, f"{warnings} are off", body)
        elif told_once.standing(subject) and poll.has_succeeded and guard.reached(patience):
            guard.recovered()
            told_once.end(subject, f"{warnings} are on again", f"Its {_what(poll)} can be read.")

    def _name(self, poll: Poll) -> str:
        return f"{self._running.name} ({poll.market})" if poll.market else self._running.name


def _what(poll: Poll) -> str:
    return "margin" if poll.subject.subject == "margin" else list_name(poll.subject).replace("_", " ")


def _cause(poll: Poll) -> str:
    return poll.trouble.text if poll.trouble else "the venue is slow to answer, so the last reading is stale"
