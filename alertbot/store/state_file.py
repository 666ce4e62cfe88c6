"""Notices when the state is no longer the file that was opened. SQLite would go on writing without a word."""

import os
import sqlite3
from collections.abc import Awaitable, Callable
from contextlib import closing, suppress
from pathlib import Path

from alertbot.store.database import check_pages, is_checked_whole_at_start, open_reader
from alertbot.store.diagnosis import RESTORE, is_damage
from alertbot.threads import in_a_thread

_CONTENT = """SELECT (SELECT salt FROM salt), (SELECT max(id) FROM alerts), (SELECT max(id) FROM orders),
    (SELECT group_concat(record) FROM accounts)"""


class StateFile:
    """It never opens the file but through SQLite, since closing any other handle would drop this process's locks."""

    def __init__(self, path: Path, db: sqlite3.Connection) -> None:
        self.is_partly_checked = not is_checked_whole_at_start(path)
        self._path = path
        self._db = db
        self._opened = {file: _identity(file.stat()) for file in (path, Path(f"{path}-wal")) if file.exists()}
        self._last_written = path.stat().st_mtime_ns
        self._ruined: str | None = None

    def fault(self) -> str | None:
        """The cause and its remedy. A file that was only moved away may come back."""
        if self._ruined:
            return self._ruined
        for file, identity in self._opened.items():
            try:
                if _identity(file.stat()) != identity:
                    self._empty_the_log()
                    return f"{file} has been replaced; restart alertbot"
            except OSError as error:
                self._empty_the_log()
                how = "has been removed" if isinstance(error, FileNotFoundError) else "cannot be reached"
                return f"{file} {how}; put it back, or restart alertbot"
        self._check_content()
        return self._ruined

    def note_error(self, error: sqlite3.Error) -> None:
        """Take an error that a read has met. Only damage counts: a lock or a full disk may pass."""
        if is_damage(error):
            self._ruined = self._ruined or f"{self._path} is damaged ({error}); {RESTORE}"

    async def watch(self, job: Callable[[], Awaitable[None]]) -> None:
        """Run a job that may meet damage which no write would, as a digest does in the ledger."""
        try:
            await job()
        except sqlite3.Error as error:
            self.note_error(error)
            raise

    async def check_every_page(self) -> None:
        """Finds damage where nothing else reads. In a large file that takes seconds, so it has a thread."""
        if self.fault():
            return
        try:
            await in_a_thread(self._read_every_page)
        except sqlite3.Error as error:
            if not self.fault():  # Else it may have been another file that was read.
                self.note_error(error)

    def _read_every_page(self) -> None:
        with closing(open_reader(self._path)) as reader:
            check_pages(reader, with_the_past=True)

    def _empty_the_log(self) -> None:
        """Into the file that was opened. The next start would apply it to the one in its place, and so ruin that."""
        with suppress(sqlite3.Error):
            self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def _check_content(self) -> None:
        try:
            stat = self._path.stat()
            if not stat.st_size:
                self._ruined = f"{self._path} has been emptied; {RESTORE}"
            elif stat.st_mtime_ns != self._last_written:
                # Usually a checkpoint. After a copy over it, a new reader sees something else than our cached pages.
                with closing(open_reader(self._path, patience=0)) as reader:
                    if reader.execute(_CONTENT).fetchone() != self._db.execute(_CONTENT).fetchone():
                        self._ruined = f"{self._path} has been overwritten; {RESTORE}"
                self._last_written = stat.st_mtime_ns
        except sqlite3.Error as error:
            self.note_error(error)
        except OSError:
            pass  # It has gone this very moment, which the next look finds.


def _identity(stat: os.stat_result) -> tuple[int, int]:
    return stat.st_dev, stat.st_ino
