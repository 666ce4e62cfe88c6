"""Eight bytes for each order that has been pruned, so that it is never taken for a new one."""

import sqlite3
from collections.abc import Iterable
from hashlib import blake2b


def note_pruned(db: sqlite3.Connection, orders: Iterable[tuple[str, str]]) -> None:
    db.executemany(
        "INSERT OR IGNORE INTO pruned VALUES (?)", [(_fingerprint(account, key),) for account, key in orders]
    )


def was_pruned(db: sqlite3.Connection, account: str, key: str) -> bool:
    return db.execute("SELECT 1 FROM pruned WHERE mark = ?", (_fingerprint(account, key),)).fetchone() is not None


def _fingerprint(account: str, key: str) -> int:
    return int.from_bytes(blake2b(f"{account}\n{key}".encode(), digest_size=8).digest(), signed=True)
