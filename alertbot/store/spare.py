"""A copy of the queues in memory, from which alerts go out while the database cannot be written."""

import sqlite3
import time
from contextlib import suppress

from alertbot.store.incidents import acknowledge, outcome_of
from alertbot.store.migrations import MIGRATIONS
from alertbot.store.mutes import active_mutes, add_mute, lift_mute
from alertbot.store.renames import Rename, rename_queues

# A longer backlog stays on disk, and goes on when the database works again.
MOST_COPIED = 5000
_UNFINISHED = (
    "SELECT alert FROM deliveries INDEXED BY queued WHERE state = 'queued'",
    "SELECT alert FROM deliveries INDEXED BY held WHERE state = 'held'",
    "SELECT alert FROM deliveries INDEXED BY ringing WHERE ring_at IS NOT NULL",
    "SELECT alert FROM incidents WHERE cause IS NOT NULL",
)


class Spare:
    def __init__(self, main: sqlite3.Connection, last_alert: int, renames: list[Rename]) -> None:
        """Alerts keep their numbers, so that a send under way is recorded rightly on either side of a switch."""
        self.db, self._last_saved = sqlite3.connect(":memory:", isolation_level=None), last_alert
        self.db.executescript("".join(MIGRATIONS))
        waiting = ", ".join(map(str, _unfinished(main)))
        wanted = {"mutes": "1", "alerts": f"id IN ({waiting})"}
        wanted |= dict.fromkeys(("deliveries", "incidents"), f"alert IN ({waiting})")
        for table, condition in wanted.items():
            with suppress(sqlite3.Error):  # One damaged table must not cost the others.
                _copy(main, self.db, table, condition)
        self._first_mutes = set(active_mutes(self.db, 0))
        #: Those that the database has missed.
        self.renames = list(renames)
        rename_queues(self.db, renames)
        # SQLite numbers on from the highest row.
        columns = "id, created, rule, kind, title, body, urgent"
        self.db.execute(f"INSERT OR IGNORE INTO alerts ({columns}) VALUES (?, 0, '', '', '', '', 0)", (last_alert,))

    def __len__(self) -> int:
        return int(self.db.execute("SELECT count(*) FROM alerts WHERE id > ?", (self._last_saved,)).fetchone()[0])

    def copy_back(self, main: sqlite3.Connection) -> None:
        """Call it inside a transaction."""
        _copy(self.db, main, "alerts", f"id > {self._last_saved}")
        # Another process may have recorded an answer meanwhile.
        still_open = [alert for (alert,) in self.db.execute("SELECT alert FROM incidents WHERE closed IS NULL")]
        for alert in still_open:
            outcome, who = outcome_of(main, alert)
            if outcome == "answered":
                acknowledge(self.db, [alert], who or "", time.time())
        if self.renames:
            rename_queues(main, self.renames)
            # What has been sent from here under an old name would else wait there under the new one.
            main.executemany("DELETE FROM deliveries WHERE alert = ?", self.db.execute("SELECT alert FROM deliveries"))
        _copy(self.db, main, "deliveries", "1")
        _copy(self.db, main, "incidents", "1")
        mutes = set(active_mutes(self.db, 0))
        for mute in self._first_mutes - mutes:
            lift_mute(main, mute)
        for mute in mutes - self._first_mutes:
            add_mute(main, mute)

    def keep_newest(self, count: int) -> None:
        older = f"SELECT id FROM alerts WHERE id > {self._last_saved} ORDER BY id DESC LIMIT -1 OFFSET {count}"
        self.db.execute(f"DELETE FROM deliveries WHERE alert IN ({older})")
        self.db.execute(f"DELETE FROM incidents WHERE alert IN ({older})")
        self.db.execute(f"DELETE FROM alerts WHERE id IN ({older})")


def _unfinished(main: sqlite3.Connection) -> list[int]:
    """The newest, as far as they can be read."""
    found: set[int] = set()
    for query in _UNFINISHED:
        with suppress(sqlite3.Error):
            found.update(alert for (alert,) in main.execute(f"{query} ORDER BY 1 DESC LIMIT {MOST_COPIED}"))
    return sorted(found)[-MOST_COPIED:]


def _copy(source: sqlite3.Connection, target: sqlite3.Connection, table: str, condition: str) -> None:
    rows = source.execute(f"SELECT * FROM {table} WHERE {condition}")
    target.executemany(f"REPLACE INTO {table} VALUES ({', '.join('?' * len(rows.description))})", rows)
