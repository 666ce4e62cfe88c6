"""Each channel's durable queue.

A delivery is queued, held, sent, merged (into another alert) or set_aside. An escalation is planned until it is sent or
cancelled.
"""

import logging
import sqlite3
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from time import monotonic
from typing import Any, NamedTuple

import msgspec

from alertbot.store.database import transaction
from alertbot.store.incidents import SHOWN_FOR, Call, Incident, acknowledge, hand_over
from alertbot.store.items import Details, Item, Ring
from alertbot.store.mutes import Mute, active_mutes, follow_rules
from alertbot.store.renames import Rename, rename_queues

log = logging.getLogger("alertbot")
CHECKPOINT_EVERY = 10
# A write that meets a lock blocks for seconds, so one that has failed is not tried again sooner.
RETRY_WRITE_AFTER = 2.0
# An alert that was created further ahead than this shows that the clock has been put back, and waits no longer.
CLOCK_SLACK = 5.0
# How far before and after a batch the rest of its period is looked for.
NEARBY_ALERTS = 1000
_COLUMNS = """id, created, account, rule, title, body, line, urgent, was_held, kind, details, twins,
    incidents.alert IS NOT NULL AND closed IS NULL, every, most_repeats, times_sent"""
_JOINED = "JOIN alerts ON id = deliveries.alert LEFT JOIN incidents ON incidents.alert = id"
# A first delivery that still waits has nothing to repeat.
_RINGS = "channel = ? AND ring_at IS NOT NULL AND state IN ('sent', 'planned')"
_decode_details = msgspec.json.Decoder(Details).decode


class Ending(NamedTuple):
    """How a send ended."""

    state: str
    time: float
    error: str | None = None
    #: When it is to be repeated, if its incident is still open.
    ring_at: float | None = None
    #: What the service knows the message by, if there is more to do about it.
    handle: str | None = None


class Handle(NamedTuple):
    """An alert that is open at a paging service."""

    alert: int
    text: str
    #: False once it is to be called off.
    ringing: bool


class Backlog(NamedTuple):
    queued: int = 0
    held: int = 0
    oldest: float | None = None


class Outbox:
    """All that a worker reads and writes. The writes of a worker never raise, so that a failing store stops no send."""

    def __init__(
        self, db: sqlite3.Connection, fresh_text: Callable[[str], tuple[str, str] | None] = lambda cause: None
    ) -> None:
        self.db = db
        self._fresh_text = fresh_text
        self._finished = 0
        # By alert and channel: the sends that are over but not yet written.
        self._unrecorded: dict[tuple[int, str], Ending] = {}
        self._failed_at: float | None = None
        #: The queues that have yet to get their new names in `db`. Every write begins with them.
        self.renames: list[Rename] = []
        #: Saves which channel has which queue. Without that, a restart would not find the renamed ones.
        self.with_renames: Callable[[sqlite3.Connection], None] = lambda db: None

    @property
    def behind(self) -> bool:
        """Whether the last write failed, or a finished send is known only in memory."""
        return bool(self._unrecorded or self.renames) or self._resting

    @property
    def _resting(self) -> bool:
        return self._failed_at is not None and monotonic() - self._failed_at < RETRY_WRITE_AFTER

    def move_to(self, db: sqlite3.Connection) -> None:
        """Go on with a copy of the queues in which alerts have the same numbers."""
        self.db, self._failed_at = db, None
        self.renames = []

    def mutes(self, now: float) -> list[Mute]:
        return active_mutes(self.db, now)

    def due(self, channel: str, now: float, limit: int, only_ahead: bool = False) -> list[Item]:
        """Oldest first. `only_ahead` keeps to urgent alerts and health notices."""
        self.record_finished()
        index, condition = ("queued_ahead", "AND ahead") if only_ahead else ("queued", "")
        rows = self.db.execute(
            f"""SELECT {_COLUMNS} FROM deliveries INDEXED BY {index} {_JOINED}
            WHERE channel = ? AND state = 'queued' {condition} AND (not_before <= ? OR created > ?)
            ORDER BY deliveries.alert LIMIT ?""",
            (channel, now, now + CLOCK_SLACK, limit + len(self._unrecorded)),
        )
        return self._items(channel, rows, later=False)[:limit]

    def due_again(self, channel: str, now: float) -> list[Item]:
        """Repeats and escalations, with fresh figures where there are any. The longest overdue come first."""
        self.record_finished()
        rows = self.db.execute(
            f"""SELECT {_COLUMNS} FROM deliveries INDEXED BY ringing {_JOINED}
            WHERE {_RINGS} AND closed IS NULL AND (ring_at <= ? OR coalesce(finished, created) > ?) ORDER BY ring_at""",
            (channel, now, now + CLOCK_SLACK),
        )
        return [self._freshened(item) for item in self._items(channel, rows, later=True)]

    def told_apart(self, channel: str, items: Sequence[Item]) -> list[Item]:
        """Those that waited out a cooldown with these, until an alert of another rule told the same."""
        rows = self.db.execute(
            f"""WITH near AS (
                SELECT alert, rule, not_before, state, error FROM deliveries JOIN alerts ON id = alert
                WHERE channel = :channel AND alert BETWEEN :first AND :last AND not_before
            ), periods AS (
                SELECT rule, not_before FROM near WHERE alert IN (SELECT value FROM json_each(:items))
                EXCEPT SELECT rule, not_before FROM near WHERE state = 'sent'
            )
            SELECT {_COLUMNS} FROM deliveries {_JOINED} WHERE channel = :channel AND deliveries.alert IN (
                SELECT alert FROM near JOIN periods USING (rule, not_before) WHERE state = 'merged' AND error NOTNULL
            ) ORDER BY id""",
            {
                "channel": channel,
                "items": msgspec.json.encode([item.id for item in items]).decode(),
                "first": items[0].id - NEARBY_ALERTS,
                "last": items[-1].id + NEARBY_ALERTS,
            },
        )
        return self._items(channel, rows, later=False)

    def _items(self, channel: str, rows: Iterable[Any], later: bool) -> list[Item]:
        items = []
        for *head, details, twins, is_open, every, most_repeats, times_sent in rows:
            if (head[0], channel) not in self._unrecorded:
                ring = Ring(every, most_repeats, times_sent, later) if is_open else None
                items.append(Item._make((*head, _details_of(details), twins, ring, ())))
        return items

    def _freshened(self, item: Item) -> Item:
        if fresh := item.details.cause and self._fresh_text(item.details.cause):
            title, body = fresh
            return item._replace(title=title, body=body, line=" · ".join(filter(None, (title, item.account))))
        return item

    def next_due(self, channel: str) -> float | None:
        query = f"""SELECT min(moment) FROM (
            SELECT min(not_before) AS moment FROM deliveries INDEXED BY queued WHERE channel = ? AND state = 'queued'
            UNION ALL SELECT min(ring_at) FROM deliveries INDEXED BY ringing WHERE {_RINGS})"""
        moment: float | None = self.db.execute(query, (channel, channel)).fetchone()[0]
        return moment

    def checkpoint_now_and_then(self) -> None:
        """A checkpoint and the commit after it are slow. Better after a send than when an alert waits."""
        self._finished += 1
        if self._finished % CHECKPOINT_EVERY == 0 and not self.behind:
            with suppress(sqlite3.Error):  # The write that follows meets the same fault, and tells of it.
                self.db.execute("PRAGMA wal_checkpoint(PASSIVE)")

    def finish(self, channel: str, endings: dict[int, Ending]) -> None:
        """`endings` goes by alert."""
        self._unrecorded |= {(alert, channel): ending for alert, ending in endings.items()}
        self.record_finished()

    def record_finished(self) -> None:
        if (self._unrecorded or self.renames) and self._attempt(self._record):
            self._unrecorded.clear()

    def _record(self) -> None:
        rows = [
            {"alert": alert, "channel": channel} | ending._asdict()
            for (alert, channel), ending in self._unrecorded.items()
        ]
        # A twin is dropped only now, since a mute could have held the one that was chosen beforehand.
        self.db.executemany(
            """UPDATE deliveries INDEXED BY twins SET state = 'merged', finished = :time, twins = NULL,
                progress_of = NULL, error = 'alert ' || :alert || ' told the same'
            WHERE twins = (SELECT twins FROM deliveries WHERE alert = :alert AND channel = :channel)
                AND channel = :channel AND alert != :alert AND state IN ('queued', 'held')
                AND alert NOT IN (SELECT alert FROM incidents)
                AND ahead <= (SELECT ahead FROM deliveries WHERE alert = :alert AND channel = :channel)""",
            [row for row in rows if row["state"] == "sent"],
        )
        # An answer or a pause that came while the message was on its way stands.
        self.db.executemany(
            """UPDATE deliveries SET state = :state, error = :error, finished = :time, progress_of = NULL, twins = NULL,
                times_sent = times_sent + (:state = 'sent'), handle = coalesce(:handle, handle),
                ring_at = (SELECT max(:ring_at, paused_until) FROM incidents WHERE alert = :alert AND closed IS NULL)
            WHERE alert = :alert AND channel = :channel""",
            rows,
        )

    def handles(self, channel: str, now: float) -> list[Handle]:
        rows = self.db.execute(
            """SELECT alert, handle, closed IS NULL AND paused_until <= ?
                AND (cause IS NOT NULL OR ring_at IS NOT NULL OR coalesce(finished > ?, 1))
            FROM deliveries INDEXED BY handles JOIN incidents USING (alert) WHERE channel = ? AND handle IS NOT NULL""",
            (now, now - SHOWN_FOR, channel),
        )
        return list(map(Handle._make, rows))

    def set_handle(self, channel: str, alert: int, handle: str | None) -> None:
        self._write("UPDATE deliveries SET handle = ? WHERE alert = ? AND channel = ?", [(handle, alert, channel)])

    def hold(self, channel: str, items: Iterable[Item]) -> bool:
        query = "UPDATE deliveries SET state = 'held', was_held = 1 WHERE alert = ? AND channel = ?"
        return self._write(query, [(item.id, channel) for item in items])

    def release(self, channel: str) -> bool:
        held, where = "deliveries INDEXED BY held", "WHERE channel = ? AND state = 'held'"
        if not self.db.execute(f"SELECT 1 FROM {held} {where}", (channel,)).fetchone():
            return True
        return self._write(f"UPDATE {held} SET state = 'queued' {where}", [(channel,)])

    def share(self, channel: str, others: Iterable[str]) -> None:
        """Owe what waits in one queue to others too, unless they have a record of it."""
        query = """INSERT OR IGNORE INTO deliveries (alert, channel, state, not_before, progress_of, was_held, ahead)
            SELECT alert, ?, state, not_before, progress_of, was_held, ahead FROM deliveries
            WHERE channel = ? AND state IN ('queued', 'held', 'set_aside')"""
        self._write(query, [(other, channel) for other in others])

    def rename(self, rename: Rename) -> None:
        self._unrecorded = {(alert, rename.of(queue)): ending for (alert, queue), ending in self._unrecorded.items()}
        self.renames.append(rename)

    def follow_rules(self, before: Mapping[str, str], after: Mapping[str, str]) -> bool:
        return self._attempt(lambda: follow_rules(self.db, before, after))

    def hand_over(self, call: Call, channels: Collection[str], now: float) -> bool:
        return self._attempt(lambda: hand_over(self.db, call, channels, now))

    def _write(self, query: str, rows: Iterable[tuple[object, ...]]) -> bool:
        return self._attempt(lambda: self.db.executemany(query, rows))

    def _attempt(self, write: Callable[[], object]) -> bool:
        if self._resting:
            return False
        try:
            with transaction(self.db):
                if self.renames:
                    rename_queues(self.db, self.renames)
                    self.with_renames(self.db)
                write()
        except sqlite3.Error as error:
            if self._failed_at is None:
                log.error("cannot write to the queues: %s; sending goes on, and is recorded later", error)
            self._failed_at = monotonic()
            return False
        self._failed_at = None
        self.renames = []
        return True

    def resend(self, alert: int) -> list[str]:
        """Queue a set-aside alert again. Returns its channels."""
        where = "WHERE alert = ? AND state = 'set_aside'"
        with transaction(self.db):
            channels = [name for (name,) in self.db.execute(f"SELECT channel FROM deliveries {where}", (alert,))]
            self.db.execute(f"UPDATE deliveries SET state = 'queued', finished = NULL, error = NULL {where}", (alert,))
        return channels

    def acknowledge(self, alerts: list[int] | None, who: str, now: float) -> list[Incident]:
        """Unlike a worker's own writes, it raises if it cannot be saved."""
        with transaction(self.db):
            return acknowledge(self.db, alerts, who, now)

    def set_aside_counts(self) -> dict[str, int]:
        return dict(self.db.execute("SELECT channel, count(*) FROM deliveries WHERE state = 'set_aside' GROUP BY 1"))

    def backlogs(self) -> dict[str, Backlog]:
        count = (
            "SELECT channel, count(*), min(alert) FROM deliveries INDEXED BY {0} WHERE state = '{0}' GROUP BY channel"
        )
        backlogs = {name: Backlog(held=size) for name, size, _ in self.db.execute(count.format("held"))}
        for name, size, first in self.db.execute(count.format("queued")).fetchall():
            oldest = self.db.execute("SELECT created FROM alerts WHERE id = ?", (first,)).fetchone()[0]
            backlogs[name] = Backlog(size, backlogs.get(name, Backlog()).held, oldest)
        return backlogs


def _details_of(stored: bytes) -> Details:
    try:
        return _decode_details(stored)
    except msgspec.DecodeError:
        return Details()  # Its text can still be sent, and must not block the queue.
