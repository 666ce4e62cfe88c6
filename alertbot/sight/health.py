"""Watches accounts and channels, and decides when the user has to be told."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator, Mapping
from datetime import tzinfo
from typing import Any

from alertbot.delivery.worker import Worker
from alertbot.pipeline.commits import Pipeline
from alertbot.rules.wording import clock, span
from alertbot.sight.notices import Notices
from alertbot.streams.supervisor import Supervisor

log = logging.getLogger("alertbot")
STORE_PATIENCE = 2.0
KEY_EXPIRY_WARNING = 7 * 86400
UNREADABLE_IN_A_ROW = 3
STEADY, STEADIEST = 5.0, 600.0
READABLE_FOR = 30.0
FORGET_UNREADABLE_AFTER = 3600.0


class Calm:
    """How long trouble must stay away before it counts as over. Each relapse within the hour asks four times more."""

    def __init__(self) -> None:
        self._since, self._needed, self._last_recovery = time.time(), STEADY, 0.0

    def interrupt(self, now: float) -> None:
        self._since = now

    def reached(self, now: float, patience: float) -> bool:
        if now - self._last_recovery > 3600:
            self._needed = min(STEADY, patience)
        return now - self._since >= self._needed

    def recovered(self, now: float) -> None:
        self._needed, self._last_recovery = min(max(self._needed, STEADY) * 4, STEADIEST), now


class AccountHealth:
    def __init__(
        self, link: Supervisor, notices: Notices, outage: Callable[[str, float, float], None], blind_since: float | None
    ) -> None:
        self.link = link
        #: The start of the present outage, for digests.
        self.blind_since = blind_since
        self._name, self._notices, self._outage = link.name, notices, outage
        self._checked = self._troubled_since = time.time()
        self._downtime = 0.0
        self._stream_calm, self._catch_up_calm = Calm(), Calm()
        self._holes_told: set[str] = set()
        self._next_hole_notice = 0.0
        self._unreadable, self._unreadable_at = 0, 0.0

    def check(self, now: float) -> None:
        patience, zone = self._notices.config.health.unreachable_after, self._notices.config.zone
        self._check_stream(now, patience, zone)
        self._check_catch_up(now, patience)
        self._check_frames(now)
        self._check_key(now, zone)
        self._checked = now

    def problems(self) -> Iterator[str]:
        link = self.link
        if not link.is_live:
            yield f"account {self._name}: {link.stream_trouble.text if link.stream_trouble else 'connecting'}"
        elif link.catch_up_trouble:
            yield f"account {self._name}: catch-up fails: {link.catch_up_trouble.text}"
        if self._notices.standing(f"unreadable {self._name}"):
            yield f"account {self._name}: frames cannot be read: {link.last_unreadable}"
        if self._notices.standing(f"holes {self._name}"):
            yield f"account {self._name}: the catch-up is incomplete"

    def _begin(self, what: str, title: str, body: str) -> None:
        self._notices.begin(f"{what} {self._name}", title, body, self._name)

    def _end(self, what: str, title: str | None = None, body: str = "") -> None:
        self._notices.end(f"{what} {self._name}", title, body, self._name)

    def _check_stream(self, now: float, patience: float, zone: tzinfo) -> None:
        name, trouble = self._name, self.link.stream_trouble
        if self.link.is_live:
            self._check_recovery(now, patience)
            return
        if not self._downtime:
            self._troubled_since = now
        if trouble and not self.blind_since:
            self.blind_since = trouble.since
        # Summed until the link is steady again, so that a flapping link is one outage.
        self._downtime += max(now - self._checked, 0.001)
        self._stream_calm.interrupt(now)
        if trouble and trouble.refused:
            advice = "No alerts come from it until this is mended. 'alertbot doctor' tests the key."
            self._begin("refused", f"Account {name} was refused", f"{_sentence(trouble.text)}\n{advice}")
        elif trouble and trouble.crashed:
            self._begin("down", f"Account {name} is down", f"Its plugin failed: {trouble.text}\nIt is being restarted.")
        elif self._downtime >= patience and not self._notices.standing(f"refused {name}"):
            cause = trouble.text if trouble else "no answer"
            body = f"In trouble since {clock(self._troubled_since, zone)}: {cause}.\nAlerts from it may come late."
            self._begin("down", f"Account {name} is unreachable", body)

    def _check_recovery(self, now: float, patience: float) -> None:
        name = self._name
        if self.blind_since:
            self._outage(name, self.blind_since, now)
            self.blind_since = None
        if not self._stream_calm.reached(now, patience):
            return
        self._downtime = 0
        if self._notices.standing(f"refused {name}") or self._notices.standing(f"down {name}"):
            self._end("refused")
            self._end("down")
            self._notices.tell(f"Account {name} is back", "Anything that was missed comes marked as late.", name)
            self._stream_calm.recovered(now)

    def _check_catch_up(self, now: float, patience: float) -> None:
        name, link, trouble = self._name, self.link, self.link.catch_up_trouble
        if trouble and link.is_live and (trouble.refused or trouble.crashed or now - trouble.since >= patience):
            body = f"{_sentence(trouble.text)}\nThe stream works, but what it missed cannot be recovered for now."
            self._begin("catch-up", f"Account {name} cannot catch up", body)
        if trouble or not link.last_catch_up:
            self._catch_up_calm.interrupt(now)
            return
        if self._notices.standing(f"catch-up {name}") and self._catch_up_calm.reached(now, patience):
            self._catch_up_calm.recovered(now)
            self._end("catch-up", f"Account {name} has caught up", "Anything that was missed comes marked as late.")
        holes = [hole.what for hole in link.catch_up.holes.values() if now - hole.noticed >= patience]
        if not link.catch_up.holes or (
            self._holes_told and not self._holes_told.issuperset(holes) and now > self._next_hole_notice
        ):
            self._end("holes")
            self._holes_told.clear()
        if holes and not self._holes_told:
            listed = ", ".join(holes[-20:]) + (f" and {len(holes) - 20} more" if len(holes) > 20 else "")
            body = f"The venue gives no usable answer about {listed}.\nPlease look at the exchange yourself."
            self._begin("holes", f"Account {name} has a gap", body)
            self._holes_told, self._next_hole_notice = set(holes), now + STEADIEST

    def _check_frames(self, now: float) -> None:
        name, link = self._name, self.link
        if link.unreadable != self._unreadable:
            self._unreadable, self._unreadable_at = link.unreadable, now
            if link.unreadable_in_a_row >= UNREADABLE_IN_A_ROW:
                body = f"The last fault: {link.last_unreadable}\nThe venue may have changed its format."
                self._begin("unreadable", f"Frames from account {name} cannot be read", body)
        calm = now - self._unreadable_at
        if calm > (FORGET_UNREADABLE_AFTER if link.unreadable_in_a_row else READABLE_FOR):
            self._end("unreadable")

    def _check_key(self, now: float, zone: tzinfo) -> None:
        if not (key := self.link.key):
            return
        if key.expires and key.expires - now <= KEY_EXPIRY_WARNING:
            body = (
                f"It expires on {clock(key.expires, zone, '%d %b %Y')}. Make a new read-only key and put it in place."
            )
            self._begin("expiry", f"The key of account {self._name} expires in {span(max(0, key.expires - now))}", body)
        else:
            self._end("expiry")


class StoreHealth:
    def __init__(self, pipeline: Pipeline, notices: Notices) -> None:
        self._pipeline, self._notices, self._calm = pipeline, notices, Calm()
        self._told: asyncio.Future[Any] | None = None

    def check(self, now: float, workers: Mapping[str, Worker]) -> None:
        config, error = self._notices.config, self._pipeline.store_error
        if error:
            self._calm.interrupt(now)
        if error and not self._told and now - self._pipeline.store_failing_since >= STORE_PATIENCE:
            body = f"{error}\nAlerts wait until it can be saved. Check the disk, and programs that use the database."
            chosen = [workers[name] for name in config.recipients(config.health.notify)]
            self._told = asyncio.gather(
                *(each.tell_directly("alertbot cannot save its state", body) for each in chosen)
            )
        elif self._told and self._calm.reached(now, STORE_PATIENCE) and not error:
            self._told = None
            self._calm.recovered(now)
            log.info("the state can be saved again")
            self._notices.tell("alertbot can save its state again", "The alerts that waited have gone out.")


def check_channel(worker: Worker, notices: Notices, now: float) -> None:
    name, key = worker.channel.name, f"channel {worker.channel.name}"
    if worker.parked:
        body = f"{worker.last_error}\nIts alerts are kept. They go out when its token or chat is mended."
        notices.begin(key, f"Channel {name} is parked", body, avoid=name)
    elif worker.failing_since and now - worker.failing_since >= notices.config.health.unreachable_after:
        notices.begin(key, f"Channel {name} is failing", f"{worker.last_error}\nIts alerts are kept.", avoid=name)
    elif worker.last_sent and not worker.failing_since:
        notices.end(key, f"Channel {name} works again", "The alerts that were kept are going out.", avoid=name)


def channel_problem(worker: Worker) -> str | None:
    if worker.parked:
        return f"channel {worker.channel.name} is parked: {worker.last_error}; mend its token or chat"
    return f"channel {worker.channel.name} is failing: {worker.last_error}" if worker.failing_since else None


def _sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:].rstrip('.')}."
