"""What digests and reports add up: the entries of fills and funding, and the outages between them."""

import sqlite3
from collections.abc import Iterator

import msgspec

from alertbot.store.database import transaction
from alertbot.tracking.ledger import Entry

# An account's orders and its funding begin to be watched a moment apart.
SAME_START = 60.0
# While nothing is held, the list of payments is marked as read only this often.
FUNDING_READ_WITHIN = 2 * 3600.0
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
            self._db.execute("UPDATE trades SET time = :now - 1 WHERE time > :now", {"now": now})
            self._db.execute("DELETE FROM outages WHERE ended > ?", (now,))

    def redate_entries(self, later_than: float, to: float) -> None:
        with transaction(self._db):
            for table in ("ledger", "trades"):
                self._db.execute(f"UPDATE {table} SET time = ? WHERE time > ?", (to, later_than))

    def entries(self, account: str, start: float, end: float, after_entry: int) -> Iterator[Entry]:
        """A period's entries, and those of earlier periods that were written after entry `after_entry`."""
        query = """SELECT entry FROM ledger NOT INDEXED WHERE id > :after AND account = :account AND time < :start
            UNION ALL SELECT entry FROM ledger WHERE account = :account AND time >= :start AND time < :end"""
        values = {"account": account, "start": start, "end": end, "after": after_entry}
        return (_decode(blob) for (blob,) in self._db.execute(query, values))

    def last_entry(self) -> int:
        return int(self._db.execute("SELECT coalesce(max(id), 0) FROM ledger").fetchone()[0])

    def outages_between(self, account: str, start: float, end: float) -> list[tuple[float, float]]:
        query = "SELECT max(started, :start), min(ended, :end) FROM outages"
        query += " WHERE account = :account AND ended > :start AND started < :end"
        return self._db.execute(query, {"account": account, "start": start, "end": end}).fetchall()


def read_ledger(db: sqlite3.Connection, start: float, end: float) -> Iterator[tuple[str, Entry]]:
    """Each entry with its account's id."""
    rows = db.execute("SELECT account, entry FROM ledger WHERE time >= ? AND time < ?", (start, end))
    return ((account, _decode(blob)) for account, blob in rows)


def read_in_steps(db: sqlite3.Connection, start: float, end: float, size: int) -> Iterator[list[tuple[str, Entry]]]:
    """As `read_ledger`, with no statement left open between steps."""
    query = """SELECT time, id, account, entry FROM ledger
        WHERE (time, id) > (?, ?) AND time < ? ORDER BY time, id LIMIT ?"""
    last = (start, 0)
    while rows := db.execute(query, (*last, end, size)).fetchall():
        last = rows[-1][:2]
        yield [(account, _decode(blob)) for _, _, account, blob in rows]


def knows_funding(db: sqlite3.Connection, account: str, market: str, start: float, end: float) -> bool:
    """Whether the venue's list of payments has been read for that period."""
    query = "SELECT key, value FROM notes WHERE topic IN (?, ?) AND key IN ('started', 'cursor')"
    marks = dict(db.execute(query, [f"events:funding:{link}:{account}" for link in ("", market)]))
    since, through = (float(marks.get(name, 0)) for name in ("started", "cursor"))
    return since < through and since <= start + SAME_START and through >= end - FUNDING_READ_WITHIN
