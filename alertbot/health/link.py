"""Decides when the user has to be told about one link of an account."""

from collections.abc import Iterator
from datetime import tzinfo

from alertbot.accounts.watched import WatchedAccount
from alertbot.health.account_notices import AccountNotices, sentence
from alertbot.health.flap_guard import FlapGuard
from alertbot.health.notices import Notices
from alertbot.model.sight import Hole
from alertbot.text.wording import clock, span

ORDERS_IN_A_NOTICE = 50
# A catch-up whose pages keep coming is no trouble for this long.
LONGEST_READING = 900.0
_RECOVERED = "Anything that was missed comes marked as late."


class LinkHealth:
    """Of its stream, its catch-ups and their holes."""

    def __init__(self, running: WatchedAccount, market: str, notices: Notices) -> None:
        self._running = running
        self._supervisor = running.supervisors[market]
        self._link = self._supervisor.link
        self._notices = notices
        self._told_once = AccountNotices(running, notices, market)
        self._elapsed = running.clocks.elapsed
        self._account = running.name
        self._name = f"{running.name} ({market})" if market else running.name
        self._refused = f"Account {running.name} was refused" + (f" on {market}" if market else "")
        self._advice = "\nIf you do not trade there, leave it out of 'markets'." if market else ""
        self._checked = self._elapsed()
        self._live_since = self._elapsed()
        self._failing_since = self._elapsed()
        self._downtime = 0.0
        self._troubled_since = 0.0
        self._overdue = False
        self._stream_guard = FlapGuard(self._elapsed)
        self._catch_up_guard = FlapGuard(self._elapsed)

    def check(self, patience: float, zone: tzinfo) -> None:
        if self._link.live:
            self._check_recovery(patience)
        else:
            self._check_stream(patience, zone)
        self._check_catch_up(patience)
        self._check_holes(patience)
        if self._link.deaf:
            body = "It answers, but catch-ups keep finding orders that it left out, and a new connection did not help."
            title = f"The stream of account {self._name} misses orders"
            self._notices.warn(f"deaf {self._name}", title, f"{body}\nAlerts from it come late.", self._account)
        self._checked = self._elapsed()

    def problems(self) -> Iterator[str]:
        link, subject = self._link, f"account {self._name}"
        if not link.live:
            trouble = link.trouble
            yield f"{subject}: {trouble.text if trouble else 'connecting'}"
        elif link.catch_up_trouble:
            yield f"{subject}: catch-up fails: {link.catch_up_trouble.text}"
        elif self._overdue:
            yield f"{subject}: no catch-up has succeeded for too long"
        elif not link.caught_up:
            yield f"{subject}: catching up"
        if link.deaf:
            yield f"{subject}: the stream misses orders"
        if any(hole.told and not hole.given_up for hole in link.holes.values()):
            yield f"{subject}: the catch-up is incomplete"

    def _check_stream(self, patience: float, zone: tzinfo) -> None:
        name, link = self._name, self._link
        trouble = link.trouble if link.stream_trouble or (link.trouble and link.trouble.refused) else None
        if not self._downtime:
            self._troubled_since = self._running.clocks.wall()
        # Summed until the link is steady again, so that a flapping link is one outage.
        self._downtime += max(self._elapsed() - self._checked, 0.001)
        self._stream_guard.interrupt()
        if trouble and trouble.refused:
            advice = f"No alerts come from it until this is mended. 'alertbot doctor' tests the key.{self._advice}"
            self._told_once.begin("refused", self._refused, f"{sentence(trouble.text)}\n{advice}")
        elif trouble and trouble.crashed:
            body = f"Its plugin failed: {trouble.text}\nIt is being restarted."
            self._told_once.begin("down", f"Account {name} is down", body)
        elif self._downtime >= patience and not self._told_once.standing("refused"):
            cause = trouble.text if trouble else "no answer"
            body = f"In trouble since {clock(self._troubled_since, zone)}: {cause}.\nAlerts from it may come late."
            self._told_once.begin("down", f"Account {name} is unreachable", body)

    def _check_recovery(self, patience: float) -> None:
        if not self._stream_guard.reached(patience):
            return
        self._downtime = 0
        if standing := [what for what in ("refused", "down") if self._told_once.standing(what)]:
            self._told_once.end(standing[0], f"Account {self._name} is back", _RECOVERED)
            self._told_once.end(standing[-1])
            self._stream_guard.recovered()

    def _check_catch_up(self, patience: float) -> None:
        link, trouble, now = self._link, self._link.catch_up_trouble, self._elapsed()
        if not link.live:
            self._live_since = now
        if not (link.live and trouble):
            self._failing_since = now
        # Judged by the last success and not by errors, since a call that hangs raises none.
        passes = self._supervisor.passes
        expected_from = max(passes.succeeded_at, self._live_since)
        unsuccessful_for = now - expected_from
        spent_reading = min(max(0, passes.progressed_at - expected_from), LONGEST_READING)
        self._overdue = unsuccessful_for - spent_reading >= 2 * passes.interval + patience
        lasting = trouble and (trouble.refused or trouble.crashed or now - self._failing_since >= patience)
        if link.live and (lasting or self._overdue):
            cause = trouble.text if trouble else f"no catch-up has succeeded for {span(unsuccessful_for)}"
            body = f"{sentence(cause)}\nThe stream works, but what it missed cannot be recovered for now."
            self._told_once.begin("catch-up", f"Account {self._name} cannot catch up", body)
        if self._overdue or not link.current:
            self._catch_up_guard.interrupt()
        elif self._told_once.standing("catch-up") and self._catch_up_guard.reached(patience):
            self._catch_up_guard.recovered()
            self._told_once.end("catch-up", f"Account {self._name} has caught up", _RECOVERED)

    def _check_holes(self, patience: float) -> None:
        untold = [hole for hole in self._link.holes.values() if not hole.told]
        due = [hole for hole in untold if hole.given_up or self._has_lasted(hole, patience)]
        for first in range(0, len(due), ORDERS_IN_A_NOTICE):
            listed = ", ".join(hole.what for hole in due[first : first + ORDERS_IN_A_NOTICE])
            body = f"The venue gives no usable answer about {listed}.\nPlease look at the exchange yourself."
            self._notices.alarm(f"Account {self._name} has a gap", body, self._account)
        for hole in due:
            hole.told = True
            self._running.intake.sight_changed()

    def _has_lasted(self, hole: Hole, patience: float) -> bool:
        return self._link.current and self._supervisor.venue.now() - hole.noticed >= patience
