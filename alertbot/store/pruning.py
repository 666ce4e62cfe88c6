"""Removes what is old, in steps small enough not to hold up an alert."""

import sqlite3
from collections.abc import Iterator, Mapping

from alertbot.orders.cursor import OVERLAP
from alertbot.orders.tracker import Tracker
from alertbot.store.database import transaction

DAY = 86400
KEEP_ORDERS = 30 * DAY
KEEP_HISTORY = 90 * DAY
STEP = 2000


def prune(db: sqlite3.Connection, trackers: Mapping[str, Tracker], now: float) -> Iterator[None]:
    """Yields between steps."""
    for first in _steps(db, "orders"):
        _prune_orders(db, trackers, first, now - KEEP_ORDERS)
        yield
    cutoff = now - KEEP_HISTORY
    for first in _steps(db, "alerts"):
        finished = """id BETWEEN :first AND :last AND created < :cutoff AND NOT EXISTS (
            SELECT 1 FROM deliveries WHERE alert = id AND (state NOT IN ('sent', 'merged') OR finished >= :cutoff))"""
        bounds = {"first": first, "last": first + STEP - 1, "cutoff": cutoff}
        with transaction(db):
            db.execute(f"DELETE FROM alerts WHERE {finished}", bounds)
            db.execute(
                """DELETE FROM deliveries WHERE alert BETWEEN :first AND :last
                AND NOT EXISTS (SELECT 1 FROM alerts WHERE id = alert)""",
                bounds,
            )
        yield
    for first in _steps(db, "ledger"):
        db.execute("DELETE FROM ledger WHERE id BETWEEN ? AND ? AND time < ?", (first, first + STEP - 1, cutoff))
        yield
    with transaction(db):
        db.execute("DELETE FROM outages WHERE ended < ?", (cutoff,))
        db.execute("DELETE FROM mutes WHERE until < ?", (now,))
        db.execute("DELETE FROM notes WHERE topic LIKE 'rule:%' AND written < ?", (cutoff,))


def _steps(db: sqlite3.Connection, table: str) -> Iterator[int]:
    first, last = 0, db.execute(f"SELECT max(rowid) FROM {table}").fetchone()[0] or 0
    while (first := db.execute(f"SELECT min(rowid) FROM {table} WHERE rowid >= ?", (first,)).fetchone()[0]) is not None:
        if first > last:
            return
        yield first
        first += STEP


def _prune_orders(db: sqlite3.Connection, trackers: Mapping[str, Tracker], first: int, cutoff: float) -> None:
    # Only orders that no catch-up will list again, so that the mark left behind hides no fill that is still to come.
    old = """rowid BETWEEN :first AND :last AND settled_at < :cutoff
        AND event_time < (SELECT cursor - :overlap FROM accounts WHERE name = account)"""
    bounds = {"first": first, "last": first + STEP - 1, "cutoff": cutoff, "overlap": OVERLAP}
    newest = db.execute(f"SELECT account, max(event_time) FROM orders WHERE {old} GROUP BY account", bounds).fetchall()
    if not newest:
        return
    with transaction(db):
        db.execute(f"DELETE FROM order_index WHERE (digest, id) IN (SELECT digest, id FROM orders WHERE {old})", bounds)
        db.execute(f"DELETE FROM orders WHERE {old}", bounds)
        for name, mark in newest:
            db.execute("UPDATE accounts SET pruned_through = max(pruned_through, ?) WHERE name = ?", (mark, name))
    for name, mark in newest:
        if tracker := trackers.get(name):
            tracker.pruned_through = max(tracker.pruned_through, mark)
