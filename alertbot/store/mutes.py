"""Mutes, which `alertbot mute` writes and the service reads."""

import sqlite3
from typing import NamedTuple


class Mute(NamedTuple):
    scope: str  # all, account or rule
    name: str
    until: float

    def covers(self, account: str | None, rule: str) -> bool:
        return self.scope == "all" or self.name == (account if self.scope == "account" else rule)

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
