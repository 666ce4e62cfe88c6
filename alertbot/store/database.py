"""Opens the database, and brings it to the current format."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from alertbot.store.diagnosis import MOVE_AWAY, why_unusable
from alertbot.store.folder import StateError
from alertbot.store.migrations import MIGRATIONS

APPLICATION_ID = 0x414C5254  # "ALRT"
# In a larger file the records of the past are checked only after the start, so that a year of them does not slow it.
CHECKED_WHOLE_UP_TO = 32 * 2**20
_OF_THE_PAST = {"ledger", "trades", "round_trips", "day_sums", "equity", "pruned", "alerts", "deliveries"}


def open_for_service(path: Path, was_in_use: bool = False) -> sqlite3.Connection:
    """Create, check and migrate. A file that is damaged, foreign or too new is left exactly as it is.

    `was_in_use` says that a service has run on this state before, so that an empty file is no first start.
    """
    try:
        version = 0
        if path.exists() and path.stat().st_size:
            with closing(open_reader(path)) as reader:
                version = _version(reader, path)
                check_pages(reader, with_the_past=is_checked_whole_at_start(path))
        if not path.exists():
            os.close(os.open(path, os.O_CREAT | os.O_WRONLY, 0o600))
        elif was_in_use and not version:
            raise sqlite3.DatabaseError("it is empty, though alertbot has run on it")
        db = _connect(path)
        db.execute("PRAGMA journal_mode = WAL")
        _migrate(db, path)
    except (sqlite3.Error, OSError) as error:
        raise unusable(path, error) from None
    return db


def open_for_operator(path: Path) -> sqlite3.Connection:
    if not path.exists():
        # SQLite would make an empty one, which the next start takes for damage.
        raise StateError(f"{path} is not there; put it back, or restart alertbot")
    db = _connect(path)
    if _version(db, path) < len(MIGRATIONS):
        raise StateError(f"{path} is in an older format; restart the service, which upgrades it")
    return db


def open_reader(path: Path, patience: float = 5) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", timeout=patience, uri=True)


def is_checked_whole_at_start(path: Path) -> bool:
    return path.stat().st_size <= CHECKED_WHOLE_UP_TO


def check_pages(db: sqlite3.Connection, with_the_past: bool) -> None:
    """Raises DatabaseError at the first fault."""
    checked = ["1"]  # Everything.
    if not with_the_past:
        tables = db.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        checked = [name for (name,) in tables if name not in _OF_THE_PAST]
    if any(db.execute(f"PRAGMA quick_check({each})").fetchone()[0] != "ok" for each in checked):
        raise sqlite3.DatabaseError("its pages are inconsistent")


def unusable(path: Path, error: Exception) -> StateError:
    if isinstance(error, sqlite3.OperationalError | OSError):
        return StateError(f"cannot use {path}: {why_unusable(path, error)}")
    return StateError(f"{path} is damaged ({error}) and was left as it is; {MOVE_AWAY}")


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.execute("COMMIT")
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")


def _migrate(db: sqlite3.Connection, path: Path) -> None:
    version = _version(db, path)
    if version == len(MIGRATIONS):
        return
    if version:
        _keep_copy(db, path.with_name(f"{path.name}.format-{version}"))
    stamp = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {len(MIGRATIONS)};"
    try:
        db.executescript(f"BEGIN IMMEDIATE; {''.join(MIGRATIONS[version:])} {stamp} COMMIT;")
    except sqlite3.Error:
        db.close()  # This rolls back.
        raise


def _keep_copy(db: sqlite3.Connection, copy: Path) -> None:
    """For going back to the release that wrote it."""
    draft = copy.with_name(f"{copy.name}.new")
    try:
        os.close(os.open(draft, os.O_CREAT | os.O_WRONLY | os.O_TRUNC, 0o600))
        with closing(sqlite3.connect(draft)) as target:
            db.backup(target)
        draft.replace(copy)
    finally:
        draft.unlink(missing_ok=True)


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
