"""Removes what is old, in steps small enough not to hold up an alert."""

import sqlite3
from collections.abc import Iterator
from typing import NamedTuple

from alertbot.store.database import transaction
from alertbot.store.journal import Journal
from alertbot.store.pruned import note_pruned

DAY = 86400
KEEP_ORDERS = 30 * DAY
KEEP_HISTORY = 90 * DAY
KEEP_TRADES = 400 * DAY
STEP = 2000


class _Old(NamedTuple):
    id: int
    account: str
    key: str
    event_time: float
    abandoned: bool | None


def prune(journal: Journal, now: float, keep_trades: float = KEEP_TRADES) -> Iterator[None]:
    """Yields between steps."""
    db = journal.db
    for first in _steps(db, "orders"):
        _prune_orders(journal, first, now - KEEP_ORDERS)
        yield
    cutoff = now - KEEP_HISTORY
    for first in _steps(db, "alerts"):
        finished = """id BETWEEN :first AND :last AND created < :cutoff AND NOT EXISTS (
            SELECT 1 FROM deliveries
            WHERE alert = id AND (state NOT IN ('sent', 'merged', 'cancelled') OR finished >= :cutoff)
        ) AND id NOT IN (SELECT alert FROM incidents WHERE cause IS NOT NULL)"""
        bounds = {"first": first, "last": first + STEP - 1, "cutoff": cutoff}
        with transaction(db):
            db.execute(f"DELETE FROM alerts WHERE {finished}", bounds)
            for table in ("deliveries", "incidents"):
                db.execute(
                    f"""DELETE FROM {table} WHERE alert BETWEEN :first AND :last
                    AND NOT EXISTS (SELECT 1 FROM alerts WHERE id = alert)""",
                    bounds,
                )
        yield
    yield from _prune_books(db, now - keep_trades)
    with transaction(db):
        db.execute("DELETE FROM outages WHERE ended < ?", (cutoff,))
        db.execute("DELETE FROM mutes WHERE until < ?", (now,))
        db.execute("DELETE FROM notes WHERE topic LIKE 'rule:%' AND written < ?", (cutoff,))


def books_kept_since(db: sqlite3.Connection) -> float:
    """Trades from before this time may have been pruned."""
    return float(db.execute("SELECT time FROM books_kept_since").fetchone()[0])


def _prune_books(db: sqlite3.Connection, cutoff: float) -> Iterator[None]:
    with transaction(db):
        db.execute("UPDATE books_kept_since SET time = max(time, ?)", (cutoff,))
        db.execute("DELETE FROM day_sums WHERE started < ?", (cutoff,))
        db.execute("DELETE FROM equity WHERE time < ?", (cutoff,))
    for table in ("ledger", "trades", "round_trips"):
        step = f"DELETE FROM {table} WHERE id IN (SELECT id FROM {table} WHERE time < ? LIMIT {STEP})"
        while db.execute(step, (cutoff,)).rowcount:
            yield


def _steps(db: sqlite3.Connection, table: str) -> Iterator[int]:
    first, last = 0, db.execute(f"SELECT max(rowid) FROM {table}").fetchone()[0] or 0
    while (first := db.execute(f"SELECT min(rowid) FROM {table} WHERE rowid >= ?", (first,)).fetchone()[0]) is not None:
        if first > last:
            return
        yield first
        first += STEP


def _prune_orders(journal: Journal, first: int, cutoff: float) -> None:
    db, accounts = journal.db, journal.accounts.all
    query = """SELECT id, account, key, event_time, json_extract(CAST(record AS TEXT), '$.abandoned')
        FROM orders WHERE id BETWEEN ? AND ? AND settled_at < ?"""
    # Only orders that no catch-up will list again, so that the mark left behind hides no fill that is still to come.
    rows = map(_Old._make, db.execute(query, (first, first + STEP - 1, cutoff)))
    old = [row for row in rows if row.event_time < accounts[row.account].sight.never_read_again_before]
    # Saving an account saves how far it was seen, which must not run ahead of orders that are still unsaved.
    if not old or journal.trackers:
        return
    for row in old:
        account = accounts[row.account]
        account.pruned_through = max(account.pruned_through, row.event_time)
        journal.accounts.unsaved.add(account)
    with transaction(db):
        db.executemany("DELETE FROM orders WHERE id = ?", [(row.id,) for row in old])
        # What became of an abandoned order is not known, so news of it is still welcome.
        note_pruned(db, [(row.account, row.key) for row in old if not row.abandoned])
        journal.accounts.write()
    journal.accounts.committed()
    for name in {row.account for row in old}:
        journal.tracker_of(accounts[name])  # Hands it the new mark.
