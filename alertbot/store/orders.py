"""Saves order records and finds them again.

Open orders are in the tracker's memory, so only those that have ended are indexed. An order that ended uneventfully
gives up its row for a tombstone.
"""

import itertools
import sqlite3
from collections import OrderedDict
from collections.abc import Iterator
from zlib import crc32

import msgspec

from alertbot.model.identity import StoredAccount
from alertbot.model.order import Order
from alertbot.store.tombstones import Tombstones
from alertbot.tracking.tracker import Record, Tracker

DIGEST_SLOTS = 2**20
# A trade can trail its order's cancel. While the order is still whole, that needs no question to the venue.
KEPT_WHOLE = 1000
_encode = msgspec.json.Encoder().encode
_decode = msgspec.json.Decoder(Record).decode
# sqlite3 is slow to bind None and bytes, so a row has 0 and a bytearray.
_SAVE = """INSERT INTO orders VALUES (?, ?, ?, ?, nullif(?, 0), ?, ?) ON CONFLICT (id)
    DO UPDATE SET settled_at = excluded.settled_at, event_time = excluded.event_time, record = excluded.record"""
_SETTLED = """SELECT record FROM orders INDEXED BY settled_orders
    WHERE digest = ? AND account = ? AND key = ? AND settled_at IS NOT NULL"""


class _Digests:
    """A set in one bit for each slot, so that it may hold what was never added."""

    def __init__(self) -> None:
        self._bits = bytearray(DIGEST_SLOTS // 8)

    def add(self, digest: int) -> None:
        self._bits[digest % DIGEST_SLOTS // 8] |= 1 << digest % 8

    def may_hold(self, digest: int) -> int:
        return self._bits[digest % DIGEST_SLOTS // 8] & 1 << digest % 8


class OrderTable:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._row_numbers = itertools.count(db.execute("SELECT coalesce(max(id), 0) + 1 FROM orders").fetchone()[0])
        # Most lookups are for new orders, so a query is made only if the order may be among these.
        self._settled = _Digests()
        for (digest,) in db.execute("SELECT digest FROM orders INDEXED BY settled_orders WHERE settled_at IS NOT NULL"):
            self._settled.add(digest)
        self._tombstones: dict[str, Tombstones] = {}
        self._uncommitted_tombstones: dict[str, bytes] = {}
        self._lately_buried: OrderedDict[tuple[str, str], Record] = OrderedDict()
        self._rows_of_dropped: dict[tuple[str, str], int] = {}

    def unsettled(self, account: str) -> Iterator[tuple[str, Record]]:
        query = "SELECT key, record FROM orders INDEXED BY unsettled_orders WHERE account = ? AND settled_at IS NULL"
        return ((key, _decode(blob)) for key, blob in self._db.execute(query, (account,)))

    def records(self, account: str) -> list[Record]:
        query = "SELECT record FROM orders WHERE account = ? ORDER BY id"
        return [_decode(blob) for (blob,) in self._db.execute(query, (account,))]

    def newest(self, account: str, count: int) -> list[Order]:
        query = "SELECT record FROM orders WHERE account = ? ORDER BY settled_at IS NULL DESC, id DESC LIMIT 1000"
        records = (_decode(blob) for (blob,) in self._db.execute(query, (account,)))
        # Venues soon forget an order that was cancelled unfilled.
        orders = (each.order for each in records if each.order and (each.order.filled or not each.settled))
        return list(itertools.islice(orders, count))

    def load(self, account: str, key: str) -> Record | None:
        """An order that the tracker no longer holds."""
        digest, found = crc32(key.encode()), None
        if self._settled.may_hold(digest):
            found = self._db.execute(_SETTLED, (digest, account, key)).fetchone()
        if not found and (row := self._rows_of_dropped.get((account, key))):
            found = self._db.execute("SELECT record FROM orders WHERE id = ?", (row,)).fetchone()
        if found:
            return _decode(found[0])
        if ending := self._tombstones_of(account).ending_of(key):
            return self._lately_buried.get((account, key)) or Record(first_seen=0, ended_unfilled=ending)
        return None

    def write(self, trackers: set[Tracker], now: float) -> None:
        """Call it inside a transaction, and `committed` after that has succeeded."""
        self._uncommitted_tombstones.clear()
        for tracker in trackers:
            whole, uneventful = {}, {}
            for key, record in tracker.unsaved.items():
                if record.ended_uneventfully:
                    uneventful[key] = record
                else:
                    whole[key] = record
            self._db.executemany(_SAVE, self._rows(tracker.account_id, whole, now))
            if uneventful:
                self._bury(tracker.account_id, uneventful)

    def forget_tombstones(self, account: StoredAccount) -> None:
        """Those for which the account's watermark can stand in. Call it in the transaction that saves the account."""
        latest = self._tombstones_of(account.id).forget_before(account.sight.never_read_again_before)
        account.unfilled_through = max(account.unfilled_through, latest)

    def drop_unsaved(self, account: str, key: str, record: Record) -> None:
        """The order's row may still call it open, and is then in no index."""
        self._lately_buried.pop((account, key), None)
        if record.row:
            self._rows_of_dropped[account, key] = record.row

    def committed(self) -> None:
        for account, tombstones in self._uncommitted_tombstones.items():
            self._tombstones_of(account).committed(tombstones)

    def _tombstones_of(self, account: str) -> Tombstones:
        if account not in self._tombstones:
            self._tombstones[account] = Tombstones(self._db, account)
        return self._tombstones[account]

    def _bury(self, account: str, records: dict[str, Record]) -> None:
        self._db.executemany("DELETE FROM orders WHERE id = ?", [(each.row,) for each in records.values() if each.row])
        orders = [record.order for record in records.values() if record.order]
        self._uncommitted_tombstones[account] = self._tombstones_of(account).write(orders)
        for key in list(records)[-KEPT_WHOLE:]:
            self._lately_buried[account, key] = records[key]
        while len(self._lately_buried) > KEPT_WHOLE:
            self._lately_buried.popitem(last=False)

    def _rows(
        self, account: str, records: dict[str, Record], now: float
    ) -> Iterator[tuple[int, int, str, str, float, float, bytearray]]:
        for key, record in records.items():
            digest, order, settled_at = crc32(key.encode()), record.order, 0.0
            if record.settled:
                settled_at = now
                self._settled.add(digest)
            record.row = record.row or next(self._row_numbers)
            event_time = (order and (order.updated or order.created)) or record.first_seen
            yield record.row, digest, account, key, settled_at, event_time, bytearray(_encode(record))
