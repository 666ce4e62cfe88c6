"""Gathers what has changed and commits it as one transaction: order state, alerts and cursors together."""

import sqlite3
import time
from collections.abc import Iterator
from functools import partial

import msgspec

from alertbot.orders.alert import Alert
from alertbot.orders.cursor import Cursor
from alertbot.orders.ledger import Entry
from alertbot.orders.tracker import Tracker
from alertbot.store.database import transaction
from alertbot.store.notes import Notes, write_notes
from alertbot.store.orders import OrderTable
from alertbot.store.outbox import enqueue

_encode = msgspec.json.Encoder().encode
_decode_entry = msgspec.json.Decoder(Entry).decode


class Journal:
    def __init__(self, db: sqlite3.Connection) -> None:
        self.db = db
        self.trackers: set[Tracker] = set()
        self.alerts: list[Alert] = []
        self.entries: list[tuple[str, float, Entry]] = []
        self.positions: dict[str, Cursor] = {}
        self.outages: list[tuple[str, float, float]] = []
        self._orders = OrderTable(db)
        self._unsaved_notes: dict[tuple[str, str], str | None] = {}
        self._notes: dict[str, Notes] = {}

    @property
    def pending(self) -> bool:
        return any((self.trackers, self.alerts, self.entries, self.positions, self.outages, self._unsaved_notes))

    def notes(self, topic: str) -> Notes:
        if topic not in self._notes:
            self._notes[topic] = Notes(self.db, topic, self._unsaved_notes)
        return self._notes[topic]

    def open_account(self, name: str, venue: str) -> tuple[Tracker, Cursor]:
        """An account's saved state. One that is new, or has moved to another venue, starts now."""
        find = "SELECT started, cursor, pruned_through FROM accounts WHERE name = ? AND venue = ?"
        if not (row := self.db.execute(find, (name, venue)).fetchone()):
            row = (time.time(), None, 0.0)
            with transaction(self.db):
                self.db.execute("DELETE FROM orders WHERE account = ?", (name,))
                self.db.execute("DELETE FROM notes WHERE topic = ?", (f"symbols:{name}",))
                self.db.execute("REPLACE INTO accounts VALUES (?, ?, ?, ?, ?)", (name, venue, *row))
            self._notes.pop(f"symbols:{name}", None)
        tracker = Tracker(name, self._orders.unsettled(name), partial(self._orders.load, name))
        tracker.pruned_through = row[2]
        return tracker, Cursor(row[0], row[1])

    def commit(self) -> list[Alert]:
        """Returns the alerts that are now safe to send. If it raises, everything stays pending."""
        db = self.db
        with transaction(db):
            self._orders.write(self.trackers, time.time())
            for alert in self.alerts:
                enqueue(db, alert)
            if self.entries:
                rows = [(account, at, _encode(entry)) for account, at, entry in self.entries]
                db.executemany("INSERT INTO ledger (account, time, entry) VALUES (?, ?, ?)", rows)
            for name, at in self.positions.items():
                db.execute("UPDATE accounts SET started = ?, cursor = ? WHERE name = ?", (at.started, at.cursor, name))
            for outage in self.outages:
                db.execute("INSERT INTO outages VALUES (?, ?, ?)", outage)
            write_notes(db, self._unsaved_notes)
        self._orders.committed()
        for tracker in self.trackers:
            tracker.unsaved.clear()
        alerts, self.alerts = self.alerts, []
        for saved in (self.trackers, self.entries, self.positions, self.outages, self._unsaved_notes):
            saved.clear()
        return alerts

    def ledger(self, account: str, start: float, end: float, seen_through: int) -> Iterator[Entry]:
        """A period's entries, and those of earlier periods that were written after entry `seen_through`."""
        query = "SELECT entry FROM ledger WHERE account = ? AND time < ? AND (time >= ? OR id > ?)"
        return (_decode_entry(blob) for (blob,) in self.db.execute(query, (account, end, start, seen_through)))

    def last_entry(self) -> int:
        return int(self.db.execute("SELECT coalesce(max(id), 0) FROM ledger").fetchone()[0])

    def outages_between(self, account: str, start: float, end: float) -> list[tuple[float, float]]:
        query = "SELECT max(started, :start), min(ended, :end) FROM outages"
        query += " WHERE account = :account AND ended > :start AND started < :end"
        return self.db.execute(query, {"account": account, "start": start, "end": end}).fetchall()
