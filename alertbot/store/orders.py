"""Saves order records and finds them again.

Order ids are random, so an ordinary index would cost a page write for every order. Rows are therefore appended at
once and indexed in batches. Until then they are found through a small map, which is rebuilt from the rows at start.
"""

import sqlite3
from collections.abc import Iterator
from itertools import islice
from zlib import crc32

import msgspec

from alertbot.orders.model import Order
from alertbot.orders.tracker import Record, Tracker

INDEX_BATCH = 3000
FILTER_BITS = 2**22
_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(Record).decode
_SAVE = """INSERT INTO orders VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id)
    DO UPDATE SET settled_at = excluded.settled_at, event_time = excluded.event_time, record = excluded.record"""
_BY_INDEX = """SELECT record FROM order_index JOIN orders USING (id)
    WHERE order_index.digest = ? AND account = ? AND key = ?"""


class OrderTable:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._indexed: int = db.execute("SELECT id FROM indexed_through").fetchone()[0]
        rows = db.execute("SELECT account, key, id FROM orders WHERE id > ?", (self._indexed,))
        self._unindexed = {(account, key): row for account, key, row in rows}
        self._last: int = max(self._unindexed.values(), default=self._indexed)
        self._last_saved = self._last
        # A bit for each digest that may be stored, so that a new order costs no query.
        self._maybe_stored = bytearray(FILTER_BITS // 8)
        digests = "SELECT digest FROM order_index UNION ALL SELECT digest FROM orders WHERE id > ?"
        for (digest,) in db.execute(digests, (self._indexed,)):
            self._note(digest)

    def unsettled(self, account: str) -> Iterator[tuple[str, Record]]:
        query = "SELECT key, record FROM orders INDEXED BY unsettled_orders WHERE account = ? AND settled_at IS NULL"
        return ((key, _decode(blob)) for key, blob in self._db.execute(query, (account,)))

    def newest(self, account: str, count: int) -> list[Order]:
        query = "SELECT record FROM orders WHERE account = ? ORDER BY settled_at IS NULL DESC, id DESC LIMIT 1000"
        records = (_decode(blob) for (blob,) in self._db.execute(query, (account,)))
        # Venues soon forget an order that was cancelled unfilled.
        orders = (each.order for each in records if each.order and (each.order.filled or not each.settled))
        return list(islice(orders, count))

    def load(self, account: str, key: str) -> Record | None:
        digest = crc32(key.encode())
        if not self._maybe_stored[digest % FILTER_BITS >> 3] >> (digest & 7) & 1:
            return None
        if row := self._unindexed.get((account, key)):
            found = self._db.execute("SELECT record FROM orders WHERE id = ?", (row,)).fetchone()
        else:
            found = self._db.execute(_BY_INDEX, (digest, account, key)).fetchone()
        return _decode(found[0]) if found else None

    def write(self, trackers: set[Tracker], now: float) -> None:
        """Call it inside a transaction, and `committed` after that has succeeded."""
        for tracker in trackers:
            self._db.executemany(_SAVE, self._rows(tracker, now))
        if self._index_is_due:
            batch = "SELECT digest, id FROM orders WHERE id > ? ORDER BY digest"
            self._db.execute(f"INSERT INTO order_index {batch}", (self._indexed,))
            self._db.execute("UPDATE indexed_through SET id = ?", (self._last,))

    def forget(self, account: str, key: str) -> None:
        """For an order that is dropped unsaved."""
        if self._unindexed.get((account, key), 0) > self._last_saved:
            del self._unindexed[account, key]

    def committed(self) -> None:
        self._last_saved = self._last
        if self._index_is_due:
            self._indexed = self._last
            self._unindexed.clear()

    @property
    def _index_is_due(self) -> bool:
        return self._last - self._indexed >= INDEX_BATCH

    def _note(self, digest: int) -> None:
        self._maybe_stored[digest % FILTER_BITS >> 3] |= 1 << (digest & 7)

    def _rows(self, tracker: Tracker, now: float) -> Iterator[tuple[int, int, str, str, float | None, float, bytes]]:
        account, unsettled = tracker.account_id, tracker.unsettled
        for key, record in tracker.unsaved.items():
            digest = crc32(key.encode())
            if not record.row:
                self._note(digest)
                self._last = record.row = self._unindexed[account, key] = self._last + 1
            order = record.order
            event_time = (order and (order.updated or order.created)) or record.first_seen
            settled_at = None if key in unsettled else now
            yield record.row, digest, account, key, settled_at, event_time, _encode(record)
