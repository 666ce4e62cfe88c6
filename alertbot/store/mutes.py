"""Mutes, which `alertbot mute` writes and the service reads."""

import json
import sqlite3
from collections.abc import Mapping
from typing import NamedTuple


class Mute(NamedTuple):
    scope: str  # all, account, rule or symbol
    name: str
    until: float

    def covers(self, account: str | None, rule: str, symbol: str | None) -> bool:
        return self.scope == "all" or self.name == {"account": account, "rule": rule, "symbol": symbol}[self.scope]

    @property
    def subject(self) -> str:
        return "everything" if self.scope == "all" else f"{self.scope} {self.name}"


def active_mutes(db: sqlite3.Connection, now: float) -> list[Mute]:
    return list(map(Mute._make, db.execute("SELECT * FROM mutes WHERE until > ? ORDER BY scope, name", (now,))))


def add_mute(db: sqlite3.Connection, mute: Mute) -> None:
    db.execute("REPLACE INTO mutes VALUES (?, ?, ?)", mute)


def lift_mute(db: sqlite3.Connection, mute: Mute) -> None:
    db.execute("DELETE FROM mutes WHERE scope = ? AND name = ?", (mute.scope, mute.name))


def shift_mutes(db: sqlite3.Connection, seconds: float) -> None:
    """So that a mute keeps its length when the clock is put back."""
    db.execute("UPDATE mutes SET until = until + ?", (seconds,))


def follow_rules(db: sqlite3.Connection, before: Mapping[str, str], after: Mapping[str, str]) -> None:
    """A mute stays with its rule, as do the alerts that it may hold. Both hold each rule's name by a lasting key."""
    new_names = {name: after[key] for key, name in before.items() if key in after}
    mutes = [mute for mute in active_mutes(db, 0) if mute.scope == "rule"]
    for mute in mutes:
        # That of a rule which has gone must not fall to one that has been given its name by moving up.
        if mute.name in new_names or mute.name in new_names.values():
            lift_mute(db, mute)
    for mute in mutes:
        if mute.name in new_names:
            add_mute(db, mute._replace(name=new_names[mute.name]))
    db.execute(
        """UPDATE alerts SET rule = (SELECT value FROM json_each(:names) WHERE key = rule)
        WHERE kind NOT IN ('health', 'digest') AND rule IN (SELECT key FROM json_each(:names)) AND id IN (
            SELECT alert FROM deliveries INDEXED BY queued WHERE state = 'queued'
            UNION SELECT alert FROM deliveries INDEXED BY held WHERE state = 'held'
            UNION SELECT alert FROM incidents WHERE closed IS NULL)""",
        {"names": json.dumps({old: new for old, new in new_names.items() if old != new})},
    )
