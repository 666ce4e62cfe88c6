"""Each channel's durable queue. A delivery is queued, held, sent, merged (into a later alert) or set_aside."""

import sqlite3
import time
from collections.abc import Iterable
from typing import NamedTuple

from alertbot.orders.alert import Alert
from alertbot.store.database import transaction

CHECKPOINT_EVERY = 10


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


class Backlog(NamedTuple):
    queued: int = 0
    held: int = 0
    oldest: float | None = None


def enqueue(db: sqlite3.Connection, alert: Alert) -> None:
    order = alert.order
    row = (
        alert.created,
        alert.account,
        alert.rule,
        alert.kind,
        order and order.id,
        alert.title,
        alert.body,
        alert.line,
    )
    number = db.execute("INSERT INTO alerts VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?)", (*row, alert.urgent)).lastrowid
    subject = order and f"{alert.account_id} {order.key}"
    for channel in alert.channels:
        if alert.closing or alert.merging:
            db.execute(
                """UPDATE deliveries INDEXED BY progress SET state = 'merged', progress_of = NULL, finished = ?
                WHERE progress_of = ? AND channel = ?
                AND (SELECT rule = ? OR (? AND urgent <= ?) FROM alerts WHERE id = alert)""",
                (alert.created, subject, channel, alert.rule, alert.closing, alert.urgent),
            )
        db.execute(
            """INSERT INTO deliveries (alert, channel, state, not_before, progress_of, was_held)
            VALUES (?, ?, 'queued', ?, ?, ?)""",
            (number, channel, alert.not_before, subject if alert.merging else None, alert.held),
        )


class Outbox:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._finished = 0

    def due(self, channel: str, now: float, limit: int) -> list[Item]:
        rows = self._db.execute(
            """SELECT id, created, account, rule, title, body, line, urgent, was_held
            FROM deliveries INDEXED BY queued JOIN alerts ON id = alert
            WHERE channel = ? AND state = 'queued' AND not_before <= ? ORDER BY alert LIMIT ?""",
            (channel, now, limit),
        )
        return list(map(Item._make, rows))

    def next_due(self, channel: str) -> float | None:
        query = "SELECT min(not_before) FROM deliveries INDEXED BY queued WHERE channel = ? AND state = 'queued'"
        moment: float | None = self._db.execute(query, (channel,)).fetchone()[0]
        return moment

    def finish(self, channel: str, items: Iterable[Item], state: str, error: str | None = None) -> None:
        query = "UPDATE deliveries SET state = ?, error = ?, finished = ?, progress_of = NULL"
        rows = [(state, error, time.time(), item.id, channel) for item in items]
        self._finished += 1
        if self._finished % CHECKPOINT_EVERY == 0:
            # A checkpoint and the commit after it are slow. Better this commit than one that an alert waits for.
            self._db.execute("PRAGMA wal_checkpoint(PASSIVE)")
        with transaction(self._db):
            self._db.executemany(f"{query} WHERE alert = ? AND channel = ?", rows)

    def hold(self, channel: str, items: Iterable[Item]) -> None:
        query = "UPDATE deliveries SET state = 'held', was_held = 1 WHERE alert = ? AND channel = ?"
        with transaction(self._db):
            self._db.executemany(query, [(item.id, channel) for item in items])

    def release(self, channel: str) -> None:
        held = "deliveries INDEXED BY held"
        if self._db.execute(f"SELECT 1 FROM {held} WHERE channel = ? AND state = 'held'", (channel,)).fetchone():
            self._db.execute(f"UPDATE {held} SET state = 'queued' WHERE channel = ? AND state = 'held'", (channel,))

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
