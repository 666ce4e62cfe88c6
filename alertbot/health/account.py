"""Reads an account's sight, and decides when the user has to be told."""

import logging
from collections.abc import Iterator
from datetime import tzinfo

from alertbot.accounts.watched import WatchedAccount
from alertbot.health.account_notices import AccountNotices
from alertbot.health.link import LinkHealth
from alertbot.health.notices import Notices
from alertbot.health.protection import ProtectionHealth
from alertbot.text.wording import clock, span

log = logging.getLogger("alertbot")
KEY_EXPIRY_WARNING = 7 * 86400
UNREADABLE_IN_A_ROW = 3
READABLE_FOR = 30.0
FORGET_UNREADABLE_AFTER = 3600.0


class AccountHealth:
    """Of one account: its links, its polls, its frames and its key."""

    def __init__(self, running: WatchedAccount, notices: Notices) -> None:
        self._running = running
        self._sight = running.sight
        self._name = running.name
        self._told_once = AccountNotices(running, notices)
        self._told_once.take_over_older_state()
        self._links = [LinkHealth(running, market, notices) for market in running.supervisors]
        self._protection = ProtectionHealth(running, notices)
        self._unreadable = 0
        self._unreadable_at = 0.0
        self._logged: set[str] = set()

    def check(self, patience: float, zone: tzinfo) -> None:
        self._running.follow_outages()
        for link in self._links:
            link.check(patience, zone)
        self._protection.check(patience)
        self._check_frames()
        self._check_key(zone)
        if "" not in self._sight.links:
            self._log_progress()

    def problems(self) -> Iterator[str]:
        for link in self._links:
            yield from link.problems()
        yield from self._protection.problems()
        if self._told_once.standing("unreadable"):
            yield f"account {self._name}: frames cannot be read: {self._running.traffic.last_unreadable}"

    def _log_progress(self) -> None:
        """For an account with several links: one line when each has either got that far or failed."""
        links = self._sight.links.values()
        reached = set()
        if any(link.live for link in links) and all(link.live or link.stream_trouble for link in links):
            reached.add("live")
            behind = [link for link in links if link.idle_left or not link.current]
            if len(behind) < len(links) and all(link.trouble for link in behind):
                reached.add("caught up")
        for step in sorted(reached - self._logged, reverse=True):
            log.info("%s: %s", self._name, step)
        self._logged = reached

    def _check_frames(self) -> None:
        traffic, now = self._running.traffic, self._running.clocks.elapsed()
        if traffic.unreadable != self._unreadable:
            self._unreadable, self._unreadable_at = traffic.unreadable, now
            if traffic.unreadable_in_a_row >= UNREADABLE_IN_A_ROW:
                body = f"The last fault: {traffic.last_unreadable}\nThe venue may have changed its format."
                self._told_once.begin("unreadable", f"Frames from account {self._name} cannot be read", body)
        if now - self._unreadable_at > (FORGET_UNREADABLE_AFTER if traffic.unreadable_in_a_row else READABLE_FOR):
            self._told_once.end("unreadable")

    def _check_key(self, zone: tzinfo) -> None:
        if not (facts := self._running.identifier.facts):
            return
        if facts.expires and (left := facts.expires - self._running.now()) <= KEY_EXPIRY_WARNING:
            day = clock(facts.expires, zone, "%d %b %Y")
            body = f"It expires on {day}. Make a new read-only key and put it in place."
            self._told_once.begin("expiry", f"The key of account {self._name} expires in {span(max(0, left))}", body)
        else:
            self._told_once.end("expiry")
