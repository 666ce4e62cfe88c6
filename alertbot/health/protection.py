"""Tells the user when warnings of liquidation cannot come, since what they rely on cannot be read."""

from collections import defaultdict
from collections.abc import Iterator

from alertbot.accounts.risk import Gauge
from alertbot.accounts.watched import WatchedAccount
from alertbot.health.account_notices import AccountNotices, sentence
from alertbot.health.flap_guard import FlapGuard
from alertbot.health.notices import Notices

# A position can be lost in the time that an outage of the stream is given to mend.
MOST_PATIENCE = 30.0
_WORDS = {"position": ("Liquidation warnings", "positions"), "margin": ("Margin warnings", "margin")}


class ProtectionHealth:
    def __init__(self, running: WatchedAccount, notices: Notices) -> None:
        self._running, self._notices = running, notices
        self._guard: dict[tuple[str, str], FlapGuard] = defaultdict(FlapGuard)

    def check(self, patience: float) -> None:
        self._running.risk.follow(self._running.traffic.risk_hints)
        for gauge, relied_on in self._running.risk.protections():
            told_once, guard = (
                AccountNotices(self._running, self._notices, gauge.market),
                self._guard[gauge.market, gauge.subject],
            )
            (warnings, what), trouble = _WORDS[gauge.subject], gauge.trouble
            if not relied_on:
                told_once.end(gauge.subject)
            elif trouble or gauge.stale:
                guard.interrupt()
                lasting = trouble and (trouble.refused or trouble.crashed)
                if lasting or (gauge.stale and gauge.age >= min(patience, MOST_PATIENCE)):
                    body = f"Its {what} cannot be read. {sentence(_cause(gauge))}"
                    body += "\nThis protection is off until that is mended. Order alerts are not affected by it."
                    told_once.begin(gauge.subject, f"{warnings} for account {self._name(gauge)} are off", body)
            elif told_once.standing(gauge.subject) and gauge.has_succeeded and guard.reached(patience):
                guard.recovered()
                told_once.end(gauge.subject)
                told_once.tell(f"{warnings} for account {self._name(gauge)} are on again", f"Its {what} can be read.")

    def problems(self) -> Iterator[str]:
        for gauge, relied_on in self._running.risk.protections():
            if relied_on and (gauge.stale or (gauge.trouble and gauge.trouble.refused)):
                yield f"account {self._name(gauge)}: {_WORDS[gauge.subject][1]} cannot be read: {_cause(gauge)}"

    def _name(self, gauge: Gauge) -> str:
        return f"{self._running.name} ({gauge.market})" if gauge.market else self._running.name


def _cause(gauge: Gauge) -> str:
    return gauge.trouble.text if gauge.trouble else "the venue is slow to answer, so the last reading is stale"
