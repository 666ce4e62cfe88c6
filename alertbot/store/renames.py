"""Gives a channel's queues their new names."""

import sqlite3
from collections.abc import Iterable
from typing import NamedTuple


class Rename(NamedTuple):
    """Of one queue."""

    old: str
    new: str

    def of(self, queue: str) -> str:
        return self.new if queue == self.old else queue


def rename_queues(db: sqlite3.Connection, renames: Iterable[Rename]) -> None:
    """Moves all that is not over. Call it inside a transaction."""
    query = """UPDATE OR IGNORE deliveries SET channel = ? WHERE channel = ? AND (
        state NOT IN ('sent', 'merged', 'cancelled') OR handle IS NOT NULL
        OR alert IN (SELECT alert FROM incidents WHERE closed IS NULL OR cause IS NOT NULL))"""
    for rename in renames:
        db.execute(query, (rename.new, rename.old))
