"""Alerts that stay open until someone answers or their cause passes.

A repeat or an escalation is the `ring_at` of a delivery, which closing the incident takes away.
"""

import sqlite3
from collections.abc import Collection
from typing import Literal, NamedTuple

from alertbot.model.alert import Alert, Ringing

MOST_REPEATS = 9
# Nothing ends an incident without a cause, so one that has stopped ringing is shown for this long.
SHOWN_FOR = 86400
Outcome = Literal["answered", "replaced", "passed"]


class Incident(NamedTuple):
    """An open one. Its number is that of its alert."""

    alert: int
    time: float
    account: str | None
    rule: str
    title: str


class Acknowledged(NamedTuple):
    """An incident that was answered, and whose cause has not passed."""

    cause: str
    account: str | None
    rule: str
    title: str
    by: str


class Call(NamedTuple):
    """A repeat or an escalation that a channel is still owed."""

    alert: int
    channel: str
    time: float
    rule: str
    is_escalation: bool


def open_incident(db: sqlite3.Connection, number: int, alert: Alert, ringing: Ringing) -> None:
    """For an alert whose first deliveries are written. It takes the place of an open one with the same cause."""
    start = max(alert.created, alert.not_before)
    escalate_at = start + ringing.escalate_after
    query = "SELECT alert, escalate_at FROM incidents WHERE cause = ? AND closed IS NULL"
    for earlier, its_escalation in db.execute(query, (alert.cause,)).fetchall():
        # Else a danger that keeps growing would keep putting off the call for help.
        escalate_at = min(escalate_at, its_escalation or escalate_at)
        _close(db, earlier, "replaced", alert.created)
    most_repeats = None if alert.cause else MOST_REPEATS
    row = (number, alert.cause, ringing.every, most_repeats, escalate_at if ringing.escalate_to else None)
    db.execute("INSERT INTO incidents (alert, cause, every, most_repeats, escalate_at) VALUES (?, ?, ?, ?, ?)", row)
    if ringing.every:
        db.execute("UPDATE deliveries SET ring_at = ? WHERE alert = ?", (start + ringing.every, number))
    db.executemany(
        "INSERT OR IGNORE INTO deliveries (alert, channel, state, ring_at) VALUES (?, ?, 'planned', ?)",
        [(number, channel, escalate_at) for channel in ringing.escalate_to],
    )


def open_incidents(db: sqlite3.Connection, now: float) -> list[Incident]:
    """Oldest first."""
    rows = db.execute(
        """SELECT id, created, account, rule, title FROM incidents JOIN alerts ON id = alert
        WHERE closed IS NULL AND (cause IS NOT NULL OR created > ?
            OR EXISTS (SELECT 1 FROM deliveries WHERE deliveries.alert = id AND ring_at IS NOT NULL))
        ORDER BY alert""",
        (now - SHOWN_FOR,),
    )
    return list(map(Incident._make, rows))


def open_about(db: sqlite3.Connection, symbols: Collection[str]) -> set[int]:
    """The numbers of the open incidents in any of these symbols."""
    query = """SELECT id, json_extract(CAST(details AS TEXT), '$.symbol') FROM incidents JOIN alerts ON id = alert
        WHERE closed IS NULL"""
    return {alert for alert, symbol in db.execute(query) if symbol in symbols}


def acknowledged_causes(db: sqlite3.Connection) -> list[Acknowledged]:
    """Oldest first. A cause that has been opened anew is not among them."""
    rows = db.execute(
        """SELECT cause, account, rule, title, answered_by FROM incidents JOIN alerts ON id = alert
        WHERE outcome = 'answered'
            AND alert IN (SELECT max(alert) FROM incidents WHERE cause IS NOT NULL GROUP BY cause)
        ORDER BY alert"""
    )
    return list(map(Acknowledged._make, rows))


def acknowledge(db: sqlite3.Connection, alerts: list[int] | None, who: str, now: float) -> list[Incident]:
    """Those alerts' incidents, or with None all. Returns the ones that were open. Call it inside a transaction."""
    answered = [each for each in open_incidents(db, now) if alerts is None or each.alert in alerts]
    for incident in answered:
        _close(db, incident.alert, "answered", now, who)
    return answered


def pause(db: sqlite3.Connection, alerts: list[int], until: float) -> None:
    """Nothing of these rings before then, and they stay open."""
    rows = [{"until": until, "alert": alert} for alert in alerts]
    # A service that was ringing by itself is called off, and so has to be told again when the pause ends.
    db.executemany(
        """UPDATE deliveries SET ring_at = CASE WHEN handle IS NULL THEN max(ring_at, :until) ELSE :until END
        WHERE alert = :alert""",
        rows,
    )
    db.executemany("UPDATE incidents SET paused_until = :until WHERE alert = :alert", rows)


def calls(db: sqlite3.Connection) -> list[Call]:
    query = """SELECT alert, channel, ring_at, rule, state = 'planned'
        FROM deliveries INDEXED BY ringing JOIN alerts ON id = alert WHERE ring_at IS NOT NULL"""
    return list(map(Call._make, db.execute(query)))


def hand_over(db: sqlite3.Connection, call: Call, channels: Collection[str], now: float) -> None:
    """These channels ring in place of the call's own. One that is ringing for it by itself is left to do so."""
    own = "WHERE alert = ? AND channel = ?"
    db.execute(f"UPDATE deliveries SET ring_at = NULL {own}", (call.alert, call.channel))
    query = f"UPDATE deliveries SET state = 'cancelled', finished = ? {own} AND state = 'planned'"
    db.execute(query, (now, call.alert, call.channel))
    db.executemany(
        """INSERT INTO deliveries (alert, channel, state, ring_at) VALUES (:alert, :channel, 'planned', :time)
        ON CONFLICT (alert, channel) DO UPDATE SET ring_at = min(coalesce(ring_at, :time), :time),
            state = CASE state WHEN 'cancelled' THEN 'planned' ELSE state END
        WHERE handle IS NULL AND state != 'set_aside'""",
        [{"alert": call.alert, "channel": channel, "time": call.time} for channel in channels],
    )


def sent_to(db: sqlite3.Connection, channels: Collection[str], first: int, last: int) -> set[int]:
    """The incidents in this span of numbers that are for any of these channels. A lone one counts wherever it went."""
    query = "SELECT alert, channel FROM incidents JOIN deliveries USING (alert) WHERE alert BETWEEN ? AND ?"
    return {alert for alert, channel in db.execute(query, (first, last)) if channel in channels or first == last}


def outcome_of(db: sqlite3.Connection, alert: int) -> tuple[Outcome | None, str | None]:
    """How its incident was closed, and who answered."""
    return db.execute("SELECT outcome, answered_by FROM incidents WHERE alert = ?", (alert,)).fetchone() or (None, None)


def standing_causes(db: sqlite3.Connection) -> set[str]:
    return {cause for (cause,) in db.execute("SELECT cause FROM incidents WHERE cause IS NOT NULL")}


def warned_of(db: sqlite3.Connection, cause: str) -> tuple[str, ...]:
    """The channels that have had a warning of it, or are still to get its first."""
    query = """SELECT DISTINCT channel FROM incidents JOIN deliveries USING (alert)
        WHERE cause = ? AND state IN ('sent', 'queued', 'held') ORDER BY channel"""
    return tuple(channel for (channel,) in db.execute(query, (cause,)))


def end_cause(db: sqlite3.Connection, cause: str, now: float) -> None:
    for (alert,) in db.execute("SELECT alert FROM incidents WHERE cause = ? AND closed IS NULL", (cause,)).fetchall():
        _close(db, alert, "passed", now)
    db.execute("UPDATE incidents SET cause = NULL WHERE cause = ?", (cause,))


def _close(db: sqlite3.Connection, alert: int, outcome: Outcome, now: float, who: str | None = None) -> None:
    query = "UPDATE incidents SET closed = ?, outcome = ?, answered_by = ? WHERE alert = ?"
    db.execute(query, (now, outcome, who, alert))
    db.execute("UPDATE deliveries SET ring_at = NULL WHERE alert = ?", (alert,))
    query = "UPDATE deliveries SET state = 'cancelled', finished = ? WHERE alert = ? AND state = 'planned'"
    db.execute(query, (now, alert))
