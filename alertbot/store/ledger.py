"""What digests and reports add up: the entries of fills, and the outages between them."""

import sqlite3
from collections.abc import Iterator

import msgspec

from alertbot.store.database import transaction
from alertbot.tracking.ledger import Entry

_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(Entry).decode


class Ledger:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def write(self, entries: list[tuple[str, float, Entry]], outages: list[tuple[str, float, float]]) -> None:
        """Call it inside a transaction."""
        rows = [(account, at, _encode(entry)) for account, at, entry in entries]
        self._db.executemany("INSERT INTO ledger (account, time, entry) VALUES (?, ?, ?)", rows)
        self._db.executemany("INSERT INTO outages VALUES (?, ?, ?)", outages)

    def forget_the_future(self, now: float) -> None:
        """After the clock has been put back, so that no digest counts these a second time when their time comes."""
        with transaction(self._db):
            self._db.execute("UPDATE ledger SET time = :now - 1 WHERE time > :now", {"now": now})
            self._db.execute("DELETE FROM outages WHERE ended > ?", (now,))

    def redate_entries(self, later_than: float, to: float) -> None:
        with transaction(self._db):
            self._db.execute("UPDATE ledger SET time = ? WHERE time > ?", (to, later_than))

    def entries(self, account: str, start: float, end: float, after_entry: int) -> Iterator[Entry]:
        """A period's entries, and those of earlier periods that were written after entry `after_entry`."""
        query = "SELECT entry FROM ledger WHERE account = ? AND time < ? AND (time >= ? OR id > ?)"
        return (_decode(blob) for (blob,) in self._db.execute(query, (account, end, start, after_entry)))

    def last_entry(self) -> int:
        return int(self._db.execute("SELECT coalesce(max(id), 0) FROM ledger").fetchone()[0])

    def outages_between(self, account: str, start: float, end: float) -> list[tuple[float, float]]:
        query = "SELECT max(started, :start), min(ended, :end) FROM outages"
        query += " WHERE account = :account AND ended > :start AND started < :end"
        return self._db.execute(query, {"account": account, "start": start, "end": end}).fetchall()


def read_ledger(db: sqlite3.Connection, start: float, end: float) -> Iterator[tuple[str, float, Entry]]:
    """Each entry with its account's id and its time."""
    rows = db.execute("SELECT account, time, entry FROM ledger WHERE time >= ? AND time < ?", (start, end))
    return ((account, time, _decode(blob)) for account, time, blob in rows)
