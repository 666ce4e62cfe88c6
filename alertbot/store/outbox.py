"""Each channel's durable queue. A delivery is queued, held, sent, merged (into a later alert) or set_aside."""

import logging
import sqlite3
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import msgspec

from alertbot.model.alert import Alert, Table, Tone
from alertbot.store.database import transaction
from alertbot.store.mutes import Mute, active_mutes

log = logging.getLogger("alertbot")
CHECKPOINT_EVERY = 10
# A write that meets a lock blocks for seconds, so one that has failed is not tried again sooner.
RETRY_WRITE_AFTER = 2.0
# An alert that was created further ahead than this shows that the clock has been put back, and waits no longer.
CLOCK_SLACK = 5.0
_IN_COLUMNS = ("rule", "kind", "account", "title", "body")


class Details(msgspec.Struct, frozen=True, omit_defaults=True):
    """What only sending needs. The store keeps it as JSON."""

    tone: Tone = "info"
    silent: bool = False
    #: Those of the alert's JSON fields that have no column.
    fields: dict[str, Any] = {}
    table: Table | None = None


_decode_details = msgspec.json.Decoder(Details).decode


class Item(NamedTuple):
    id: int
    created: float
    account: str | None
    rule: str
    title: str
    body: str
    line: str | None
    urgent: bool
    was_held: bool
    kind: str = ""
    details: Details = Details()

    def as_json(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _IN_COLUMNS} | {"order": None} | self.details.fields


class Backlog(NamedTuple):
    queued: int = 0
    held: int = 0
    oldest: float | None = None


def enqueue(db: sqlite3.Connection, alert: Alert) -> None:
    order = alert.order
    fields = {name: value for name, value in alert.as_json().items() if name not in _IN_COLUMNS}
    details = msgspec.json.encode(Details(alert.tone, alert.silent, fields, alert.table))
    head = (alert.created, alert.account, alert.rule, alert.kind, order and order.id)
    row = (*head, alert.title, alert.body, alert.line, alert.urgent, details)
    number = db.execute("INSERT INTO alerts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", row).lastrowid
    subject = f"{alert.account_id} {order.key}" if order else None
    ahead = alert.urgent or alert.kind == "health"
    for channel in alert.channels:
        if alert.closing or alert.merging:
            _replace_progress(db, alert, subject, channel)
        db.execute(
            """INSERT INTO deliveries (alert, channel, state, not_before, progress_of, was_held, ahead)
            VALUES (?, ?, 'queued', ?, ?, ?, ?)""",
            (number, channel, alert.not_before, subject if alert.merging else None, alert.held, ahead),
        )


def _replace_progress(db: sqlite3.Connection, alert: Alert, subject: str | None, channel: str) -> None:
    waiting = "WHERE progress_of = ? AND channel = ?"
    db.execute(
        f"""UPDATE deliveries INDEXED BY progress SET state = 'merged', progress_of = NULL, finished = ? {waiting}
        AND (SELECT rule = ? OR (? AND urgent <= ?) FROM alerts WHERE id = alert)""",
        (alert.created, subject, channel, alert.rule, alert.closing, alert.urgent),
    )
    if alert.closing:
        # What is left is more urgent than the closing alert, which may be held. It goes now, and so before it.
        db.execute(f"UPDATE deliveries INDEXED BY progress SET not_before = 0 {waiting}", (subject, channel))


class Outbox:
    """All that a worker reads and writes. The writes of a worker never raise, so that a failing store stops no send."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._finished = 0
        # By alert and channel: the state, error and time of sends that are over but not yet written.
        self._unrecorded: dict[tuple[int, str], tuple[str, str | None, float]] = {}
        self._failed_at: float | None = None

    @property
    def behind(self) -> bool:
        """Whether the last write failed, or a finished send is known only in memory."""
        return bool(self._unrecorded) or self._resting

    @property
    def _resting(self) -> bool:
        return self._failed_at is not None and time.monotonic() - self._failed_at < RETRY_WRITE_AFTER

    def move_to(self, db: sqlite3.Connection) -> None:
        """Go on with a copy of the queues in which alerts have the same numbers."""
        self._db, self._failed_at = db, None

    def mutes(self, now: float) -> list[Mute]:
        return active_mutes(self._db, now)

    def due(self, channel: str, now: float, limit: int, only_ahead: bool = False) -> list[Item]:
        """Oldest first. `only_ahead` keeps to urgent alerts and health notices."""
        self.record_finished()
        index, condition = ("queued_ahead", "AND ahead") if only_ahead else ("queued", "")
        rows = self._db.execute(
            f"""SELECT id, created, account, rule, title, body, line, urgent, was_held, kind, details
            FROM deliveries INDEXED BY {index} JOIN alerts ON id = alert
            WHERE channel = ? AND state = 'queued' {condition} AND (not_before <= ? OR created > ?)
            ORDER BY alert LIMIT ?""",
            (channel, now, now + CLOCK_SLACK, limit + len(self._unrecorded)),
        )
        unsent = [row for row in rows if (row[0], channel) not in self._unrecorded]
        return [Item._make((*row[:-1], _decode_details(row[-1]))) for row in unsent[:limit]]

    def next_due(self, channel: str) -> float | None:
        query = "SELECT min(not_before) FROM deliveries INDEXED BY queued WHERE channel = ? AND state = 'queued'"
        moment: float | None = self._db.execute(query, (channel,)).fetchone()[0]
        return moment

    def checkpoint_now_and_then(self) -> None:
        """A checkpoint and the commit after it are slow. Better after a send than when an alert waits."""
        self._finished += 1
        if self._finished % CHECKPOINT_EVERY == 0 and not self.behind:
            with suppress(sqlite3.Error):  # The write that follows meets the same fault, and tells of it.
                self._db.execute("PRAGMA wal_checkpoint(PASSIVE)")

    def finish(self, channel: str, items: Iterable[Item], state: str, error: str | None = None) -> None:
        self._unrecorded |= {(item.id, channel): (state, error, time.time()) for item in items}
        self.record_finished()

    def record_finished(self) -> None:
        query = """UPDATE deliveries SET state = ?, error = ?, finished = ?, progress_of = NULL
            WHERE alert = ? AND channel = ?"""
        if self._unrecorded and self._write(query, ((*end, *key) for key, end in self._unrecorded.items())):
            self._unrecorded.clear()

    def hold(self, channel: str, items: Iterable[Item]) -> bool:
        query = "UPDATE deliveries SET state = 'held', was_held = 1 WHERE alert = ? AND channel = ?"
        return self._write(query, [(item.id, channel) for item in items])

    def release(self, channel: str) -> bool:
        held, where = "deliveries INDEXED BY held", "WHERE channel = ? AND state = 'held'"
        if not self._db.execute(f"SELECT 1 FROM {held} {where}", (channel,)).fetchone():
            return True
        return self._write(f"UPDATE {held} SET state = 'queued' {where}", [(channel,)])

    def share(self, channel: str, others: Iterable[str]) -> None:
        """Owe what waits in one queue to others too, unless they have a record of it."""
        query = """INSERT OR IGNORE INTO deliveries (alert, channel, state, not_before, progress_of, was_held, ahead)
            SELECT alert, ?, state, not_before, progress_of, was_held, ahead FROM deliveries
            WHERE channel = ? AND state IN ('queued', 'held', 'set_aside')"""
        self._write(query, [(other, channel) for other in others])

    def _write(self, query: str, rows: Iterable[tuple[object, ...]]) -> bool:
        if self._resting:
            return False
        try:
            with transaction(self._db):
                self._db.executemany(query, rows)
        except sqlite3.Error as error:
            if self._failed_at is None:
                log.error("cannot write to the queues: %s; sending goes on, and is recorded later", error)
            self._failed_at = time.monotonic()
            return False
        self._failed_at = None
        return True

    def resend(self, alert: int) -> list[str]:
        """Queue a set-aside alert again. Returns its channels."""
        where = "WHERE alert = ? AND state = 'set_aside'"
        with transaction(self._db):
            channels = [name for (name,) in self._db.execute(f"SELECT channel FROM deliveries {where}", (alert,))]
            self._db.execute(f"UPDATE deliveries SET state = 'queued', finished = NULL, error = NULL {where}", (alert,))
        return channels

    def set_aside_counts(self) -> dict[str, int]:
        return dict(self._db.execute("SELECT channel, count(*) FROM deliveries WHERE state = 'set_aside' GROUP BY 1"))

    def backlogs(self) -> dict[str, Backlog]:
        count = (
            "SELECT channel, count(*), min(alert) FROM deliveries INDEXED BY {0} WHERE state = '{0}' GROUP BY channel"
        )
        backlogs = {name: Backlog(held=size) for name, size, _ in self._db.execute(count.format("held"))}
        for name, size, first in self._db.execute(count.format("queued")).fetchall():
            oldest = self._db.execute("SELECT created FROM alerts WHERE id = ?", (first,)).fetchone()[0]
            backlogs[name] = Backlog(size, backlogs.get(name, Backlog()).held, oldest)
        return backlogs
