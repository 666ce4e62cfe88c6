"""Nine bytes for each order that ended unfilled and raised no alert, kept until no catch-up can owe news of it.

Order ids are random, so an index on disk would cost a page write for each. Tombstones are appended instead, one row for
each commit, and searched in memory.
"""

import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from hashlib import blake2b

from alertbot.model.order import Order, Status

_LETTERS: dict[Status, bytes] = {"cancelled": b"c", "expired": b"e", "rejected": b"r"}
_STATUSES = {ord(letter): status for status, letter in _LETTERS.items()}
# A tombstone is a hash of the order's key, and then the letter of its status.
_HASH_SIZE, _TOMBSTONE_SIZE = 8, 9
# Tombstones lie end to end in this many strings, which takes a seventh of the memory of a dict.
_SHELVES = 4096
_EMPTY_HASHER = blake2b(digest_size=_HASH_SIZE)


class Tombstones:
    """One account's."""

    def __init__(self, db: sqlite3.Connection, account: str) -> None:
        self._db, self._account = db, account
        self._shelves: defaultdict[int, bytearray] | None = None
        self._forgotten_bytes = 0

    def ending_of(self, key: str) -> Status | None:
        wanted = _hash(key)
        shelf = self._loaded().get(hash(wanted) % _SHELVES, b"")
        position = shelf.find(wanted)
        return None if position < 0 else _STATUSES[shelf[position + _HASH_SIZE]]

    def write(self, orders: list[Order]) -> bytes:
        """Call it inside a transaction, and give the result to `committed` after that has succeeded."""
        tombstones = b"".join([_hash(order.key) + _LETTERS[order.status] for order in orders])
        latest = max(order.updated or order.created or 0 for order in orders)
        self._db.execute("INSERT INTO marks VALUES (?, ?, ?)", (self._account, latest, tombstones))
        return tombstones

    def committed(self, tombstones: bytes) -> None:
        if self._shelves is not None:
            _shelve(self._shelves, [tombstones])

    def forget_before(self, moment: float) -> float:
        """Returns when the last of the forgotten orders ended, or 0."""
        old, values = "FROM marks WHERE account = ? AND latest < ?", (self._account, moment)
        latest, size = self._db.execute(f"SELECT max(latest), sum(length(marks)) {old}", values).fetchone()
        if not latest:
            return 0
        self._db.execute(f"DELETE {old}", values)
        self._forgotten_bytes += size
        # Reading the rest again holds up alerts, and a tombstone too many does no harm.
        if self._shelves and 2 * self._forgotten_bytes >= sum(map(len, self._shelves.values())):
            self._shelves, self._forgotten_bytes = None, 0
        return float(latest)

    def _loaded(self) -> defaultdict[int, bytearray]:
        if self._shelves is None:
            rows = self._db.execute("SELECT marks FROM marks WHERE account = ?", (self._account,))
            shelves = defaultdict[int, bytearray](bytearray)
            _shelve(shelves, (tombstones for (tombstones,) in rows))
            self._shelves = shelves
        return self._shelves


def _shelve(shelves: defaultdict[int, bytearray], rows: Iterable[bytes]) -> None:
    for tombstones in rows:
        for start in range(0, len(tombstones), _TOMBSTONE_SIZE):
            shelves[hash(tombstones[start : start + _HASH_SIZE]) % _SHELVES] += tombstones[
                start : start + _TOMBSTONE_SIZE
            ]


def _hash(key: str) -> bytes:
    hasher = _EMPTY_HASHER.copy()  # Faster than making one.
    hasher.update(key.encode())
    return hasher.digest()
