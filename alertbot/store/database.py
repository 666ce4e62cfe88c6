"""Opens the database, and brings it to the current format."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from alertbot.store.folder import StateError

APPLICATION_ID = 0x414C5254  # "ALRT"

# The format version is the number of migrations applied. Never edit one that has been released: add the next.
MIGRATIONS = (
    """
    CREATE TABLE accounts (
        name TEXT PRIMARY KEY, venue TEXT NOT NULL, started REAL NOT NULL, cursor REAL,
        pruned_through REAL NOT NULL DEFAULT 0
    );
    CREATE TABLE orders (
        id INTEGER PRIMARY KEY, digest INTEGER NOT NULL, account TEXT NOT NULL, key TEXT NOT NULL, settled_at REAL,
        event_time REAL NOT NULL, record BLOB NOT NULL
    );
    CREATE TABLE order_index (digest INTEGER NOT NULL, id INTEGER NOT NULL, PRIMARY KEY (digest, id)) WITHOUT ROWID;
    CREATE TABLE indexed_through (id INTEGER NOT NULL);
    INSERT INTO indexed_through VALUES (0);
    CREATE INDEX unsettled_orders ON orders (account) WHERE settled_at IS NULL;
    CREATE TABLE alerts (
        id INTEGER PRIMARY KEY, created REAL NOT NULL, account TEXT, rule TEXT NOT NULL,
        kind TEXT NOT NULL, order_id TEXT, title TEXT NOT NULL, body TEXT NOT NULL, line TEXT, urgent INTEGER NOT NULL
    );
    CREATE TABLE deliveries (
        alert INTEGER NOT NULL, channel TEXT NOT NULL, state TEXT NOT NULL, not_before REAL NOT NULL DEFAULT 0,
        progress_of TEXT, was_held INTEGER NOT NULL DEFAULT 0, finished REAL, error TEXT,
        PRIMARY KEY (alert, channel)
    ) WITHOUT ROWID;
    CREATE INDEX queued ON deliveries (channel, alert) WHERE state = 'queued';
    CREATE INDEX held ON deliveries (channel, alert) WHERE state = 'held';
    CREATE INDEX progress ON deliveries (progress_of) WHERE progress_of IS NOT NULL;
    CREATE TABLE ledger (
        id INTEGER PRIMARY KEY AUTOINCREMENT, account TEXT NOT NULL, time REAL NOT NULL, entry BLOB NOT NULL
    );
    CREATE TABLE outages (account TEXT NOT NULL, started REAL NOT NULL, ended REAL NOT NULL);
    CREATE TABLE mutes (scope TEXT NOT NULL, name TEXT NOT NULL, until REAL NOT NULL, PRIMARY KEY (scope, name));
    CREATE TABLE notes (topic TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, written REAL NOT NULL,
        PRIMARY KEY (topic, key)
    ) WITHOUT ROWID;
    """,
)


def open_for_service(path: Path) -> sqlite3.Connection:
    """Create, check and migrate. A file that is damaged, foreign or too new is left exactly as it is."""
    try:
        if path.exists() and path.stat().st_size:
            with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as reader:
                _version(reader, path)
                if reader.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
                    raise sqlite3.DatabaseError("its pages are inconsistent")
        else:
            os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
        db = _connect(path)
        db.execute("PRAGMA journal_mode = WAL")
        for number in range(_version(db, path), len(MIGRATIONS)):
            stamp = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {number + 1};"
            db.executescript(f"BEGIN IMMEDIATE; {MIGRATIONS[number]} {stamp} COMMIT;")
    except (sqlite3.Error, OSError) as error:
        raise unusable(path, error) from None
    return db


def open_for_operator(path: Path) -> sqlite3.Connection:
    db = _connect(path)
    if _version(db, path) < len(MIGRATIONS):
        raise StateError(f"{path} is in an older format; restart the service, which upgrades it")
    return db


def unusable(path: Path, error: Exception) -> StateError:
    if isinstance(error, sqlite3.OperationalError | OSError):
        return StateError(f"cannot use {path}: {error}; check the disk, the permissions and other programs that use it")
    return StateError(
        f"{path} is damaged ({error}) and was left as it is; restore a backup, or move it away to start afresh"
    )


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.execute("COMMIT")
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")


def _connect(path: Path) -> sqlite3.Connection:
    db = sqlite3.connect(path, isolation_level=None, timeout=5)
    db.execute("PRAGMA synchronous = FULL")
    db.execute("PRAGMA temp_store = MEMORY")
    return db


def _version(db: sqlite3.Connection, path: Path) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    ours = db.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID
    if version > len(MIGRATIONS):
        raise StateError(
            f"{path} is in format {version}, newer than this alertbot's {len(MIGRATIONS)}, and was left as it is; "
            "upgrade alertbot"
        )
    if not ours and db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        raise StateError(f"{path} is not an alertbot database, and was left as it is; give another --state-dir")
    return version
